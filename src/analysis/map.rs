//! A computed map with all that follows from it.

use super::attractors::Attractors;
use super::fractions::{self, Fraction};
use super::measures::{self, PlaneMeasures};
use super::regimes::Regimes;
use super::surrogate::Surrogate;
use crate::ensemble::{Plan, Results, Shard};

#[derive(Debug)]
pub(crate) struct Map {
    pub plan: Plan,
    pub results: Results,
    pub attractors: Attractors,
    pub regimes: Option<Regimes>,
    pub measures: Vec<PlaneMeasures>,
    /// For each cell, where there are repeats.
    pub probabilities: Option<Vec<f64>>,
    pub surrogate: Option<Surrogate>,
}

impl Map {
    pub fn analyse(plan: Plan, results: Results) -> Self {
        let attractors = Attractors::find(&plan, &results);
        Self {
            regimes: Regimes::find(&plan, &results, &attractors),
            measures: measures::plane_measures(&plan, &results, &attractors),
            probabilities: (plan.repeats > 1 && plan.shard == Shard::WHOLE)
                .then(|| measures::probabilities(&plan, &results, &attractors)),
            surrogate: Surrogate::find(&plan, &results),
            plan,
            results,
            attractors,
        }
    }

    /// How many of the shard's own instances of the map have each status.
    pub fn counts(&self) -> [usize; 5] {
        let mut counts = [0; 5];
        for id in (0..self.plan.map_instances()).filter(|&id| self.plan.shard.owns(id)) {
            counts[self.results.status(id) as usize] += 1;
        }
        counts
    }

    pub fn fractions_at(&self, point: usize) -> Vec<Fraction<'_>> {
        fractions::at(&self.plan, &self.results, &self.attractors, point)
    }
}
