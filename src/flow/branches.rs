//! The equilibria of neighbouring parameter values, joined into branches, and the folds at which those meet.

use super::portrait::{Equilibrium, Portrait};
use super::problem::FlowProblem;
use crate::analysis::slices::line;
use crate::config::Key;

/// An equilibrium goes on to one whose energy is within this factor. The nominal branch changes by up to 3 in 5 Hz.
const ENERGY_STEP: f64 = 4.0;

/// Frequencies that differ by more than this factor are too far apart to join anything. The nominal beam has two branches at one
/// place 16% apart.
const FREQUENCY_STEP: f64 = 1.11;

/// An equilibrium at a value of the main axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point<'a> {
    pub value: f64,
    /// The index of that among the rising values.
    pub index: usize,
    pub equilibrium: &'a Equilibrium,
}

pub(crate) struct Branches<'a> {
    /// The values of the main axis, rising, each with its parameter point.
    pub line: Vec<(f64, usize)>,
    /// Each is all stable or all unstable.
    pub branches: Vec<Vec<Point<'a>>>,
    /// The ends of a stable and of an unstable branch that vanish together, and the value midway to the next one of the axis.
    pub folds: Vec<([Point<'a>; 2], f64)>,
}

impl Point<'_> {
    pub fn is_stable(&self) -> bool {
        self.equilibrium.lifetime.is_some()
    }
}

impl<'a> Branches<'a> {
    /// Those along the main axis, at the first value of any other parameter.
    pub fn find(problem: &FlowProblem, portraits: &'a [Portrait]) -> Self {
        let axis = problem.main_axis();
        let line = line(&problem.plan, axis.key, 0).unwrap_or(vec![(axis.values[0], 0)]);
        let values = &problem.plan.scenario.values;
        let reach = values.get(Key::BranchStep) + 2.0 * values.get(Key::PositionGap);
        let distance = |a: &Point, b: &Point| {
            let (a, b) = (a.equilibrium, b.equilibrium);
            // A border is as often that of another pair of states, so it gets less room.
            let reach = if a.lifetime.is_none() && b.lifetime.is_none() {
                values.get(Key::BranchStep)
            } else {
                reach
            };
            let shares =
                [(a.place - b.place) / reach, (a.energy / b.energy).ln() / ENERGY_STEP.ln()];
            shares.iter().all(|share| share.abs() <= 1.0).then(|| shares[0].hypot(shares[1] / 2.0))
        };
        let are_neighbours =
            |a: f64, b: f64| axis.key != Key::Frequency || a.max(b) <= FREQUENCY_STEP * a.min(b);
        let mut branches = Vec::<Vec<Point>>::new();
        for (index, &(value, point)) in line.iter().enumerate() {
            let mut points = Vec::from_iter(
                portraits[point]
                    .equilibria
                    .iter()
                    .map(|equilibrium| Some(Point { value, index, equilibrium })),
            );
            let ends = Vec::from_iter(branches.iter().map(|branch| branch[branch.len() - 1]));
            let goes_on = |end: &Point, next: &Option<Point>| {
                distance(
                    end,
                    next.as_ref().filter(|next| {
                        end.index + 1 == index
                            && are_neighbours(end.value, value)
                            && end.is_stable() == next.is_stable()
                    })?,
                )
            };
            for [branch, next] in nearest_pairs(&ends, &points.clone(), goes_on) {
                branches[branch].extend(points[next].take());
            }
            branches.extend(points.into_iter().flatten().map(|point| vec![point]));
        }
        let mut folds = Vec::new();
        for is_last in [false, true] {
            let ends = Vec::from_iter(
                branches.iter().map(|branch| branch[if is_last { branch.len() - 1 } else { 0 }]),
            );
            let beyond = |end: &Point| {
                line.get(if is_last { end.index + 1 } else { end.index.checked_sub(1)? })
            };
            let meet = |stable: &Point, unstable: &Point| {
                let is_known = beyond(stable).is_some_and(|next| {
                    portraits[next.1].is_confirmed() && are_neighbours(next.0, stable.value)
                });
                distance(stable, unstable).filter(|_| {
                    is_known
                        && stable.is_stable()
                        && !unstable.is_stable()
                        && stable.index == unstable.index
                })
            };
            for pair in
                nearest_pairs(&ends, &ends, meet).into_iter().map(|pair| pair.map(|end| ends[end]))
            {
                folds.extend(beyond(&pair[0]).map(|next| (pair, pair[0].value.midpoint(next.0))));
            }
        }
        Self { line, branches, folds }
    }
}

/// Pairs of one item of each list, the nearest first, with no item twice.
fn nearest_pairs<A, B>(
    firsts: &[A],
    seconds: &[B],
    distance: impl Fn(&A, &B) -> Option<f64>,
) -> Vec<[usize; 2]> {
    let all =
        (0..firsts.len()).flat_map(|first| (0..seconds.len()).map(move |second| [first, second]));
    let mut ranked = Vec::from_iter(
        all.filter_map(|pair| Some((distance(&firsts[pair[0]], &seconds[pair[1]])?, pair))),
    );
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pairs = Vec::<[usize; 2]>::new();
    for (_, pair) in ranked {
        if pairs.iter().all(|taken| taken[0] != pair[0] && taken[1] != pair[1]) {
            pairs.push(pair);
        }
    }
    pairs
}
