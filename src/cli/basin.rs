use super::arguments::{Config, Machine, Output, backend_of};
use super::terminal::closing_lines;
use crate::engine::Backend;
use crate::ensemble::Shard;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::{Settings, basin::basin, estimate::estimate};
use std::time::Duration;

/// Compute a map over the config's axes, or resume one
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  beamslider basin quick.toml
  beamslider basin quick.toml -o rough --set contact.friction=0.2
  beamslider basin quick.toml --set axis.0.count=500 --dry-run
  beamslider basin quick.toml --shard 0/4 -o shard-0")]
pub(super) struct Basin {
    #[command(flatten)]
    config: Config,
    #[command(flatten)]
    output: Output,
    /// The engine: gpu and cpu are fast (f32), reference is plain (f64), and auto takes a hardware
    /// GPU if it measures that as faster on this map
    #[arg(long, default_value = "auto", value_parser = backend_of(Backend::ALL))]
    backend: Backend,
    #[command(flatten)]
    machine: Machine,
    /// Compute only part I of N (I from 0); `merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Print instances, steps, memory, disk and an estimated time, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// The time between two checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = seconds)]
    checkpoint_every: Duration,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a number of seconds, 0 or more")
}

impl Basin {
    pub fn run(self, monitor: &Monitor) -> Result<Vec<String>> {
        let suffix = self
            .shard
            .map_or(String::new(), |shard| format!("-shard-{}-of-{}", shard.index, shard.count));
        let destination = self.output.destination(&self.config, &suffix);
        let settings = Settings {
            request: self.machine.request(self.backend),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            destination: Some(destination.clone()),
            checkpoint_interval: self.checkpoint_every,
        };
        let scenario = self.config.with_axes()?;
        if self.dry_run {
            return Ok(vec![estimate(&scenario, &settings, monitor)?.to_string()]);
        }
        Ok(closing_lines(&basin(&scenario, &settings, monitor)?, &destination.path))
    }
}
