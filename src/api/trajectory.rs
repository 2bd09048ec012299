//! One trajectory in memory.

use super::dataset::Dataset;
use crate::analysis::simulation::{Course, Simulation};
use crate::ensemble::Status;
use crate::model::{Vector, used_coordinates};
use crate::present::simulation::arrays::Run;
use ndarray::{Array, Array1, Array2, Dimension};

/// The state at every `output.every` steps, from t = 0, in SI.
///
/// The fields are the commonest arrays. The methods of [`Dataset`] give all that a folder would hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trajectory {
    /// The times of the samples, s.
    pub time: Array1<f64>,
    /// Samples × coordinates: the modes, then the slider's x, z and φ.
    pub q: Array2<f64>,
    /// The velocities of those coordinates.
    pub u: Array2<f64>,
    /// With a transducer, the voltage across the load.
    pub voltage: Option<Array1<f64>>,
    /// How the run ended. After an escape or a failure there are no more samples.
    pub status: Status,
    /// The time of the last state, s, which need not be that of a sample.
    pub final_time: f64,
    /// The coordinates of that state, as `initial.q` takes them.
    pub final_q: Array1<f64>,
    /// The velocities of the last state.
    pub final_u: Array1<f64>,
    /// All warnings about the config and the run.
    pub warnings: Vec<String>,
    /// With `output.compare_pinned`, the trajectory of the slider pinned at mid-span.
    pub pinned: Option<Box<Trajectory>>,
    dataset: Dataset,
}

impl Trajectory {
    /// It is `None` if `dataset` lacks the samples of `simulation`.
    pub(super) fn new(simulation: &Simulation, dataset: &Dataset) -> Option<Self> {
        let pinned = match &simulation.pinned {
            Some(twin) => Some(Box::new(Self::of_course(twin, Run::PinnedTwin, dataset)?)),
            None => None,
        };
        Some(Self { pinned, ..Self::of_course(&simulation.course, Run::Configured, dataset)? })
    }

    fn of_course(
        Course { outcome, last, .. }: &Course,
        run: Run,
        dataset: &Dataset,
    ) -> Option<Self> {
        let in_use = |vector: &Vector| {
            used_coordinates(last.system.modes()).map(|index| vector[index]).collect()
        };
        Some(Self {
            time: samples(dataset, run, "time")?,
            q: samples(dataset, run, "q")?,
            u: samples(dataset, run, "u")?,
            voltage: samples(dataset, run, "voltage"),
            status: outcome.status(),
            final_time: last.time(),
            final_q: in_use(&last.state.q),
            final_u: in_use(&last.state.u),
            warnings: dataset.warnings().to_vec(),
            pinned: None,
            dataset: dataset.clone(),
        })
    }
}

fn samples<D: Dimension>(dataset: &Dataset, run: Run, name: &str) -> Option<Array<f64, D>> {
    dataset.array(&run.name(name))?.values.into_dimensionality().ok()
}

impl std::ops::Deref for Trajectory {
    type Target = Dataset;

    fn deref(&self) -> &Dataset {
        &self.dataset
    }
}
