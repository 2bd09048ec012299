//! How much power a harvester gives, over what band, and at which load.

use crate::config::{Axis, Key};
use crate::ensemble::{Plan, Quantity, Results, Shard, Status};
use serde::Serialize;

/// With fewer values in it, the axis cannot show a band or the height of its peak.
const LEAST_IN_BAND: usize = 3;

/// The frequencies around a peak that have at least half its power.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Band {
    /// Interpolated, or the end of the axis.
    pub hz: [f64; 2],
    /// Whether it runs into the lower and into the upper end of the axis.
    pub open: [bool; 2],
    pub resolved: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Peak {
    /// The parameter point.
    #[serde(skip)]
    pub point: usize,
    /// The values of the parameter axes there.
    pub at: serde_json::Map<String, serde_json::Value>,
    pub power: f64,
    pub voltage: f64,
    pub half_power_band: Option<Band>,
    /// Whether most of its runs have settled.
    pub settled: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Harvest {
    /// The peak power, unless no cell gives any.
    pub peak: Option<Peak>,
    /// The peak power with the slider pinned at mid-span.
    pub pinned_peak: Option<Peak>,
    /// The load at the peak, where load is an axis, and whether that is at an end of the axis.
    pub best_load: Option<f64>,
    pub best_load_at_end: bool,
}

/// The instances behind one value at a parameter point: its starts, or its pinned twin.
fn instances(plan: &Plan, point: usize, pinned: bool) -> Vec<usize> {
    if pinned {
        vec![plan.map_instances() + point]
    } else {
        plan.cells_at(point).map(|cell| cell * plan.repeats).collect()
    }
}

/// The mean power at a parameter point, or the voltage that goes with it. A run that escapes or fails
/// gives nothing.
pub(crate) fn level(
    plan: &Plan,
    results: &Results,
    quantity: Quantity,
    point: usize,
    pinned: bool,
) -> f64 {
    let mut ids = instances(plan, point, pinned);
    ids.retain(|&id| results.status(id) != Status::NotComputed);
    let exponent = if quantity == Quantity::Voltage { 2.0 } else { 1.0 };
    let sum: f64 = ids.iter().map(|&id| results.get(quantity, id).max(0.0).powf(exponent)).sum();
    (sum / ids.len() as f64).powf(1.0 / exponent)
}

/// The parameter points that differ from `point` only along the axis of `key`, with its values, rising.
pub(crate) fn line(plan: &Plan, key: Key, point: usize) -> Option<Vec<(f64, usize)>> {
    let (grid, axis) = (&plan.parameters, plan.scenario.axis_of(key)?);
    let dimension = grid.axes.iter().position(|&other| other == axis)?;
    let (axis, stride): (&Axis, _) = (&plan.scenario.axes[axis], grid.stride(dimension));
    let first = point - grid.index(point, dimension) * stride;
    Some(
        axis.rising()
            .into_iter()
            .map(|index| (axis.values[index], first + index * stride))
            .collect(),
    )
}

/// `curve` has frequencies and powers, rising, with its peak at `top`.
fn band(curve: &[[f64; 2]], top: usize) -> Band {
    let half = curve[top][1] / 2.0;
    let is_out = |place: &usize| curve[*place][1] < half;
    let outside = [(0..top).rfind(is_out), (top + 1..curve.len()).find(is_out)];
    let inside = [outside[0].map_or(0, |place| place + 1), outside[1].unwrap_or(curve.len()) - 1];
    let edge = |side: usize| {
        let [hertz, power] = curve[inside[side]];
        outside[side].map_or(hertz, |beyond| {
            hertz + (curve[beyond][0] - hertz) * (power - half) / (power - curve[beyond][1])
        })
    };
    Band {
        hz: [0, 1].map(edge),
        open: outside.map(|beyond| beyond.is_none()),
        resolved: inside[1] + 1 - inside[0] >= LEAST_IN_BAND,
    }
}

fn peak(plan: &Plan, results: &Results, pinned: bool) -> Option<Peak> {
    let power = |point| level(plan, results, Quantity::Power, point, pinned);
    let powers = (0..plan.parameters.len())
        .map(|point| (point, power(point)))
        .filter(|&(_, watts)| watts > 0.0);
    let (point, top) = powers.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let half_power_band =
        line(plan, Key::Frequency, point).filter(|points| points.len() > 1).and_then(|line| {
            let curve = Vec::from_iter(line.iter().map(|&(hertz, point)| [hertz, power(point)]));
            Some(band(&curve, line.iter().position(|&(_, other)| other == point)?))
        });
    let (values, ids) =
        (plan.scenario.values_at(plan.parameters.cell(point)), instances(plan, point, pinned));
    let keys = plan.parameters.axes.iter().map(|&axis| plan.scenario.axes[axis].key);
    Some(Peak {
        point,
        at: keys.map(|key| (key.name().to_owned(), values.get(key).into())).collect(),
        power: top,
        voltage: level(plan, results, Quantity::Voltage, point, pinned),
        half_power_band,
        settled: 2 * ids.iter().filter(|&&id| results.status(id) == Status::Drifting).count()
            < ids.len(),
    })
}

impl Harvest {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        (plan.scenario.has_circuit() && plan.shard == Shard::WHOLE).then_some(())?;
        let free_peak = peak(plan, results, false);
        let best = free_peak.as_ref().and_then(|peak| {
            let loads = line(plan, Key::Load, peak.point).filter(|points| points.len() > 1)?;
            let place = loads.iter().position(|&(_, point)| point == peak.point)?;
            Some((loads[place].0, place == 0 || place + 1 == loads.len()))
        });
        Some(Self {
            peak: free_peak,
            pinned_peak: (plan.pinned_instances() > 0).then(|| peak(plan, results, true)).flatten(),
            best_load: best.map(|(load, _)| load),
            best_load_at_end: best.is_some_and(|(_, is_at_end)| is_at_end),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_is_as_wide_as_its_resonance_and_says_where_it_is_cut() {
        let curve = |from: i32, to: i32, step: usize| {
            let power = |hertz: f64| [hertz, 1.0 / (1.0 + ((hertz - 100.0) / 5.0).powi(2))];
            Vec::from_iter((from..=to).step_by(step).map(|k| power(f64::from(k) / 10.0)))
        };
        let whole = band(&curve(790, 1200, 7), 30);
        assert!((whole.hz[0] - 95.0).abs() < 0.02 && (whole.hz[1] - 105.0).abs() < 0.02);
        assert!(whole.open == [false; 2] && whole.resolved);
        let cut = band(&curve(900, 1030, 10), 10);
        assert!(cut.open == [false, true] && cut.hz[1] == 103.0);
        assert!(!band(&curve(800, 1200, 100), 2).resolved);
    }
}
