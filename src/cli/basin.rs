use super::arguments::{Config, Output, Running};
use super::reply::Reply;
use crate::ensemble::Shard;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::{
    Settings,
    map::{basin, estimate},
};
use std::path::PathBuf;

/// Compute a map over the config's axes, or resume one
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  beamslider basin quick.toml
  beamslider basin quick.toml -o rough --set contact.friction=0.2
  beamslider basin quick.toml --set axis.0.count=500 --dry-run
  beamslider basin quick.toml --set axis.0.count=105 --reuse quick -o finer
  beamslider basin quick.toml --shard 0/4 -o shard-0")]
pub(super) struct BasinArguments {
    #[command(flatten)]
    config: Config,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    running: Running,
    /// Compute only part I of N (I from 0); `merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Take the cells that the finished map in this folder already has, and run only the others; repeat it for several
    #[arg(long, value_name = "DIR")]
    reuse: Vec<PathBuf>,
}

impl BasinArguments {
    pub fn run(self, monitor: &Monitor) -> Result<Reply> {
        let suffix = self
            .shard
            .map_or(String::new(), |shard| format!("-shard-{}-of-{}", shard.index, shard.count));
        let destination = self.output.destination(&self.config, &suffix);
        let settings = Settings {
            shard: self.shard.unwrap_or(Shard::WHOLE),
            reuse: self.reuse,
            ..self.running.settings(&destination)
        };
        let scenario = self.config.resuming(&destination)?;
        if self.running.dry_run {
            return Ok(estimate(&scenario, &settings, monitor)?.lines().into());
        }
        Ok(Reply::of_map(&basin(&scenario, &settings, monitor)?, &destination.path))
    }
}
