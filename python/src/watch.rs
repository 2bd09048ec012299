//! Runs a task without the GIL, while Python hears its events and can stop it.

use beamslider::{Error, Event, Options};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The longest time between two looks at Python's signals. To a person, Ctrl-C then acts at once.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The stack of a task's thread: 8 MiB, as the program's main thread has on Linux and macOS. Rust gives a new thread 2 MiB.
const STACK_BYTES: usize = 8 << 20;

/// The exception of `beamslider._errors` for an error.
pub fn raised(py: Python, error: &Error) -> PyErr {
    let name = match () {
        () if error.is_bad_input() => "InputError",
        () if error.is_cancelled() => "Stopped",
        () => "RunError",
    };
    let exception = py
        .import("beamslider._errors")
        .and_then(|errors| errors.getattr(name)?.call1((error.to_string(),)));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

/// A `_settings.Settings`: the library's options, and a `_listener.Listener`.
#[derive(FromPyObject)]
pub struct PySettings {
    backend: String,
    threads: Option<usize>,
    devices: Vec<String>,
    simd: Option<String>,
    shard: Option<(usize, usize)>,
    pub output: Option<PathBuf>,
    force: bool,
    checkpoint_every: Option<f64>,
    csv: bool,
    animate: bool,
    pictures: bool,
    pdf: bool,
    reuse: Vec<PathBuf>,
    /// The interpreter and its arguments that start the program. It is empty if there is none.
    launcher: Vec<String>,
    listener: Py<PyAny>,
}

/// An event that has left the task's thread.
enum OwnedEvent {
    Note(String),
    Warning(String),
    Progress(String, f64),
}

impl PySettings {
    fn options<'a>(&self, checkpoint_every: Option<Duration>) -> Result<Options<'a>, Error> {
        let mut options =
            Options::new().backend(self.backend.parse()?).force(self.force).pictures(self.pictures);
        options = self
            .devices
            .iter()
            .fold(options.csv(self.csv).animate(self.animate), |options, device| {
                options.device(device)
            });
        options = self.reuse.iter().fold(options.pdf(self.pdf), Options::reuse);
        options = self.threads.into_iter().fold(options, Options::threads);
        options = self.simd.as_deref().into_iter().fold(options, Options::simd);
        options = self
            .shard
            .into_iter()
            .fold(options, |options, (index, count)| options.shard(index, count));
        if let [program, arguments @ ..] = &crate::as_strs(&self.launcher)[..] {
            options = options.helper(program, arguments);
        }
        options = self.output.iter().fold(options, Options::output);
        Ok(checkpoint_every.into_iter().fold(options, Options::checkpoint_every))
    }

    /// Passes an event on, and returns whether the caller has asked to stop.
    fn tell(&self, py: Python, event: Option<OwnedEvent>) -> PyResult<bool> {
        py.check_signals()?;
        let listener = self.listener.bind(py);
        match event {
            Some(OwnedEvent::Note(text)) => drop(listener.call_method1("note", (text,))?),
            Some(OwnedEvent::Warning(text)) => drop(listener.call_method1("warn", (text,))?),
            Some(OwnedEvent::Progress(stage, share)) => {
                drop(listener.call_method1("show", (stage, share))?)
            }
            None => {}
        }
        listener.call_method0("is_stopped")?.extract()
    }

    /// Runs `task` on a separate thread. After Ctrl-C or an exception of the listener, the task saves
    /// its work and that exception is raised.
    pub fn watch<T: Send>(
        &self,
        py: Python,
        task: impl FnOnce(Options) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let interval = self.checkpoint_every.map(Duration::try_from_secs_f64).transpose();
        let interval = interval.map_err(|error| PyValueError::new_err(error.to_string()))?;
        let (cancel, (sender, events)) = (&AtomicBool::new(self.tell(py, None)?), mpsc::channel());
        let send = move |event: Event| {
            let _ = sender.send(match event {
                Event::Note(text) => OwnedEvent::Note(text.to_owned()),
                Event::Warning(text) => OwnedEvent::Warning(text.to_owned()),
                Event::Progress { stage, whole, .. } => {
                    OwnedEvent::Progress(stage.to_owned(), whole)
                }
                _ => return,
            });
        };
        let work = move || task(self.options(interval)?.cancel_on(cancel).on_event(send));
        let outcome = py.detach(move || {
            std::thread::scope(|scope| {
                let worker = std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, work)?;
                loop {
                    let event = match events.recv_timeout(SIGNAL_INTERVAL) {
                        Err(RecvTimeoutError::Disconnected) => break,
                        event => event.ok(),
                    };
                    let is_stopped = Python::attach(|py| self.tell(py, event));
                    cancel.fetch_or(!matches!(is_stopped, Ok(false)), Ordering::Relaxed);
                    is_stopped?;
                }
                worker.join().map_err(|_| PyRuntimeError::new_err("beamslider has panicked"))
            })
        });
        outcome?.map_err(|error| raised(py, &error))
    }
}
