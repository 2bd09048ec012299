//! What `search`, `fit` and `flow` share: a config goes in, and a folder with a report comes out.

use super::arguments::{Config, Output, Running};
use super::reply::Reply;
use crate::config::Scenario;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::present::Product;
use crate::study::Settings;

type Task<T> = fn(&Scenario, &Settings, &Monitor) -> Result<T>;

#[derive(clap::Args)]
pub(super) struct StudyArguments {
    #[command(flatten)]
    config: Config,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    running: Running,
}

impl StudyArguments {
    /// The folder's name ends in `suffix`, and `pictures` are the files to open first.
    pub fn run<Cost: Product>(
        self,
        suffix: &str,
        estimate: Task<Cost>,
        task: Task<Box<dyn Product>>,
        pictures: &[&str],
        monitor: &Monitor,
    ) -> Result<Reply> {
        let destination = self.output.destination(&self.config, suffix);
        let (scenario, settings) =
            (self.config.resuming(&destination)?, self.running.settings(&destination));
        if self.running.dry_run {
            return Ok(Reply::of(&estimate(&scenario, &settings, monitor)?));
        }
        Ok(Reply::in_folder(&*task(&scenario, &settings, monitor)?, &destination.path, pictures))
    }
}
