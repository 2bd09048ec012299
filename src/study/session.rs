//! How a task's sets of instances are run: on which hardware, and with which checkpoints.

use super::former_stages::FormerStage;
use super::hardware::Workload;
use crate::analysis::simulation::Extras;
use crate::config::Scenario;
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{
    Agenda, Chains, Instances, Ledger, ModeLimit, Preludes, Queue, Results, Runner, Saver, Shard,
    Starts, Variations,
};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use crate::plot::Illustrated;
use crate::present::Product;
use crate::store::{Command, Destination, Identity, Manifest, RunFolder, StoredProduct};
use std::path::PathBuf;
use std::time::Duration;

/// All that a caller chooses apart from the config.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub request: Request,
    pub shard: Shard,
    /// The folder for the results. Without one, nothing is written.
    pub destination: Option<Destination>,
    pub checkpoint_interval: Duration,
    pub extras: Extras,
    /// Whether the folder gets its pictures and its report.
    pub pictures: bool,
    /// Whether each picture is a PDF too.
    pub pdf: bool,
    /// The finished maps whose instances a map takes.
    pub reuse: Vec<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            request: Request::default(),
            shard: Shard::WHOLE,
            destination: None,
            checkpoint_interval: Duration::from_secs(20),
            extras: Extras::default(),
            pictures: true,
            pdf: false,
            reuse: Vec::new(),
        }
    }
}

impl Settings {
    /// Whether they ask for pictures of another size or kind than a folder has.
    fn asks_for_other_pictures(&self, stored: &Manifest, scenario: &Scenario) -> bool {
        self.pictures && (self.pdf && !stored.has_pdfs() || !stored.is_drawn_for(scenario))
    }

    /// The settings for the check of a map that was made with these. The reference engine would take minutes
    /// for what the CPU engine does in a second, with the same statistics.
    pub(super) fn for_check(&self) -> Self {
        let mut settings = self.clone();
        if settings.request.backend == Backend::Reference {
            settings.request.backend = Backend::Auto;
        }
        settings
    }
}

impl Monitor<'_> {
    pub fn warn_of(&self, scenario: &Scenario) {
        scenario.warnings().iter().for_each(|warning| self.warn(Topic::Config, warning));
    }
}

/// The last stage of a task: gives the warnings of its result, and with a folder publishes that.
pub(super) fn deliver(
    product: &dyn Illustrated,
    folder: Option<&mut RunFolder>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<()> {
    product.warnings().into_iter().for_each(|warning| monitor.warn(Topic::Result, warning));
    folder
        .map_or(Ok(()), |folder| folder.publish(product, settings.pictures, settings.pdf, monitor))
}

/// Adds to the error of a task that resumes where its work is, if it has an unfinished folder.
pub(super) fn with_resume_advice(error: Error, folder: Option<&RunFolder>) -> Error {
    match folder.filter(|folder| !folder.manifest.complete) {
        Some(folder) => error.and(format!(
            "The work saved so far is kept in {}; the same command resumes it",
            folder.path().display()
        )),
        None => error,
    }
}

/// Does a task of generations on the hardware for its workload, from where the destination has got to. The result is that of `task`, or
/// what a folder that is already complete holds of it. A complete folder that lacks its pictures has kept its checkpoints, so
/// `task` finds all its work done there.
pub(super) fn resume<P: Illustrated + 'static>(
    command: Command,
    scenario: &Scenario,
    workload: Workload,
    settings: &Settings,
    monitor: &Monitor,
    task: impl for<'a, 'm> FnOnce(Session<'a, 'm>, Option<&'a RunFolder>) -> Result<P>,
) -> Result<Box<dyn Product>> {
    let (backend, destination) = (settings.request.backend, settings.destination.as_ref());
    let run = Identity { command, scenario, shard: Shard::WHOLE, backend };
    let begun_on = destination.and_then(|destination| destination.backend_so_far(&run));
    let hardware = Workload { begun_on, ..workload }.open(&settings.request, monitor)?;
    let fresh = Manifest::on(&run, &hardware);
    let mut folder =
        destination.map(|destination| destination.claim(&run, &fresh, monitor)).transpose()?;
    if let Some(complete) = folder.as_mut().filter(|folder| folder.manifest.complete) {
        let (path, again) = (complete.path().display(), format!("the {} again", command.name()));
        if let Some(damaged) = complete.damaged_file() {
            monitor.warn(
                Topic::Run,
                format!("{damaged} in {path} is damaged or missing; running {again}"),
            );
            complete.start_over(&fresh)?;
        } else if settings.pictures && !complete.manifest.has_pictures() {
            monitor.note(format!(
                "{path} lacks its pictures; going through {again} from its checkpoints to draw them"
            ));
            monitor.inherit(&complete.manifest.log);
        } else {
            monitor.note(format!("{path} is already complete; --force runs {again}"));
            complete
                .manifest
                .log
                .warnings
                .iter()
                .for_each(|warning| monitor.warn(warning.topic, &warning.message));
            if settings.asks_for_other_pictures(&complete.manifest, scenario) {
                monitor.note("drawing its pictures again");
                complete.draw_again(scenario, settings.pdf)?;
            }
            return Ok(Box::new(StoredProduct::open(complete.path())?));
        }
    }
    let outcome =
        task(Session { settings, hardware, monitor }, folder.as_ref()).and_then(|product| {
            deliver(&product, folder.as_mut(), settings, monitor).map(|()| product)
        });
    Ok(Box::new(outcome.map_err(|error| with_resume_advice(error, folder.as_ref()))?))
}

pub(super) struct Session<'a, 'm> {
    pub settings: &'a Settings,
    pub hardware: Hardware,
    pub monitor: &'a Monitor<'m>,
}

/// A stage's name as a part of the names of its checkpoints.
pub(super) fn mark_of(name: &str) -> String {
    name.replace(',', "").replace(' ', "-")
}

/// One set of instances among those of a task.
pub(super) struct Stage<'a> {
    /// The name under which its progress is told.
    pub name: &'a str,
    /// Sets its checkpoints apart from those of every other set. The task's main set has none.
    pub mark: Option<&'a str>,
    pub former: Option<FormerStage>,
}

impl<'a> Stage<'a> {
    pub fn of_map(mark: Option<&'a str>) -> Self {
        Self { name: "map", mark, former: None }
    }
}

impl Session<'_, '_> {
    /// Runs a further stage of a task. With a folder, it goes on from the checkpoints there that are of the same
    /// runs, and keeps them until the folder is finished. So a task of many stages resumes by running them all again.
    pub fn run(
        &self,
        name: &str,
        set: &Variations,
        former: Option<FormerStage>,
        folder: Option<&RunFolder>,
    ) -> Result<Results> {
        let mark = folder.map(|folder| {
            // A map may be checked on any engine, and the reference engine's work is then kept apart. Every other
            // task has one kind of engine for its whole folder.
            let is_kept_apart = folder.manifest.command == Command::Basin
                && self.hardware.backend() == Backend::Reference;
            let engine = if is_kept_apart { "-reference" } else { "" };
            format!("{}-{:08x}{engine}", mark_of(name), set.checksum())
        });
        let former = former.filter(|_| set.has_same_modes_under(ModeLimit::former()));
        let stage = Stage { name, mark: mark.as_deref(), former };
        self.pursue(&stage, set, &mut Queue::new(set), Ledger::new(set), folder)
    }

    /// Runs chains as a further stage. `mark` sets their checkpoints apart from those of other chains with the same checksum.
    pub fn run_chains(
        &self,
        name: &str,
        mark: &str,
        chains: &Chains,
        folder: Option<&RunFolder>,
    ) -> Result<Results> {
        let mark = format!("{mark}-{:08x}", chains.checksum());
        let stage = Stage { name, mark: Some(&mark), former: None };
        self.pursue(&stage, chains, &mut Queue::new(chains), Ledger::new(chains), folder)
    }

    /// Runs those of the instances that an agenda asks for, and `ledger` lacks, after any preludes.
    pub fn pursue(
        &self,
        stage: &Stage,
        instances: &dyn Instances,
        agenda: &mut dyn Agenda,
        mut ledger: Ledger,
        folder: Option<&RunFolder>,
    ) -> Result<Results> {
        let run_first = |preludes: Preludes| {
            let (name, mark) = (
                format!("{}, preludes", stage.name),
                format!("{}-preludes", stage.mark.unwrap_or("map")),
            );
            let share = preludes.steps()
                / (preludes.steps() + instances.mean_steps() * instances.owned_count() as f64);
            Ok::<_, Error>(Starts {
                results: self.monitor.take_share(share, || {
                    self.run_chains(&name, &mark, &preludes.chains, folder)
                })?,
                preludes,
            })
        };
        let starts =
            Preludes::of(instances, |id| !ledger.results.is_done(id)).map(run_first).transpose()?;
        let known = ledger.results.work.instances() + ledger.under_way.len();
        let interval = self.settings.checkpoint_interval;
        let mut checkpoints = folder.map(|folder| folder.checkpoints(stage.mark, interval));
        // These come first, so that a later snapshot of the same instance replaces theirs.
        if let Some((folder, former)) = folder.zip(stage.former.as_ref()) {
            let checkpoints = folder.checkpoints(Some(&former.mark), interval);
            checkpoints.load(instances, |save| former.migrate(save), &mut ledger, self.monitor)?;
        }
        if let Some(checkpoints) = &checkpoints {
            checkpoints.load(instances, |_| {}, &mut ledger, self.monitor)?;
        }
        let (done, begun) = (ledger.results.work.instances(), ledger.under_way.len());
        if let Some(folder) = folder
            .filter(|_| done + begun > known && (stage.mark.is_none() || done < instances.count()))
        {
            let all = if instances.runs_ahead() {
                String::new()
            } else {
                format!(" of {}", instances.owned_count())
            };
            self.monitor.note(format!(
                "resuming {}{}: {done}{all} instances are done and {begun} under way",
                folder.path().display(),
                stage.mark.map_or(String::new(), |_| format!(" ({})", stage.name)),
            ));
        }
        let runner = Runner {
            instances,
            starts: starts.as_ref(),
            stage: stage.name,
            hardware: self.hardware.clone(),
            fallback: self.settings.request.fallback()?,
            saver: checkpoints.as_mut().map(|checkpoints| checkpoints as &mut dyn Saver),
            monitor: self.monitor,
        };
        let mut results = runner.run(agenda, ledger)?;
        starts.inspect(|starts| results.work.add_effort(&starts.results.work));
        Ok(results)
    }
}
