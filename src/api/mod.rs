//! The library's functions, which call the same tasks as the program does.

mod maps;
mod options;
mod trajectory;

pub use maps::{Array, Maps};
pub use options::Options;
pub use trajectory::{Trajectory, simulate};

use crate::config::Scenario;
use crate::engine::Backend;
use crate::error::Result;
use crate::study::{self, estimate::Estimate};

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
    let map = study::basin::basin(scenario, &settings, &monitor)?;
    Ok(Maps::new(map, &monitor))
}

/// What [`basin_with`] would take, as `beamslider basin --dry-run` tells it.
///
/// # Errors
/// As for [`basin`].
pub fn estimate(scenario: &Scenario, options: Options) -> Result<Estimate> {
    let (settings, monitor) = options.into_parts()?;
    study::estimate::estimate(scenario, &settings, &monitor)
}
