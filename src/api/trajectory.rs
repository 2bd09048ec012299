//! One trajectory in memory.

use crate::config::{Key, Scenario, Setup};
use crate::engine::{Backend, Job, Request};
use crate::ensemble::{Observer, Status, trace};
use crate::error::Result;
use crate::model::used_coordinates;
use crate::monitor::Monitor;
use crate::study::hardware::Demand;
use crate::study::trajectory::{check_size, pinned_twin, warn_of};
use ndarray::{Array1, Array2};

/// The state at every `output.every` steps, from t = 0, in SI.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trajectory {
    /// s.
    pub time: Array1<f64>,
    /// Samples × coordinates: the modes, then the slider's x, z and φ.
    pub q: Array2<f64>,
    /// The velocities of the same.
    pub u: Array2<f64>,
    /// With a transducer, the voltage across the load.
    pub voltage: Option<Array1<f64>>,
    /// How the run ended. After an escape or a failure there are no more samples.
    pub status: Status,
    /// The time of the last state, s, which need not be that of a sample.
    pub final_time: f64,
    /// The coordinates of that state, as `initial.q` takes them.
    pub final_q: Array1<f64>,
    /// Its velocities.
    pub final_u: Array1<f64>,
    /// All warnings about the config and the run.
    pub warnings: Vec<String>,
    /// With `output.compare_pinned`, the same of the slider pinned at mid-span.
    pub pinned: Option<Box<Trajectory>>,
}

#[derive(Default)]
struct Collector {
    every: u64,
    time: Vec<f64>,
    q: Vec<f64>,
    u: Vec<f64>,
    voltage: Vec<f64>,
}

impl Observer for Collector {
    fn next_step(&self, step: u64, _: bool) -> u64 {
        (step + 1).next_multiple_of(self.every)
    }

    fn observe(&mut self, job: &Job, _: bool) -> Result<()> {
        if job.state.step.is_multiple_of(self.every) {
            self.time.push(job.time());
            self.voltage.extend(job.system.voltage(&job.state));
            self.q.extend(used_coordinates(job.system.modes()).map(|index| job.state.q[index]));
            self.u.extend(used_coordinates(job.system.modes()).map(|index| job.state.u[index]));
        }
        Ok(())
    }
}

/// Computes the one trajectory that a scenario describes without its axes.
///
/// # Errors
/// As for [`crate::basin`], but no axis is needed.
pub fn simulate(scenario: &Scenario, backend: Backend) -> Result<Trajectory> {
    let (scenario, monitor) = (&scenario.clone().without_axes()?, &Monitor::default());
    warn_of(scenario, monitor);
    let hardware =
        Demand::new(scenario, None).open(&Request { backend, ..Request::default() }, monitor)?;
    let follow = |setup: Setup| {
        let width = setup.system.modes() + 3;
        check_size(scenario, &setup, (8 * (1 + 2 * width)) as f64)?;
        let every = scenario.values.get(Key::Every) as u64;
        let mut samples = Collector { every, ..Collector::default() };
        let mut engine = hardware.engine(0, !scenario.varies_system());
        let (outcome, last) = trace(&mut *engine, setup, &mut samples, monitor)?;
        let [final_q, final_u] = [last.state.q, last.state.u]
            .map(|vector| used_coordinates(width - 3).map(|index| vector[index]).collect());
        let [q, u] = [samples.q, samples.u].map(|values| {
            Array2::from_shape_fn((samples.time.len(), width), |(row, k)| values[row * width + k])
        });
        Ok(Trajectory {
            time: samples.time.into(),
            q,
            u,
            voltage: scenario.has_circuit().then(|| samples.voltage.into()),
            status: outcome.status(),
            final_time: last.time(),
            final_q,
            final_u,
            warnings: monitor.warnings().into_iter().map(|own| own.message).collect(),
            pinned: None,
        })
    };
    let pinned = pinned_twin(scenario).map(follow).transpose()?.map(Box::new);
    Ok(Trajectory { pinned, ..follow(scenario.single())? })
}
