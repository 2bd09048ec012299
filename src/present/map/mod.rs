//! A map as arrays, tables and lines of text.

mod accuracy;
pub(crate) mod arrays;
pub(crate) mod basins;
mod cases;
mod caveats;
pub(crate) mod convergence;
mod course;
mod disturbances;
mod harvest;
mod plausible;
mod regimes;
mod shortcuts;
pub(crate) mod stepping;
mod strength;
mod summary;
mod surrogate;
mod tables;
pub(crate) mod trust;

use super::{Finding, NamedArray, Product, Table};
use crate::analysis::Map;
use crate::analysis::lab::Comparison;
use crate::ensemble::{Plan, Work};

/// What a value at a parameter point stands for, such as `mean of 8 starts`, unless that is one run.
pub(crate) fn mean_of(plan: &Plan) -> Option<String> {
    match (plan.starts.len(), plan.repeats) {
        (1, 1) => None,
        (starts, 1) => Some(format!("mean of {starts} starts")),
        (1, repeats) => Some(format!("mean of {repeats} repeats")),
        (starts, repeats) => Some(format!("mean of {starts} starts with {repeats} repeats each")),
    }
}

/// Such as ` at frequency = 125 Hz`, for the parameters of a point.
fn at_point(plan: &Plan, point: usize) -> String {
    let values =
        plan.scenario.describe(plan.parameters.axes.iter().copied(), plan.parameters.cell(point));
    if values.is_empty() { values } else { format!(" at {values}") }
}

impl Product for Map {
    fn command(&self) -> &'static str {
        "basin"
    }

    fn config(&self) -> toml::Table {
        self.plan.scenario.resolved()
    }

    fn findings(&self) -> Vec<Finding<'_>> {
        summary::findings(self)
    }

    fn arrays(&self) -> Vec<NamedArray<'_>> {
        arrays::of(self)
    }

    fn tables(&self) -> Vec<Table<'_>> {
        tables::of(self)
            .into_iter()
            .chain(self.comparison.as_ref().map(Comparison::table))
            .collect()
    }

    fn work(&self) -> Option<Work> {
        Some(self.results.work.clone())
    }
}
