use super::arguments::{BACKENDS, Config, Machine, Output, backend_of};
use crate::engine::Backend;
use crate::ensemble::{Plan, Shard};
use crate::error::{Error, Result};
use crate::study::basin;
use signal_hook::{consts, flag};
use std::sync::{Arc, atomic::AtomicBool};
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
    /// GPU if the map can fill it
    #[arg(long, default_value = "auto", value_parser = backend_of(BACKENDS))]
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

/// The first Ctrl-C or SIGTERM raises the flag, so that the run saves and ends. A second one ends
/// the process at once.
fn interrupt_flag() -> Result<Arc<AtomicBool>> {
    let raised = Arc::new(AtomicBool::new(false));
    for signal in [consts::SIGINT, consts::SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, raised.clone())
            .and_then(|_| flag::register(signal, raised.clone()))
            .map_err(|error| Error::failure(format!("cannot watch for interruptions: {error}")))?;
    }
    Ok(raised)
}

impl Basin {
    pub fn run(self) -> Result<Vec<String>> {
        let plan = &Plan::new(self.config.with_axes()?, self.shard.unwrap_or(Shard::WHOLE))?;
        let request = &self.machine.request(self.backend);
        // By the whole map, so that `auto` picks the same engine however it is cut into shards.
        let hardware = request.open(&plan.scenario, plan.instances())?;
        if self.dry_run {
            return basin::dry_run(plan, &hardware);
        }
        let suffix = self
            .shard
            .map_or(String::new(), |shard| format!("-shard-{}-of-{}", shard.index, shard.count));
        let destination = &self.output.destination(&self.config, &suffix);
        basin::Basin {
            plan,
            request,
            hardware,
            destination,
            checkpoint_interval: self.checkpoint_every,
            interrupt: &*interrupt_flag()?,
        }
        .run()
    }
}
