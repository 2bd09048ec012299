//! How a task's sets of instances are run: on which hardware, and with which checkpoints.

use crate::adaptive::Refiner;
use crate::analysis::Map;
use crate::analysis::trust::Trust;
use crate::config::Scenario;
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{Agenda, Instances, Ledger, Plan, Queue, Results, Runner, Saver, Shard};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::store::{Checkpoints, Destination, RunFolder};
use std::time::Duration;

/// All that a caller chooses apart from the config.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub request: Request,
    pub shard: Shard,
    /// Without one, nothing is written.
    pub destination: Option<Destination>,
    pub checkpoint_interval: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            request: Request::default(),
            shard: Shard::WHOLE,
            destination: None,
            checkpoint_interval: Duration::from_secs(20),
        }
    }
}

impl Settings {
    /// For the check of a map that was made with these. The reference engine would take minutes
    /// for what the CPU engine does in a second, with the same statistics.
    pub(super) fn for_check(&self) -> Self {
        let mut own = self.clone();
        if own.request.backend == Backend::Reference {
            own.request.backend = Backend::Auto;
        }
        own
    }
}

impl Monitor<'_> {
    pub fn warn_of(&self, scenario: &Scenario) {
        scenario.warnings().iter().for_each(|warning| self.warn(Topic::Config, warning));
    }
}

pub(super) struct Session<'a, 'm> {
    pub settings: &'a Settings,
    pub hardware: Hardware,
    pub monitor: &'a Monitor<'m>,
}

/// One set of instances among those of a task.
pub(super) struct Stage<'a> {
    /// For the user.
    pub name: &'a str,
    /// Sets its checkpoints apart from those of every other set. The task's main set has none.
    pub mark: Option<&'a str>,
}

impl Session<'_, '_> {
    /// With a folder, it goes on from the stage's checkpoints there, and keeps them until the folder
    /// is finished. So a task of many stages resumes by running them all again.
    pub fn run(
        &self,
        stage: &Stage,
        instances: &dyn Instances,
        folder: Option<&RunFolder>,
    ) -> Result<Results> {
        self.pursue(stage, instances, &mut Queue::new(instances), Ledger::new(instances), folder)
    }

    /// Runs what `known` lacks of a map, and analyses it.
    pub fn map(
        &self,
        plan: Plan,
        known: Results,
        mut trust: Trust,
        folder: Option<&RunFolder>,
    ) -> Result<Map> {
        let (stage, ledger) = (&Stage { name: "map", mark: None }, Ledger::holding(known));
        let results = match &plan.lattice {
            None => self.pursue(stage, &plan, &mut Queue::new(&plan), ledger, folder)?,
            Some(lattice) => {
                let mut refiner = Refiner::new(&plan, lattice);
                let mut results = self.pursue(stage, &plan, &mut refiner, ledger, folder)?;
                trust.adaptation = refiner.finish(&mut results);
                results
            }
        };
        Ok(Map::analyse(plan, results, trust))
    }

    /// Runs those of the instances that an agenda asks for, and `ledger` lacks.
    fn pursue(
        &self,
        stage: &Stage,
        instances: &dyn Instances,
        agenda: &mut dyn Agenda,
        mut ledger: Ledger,
        folder: Option<&RunFolder>,
    ) -> Result<Results> {
        let known = ledger.results.work.instances();
        let interval = self.settings.checkpoint_interval;
        let mut checkpoints =
            folder.map(|own| Checkpoints::new(own.path(), &own.manifest, stage.mark, interval));
        if let Some(checkpoints) = &mut checkpoints {
            checkpoints.load(instances, &mut ledger, self.monitor)?;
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
            stage: stage.name,
            hardware: self.hardware.clone(),
            fallback: self.settings.request.fallback()?,
            saver: checkpoints.as_mut().map(|own| own as &mut dyn Saver),
            monitor: self.monitor,
        };
        runner.run(agenda, ledger)
    }
}
