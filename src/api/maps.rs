//! A map as the library hands it out.

use crate::analysis::Map;
use crate::ensemble::{Quantity, Status};
use crate::monitor::Monitor;
use crate::present::{arrays, summary, tables};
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
    map: Arc<Map>,
    warnings: Vec<String>,
}

/// One array of a map.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Array {
    /// Whole numbers are exact.
    pub values: ArrayD<f64>,
    /// The type of its file, as NumPy calls it, such as `uint8`.
    pub dtype: &'static str,
    /// In SI; empty for a plain number.
    pub unit: String,
    /// In a sentence.
    pub meaning: String,
    /// For each dimension, the key of its axis or a word such as `repeat`.
    pub dimensions: Vec<String>,
}

fn shaped<T: Clone>(shape: &[usize], blank: T, values: impl Iterator<Item = T>) -> ArrayD<T> {
    let mut array = ArrayD::from_elem(shape, blank);
    array.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
    array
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
            warnings: monitor.warnings().into_iter().map(|warning| warning.message).collect(),
            map: Arc::new(map),
        }
    }

    /// Those of the `.npy` files of a folder, without the ending.
    pub fn array_names(&self) -> Vec<String> {
        arrays::of(&self.map).into_iter().map(|array| array.name).collect()
    }

    /// An array by its name, such as `history` or `pinned_energy`.
    pub fn array(&self, name: &str) -> Option<Array> {
        let array = arrays::of(&self.map).into_iter().find(|array| array.name == name)?;
        let arrays::Description { kind, unit, meaning, dimensions, shape } = array.description;
        let values = shaped(&shape, 0.0, array.values);
        Some(Array { values, dtype: kind.name(), unit, meaning, dimensions })
    }

    /// The text of a folder's CSV file by its name, such as `branches` or `fractions`.
    pub fn table(&self, name: &str) -> Option<String> {
        let table = tables::of(&self.map)
            .into_iter()
            .chain(tables::check(&self.map))
            .find(|table| table.name == name)?;
        let mut text = Vec::new();
        table.write_csv(&mut text).ok()?;
        String::from_utf8(text).ok()
    }

    /// The program's closing summary, for a person to read.
    pub fn summary(&self) -> String {
        summary::lines(&self.map).join("\n")
    }

    /// `summary` of `run.json`, for a program to read.
    pub fn summary_json(&self) -> String {
        summary::json(&self.map).to_string()
    }

    /// All warnings about the config, the run and the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
