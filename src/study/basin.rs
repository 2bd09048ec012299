//! A map into a folder, from the start or from where an earlier run stopped.

use super::Destination;
use super::publish::publish;
use crate::config::{Key, number};
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{Plan, Runner, steps_per_second};
use crate::error::{Error, Result};
use crate::notice::{self, Progress};
use crate::store::{Checkpoints, Command, Folder, Manifest, maps};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub(crate) struct Basin<'a> {
    pub plan: &'a Plan,
    pub request: &'a Request,
    pub hardware: Hardware,
    pub destination: &'a Destination,
    pub checkpoint_interval: Duration,
    pub interrupt: &'a AtomicBool,
}

impl Basin<'_> {
    /// Why the run in a folder is not this one. The two f32 engines may finish each other's work,
    /// as they do after a fault; a finished map must be from the engine that is asked for.
    fn objection(&self, found: &Manifest) -> Option<String> {
        let asked = self.request.backend;
        let other_engine = if found.complete {
            asked != Backend::Auto && !found.backend.contains(asked.name())
        } else {
            (asked == Backend::Reference) != (found.backend == Backend::Reference.name())
        };
        let other_shard = (found.shard != self.plan.shard)
            .then(|| format!("they are shard {}, and this is {}", found.shard, self.plan.shard));
        let other_engine =
            other_engine.then(|| format!("they are from the {} backend", found.backend));
        found.objection(Command::Basin, &self.plan.scenario).or(other_shard).or(other_engine)
    }

    pub fn run(self) -> Result<Vec<String>> {
        let (plan, path) = (self.plan, &self.destination.path);
        let (mut folder, mut earlier) =
            Folder::claim(path, self.destination.force, |found| self.objection(found))?;
        if let Some(manifest) = earlier.take_if(|manifest| manifest.complete) {
            match maps::read(path, &manifest, plan) {
                Ok(results) => {
                    notice::say(format!(
                        "{} is already complete; --force computes it again",
                        path.display()
                    ));
                    return publish(&mut folder, plan, &results, manifest);
                }
                Err(error) => notice::warn(format!("{error}; computing the map again")),
            }
            folder.clear()?;
        }
        let resumed = earlier.is_some();
        let (backend, device) =
            (self.hardware.backend().name(), self.hardware.device_names().join(" + "));
        let manifest = earlier.unwrap_or_else(|| {
            Manifest::new(Command::Basin, &plan.scenario, plan.shard, backend, device)
        });
        manifest.write(&mut folder)?;

        let (mut checkpoints, ledger) =
            Checkpoints::open(path, &manifest, plan, self.checkpoint_interval)?;
        if resumed {
            let (done, begun) = (ledger.results.done(), ledger.under_way.len());
            notice::say(format!(
                "resuming {}: {done} of {} instances are done and {begun} under way",
                path.display(),
                plan.own_instances()
            ));
        }
        let runner = Runner {
            plan,
            hardware: self.hardware,
            fallback: self.request.fallback()?,
            saver: Some(&mut checkpoints),
            interrupt: self.interrupt,
            progress: Some(Progress::new()),
        };
        let finished = runner.run(ledger).and_then(|results| {
            maps::write(&mut folder, plan, &results)?;
            publish(&mut folder, plan, &results, manifest)
        });
        finished.map_err(|error| {
            Error::failure(format!(
                "{error}. The work saved so far is kept in {}; the same command resumes it",
                path.display()
            ))
        })
    }
}

/// Labels, measures and pictures of a finished folder again, with other `analysis` keys.
pub(crate) fn analyze(path: &Path, overrides: &[&str]) -> Result<Vec<String>> {
    if let Some(other) =
        overrides.iter().find(|setting| !setting.trim_start().starts_with("analysis."))
    {
        let keys: Vec<&str> = Key::ALL
            .iter()
            .filter(|key| key.section() == "analysis")
            .map(|key| key.name())
            .collect();
        return Err(Error::input(format!(
            "--set {other}: analyze does not simulate, and takes only {}",
            keys.join(", ")
        )));
    }
    // Read once before the lock, which would leave a file in a folder that is not ours.
    Manifest::read(path)?;
    let mut folder = Folder::lock(path)?;
    let manifest = Manifest::read(path)?;
    let plan = maps::plan_of(path, &manifest, overrides)?;
    let results = maps::read(path, &manifest, &plan)?;
    publish(&mut folder, &plan, &results, manifest)
}

/// What a run would take. The time comes from stepping some of its instances for a moment.
pub(crate) fn dry_run(plan: &Plan, hardware: &Hardware) -> Result<Vec<String>> {
    let steps = plan.mean_steps() * plan.own_instances() as f64;
    let rate = steps_per_second(plan, hardware, Duration::from_millis(500))?;
    let bound = if plan.scenario.values.flag(Key::UntilSettled) { "at most" } else { "about" };
    let shape: Vec<String> = plan
        .scenario
        .axes
        .iter()
        .map(|axis| format!("{} {}", axis.len(), axis.key.name()))
        .collect();
    Ok(vec![
        format!("instances: {} ({})", plan.own_instances(), shape.join(" × ")),
        format!("steps:     {bound} {}", number(steps)),
        format!("memory:    about {:.0} MB", plan.memory_bytes() / 1e6),
        format!("disk:      about {:.0} MB", plan.output_bytes() / 1e6),
        format!(
            "time:      {bound} {}, estimated from {rate:.2e} steps/s on {}",
            notice::duration(steps / rate),
            hardware.device_names().join(" + ")
        ),
    ])
}
