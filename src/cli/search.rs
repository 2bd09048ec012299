use super::arguments::{Config, Output, Running};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::search::{cost, search};

/// Find the design within the config's [[vary]] ranges that scores best over its axes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  beamslider init search-slider
  beamslider search search-slider.toml --dry-run
  beamslider search search-slider.toml -o found --set search.designs=40 --set run.duration=2")]
pub(super) struct Search {
    #[command(flatten)]
    pub config: Config,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    running: Running,
}

impl Search {
    pub fn run(self, monitor: &Monitor) -> Result<Vec<String>> {
        let destination = self.output.destination(&self.config, "-search");
        let (scenario, settings) = (self.config.with_axes()?, self.running.settings(&destination));
        if self.running.dry_run {
            return cost(&scenario, &settings, monitor);
        }
        let mut lines = search(&scenario, &settings, monitor)?;
        lines.push(format!(
            "results are in {}: open response.png, progress.png or parameters.png; `beamslider basin` runs its best.toml",
            destination.path.display()
        ));
        Ok(lines)
    }
}
