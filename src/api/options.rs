//! The library's form of the program's flags.

use crate::engine::gpu::Helper;
use crate::engine::{Backend, MOST_THREADS};
use crate::ensemble::Shard;
use crate::error::{Error, Result};
use crate::monitor::{Event, Monitor};
use crate::store::Destination;
use crate::study::Settings;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

/// How and where a task is done. Each method is named after its flag of the program, and a task
/// ignores those that its command does not have.
#[derive(Default)]
#[must_use]
pub struct Options<'a> {
    settings: Settings,
    folder: Option<PathBuf>,
    force: bool,
    monitor: Monitor<'a>,
}

impl<'a> Options<'a> {
    /// The whole task, in memory, on [`Backend::Auto`] with all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The engine.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.settings.request.backend = backend;
        self
    }

    /// The number of threads of the CPU and reference engines.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.request.threads = Some(threads);
        self
    }

    /// Adds a GPU adapter by its index or a part of its name, or `all`.
    pub fn device(mut self, which: &str) -> Self {
        self.settings.request.devices.push(which.to_owned());
        self
    }

    /// The CPU engine's instruction set.
    pub fn simd(mut self, level: &str) -> Self {
        self.settings.request.simd = Some(level.to_owned());
        self
    }

    /// Computes only part `index` (from 0) of `count`.
    pub fn shard(mut self, index: usize, count: usize) -> Self {
        self.settings.shard = Shard { index, count };
        self
    }

    /// Also writes the program's files into this folder, and resumes from it.
    pub fn output(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Whether other results in the folder may be replaced.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether the folder gets its pictures and its report, as it does by default. `false` is `--no-pictures`:
    /// [`crate::analyze`] draws those of a map later, and the same call with `true` those of any task.
    pub fn pictures(mut self, pictures: bool) -> Self {
        self.settings.pictures = pictures;
        self
    }

    /// Whether each picture in the folder is a PDF too.
    pub fn pdf(mut self, pdf: bool) -> Self {
        self.settings.pdf = pdf;
        self
    }

    /// Adds a folder with a finished map, whose cells a new map takes where it has the same ones.
    pub fn reuse(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.reuse.push(folder.into());
        self
    }

    /// The time between two checkpoints in the folder.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.settings.checkpoint_interval = interval;
        self
    }

    /// Whether a trajectory has its contact pattern and its Poincaré section as tables too, and in a
    /// folder its samples.
    pub fn csv(mut self, csv: bool) -> Self {
        self.settings.extras.csv = csv;
        self
    }

    /// Whether a trajectory's folder gets a film of the last periods.
    pub fn animate(mut self, animate: bool) -> Self {
        self.settings.extras.animate = animate;
        self
    }

    /// How to start the `beamslider` program, in whose process each shader is then compiled first. Without
    /// it, a GPU driver that crashes while it compiles ends the caller's process. `arguments` come before
    /// the program's command.
    pub fn helper(mut self, program: impl Into<OsString>, arguments: &[&str]) -> Self {
        let arguments = arguments.iter().map(OsString::from).collect();
        self.settings.request.helper = Some(Helper { program: program.into(), arguments });
        self
    }

    /// Calls `listener` with each note, warning and report of progress.
    pub fn on_event(self, listener: impl FnMut(Event) + 'a) -> Self {
        Self { monitor: self.monitor.with_listener(listener), ..self }
    }

    /// Once `flag` is true, the run saves what it has and ends. Any thread may set it, and so may
    /// the listener.
    pub fn cancel_on(self, flag: &'a AtomicBool) -> Self {
        Self { monitor: self.monitor.with_cancel(flag), ..self }
    }

    pub(super) fn into_parts(self) -> Result<(Settings, Monitor<'a>)> {
        let Self { settings, folder, force, monitor } = self;
        if !settings.shard.is_valid() {
            return Err(Error::input(format!("shard {}: {}", settings.shard, Shard::ADVICE)));
        }
        if let Some(threads) = settings.request.threads.filter(|n| !(1..=MOST_THREADS).contains(n))
        {
            return Err(Error::input(format!("{threads} threads: take 1 to {MOST_THREADS}")));
        }
        if settings.pdf && !settings.pictures {
            return Err(Error::input(
                "`pdf` draws pictures, so it needs `pictures`; leave out one of the two",
            ));
        }
        let destination = folder.map(|path| Destination { path, force });
        Ok((Settings { destination, ..settings }, monitor))
    }
}
