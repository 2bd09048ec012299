//! The findings of a map for each of its plausible devices, which are drawn from the posterior of a fit.

use super::attractors::Attractors;
use super::cases::Case;
use super::slices::Slice;
use crate::config::Key;
use crate::ensemble::{Plan, Quantity, Results, Shard};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct OfDevice {
    pub peak_power: Option<f64>,
    pub peak_power_within_limits: Option<f64>,
    pub half_power_band_hz: Option<[f64; 2]>,
    pub operating_band_hz: Option<[f64; 2]>,
    pub largest_amplitude: f64,
    pub largest_stress: f64,
}

fn of_device(plan: &Plan, results: &Results, Case { slice, regimes, harvest }: Case) -> OfDevice {
    let peak = harvest.as_ref().and_then(|harvest| harvest.peak.as_ref());
    let largest = |quantity| {
        slice.instances(plan, false).map(|id| results.get(quantity, id)).fold(f64::NAN, f64::max)
    };
    OfDevice {
        peak_power: peak.map(|peak| peak.power),
        peak_power_within_limits: harvest
            .as_ref()
            .and_then(|harvest| Some(harvest.peak_within_limits.as_ref()?.power)),
        half_power_band_hz: peak
            .and_then(|peak| peak.half_power_band)
            .filter(|band| band.resolved)
            .map(|band| band.edges),
        operating_band_hz: regimes.and_then(|regimes| regimes.operating_band_hz),
        largest_amplitude: largest(Quantity::Amplitude),
        largest_stress: largest(Quantity::Stress),
    }
}

/// It is empty unless `ensemble.devices` makes an axis of a whole map.
pub(super) fn find(
    plan: &Plan,
    results: &Results,
    attractors: &Attractors,
    excesses: Option<&[f64]>,
) -> Vec<OfDevice> {
    let Some(axis) = plan.scenario.axis_of(Key::Device).filter(|_| plan.shard == Shard::WHOLE)
    else {
        return Vec::new();
    };
    let cases = Slice::each(plan, &[axis])
        .into_iter()
        .map(|slice| Case::find(plan, results, attractors, excesses, slice));
    cases.map(|case| of_device(plan, results, case)).collect()
}
