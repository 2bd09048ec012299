//! How much power a harvester gives, over what band, and at which load.

use super::regimes::Regimes;
use super::slices::{Slice, line};
use super::strength::{is_kept_at, is_run_at};
use crate::config::Key;
use crate::ensemble::{Plan, Quantity, Results, Status, spread};
use crate::statistics::mean;
use serde::Serialize;

/// The fewest values of an axis that resolve a band: the peak, and one for each flank.
const LEAST_IN_BAND: usize = 3;
/// About how many instances the check runs again for one finding. It is a judgement: the scatter of their mean
/// falls as 1/√n, and their cost rises as n.
const RUNS_PER_FINDING: usize = 20;
/// A store whose time constant is under 1/20 of the run has charged to within e⁻²⁰.
const TIME_CONSTANTS_TO_CHARGE: f64 = 20.0;
/// The relative difference between the currents into and out of a store that counts as charging. It is a
/// judgement, which must exceed the scatter of their means.
const CHARGING_IMBALANCE: f64 = 0.02;

/// The values of an axis around a peak that have at least some share of its power, such as the half-power band.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Band {
    /// The two edges. Each is interpolated, or is the end of the axis.
    #[serde(rename = "hz")]
    pub edges: [f64; 2],
    /// Whether it runs into the lower and into the upper end of the axis.
    pub open: [bool; 2],
    /// Whether it has at least [`LEAST_IN_BAND`] values.
    pub resolved: bool,
    /// How far each edge may be off for the steps of the axis alone.
    #[serde(skip)]
    pub slack: [f64; 2],
    /// The indices of the first and the last value in it, on the axis in rising order.
    #[serde(skip)]
    inside: [usize; 2],
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Peak {
    /// The parameter point.
    #[serde(skip)]
    pub point: usize,
    #[serde(skip)]
    pub pinned: bool,
    /// Whether it lies on the way back.
    pub back: bool,
    /// The values of the parameter axes there.
    pub at: serde_json::Map<String, serde_json::Value>,
    pub power: f64,
    pub voltage: f64,
    pub half_power_band: Option<Band>,
    /// Whether most of its runs have settled.
    pub settled: bool,
    /// For a peak within the limits, whether each parameter point keeps them.
    #[serde(skip)]
    pub allowed: Option<Vec<bool>>,
    /// The axes that have one value in the slice whose peak it is.
    #[serde(skip)]
    held: Vec<usize>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Harvest {
    /// The peak power, unless no cell gives any.
    pub peak: Option<Peak>,
    /// The peak power with the slider pinned at mid-span.
    pub pinned_peak: Option<Peak>,
    /// The same two among the parameter points that keep the limits, where there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak_within_limits: Option<Peak>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pinned_peak_within_limits: Option<Peak>,
    /// The load at the peak, where load is an axis, and whether that is at an end of the axis.
    pub best_load: Option<f64>,
    pub best_load_at_end: bool,
    /// The points of the operating band.
    #[serde(skip)]
    pub operating_points: Vec<usize>,
}

/// The mean power of some instances, or the root mean square of their voltages. A run that escapes or fails
/// counts as zero.
pub(crate) fn mean_level(results: &Results, quantity: Quantity, ids: &[usize]) -> f64 {
    let begun = ids.iter().filter(|&&id| results.status(id) != Status::NotComputed);
    let exponent = if quantity == Quantity::Voltage { 2.0 } else { 1.0 };
    mean(begun.map(|&id| results.get(quantity, id).max(0.0).powf(exponent))).powf(1.0 / exponent)
}

/// `curve` has the axis' values, rising, with their powers and the peak at `top`. The band has `least` power or more.
fn band(curve: &[[f64; 2]], top: usize, least: f64) -> Band {
    let is_out = |index: &usize| curve[*index][1] < least;
    let outside = [(0..top).rfind(is_out), (top + 1..curve.len()).find(is_out)];
    let inside = [outside[0].map_or(0, |index| index + 1), outside[1].unwrap_or(curve.len()) - 1];
    let edge = |side: usize| {
        let [value, power] = curve[inside[side]];
        outside[side].map_or(value, |beyond| {
            value + (curve[beyond][0] - value) * (power - least) / (power - curve[beyond][1])
        })
    };
    // With the change of power across a step, over the peak's, as c: on a resonance, interpolating the edge and missing
    // the top cost under 0.6·c steps nine times in ten. At a jump they cost the whole step.
    let slack = |side: usize| {
        outside[side].map_or(0.0, |beyond| {
            let [step, change] = [0, 1].map(|k| (curve[beyond][k] - curve[inside[side]][k]).abs());
            let change = change / (2.0 * least);
            step * (change * change.max(0.6)).min(1.0)
        })
    };
    Band {
        slack: [0, 1].map(slack),
        inside,
        edges: [0, 1].map(edge),
        open: outside.map(|beyond| beyond.is_none()),
        resolved: inside[1] + 1 - inside[0] >= LEAST_IN_BAND,
    }
}

/// The place of a peak that an axis steps over. Its true top may be many times as high.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct UnresolvedPeak {
    pub key: Key,
    pub value: f64,
    /// The mean energy there.
    pub energy: f64,
}

/// A slice's peak power, or its largest mean energy, if fewer than [`LEAST_IN_BAND`] values of an axis have half of it.
pub(crate) fn unresolved_peak(
    plan: &Plan,
    results: &Results,
    slice: &Slice,
) -> Option<UnresolvedPeak> {
    let axes = plan.parameters.axes.iter().filter(|axis| !slice.held.contains(axis));
    let mut keys = Vec::from_iter(
        axes.map(|&axis| plan.scenario.axes[axis].key).filter(|&key| key != Key::Device),
    );
    keys.sort_by_key(|&key| (key != Key::Frequency, key));
    let mean_at =
        |quantity, point: usize| mean_level(results, quantity, &plan.instances_at(point, false));
    let of_quantity = |quantity| {
        let levels = slice.points.iter().map(|&point| (point, mean_at(quantity, point)));
        let (point, most) =
            levels.filter(|&(_, level)| level > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
        keys.iter().find_map(|&key| {
            let line = line(plan, key, point)?;
            let top = line.iter().position(|&(_, other)| other == point)?;
            let curve = Vec::from_iter(
                line.iter().map(|&(value, point)| [value, mean_at(quantity, point)]),
            );
            let is_inside = top > 0 && top + 1 < curve.len();
            (is_inside && !band(&curve, top, most / 2.0).resolved).then(|| UnresolvedPeak {
                key,
                value: curve[top][0],
                energy: mean_at(Quantity::Energy, point),
            })
        })
    };
    let has_power = plan.scenario.has_circuit();
    has_power
        .then(|| of_quantity(Quantity::Power))
        .flatten()
        .or_else(|| of_quantity(Quantity::Energy))
}

/// Whether a rectifier's store is still charging: the run has not settled, the store is slow, and the load draws
/// another current than the bridge gives.
pub(crate) fn is_charging(values: &crate::config::Values, get: impl Fn(Quantity) -> f64) -> bool {
    let load = values.get(Key::Load);
    Status::from_code(get(Quantity::Status)) == Some(Status::Drifting)
        && load * values.get(Key::Storage) > values.get(Key::Duration) / TIME_CONSTANTS_TO_CHARGE
        && (load * get(Quantity::Current) / get(Quantity::Voltage) - 1.0).abs() > CHARGING_IMBALANCE
}

impl Peak {
    /// Inferred cells may help to choose its point, but its values come from those that were run. There is no peak
    /// within the limits unless all of them were.
    fn find(
        plan: &Plan,
        results: &Results,
        slice: &Slice,
        pinned: bool,
        excesses: Option<&[f64]>,
    ) -> Option<Self> {
        let allowed = excesses.map(|excesses| {
            Vec::from_iter(
                (0..plan.points())
                    .map(|point| is_kept_at(plan, results, excesses, (point, pinned))),
            )
        });
        let powers = slice
            .points
            .iter()
            .copied()
            .filter(|&point| allowed.as_ref().is_none_or(|allowed| allowed[point]))
            .filter_map(|point| {
                let ids = plan.instances_at(point, pinned);
                let power = mean_level(results, Quantity::Power, &ids);
                let is_candidate = allowed.is_some() || ids.iter().any(|&id| results.is_done(id));
                (power > 0.0 && is_candidate).then_some((point, power))
            });
        let rank = |point: usize| plan.rank(plan.parameters.cell(point) * plan.repeats);
        let (point, _) =
            powers.max_by(|a, b| a.1.total_cmp(&b.1).then_with(|| rank(b.0).cmp(&rank(a.0))))?;
        (allowed.is_none() || is_run_at(plan, results, (point, pinned))).then_some(())?;
        let mut ids = plan.instances_at(point, pinned);
        ids.retain(|&id| results.is_done(id));
        let values = plan.scenario.values_at(plan.parameters.cell(point));
        let keys = plan.parameters.axes.iter().map(|&axis| plan.scenario.axes[axis].key);
        let drifting = ids.iter().filter(|&&id| results.status(id) == Status::Drifting).count();
        let mut peak = Self {
            point,
            pinned,
            back: plan.is_on_way_back(point),
            at: keys.map(|key| (key.name().to_owned(), values.get(key).into())).collect(),
            power: mean_level(results, Quantity::Power, &ids),
            voltage: mean_level(results, Quantity::Voltage, &ids),
            half_power_band: None,
            settled: 2 * drifting < ids.len(),
            allowed,
            held: slice.held.clone(),
        };
        let power = |ids: &[usize]| mean_level(results, Quantity::Power, ids);
        peak.half_power_band =
            peak.band(plan, Key::Frequency, power(&plan.instances_at(point, pinned)) / 2.0, power);
        Some(peak)
    }

    /// The stretch of an axis around the peak that has at least the power `least`. `power` gives that of the instances at a point.
    pub fn band(
        &self,
        plan: &Plan,
        key: Key,
        least: f64,
        power: impl Fn(&[usize]) -> f64,
    ) -> Option<Band> {
        let line = line(plan, key, self.point).filter(|points| points.len() > 1)?;
        let power = |point: usize| match &self.allowed {
            Some(allowed) if !allowed[point] => 0.0,
            _ => power(&plan.instances_at(point, self.pinned)),
        };
        let curve = Vec::from_iter(line.iter().map(|&(value, point)| [value, power(point)]));
        let top = line.iter().position(|&(_, point)| point == self.point)?;
        Some(band(&curve, top, least.min(curve[top][1])))
    }

    /// Whether it lies at the first or the last of several frequencies, so that a higher one may lie beyond.
    pub fn is_at_an_end(&self, plan: &Plan) -> bool {
        let line = line(plan, Key::Frequency, self.point).unwrap_or_default();
        matches!(line[..], [first, .., last] if first.1 == self.point || last.1 == self.point)
    }

    /// The instances at the two outermost frequencies of its half-power band.
    pub fn band_ends(&self, plan: &Plan) -> Vec<Vec<usize>> {
        let line = line(plan, Key::Frequency, self.point).unwrap_or_default();
        let indices = self.half_power_band.iter().flat_map(|band| band.inside);
        indices.map(|index| plan.instances_at(line[index].1, self.pinned)).collect()
    }

    /// The instances at its point, and then those at each next point along an axis. A finer model may
    /// have its peak at one of those.
    pub fn neighbourhood(&self, plan: &Plan) -> Vec<Vec<usize>> {
        let mut points = vec![self.point];
        for &axis in plan.parameters.axes.iter().filter(|axis| !self.held.contains(axis)) {
            let line = line(plan, plan.scenario.axes[axis].key, self.point).unwrap_or_default();
            let pairs = line.array_windows().flat_map(|[a, b]| [(a.1, b.1), (b.1, a.1)]);
            points.extend(pairs.filter(|&(point, _)| point == self.point).map(|(_, next)| next));
        }
        points.retain(|&point| self.allowed.as_ref().is_none_or(|allowed| allowed[point]));
        points.into_iter().map(|point| plan.instances_at(point, self.pinned)).collect()
    }
}

impl Harvest {
    pub(super) fn find(
        plan: &Plan,
        results: &Results,
        slice: &Slice,
        regimes: Option<&Regimes>,
        excesses: Option<&[f64]>,
    ) -> Self {
        let peak = Peak::find(plan, results, slice, false, None);
        let is_load_held =
            plan.scenario.axis_of(Key::Load).is_some_and(|axis| slice.held.contains(&axis));
        let best = peak.as_ref().filter(|_| !is_load_held).and_then(|peak| {
            let loads = line(plan, Key::Load, peak.point).filter(|points| points.len() > 1)?;
            let index = loads.iter().position(|&(_, point)| point == peak.point)?;
            Some((loads[index].0, index == 0 || index + 1 == loads.len()))
        });
        let operating = regimes.into_iter().flat_map(|regimes| {
            regimes.line.iter().filter(|&&(hertz, _)| regimes.is_operating(hertz))
        });
        let of_twin = |excesses| {
            (plan.pinned_instances() > 0)
                .then(|| Peak::find(plan, results, slice, true, excesses))
                .flatten()
        };
        Self {
            peak,
            pinned_peak: of_twin(None),
            peak_within_limits: excesses
                .and_then(|_| Peak::find(plan, results, slice, false, excesses)),
            pinned_peak_within_limits: excesses.and_then(|_| of_twin(excesses)),
            best_load: best.map(|(load, _)| load),
            best_load_at_end: best.is_some_and(|(_, is_at_end)| is_at_end),
            operating_points: operating.map(|&(_, point)| point).collect(),
        }
    }

    pub fn peaks(&self) -> impl Iterator<Item = &Peak> {
        [&self.peak, &self.pinned_peak, &self.peak_within_limits, &self.pinned_peak_within_limits]
            .into_iter()
            .flatten()
    }

    /// The instances of the operating band, if there is one.
    pub fn operating_instances(&self, plan: &Plan, pinned: bool) -> Vec<usize> {
        let points =
            self.operating_points.iter().filter(|_| !pinned || plan.pinned_instances() > 0);
        points.flat_map(|&point| plan.instances_at(point, pinned)).collect()
    }

    /// Some of the instances that each finding rests on, for the check to run again.
    pub fn focus(&self, plan: &Plan) -> Vec<usize> {
        let spread_evenly = |ids: &[usize], most| {
            let mut ids = ids.to_vec();
            ids.sort_by_cached_key(|&id| plan.rank(id));
            Vec::from_iter(spread(ids.len(), most).map(|k| ids[k]))
        };
        let mut focus = Vec::new();
        for peak in self.peaks() {
            let groups = [peak.neighbourhood(plan), peak.band_ends(plan)].concat();
            focus.extend(
                groups
                    .iter()
                    .flat_map(|ids| spread_evenly(ids, RUNS_PER_FINDING.div_ceil(groups.len()))),
            );
        }
        // The free slider's cells in the band are among the check's own sample.
        focus.extend(spread_evenly(&self.operating_instances(plan, true), RUNS_PER_FINDING));
        focus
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
        let whole = band(&curve(790, 1200, 7), 30, 0.5);
        assert!((whole.edges[0] - 95.0).abs() < 0.02 && (whole.edges[1] - 105.0).abs() < 0.02);
        assert!(whole.open == [false; 2] && whole.resolved);
        let cut = band(&curve(900, 1030, 10), 10, 0.5);
        assert!(cut.open == [false, true] && cut.edges[1] == 103.0);
        assert!(!band(&curve(800, 1200, 100), 2, 0.5).resolved);
    }
}
