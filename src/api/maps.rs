//! A map as the library hands it out.

use super::dataset::{Array, Dataset, shaped};
use crate::analysis::Map;
use crate::ensemble::{Quantity, Status};
use crate::monitor::Monitor;
use ndarray::{Array1, ArrayD};
use std::sync::Arc;

/// Means over the closing window, with one dimension for each axis. NaN where there is no value.
///
/// The fields are the commonest arrays. [`Self::array`] gives every one that a folder would hold.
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
    /// With a transducer, the mean power in the load, W.
    pub power: Option<ArrayD<f64>>,
    /// With a transducer, the root mean square of the voltage across the load, V.
    pub voltage: Option<ArrayD<f64>>,
    /// The time at which the instance was found to have settled, s.
    pub settle_time: ArrayD<f64>,
    /// How each instance ended.
    pub status: ArrayD<Status>,
    /// The label of the attractor, from 0; -1 where there is none.
    pub attractor: ArrayD<i32>,
    dataset: Dataset,
}

impl Maps {
    pub(super) fn new(map: Map, monitor: &Monitor) -> Self {
        let Map { plan, results, attractors, .. } = &map;
        let (shape, cells) = (plan.scenario.shape(), || (0..).step_by(plan.repeats));
        let of = |quantity| shaped(&shape, 0.0, cells().map(|id| results.get(quantity, id)));
        Self {
            axes: plan.scenario.axes.iter().map(|axis| axis.values.clone().into()).collect(),
            position: of(Quantity::Position),
            position_std: of(Quantity::PositionStd),
            energy: of(Quantity::Energy),
            axial_force: of(Quantity::AxialForce),
            amplitude: of(Quantity::Amplitude),
            power: plan.scenario.has_circuit().then(|| of(Quantity::Power)),
            voltage: plan.scenario.has_circuit().then(|| of(Quantity::Voltage)),
            settle_time: of(Quantity::SettleTime),
            status: shaped(&shape, Status::NotComputed, cells().map(|id| results.status(id))),
            attractor: shaped(&shape, 0, cells().map(|id| attractors.labels[id])),
            dataset: Dataset::computed(Arc::new(map), monitor),
        }
    }

    /// See [`Dataset::array_names`].
    pub fn array_names(&self) -> Vec<String> {
        self.dataset.array_names()
    }

    /// See [`Dataset::array`].
    pub fn array(&self, name: &str) -> Option<Array> {
        self.dataset.array(name)
    }

    /// See [`Dataset::table`].
    pub fn table(&self, name: &str) -> Option<String> {
        self.dataset.table(name)
    }

    /// See [`Dataset::summary`].
    pub fn summary(&self) -> String {
        self.dataset.summary()
    }

    /// See [`Dataset::summary_json`].
    pub fn summary_json(&self) -> String {
        self.dataset.summary_json()
    }

    /// See [`Dataset::warnings`].
    pub fn warnings(&self) -> &[String] {
        self.dataset.warnings()
    }
}

impl std::ops::Deref for Maps {
    type Target = Dataset;

    fn deref(&self) -> &Dataset {
        &self.dataset
    }
}
