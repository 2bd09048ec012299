//! Where a map has its largest stress and strain, and which of its cells keep the config's limits.

use crate::config::{Key, Values};
use crate::ensemble::{Instances, Plan, Provenance, Quantity, Results};

/// The strain that steel bears for 1e8 reversals at best, 690 MPa at 200 GPa. Brass and aluminium bear half of it or less.
const METAL_STRAIN: f64 = 3.45e-3;
/// The most tension that PI Ceramic allows on PZT, 10% of its 250 MPa in compression, as a strain.
const CERAMIC_STRAIN: f64 = 4e-4;
/// The error of a largest value rests on the six highest cells, since another may be the highest in a finer model.
const RIVALS: usize = 6;

/// The value of the stress or the patch's strain beyond which no usual material lasts.
pub(crate) fn endurance(quantity: Quantity, values: &Values) -> f64 {
    if quantity == Quantity::Stress {
        METAL_STRAIN * values.get(Key::YoungsModulus)
    } else {
        CERAMIC_STRAIN
    }
}

/// The few instances with the largest values of a quantity, among those that were run, the largest first.
pub(crate) fn highest(plan: &Plan, results: &Results, quantity: Quantity) -> Vec<usize> {
    highest_among(plan, results, quantity, 0..plan.count())
}

pub(crate) fn highest_among(
    plan: &Plan,
    results: &Results,
    quantity: Quantity,
    ids: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let value = |id: usize| results.get(quantity, id);
    let is_above = |a: usize, b: usize| {
        value(a) > value(b) || value(a) == value(b) && plan.rank(a) <= plan.rank(b)
    };
    let mut highest = Vec::new();
    for id in ids.filter(|&id| results.provenance(id) == Provenance::Run && !value(id).is_nan()) {
        if highest.get(RIVALS - 1).is_none_or(|&last| !is_above(last, id)) {
            highest.insert(highest.partition_point(|&other| is_above(other, id)), id);
            highest.truncate(RIVALS);
        }
    }
    highest
}

pub(crate) fn largest(plan: &Plan, results: &Results, quantity: Quantity) -> Option<usize> {
    highest(plan, results, quantity).first().copied()
}

/// For each instance, the largest [`crate::config::Limit::excess`] of any limit. It is NaN where a limited quantity has no value, and
/// there are none without limits.
pub(super) fn excesses(plan: &Plan, results: &Results) -> Option<Vec<f64>> {
    let limits = Quantity::limited(&plan.scenario);
    let of_instance = |id| {
        let each = limits.iter().map(|(quantity, limit)| limit.excess(results.get(*quantity, id)));
        each.fold(
            f64::MIN,
            |most, excess| if excess > most || excess.is_nan() { excess } else { most },
        )
    };
    (!limits.is_empty()).then(|| (0..plan.count()).map(of_instance).collect())
}

/// Whether every run at a parameter point that began is within the limits, since any start may occur.
pub(crate) fn is_kept_at(
    plan: &Plan,
    results: &Results,
    excesses: &[f64],
    (point, pinned): (usize, bool),
) -> bool {
    let is_kept = |&id: &usize| {
        excesses[id] <= 0.0 || results.status(id) == crate::ensemble::Status::NotComputed
    };
    plan.instances_at(point, pinned).iter().all(is_kept)
}

/// Whether every instance at a parameter point has the values of its own run. Only that shows a limit to be kept.
pub(crate) fn is_run_at(plan: &Plan, results: &Results, (point, pinned): (usize, bool)) -> bool {
    plan.instances_at(point, pinned).iter().all(|&id| results.provenance(id) == Provenance::Run)
}
