//! How a task's sets of instances are run: on which hardware, and with which checkpoints.

use crate::config::Scenario;
use crate::engine::{Backend, Hardware, Request};
use crate::ensemble::{Instances, Ledger, Results, Runner, Saver, Shard};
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
        let interval = self.settings.checkpoint_interval;
        let mut checkpoints =
            folder.map(|own| Checkpoints::new(own.path(), &own.manifest, stage.mark, interval));
        let ledger = match &mut checkpoints {
            Some(checkpoints) => checkpoints.load(instances, self.monitor)?,
            None => Ledger::new(instances),
        };
        let (done, begun) = (ledger.results.work.instances(), ledger.under_way.len());
        if let Some(folder) = folder.filter(|_| done + begun > 0) {
            self.monitor.note(format!(
                "resuming {}{}: {done} of {} instances are done and {begun} under way",
                folder.path().display(),
                stage.mark.map_or(String::new(), |_| format!(" ({})", stage.name)),
                instances.own_count()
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
        runner.run(ledger)
    }
}
