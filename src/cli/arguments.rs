//! The arguments that several commands share.

use crate::config::{Scenario, Source};
use crate::engine::gpu::Helper;
use crate::engine::{Backend, MOST_THREADS, Request};
use crate::error::Result;
use crate::store::Destination;
use crate::study::Settings;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

/// How to start this program again, as a process in which a shader is compiled first.
pub(super) static HELPER: OnceLock<Helper> = OnceLock::new();

pub(super) fn as_strs(strings: &[String]) -> Vec<&str> {
    strings.iter().map(String::as_str).collect()
}

/// Parses the name of one of `backends`.
pub(super) fn backend_of(backends: &'static [Backend]) -> impl TypedValueParser<Value = Backend> {
    PossibleValuesParser::new(backends.iter().map(|backend| backend.name()))
        .map(|name| Backend::named(&name).unwrap_or_default())
}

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
    pub fn with_axes(&self) -> Result<Scenario> {
        Source::file(&self.config).read(&as_strs(&self.set))
    }

    /// The scenario with its axes, for a run that may resume from a folder.
    pub fn resuming(&self, destination: &Destination) -> Result<Scenario> {
        Source::file(&self.config).resuming(&destination.path).read(&as_strs(&self.set))
    }

    pub fn without_axes(&self) -> Result<Scenario> {
        Source::file(&self.config).read_without_axes(&as_strs(&self.set))
    }
}

#[derive(Args)]
pub(super) struct Output {
    /// The folder for the results [default: the config's name, in the current folder; a search, a fit or a flow adds its own]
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
        let path = self.output.clone().unwrap_or_else(|| name.into());
        Destination { path, force: self.force }
    }
}

#[derive(Args)]
pub(super) struct PictureFlags {
    /// Write arrays, tables and run.json only; `analyze` draws a map later, and the same command
    /// without this flag draws any result
    #[arg(long)]
    no_pictures: bool,
    /// Write each picture as a PDF too; [figure] in the config sets their width and font size
    #[arg(long, conflicts_with = "no_pictures")]
    pdf: bool,
}

impl PictureFlags {
    /// The default settings with these flags.
    pub fn settings(&self) -> Settings {
        Settings { pictures: !self.no_pictures, pdf: self.pdf, ..Settings::default() }
    }
}

#[derive(Args)]
pub(super) struct Machine {
    /// Threads of the cpu and reference engines [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS as i64))]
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
            helper: HELPER.get().cloned(),
        }
    }
}

/// How a finished map is checked.
#[derive(Args)]
pub(super) struct Checking {
    /// Check N cells, whatever that costs; in a merge, 0 turns the check off
    #[arg(long, value_name = "check.cells=N")]
    set: Vec<String>,
    /// The engine of the check
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = backend_of(Backend::ALL))]
    backend: Backend,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    pictures: PictureFlags,
}

impl Checking {
    pub fn parts(&self) -> (Vec<&str>, Settings) {
        let request = self.machine.request(self.backend);
        (as_strs(&self.set), Settings { request, ..self.pictures.settings() })
    }
}

/// How a long task runs.
#[derive(Args)]
pub(super) struct Running {
    /// The engine: gpu and cpu are fast (f32), reference is plain (f64), and auto takes a hardware
    /// GPU if it measures that as faster on this work
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = backend_of(Backend::ALL))]
    backend: Backend,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    pictures: PictureFlags,
    /// Print what it would cost, with an estimated time, and write nothing
    #[arg(long)]
    pub dry_run: bool,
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

impl Running {
    pub fn settings(&self, destination: &Destination) -> Settings {
        Settings {
            request: self.machine.request(self.backend),
            destination: Some(destination.clone()),
            checkpoint_interval: self.checkpoint_every,
            ..self.pictures.settings()
        }
    }
}
