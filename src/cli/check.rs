use super::arguments::Checking;
use super::reply::Reply;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::map::check_folder;
use std::path::PathBuf;

/// Run a sample of a map's cells again with a finer step, more modes and more time
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamslider check quick\n  beamslider check quick --set check.cells=400"
)]
pub(super) struct CheckArguments {
    /// A folder that `basin` or `merge` finished
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    checking: Checking,
}

impl CheckArguments {
    pub fn run(self, monitor: &Monitor) -> Result<Reply> {
        let (overrides, settings) = self.checking.parts();
        Ok(Reply::of_map(
            &check_folder(&self.folder, &overrides, &settings, monitor)?,
            &self.folder,
        ))
    }
}
