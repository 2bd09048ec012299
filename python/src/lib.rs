//! The private extension module of the Python package.

use beamslider::Event;
use beamslider::embedded::{self, Call};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// The longest time between two looks at Python's signals.
const PATIENCE: Duration = Duration::from_millis(100);

fn raised(py: Python, error: &beamslider::Error) -> PyErr {
    let name = if error.is_bad_input() { "InputError" } else { "RunError" };
    let made = py
        .import("beamslider._errors")
        .and_then(|errors| errors.getattr(name)?.call1((error.to_string(),)));
    made.map_or_else(|trouble| trouble, PyErr::from_value)
}

/// Runs a command on a thread of its own, without the GIL, and tells `listener` of each event. After
/// Ctrl-C or an exception of the listener, the command saves its work and that exception is raised.
#[pyfunction]
fn run(
    py: Python,
    arguments: Vec<OsString>,
    config: Option<String>,
    is_scratch: bool,
    listener: Py<PyAny>,
) -> PyResult<String> {
    let (call, cancel) = (Call { arguments, config, is_scratch }, &AtomicBool::new(false));
    let (sender, events) = mpsc::channel();
    let tell = move |event: Event| {
        let _ = sender.send(match event {
            Event::Note(text) => ("note", text.to_owned(), 0.0),
            Event::Warning(text) => ("warning", text.to_owned(), 0.0),
            Event::Progress { stage, share, .. } => ("progress", stage.to_owned(), share),
            _ => return,
        });
    };
    let listener = &listener;
    let outcome = py.detach(move || {
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn_scoped(scope, || call.run(cancel, tell))?;
            loop {
                let event = match events.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    event => event.ok(),
                };
                let heard = Python::attach(|py| {
                    py.check_signals()?;
                    event.map_or(Ok(()), |own| listener.call1(py, own).map(drop))
                });
                heard.inspect_err(|_| cancel.store(true, Ordering::Relaxed))?;
            }
            worker.join().map_err(|_| PyRuntimeError::new_err("beamslider has panicked"))
        })
    });
    outcome?.map_err(|error| raised(py, &error))
}

#[pyfunction]
fn contents(py: Python, folder: PathBuf) -> PyResult<String> {
    py.detach(|| embedded::contents(&folder)).map_err(|error| raised(py, &error))
}

#[pyfunction]
fn presets() -> Vec<(&'static str, &'static str)> {
    embedded::presets().to_vec()
}

#[pyfunction]
fn program(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| embedded::program(arguments.into_iter()))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(contents, module)?)?;
    module.add_function(wrap_pyfunction!(presets, module)?)?;
    module.add_function(wrap_pyfunction!(program, module)?)
}
