//! The arguments that several commands share.

use crate::config::Scenario;
use crate::engine::{Backend, Request};
use crate::error::Result;
use crate::notice;
use crate::study::Destination;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::{Path, PathBuf};

pub(super) fn words(strings: &[String]) -> Vec<&str> {
    strings.iter().map(String::as_str).collect()
}

/// Parses the name of one of `backends`.
pub(super) fn backend_of(backends: &'static [Backend]) -> impl TypedValueParser<Value = Backend> {
    let named = |name: String| {
        backends.iter().copied().find(|backend| backend.name() == name).unwrap_or_default()
    };
    PossibleValuesParser::new(backends.iter().map(|backend| backend.name())).map(named)
}

pub(super) const BACKENDS: &[Backend] =
    &[Backend::Auto, Backend::Gpu, Backend::Cpu, Backend::Reference];

#[derive(Args)]
pub(super) struct Config {
    /// A TOML file; whatever it leaves out takes the nominal value
    config: PathBuf,
    /// Override a key, as in run.duration=20, beam.length=80mm or axis.0.count=40. The value
    /// `default` removes a key
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
}

impl Config {
    fn load(&self, read: impl FnOnce(&Path, &[&str]) -> Result<Scenario>) -> Result<Scenario> {
        read(&self.config, &words(&self.set))
            .inspect(|scenario| scenario.warnings().iter().for_each(notice::warn))
    }

    pub fn with_axes(&self) -> Result<Scenario> {
        self.load(|path, overrides| Scenario::from_file(path, overrides))
    }

    pub fn without_axes(&self) -> Result<Scenario> {
        self.load(Scenario::from_file_without_axes)
    }
}

#[derive(Args)]
pub(super) struct Output {
    /// The folder for the results [default: the config's name, in the current folder]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace other results in that folder; only files that beamslider wrote are removed
    #[arg(long)]
    force: bool,
}

impl Output {
    pub fn destination(&self, config: &Config, suffix: &str) -> Destination {
        let mut name = config.config.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        Destination { path: self.output.clone().unwrap_or_else(|| name.into()), force: self.force }
    }
}

#[derive(Args)]
pub(super) struct Machine {
    /// Threads of the cpu and reference engines [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// GPU adapters, by index or by a part of the name, or `all`; repeat it or use commas
    #[arg(long, value_name = "WHICH", value_delimiter = ',')]
    device: Vec<String>,
    /// The cpu engine's instruction set, as `beamslider devices` lists them [default: the best]
    #[arg(long, value_name = "LEVEL")]
    simd: Option<String>,
}

impl Machine {
    pub fn request(&self, backend: Backend) -> Request {
        Request {
            backend,
            threads: self.threads.map(usize::from),
            devices: self.device.clone(),
            simd: self.simd.clone(),
        }
    }
}
