use super::arguments::{Config, Machine, backend_of};
use crate::engine::gpu::Gpu;
use crate::engine::{Backend, Hardware};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::study::verify::verify;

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
        let adapters =
            if self.backend == Backend::Cpu { Vec::new() } else { request.every_adapter()? };
        let open = |adapter| Ok(Hardware::Gpus(vec![Gpu::open(adapter)?]));
        let mut candidates = adapters.iter().map(open).collect::<Result<Vec<_>>>()?;
        if self.backend != Backend::Gpu {
            candidates.push(request.cpu()?);
        }
        if candidates.is_empty() {
            return Err(Error::failure("no GPU adapter was found, so nothing was checked"));
        }
        monitor.note("running the reference engine, which takes about ten seconds");
        let (mut table, passed) = verify(&scenario, &candidates, request.threads())?;
        if adapters.is_empty() && self.backend == Backend::Auto {
            table.push("gpu: not checked, because no adapter was found".to_owned());
        }
        table.push(crate::present::device::line(&scenario, true));
        if !passed {
            super::terminal::print(&table)?;
            return Err(Error::failure(
                "an engine does not match the reference; do not trust its maps of this config",
            ));
        }
        table.push("all checks passed".to_owned());
        Ok(table)
    }
}
