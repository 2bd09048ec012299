//! The instances that two maps have in common.

use super::instances::Instances;
use super::plan::Plan;
use crate::config::Key;
use std::collections::HashMap;

/// A key may be an axis in one map and have a single value in the other, and the axes may have any order.
pub(crate) struct Overlap<'a> {
    plan: &'a Plan,
    earlier: &'a Plan,
    /// For each axis of the earlier map, the index of each value by its bits.
    indices: Vec<HashMap<u64, usize>>,
    /// The keys whose values must agree.
    keys: Vec<Key>,
}

impl<'a> Overlap<'a> {
    pub fn new(plan: &'a Plan, earlier: &'a Plan) -> Self {
        let indices = earlier
            .scenario
            .axes
            .iter()
            .map(|axis| axis.values.iter().map(|value| value.to_bits()).zip(0..).collect());
        let keys = Key::ALL.iter().copied().filter(|&key| plan.scenario.acts_on_a_cell(key));
        Self { plan, earlier, indices: indices.collect(), keys: keys.collect() }
    }

    /// The instance of the earlier map that has the same values, repeat and pass as this one.
    fn counterpart(&self, id: usize) -> Option<usize> {
        let Self { plan, earlier, .. } = *self;
        let (values, twin) = (plan.values(id), id.checked_sub(plan.map_instances()));
        // A pinned twin has a start of its own.
        let is_moot = |key| twin.is_some() && plan.scenario.is_start(key);
        let mut cell = 0;
        for (axis, indices) in earlier.scenario.axes.iter().zip(&self.indices) {
            let index = if is_moot(axis.key) {
                0
            } else {
                *indices.get(&values.get(axis.key).to_bits())?
            };
            cell = cell * axis.len() + index;
        }
        let theirs = earlier.scenario.values_at(cell);
        let agrees =
            |&key: &Key| values.get(key).to_bits() == theirs.get(key).to_bits() || is_moot(key);
        self.keys.iter().all(agrees).then_some(())?;
        let (pass, repeat) = match twin {
            Some(point) => (point / plan.parameters.len(), 0),
            None => (id / plan.repeats / plan.scenario.cells(), id % plan.repeats),
        };
        let of_cell = (pass * earlier.scenario.cells() + cell) * earlier.repeats + repeat;
        let counterpart = if twin.is_some() { earlier.twin_of(of_cell) } else { of_cell };
        (pass < earlier.passes && repeat < earlier.repeats && counterpart < earlier.count())
            .then_some(counterpart)
    }

    /// Each instance that the earlier map has too, with its number there.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.plan.count()).filter_map(|id| Some((id, self.counterpart(id)?)))
    }
}
