//! The attractors that the finished runs of a fast map have established.
//!
//! An attractor is known at a parameter point once a few runs have settled on it at that very point. Runs that were
//! themselves stopped at one establish nothing.

use super::ends::{CellEnd, group};
use crate::ensemble::{Outcome, Plan, Results};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// How many settled runs establish an attractor. More are safer, and let fewer runs stop. It was only tuned, on the
/// first three devices of "Fast maps" in docs/validation.md.
const WITNESSES: usize = 3;

#[derive(Default)]
struct AtPoint {
    /// The runs that have settled at a steady position, by their instance.
    witnesses: BTreeMap<usize, CellEnd>,
    /// What follows from them, once it has been asked for.
    attractors: Option<Arc<[Outcome]>>,
}

pub(super) struct Knowledge<'a> {
    plan: &'a Plan,
    points: HashMap<usize, AtPoint>,
}

impl<'a> Knowledge<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, points: HashMap::new() }
    }

    /// Takes in a cell that has been run.
    pub fn learn(&mut self, cell: usize, end: CellEnd, results: &Results) {
        let id = cell * self.plan.repeats;
        if end.is_witness(results, id) {
            let point = self.points.entry(self.plan.parameters.point(cell)).or_default();
            point.witnesses.insert(id, end);
            point.attractors = None;
        }
    }

    /// The values of each attractor that is known at a cell's parameters.
    pub fn attractors_at(&mut self, cell: usize, results: &Results) -> Option<Arc<[Outcome]>> {
        let AtPoint { witnesses, attractors } =
            self.points.get_mut(&self.plan.parameters.point(cell))?;
        let establish = || {
            let groups = group(witnesses.iter().map(|(&id, &end)| (id, end)), CellEnd::is_unlike);
            let established = groups.iter().filter(|ids| ids.len() >= WITNESSES);
            established.map(|ids| results.mean_outcome(ids)).collect()
        };
        Some(attractors.get_or_insert_with(establish).clone())
    }
}
