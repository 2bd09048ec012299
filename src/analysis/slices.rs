//! The parts of a map that hold some parameters fixed, such as each of two clearances.

use crate::config::{Axis, Key};
use crate::ensemble::Plan;

/// The most cases that get findings and panels of their own. Three rows of three panels fit a page.
pub(crate) const MOST_CASES: usize = 9;

/// The parameter points at which some axes have one value each.
#[derive(Clone, Debug)]
pub(crate) struct Slice {
    /// Those axes, by their indices among the map's.
    pub held: Vec<usize>,
    /// With those of a way back.
    pub points: Vec<usize>,
}

impl Slice {
    pub fn whole(plan: &Plan) -> Self {
        Self { held: Vec::new(), points: (0..plan.points()).collect() }
    }

    /// A slice for each combination of the values of some parameter axes, rising.
    pub fn each(plan: &Plan, held: &[usize]) -> Vec<Self> {
        let (grid, axes) = (&plan.parameters, &plan.scenario.axes);
        let mut slices = vec![
            Self { held: held.to_vec(), points: Vec::new() };
            held.iter().map(|&axis| axes[axis].len()).product()
        ];
        let sorted = Vec::from_iter(held.iter().map(|&axis| axes[axis].sorted()));
        for point in 0..plan.points() {
            let number = held.iter().zip(&sorted).fold(0, |number, (&axis, sorted)| {
                let value = axes[axis].values
                    [grid.index(point, grid.axes.partition_point(|&other| other < axis))];
                number * sorted.len() + sorted.partition_point(|&other| other < value)
            });
            slices[number].points.push(point);
        }
        slices
    }

    /// The slices that a map compares, or else the whole.
    ///
    /// Bands and peaks lie along the main parameter, which is the frequency, or else a carried axis, or else the longest. The
    /// other parameters are compared, the shortest first, as far as they make at most [`MOST_CASES`].
    pub fn compared(plan: &Plan) -> Vec<Self> {
        let axes = &plan.scenario.axes;
        let mut others = plan.parameters.axes.clone();
        others.retain(|&axis| axes[axis].len() > 1 && axes[axis].key != Key::Device);
        others.sort_by_key(|&axis| {
            (
                axes[axis].key == Key::Frequency,
                axes[axis].passes > 0,
                axes[axis].len(),
                axes[axis].key,
            )
        });
        others.pop();
        let mut cases = 1;
        let fits = |&axis: &usize| {
            cases *= axes[axis].len();
            cases <= MOST_CASES && axes[axis].passes == 0
        };
        Self::each(plan, &Vec::from_iter(others.into_iter().take_while(fits)))
    }

    /// Its first cell.
    pub fn cell(&self, plan: &Plan) -> usize {
        plan.parameters.cell(self.points[0])
    }

    /// Such as `clearance = 50 µm`.
    pub fn name(&self, plan: &Plan) -> String {
        plan.scenario.describe(self.held.iter().copied(), self.cell(plan))
    }

    /// Its instances of the map, or else its pinned twins.
    pub fn instances<'a>(&'a self, plan: &'a Plan, pinned: bool) -> impl Iterator<Item = usize> {
        let points = self.points.iter().filter(move |_| !pinned || plan.pinned_instances() > 0);
        points.flat_map(move |&point| plan.instances_at(point, pinned))
    }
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
