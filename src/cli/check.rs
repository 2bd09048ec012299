use super::arguments::Checking;
use super::terminal::closing_lines;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::finished::check;
use std::path::PathBuf;

/// Run a sample of a map's cells again with a finer step, more modes and more time
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamslider check quick\n  beamslider check quick --set check.cells=400"
)]
pub(super) struct Check {
    /// A folder that `basin` or `merge` finished
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    checking: Checking,
}

impl Check {
    pub fn run(self, monitor: &Monitor) -> Result<Vec<String>> {
        let (overrides, settings) = self.checking.parts();
        Ok(closing_lines(&check(&self.folder, &overrides, &settings, monitor)?, &self.folder))
    }
}
