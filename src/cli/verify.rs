use super::arguments::{Config, Machine, backend_of};
use crate::engine::gpu::{Gpu, Survey};
use crate::engine::{Backend, Hardware};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::study::verify::Yardsticks;

/// Compare this machine's GPUs and CPU with the reference engine; exit 1 on a mismatch
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamslider verify quick.toml\n  beamslider verify quick.toml --backend gpu --device 0"
)]
pub(super) struct Verify {
    #[command(flatten)]
    config: Config,
    /// The engine to check; auto checks both
    #[arg(long, default_value = "auto", value_parser = backend_of(&[Backend::Auto, Backend::Gpu, Backend::Cpu]))]
    backend: Backend,
    #[command(flatten)]
    machine: Machine,
}

impl Verify {
    pub fn run(self, monitor: &Monitor) -> Result<Vec<String>> {
        let (scenario, request) = (self.config.with_axes()?, self.machine.request(self.backend));
        monitor.warn_of(&scenario);
        if let Some(key) = scenario.reference_only_key().map(|key| key.name()) {
            return Err(Error::input(format!(
                "{key}: only the reference engine has this, so there is nothing to compare; add --set {key}=default"
            )));
        }
        let adapters = match self.backend {
            Backend::Cpu => Vec::new(),
            _ => Survey::take().select(&request.devices)?,
        };
        let cpu = (self.backend != Backend::Gpu).then(|| request.cpu()).transpose()?;
        if adapters.is_empty() && cpu.is_none() {
            return Err(Error::failure("no GPU adapter was found, so nothing was checked"));
        }
        monitor.note("running the reference engine, which takes about ten seconds");
        let yardsticks = Yardsticks::new(&scenario, request.threads())?;

        // Windows always lists a software adapter, which may refuse a shader that the card takes.
        let has_card = adapters.iter().any(|adapter| !adapter.is_software());
        let gpus = adapters.iter().map(|adapter| {
            let hardware = Gpu::open(adapter).map(|gpu| Hardware::Gpus(vec![gpu]));
            (hardware, has_card && adapter.is_software())
        });
        let (mut table, mut failure) = (Vec::new(), None);
        for (hardware, is_spare) in gpus.chain(cpu.map(|cpu| (Ok(cpu), false))) {
            match hardware.and_then(|hardware| yardsticks.verify(hardware)) {
                Ok((lines, passed)) => {
                    table.extend(lines);
                    let mismatch = "an engine does not match the reference; do not trust its maps of this config";
                    failure = if passed { failure } else { Some(mismatch) };
                }
                Err(error) => {
                    table.push(format!("not checked: {error}"));
                    failure = failure.or((!is_spare).then_some("a device could not be checked"));
                }
            }
        }
        if adapters.is_empty() && self.backend == Backend::Auto {
            table.push("gpu: not checked, because no adapter was found".to_owned());
        }
        table.push(crate::present::device::line(&scenario, true));
        if let Some(failure) = failure {
            super::terminal::print(&table)?;
            return Err(Error::failure(failure));
        }
        table.push("all checks passed".to_owned());
        Ok(table)
    }
}
