//! The library's functions, which call the same tasks as the program does.

mod dataset;
mod estimate;
mod maps;
mod options;
mod trajectory;

pub use dataset::{Array, Dataset};
pub use estimate::Estimate;
pub use maps::Maps;
pub use options::Options;
pub use trajectory::Trajectory;

use crate::config::{Scenario, presets::PRESETS};
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::present::Product;
use crate::store::StoredProduct;
use crate::study::{self, Settings};
use std::path::Path;
use std::sync::Arc;

fn dataset_of<P: Product + 'static>(
    options: Options,
    task: impl FnOnce(&Settings, &Monitor) -> Result<P>,
) -> Result<Dataset> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Dataset::computed(Arc::new(task(&settings, &monitor)?), &monitor))
}

/// Computes the map over a scenario's axes in memory, on all cores or the best GPU.
///
/// # Errors
/// Bad input if the scenario has no axis, passes a size limit or has a key that the backend lacks.
/// A failure if [`Backend::Gpu`] finds no working device.
pub fn basin(scenario: &Scenario, backend: Backend) -> Result<Maps> {
    basin_with(scenario, Options::new().backend(backend))
}

/// Does all that `beamslider basin` does, and prints nothing.
///
/// # Errors
/// As for [`basin`]. Also bad input if the folder holds other results, a failure if it cannot be
/// written, and [`crate::Error::is_cancelled`]. The same call then resumes from the folder.
pub fn basin_with(scenario: &Scenario, options: Options) -> Result<Maps> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Maps::new(study::map::basin(scenario, &settings, &monitor)?, &monitor))
}

/// What [`basin_with`] would take, as `beamslider basin --dry-run` tells it.
///
/// # Errors
/// As for [`basin`].
pub fn estimate(scenario: &Scenario, options: Options) -> Result<Estimate> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Estimate::new(&study::map::estimate(scenario, &settings, &monitor)?))
}

/// Checks the map in a finished folder again. `overrides` may set `check.cells`.
///
/// # Errors
/// Bad input if the folder holds no whole map, and otherwise as for [`basin_with`].
pub fn check(folder: impl AsRef<Path>, overrides: &[&str], options: Options) -> Result<Maps> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Maps::new(
        study::map::check_folder(folder.as_ref(), overrides, &settings, &monitor)?,
        &monitor,
    ))
}

/// Labels, measures and draws the map in a finished folder again. `overrides` may set `analysis` and `figure` keys.
///
/// # Errors
/// Bad input if the folder holds no finished map, and a failure if it cannot be written.
pub fn analyze(folder: impl AsRef<Path>, overrides: &[&str], options: Options) -> Result<Maps> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Maps::new(study::map::analyze(folder.as_ref(), overrides, &settings, &monitor)?, &monitor))
}

/// Joins the folders of all shards of a map into [`Options::output`], and checks the whole.
/// `overrides` may set `check.cells`.
///
/// # Errors
/// Bad input without an output, or if a shard is missing, doubled or from another config. Otherwise
/// as for [`basin_with`].
pub fn merge(shards: &[impl AsRef<Path>], overrides: &[&str], options: Options) -> Result<Maps> {
    let (settings, monitor) = options.into_parts()?;
    let shards = Vec::from_iter(shards.iter().map(AsRef::as_ref));
    Ok(Maps::new(study::map::merge(&shards, overrides, &settings, &monitor)?, &monitor))
}

/// Computes the one trajectory that a scenario describes without its axes.
///
/// # Errors
/// As for [`basin`], but no axis is needed. A blow-up is no error, and shows in the status.
pub fn simulate(scenario: &Scenario, backend: Backend) -> Result<Trajectory> {
    simulate_with(scenario, Options::new().backend(backend))
}

/// Does all that `beamslider simulate` does, and prints nothing.
///
/// # Errors
/// As for [`simulate`]. Also bad input if the folder holds other results or a film is asked for without
/// pictures, a failure if the folder cannot be written, and [`crate::Error::is_cancelled`].
pub fn simulate_with(scenario: &Scenario, options: Options) -> Result<Trajectory> {
    let (settings, monitor) = options.into_parts()?;
    if settings.extras.animate && !settings.pictures {
        return Err(Error::input(
            "`animate` draws a film, so it needs `pictures`; leave out one of the two",
        ));
    }
    let scenario = scenario.clone().without_axes()?;
    let simulation = Arc::new(study::trajectory::simulate(&scenario, &settings, &monitor)?);
    let dataset = match &settings.destination {
        // The samples went to the folder as they came.
        Some(destination) => open(&destination.path)?.with_failure(simulation.failure()),
        None => Dataset::computed(simulation.clone(), &monitor),
    };
    Trajectory::new(&simulation, &dataset)
        .ok_or_else(|| Error::failure("the folder lacks the samples"))
}

/// The natural frequencies of the device that a scenario describes without its axes, and its first
/// frequency with the slider at each position.
///
/// # Errors
/// Bad input if there is no such device without the axes.
pub fn modes(scenario: &Scenario) -> Result<Dataset> {
    modes_with(scenario, Options::new())
}

/// Does all that `beamslider modes` does, and prints nothing.
///
/// # Errors
/// As for [`modes`]. Also bad input if the folder holds other results, and a failure if it cannot be written.
pub fn modes_with(scenario: &Scenario, options: Options) -> Result<Dataset> {
    let scenario = scenario.clone().without_axes()?;
    dataset_of(options, |settings, monitor| study::modes::modes(&scenario, settings, monitor))
}

/// Finds the design within a scenario's `[[vary]]` ranges that scores best over its axes.
///
/// # Errors
/// Bad input if nothing varies or no design is possible, and otherwise as for [`basin_with`].
pub fn search(scenario: &Scenario, options: Options) -> Result<Dataset> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Dataset::computed(study::search::search(scenario, &settings, &monitor)?.into(), &monitor))
}

/// What [`search`] would take, as `beamslider search --dry-run` tells it in its summary.
///
/// # Errors
/// As for [`search`].
pub fn estimate_search(scenario: &Scenario, options: Options) -> Result<Dataset> {
    dataset_of(options, |settings, monitor| study::search::estimate(scenario, settings, monitor))
}

/// Finds the values within a scenario's `[[vary]]` ranges that explain its `[[measured]]` files, each with its interval.
///
/// # Errors
/// Bad input if nothing varies, nothing was measured or no device is possible, and otherwise as for [`basin_with`].
pub fn fit(scenario: &Scenario, options: Options) -> Result<Dataset> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Dataset::computed(study::fit::fit(scenario, &settings, &monitor)?.into(), &monitor))
}

/// What [`fit`] would take, as `beamslider fit --dry-run` tells it in its summary.
///
/// # Errors
/// As for [`fit`].
pub fn estimate_fit(scenario: &Scenario, options: Options) -> Result<Dataset> {
    dataset_of(options, |settings, monitor| study::fit::estimate(scenario, settings, monitor))
}

/// Finds the slider's mean drift over the range of a scenario's axis `initial.position`, at each value of its other axes. Its
/// table `equilibria` has the states in which that vanishes, with their lifetimes.
///
/// # Errors
/// Bad input without that axis, a free slider or a steady tone, and otherwise as for [`basin_with`].
pub fn flow(scenario: &Scenario, options: Options) -> Result<Dataset> {
    let (settings, monitor) = options.into_parts()?;
    Ok(Dataset::computed(study::flow::flow(scenario, &settings, &monitor)?.into(), &monitor))
}

/// What [`flow`] would take, as `beamslider flow --dry-run` tells it in its summary.
///
/// # Errors
/// As for [`flow`].
pub fn estimate_flow(scenario: &Scenario, options: Options) -> Result<Dataset> {
    dataset_of(options, |settings, monitor| study::flow::estimate(scenario, settings, monitor))
}

/// Reads a finished folder of any command and any release into memory.
///
/// # Errors
/// Bad input if the folder is unfinished, or one of its arrays is not as it was written.
pub fn open(folder: impl AsRef<Path>) -> Result<Dataset> {
    StoredProduct::open(folder.as_ref()).map(Dataset::stored)
}

/// Writes a finished folder as one MAT-file. With `force`, it overwrites a file of that name.
///
/// # Errors
/// As for [`open`]. Also bad input if an array is too large for the format, and a failure if the file
/// cannot be written.
pub fn export(folder: impl AsRef<Path>, file: impl AsRef<Path>, force: bool) -> Result<()> {
    study::export::export(folder.as_ref(), file.as_ref(), force).map(drop)
}

/// Compares this machine's GPUs and its CPU engine with the reference engine, on a scenario. A
/// mismatch shows in [`Dataset::failure`].
///
/// # Errors
/// Bad input if only the reference engine can run the scenario. A failure if there is nothing to compare.
pub fn verify(scenario: &Scenario, options: Options) -> Result<Dataset> {
    dataset_of(options, |settings, monitor| {
        study::machine::verify(scenario, &settings.request, monitor)
    })
}

/// Measures this machine's engines, in under a minute.
///
/// # Errors
/// Bad input if the options name a device or an instruction set that the machine lacks.
pub fn bench(options: Options) -> Result<Dataset> {
    dataset_of(options, |settings, monitor| study::machine::bench(&settings.request, monitor))
}

/// Lists the GPU adapters and the CPU's instruction sets.
pub fn devices() -> Dataset {
    Dataset::computed(Arc::new(study::machine::devices()), &Monitor::default())
}

/// The name and the TOML text of each config that `beamslider init` writes.
pub fn presets() -> &'static [(&'static str, &'static str)] {
    PRESETS
}
