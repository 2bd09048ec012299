//! The findings of one slice of a map.

use super::attractors::Attractors;
use super::harvest::Harvest;
use super::regimes::Regimes;
use super::slices::Slice;
use crate::ensemble::{Plan, Results, Shard};

/// A slice with the findings that a map of it alone would have.
#[derive(Debug)]
pub(crate) struct Case {
    pub slice: Slice,
    pub regimes: Option<Regimes>,
    pub harvest: Option<Harvest>,
}

impl Case {
    pub(super) fn find(
        plan: &Plan,
        results: &Results,
        attractors: &Attractors,
        excesses: Option<&[f64]>,
        slice: Slice,
    ) -> Self {
        let is_whole_map = plan.shard == Shard::WHOLE;
        let regimes =
            is_whole_map.then(|| Regimes::find(plan, results, attractors, &slice)).flatten();
        let has_power = is_whole_map && plan.scenario.has_circuit();
        let harvest =
            has_power.then(|| Harvest::find(plan, results, &slice, regimes.as_ref(), excesses));
        Self { slice, regimes, harvest }
    }
}
