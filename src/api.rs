//! The library's two functions. They write no files.

use crate::analysis::Attractors;
use crate::config::{Key, Scenario};
use crate::engine::{Backend, Job, Request};
use crate::ensemble::{Field, Ledger, Observer, Plan, Runner, Shard, Status, trace};
use crate::error::{Error, Result};
use crate::model::used_coordinates;
use ndarray::{Array1, Array2, ArrayD};
use std::sync::atomic::AtomicBool;

/// Means over the closing window, with one dimension for each axis. NaN where there is no value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Maps {
    /// The values of each axis, in the config's order.
    pub axes: Vec<Array1<f64>>,
    /// The slider's position x/ℓ.
    pub position: ArrayD<f64>,
    /// The standard deviation of x/ℓ.
    pub position_std: ArrayD<f64>,
    /// The beam's modal energy plus the slider's kinetic energy, J.
    pub energy: ArrayD<f64>,
    /// The contact force on the slider along +x, N.
    pub axial_force: ArrayD<f64>,
    /// √2 times the standard deviation of the deflection at the probe, m.
    pub amplitude: ArrayD<f64>,
    /// The time at which the instance was found to have settled, s.
    pub settle_time: ArrayD<f64>,
    /// How each instance ended.
    pub status: ArrayD<Status>,
    /// The label of the attractor, from 0; -1 where there is none.
    pub attractor: ArrayD<i32>,
}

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
    /// How the run ended. After an escape or a failure there are no more samples.
    pub status: Status,
}

/// Refuses keys whose results have no place in what the library returns.
fn refuse_extras(scenario: &Scenario) -> Result<()> {
    let extras = [(Key::Repeats, 1.0), (Key::History, 0.0), (Key::ComparePinned, 0.0)];
    match extras.into_iter().find(|&(key, off)| scenario.values.get(key) != off) {
        Some((key, _)) => Err(Error::input(format!(
            "{}: only the beamslider program has this; override it with {0}=default",
            key.name()
        ))),
        None => Ok(()),
    }
}

/// Computes the map over a scenario's axes, on all cores or the best GPU.
///
/// # Errors
/// Bad input if the scenario has no axis, passes a size limit or has a key that the backend lacks.
/// A failure if [`Backend::Gpu`] finds no working device.
pub fn basin(scenario: &Scenario, backend: Backend) -> Result<Maps> {
    refuse_extras(scenario)?;
    let (plan, request) = (&Plan::new(scenario.clone(), Shard::WHOLE)?, Request::of(backend));
    let (hardware, fallback) = (request.open(scenario, plan.instances())?, request.fallback()?);
    let results = Runner {
        plan,
        hardware,
        fallback,
        saver: None,
        interrupt: &AtomicBool::new(false),
        progress: None,
    }
    .run(Ledger::new(plan))?;
    let map = |field: Field| shaped(scenario.shape(), results.field(field).to_vec());
    Ok(Maps {
        axes: scenario.axes.iter().map(|axis| axis.values.clone().into()).collect(),
        position: map(Field::Position)?,
        position_std: map(Field::PositionStd)?,
        energy: map(Field::Energy)?,
        axial_force: map(Field::AxialForce)?,
        amplitude: map(Field::Amplitude)?,
        settle_time: map(Field::SettleTime)?,
        attractor: shaped(scenario.shape(), Attractors::find(plan, &results).labels)?,
        status: shaped(scenario.shape(), results.status)?,
    })
}

fn shaped<T, Shape: ndarray::IntoDimension>(
    shape: Shape,
    values: Vec<T>,
) -> Result<ndarray::Array<T, Shape::Dim>> {
    ndarray::Array::from_shape_vec(shape, values).map_err(|error| Error::failure(error.to_string()))
}

#[derive(Default)]
struct Collector {
    every: u64,
    time: Vec<f64>,
    q: Vec<f64>,
    u: Vec<f64>,
}

impl Observer for Collector {
    fn next_step(&self, step: u64, _: bool) -> u64 {
        (step + 1).next_multiple_of(self.every)
    }

    fn observe(&mut self, job: &Job, _: bool) -> Result<()> {
        if job.state.step.is_multiple_of(self.every) {
            self.time.push(job.time());
            self.q.extend(used_coordinates(job.system.modes()).map(|index| job.state.q[index]));
            self.u.extend(used_coordinates(job.system.modes()).map(|index| job.state.u[index]));
        }
        Ok(())
    }
}

/// Computes the one trajectory that a scenario describes without its axes.
///
/// # Errors
/// As for [`basin`], but no axis is needed.
pub fn simulate(scenario: &Scenario, backend: Backend) -> Result<Trajectory> {
    refuse_extras(scenario)?;
    let scenario = &scenario.clone().without_axes()?;
    let (setup, hardware) = (scenario.single(), Request::of(backend).open(scenario, 1)?);
    let width = setup.system.modes() + 3;
    crate::study::trajectory::check_size(scenario, &setup, (8 * (1 + 2 * width)) as f64)?;
    let mut samples =
        Collector { every: scenario.values.get(Key::Every) as u64, ..Collector::default() };
    let status = trace(&mut *hardware.engine(0), setup, &mut samples)?.status();
    let shape = (samples.time.len(), width);
    Ok(Trajectory {
        time: samples.time.into(),
        q: shaped(shape, samples.q)?,
        u: shaped(shape, samples.u)?,
        status,
    })
}
