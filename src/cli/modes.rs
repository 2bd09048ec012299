use super::arguments::Config;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::store::Destination;
use crate::study::modes::modes;
use std::path::PathBuf;

/// Print the natural frequencies, the Rayleigh curve and the time step
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamslider modes quick.toml --set beam.length=80mm -o modes")]
pub(super) struct Modes {
    #[command(flatten)]
    pub config: Config,
    /// Also write the curves, as arrays and a plot, into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace other results in that folder
    #[arg(long, requires = "output")]
    force: bool,
}

impl Modes {
    pub fn run(self, monitor: &Monitor) -> Result<Vec<String>> {
        modes(
            &self.config.without_axes()?,
            self.output
                .map(|path| Destination {
                    draws: !self.config.is_scratch,
                    ..Destination::new(path, self.force)
                })
                .as_ref(),
            monitor,
        )
    }
}
