//! Along a carried axis: where the response jumps, and where the way back parts from the way there.

use super::agreement::POSITION_TOLERANCE;
use crate::ensemble::{Instances, Plan, Quantity, Results, Status};
use serde::Serialize;

/// Amplitudes further apart than this ratio lie on different branches.
const AMPLITUDE_RATIO: f64 = 1.5;
/// A jump is so many times the change over the steps before and after it. A smooth flank of a
/// resonance is not, unless the axis is too coarse for it.
const SUDDEN: f64 = 2.5;
/// Further chains are only counted.
const MOST_CHAINS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Jump {
    pub back: bool,
    /// The values of the axis before and after it.
    pub between: [f64; 2],
    /// `position` or `amplitude`, and its values there.
    pub quantity: &'static str,
    pub values: [f64; 2],
}

/// The cells that follow from one start.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Chain {
    /// The chain's first cell, in C order.
    pub cell: usize,
    pub jumps: Vec<Jump>,
    /// The lowest and the highest value of each stretch over which the two ways differ.
    pub parts: Vec<[f64; 2]>,
    /// The value at which the slider escaped or the run failed, and whether on the way back.
    pub lost_at: Option<(f64, bool)>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Stepping {
    /// All chains, and those of them in which the response jumps and the ways part.
    pub count: usize,
    pub jumping: usize,
    pub parting: usize,
    pub chains: Vec<Chain>,
}

/// The first repeat of each cell in the chain that begins at `cell`.
pub(crate) fn links(plan: &Plan, cell: usize) -> Vec<usize> {
    std::iter::successors(Some(cell * plan.repeats), |&id| plan.successor(id)).collect()
}

/// The change from `a` to `b`, in multiples of the quantity's tolerance.
fn change(quantity: Quantity, a: f64, b: f64) -> f64 {
    if quantity == Quantity::Position {
        (b - a) / POSITION_TOLERANCE
    } else {
        (b / a).ln() / AMPLITUDE_RATIO.ln()
    }
}

/// Where `values` jump, by the place before each jump. A rise from rest is none.
fn jumps(quantity: Quantity, values: &[f64]) -> Vec<usize> {
    let changes = Vec::from_iter(values.array_windows().map(|[a, b]| change(quantity, *a, *b)));
    let is_jump = |&k: &usize| {
        // A jump can take two steps, where the first ends in its transient.
        let beside =
            [k.checked_sub(1), Some(k + 1)].map(|k| changes.get(k?).map(|change| change.abs()));
        let [smaller, larger] =
            [f64::min, f64::max].map(|pick| beside.into_iter().flatten().reduce(pick));
        let size = changes[k].abs();
        size.is_finite()
            && size > 1.0
            && larger.is_some_and(|neighbour| size > neighbour)
            && smaller.is_some_and(|neighbour| size > SUDDEN * neighbour)
    };
    (0..changes.len()).filter(is_jump).collect()
}

impl Chain {
    fn find(plan: &Plan, results: &Results, axis: &[f64], cell: usize) -> Self {
        let (links, is_free) = (links(plan, cell), plan.scenario.values.has_free_slider());
        let watched = &[Quantity::Position, Quantity::Amplitude][usize::from(!is_free)..];
        let at = |link: usize| axis[link.min(2 * axis.len() - 1 - link)];
        let mut found = Vec::<(usize, Jump)>::new();
        for &quantity in watched {
            for (pass, ids) in links.chunks(axis.len()).enumerate() {
                let values = Vec::from_iter(ids.iter().map(|&id| results.get(quantity, id)));
                for k in jumps(quantity, &values) {
                    let link = pass * axis.len() + k;
                    let (between, values) = ([at(link), at(link + 1)], [values[k], values[k + 1]]);
                    if found.iter().all(|&(earlier, _)| earlier != link) {
                        found.push((
                            link,
                            Jump { back: pass > 0, between, quantity: quantity.name(), values },
                        ));
                    }
                }
            }
        }
        found.sort_by_key(|&(link, _)| link);

        let differs = |index: usize| {
            let ids = [links[index], links[links.len() - 1 - index]];
            watched.iter().any(|&quantity| {
                change(quantity, results.get(quantity, ids[0]), results.get(quantity, ids[1])).abs()
                    > 1.0
            })
        };
        let parted =
            Vec::from_iter((0..axis.len()).filter(|&index| plan.passes > 1 && differs(index)));
        let span = |run: &[usize]| {
            let (first, last) = (axis[run[0]], axis[run[run.len() - 1]]);
            [first.min(last), first.max(last)]
        };
        let lost = links
            .iter()
            .position(|&id| matches!(results.status(id), Status::Escaped | Status::Failed));
        Self {
            cell,
            jumps: found.into_iter().map(|(_, jump)| jump).collect(),
            parts: parted.chunk_by(|a, b| a + 1 == *b).map(span).collect(),
            lost_at: lost.map(|link| (at(link), link >= axis.len())),
        }
    }
}

impl Stepping {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        let axis = &plan.scenario.axes[plan.scenario.carried_axis()?].values;
        let is_first =
            |id: usize| plan.predecessor(id).is_none() && results.status(id) != Status::NotComputed;
        let mut all = Self { count: 0, jumping: 0, parting: 0, chains: Vec::new() };
        for cell in (0..plan.scenario.cells()).filter(|cell| is_first(cell * plan.repeats)) {
            let chain = Chain::find(plan, results, axis, cell);
            all.count += 1;
            all.jumping += usize::from(!chain.jumps.is_empty());
            all.parting += usize::from(!chain.parts.is_empty());
            all.chains.extend((all.chains.len() < MOST_CHAINS).then_some(chain));
        }
        Some(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fold_is_a_jump_and_a_resolved_resonance_is_not() {
        let linear = |ratio: f64| 1.0 / (1.0 - ratio * ratio).hypot(0.04 * ratio);
        let resonance = Vec::from_iter((0..60).map(|k| linear(0.7 + 0.01 * f64::from(k))));
        assert_eq!(jumps(Quantity::Amplitude, &resonance), [0; 0]);
        assert_eq!(jumps(Quantity::Amplitude, &[0.0, 1.0, 2.0, 3.0, 4.0]), [0; 0]);
        assert_eq!(jumps(Quantity::Amplitude, &[0.8, 0.9, 1.0, 0.05, 0.04, 0.035]), [2]);
        assert_eq!(jumps(Quantity::Amplitude, &[0.8, 0.9, 1.0, 0.3, 0.04, 0.035]), [3]);
        assert_eq!(jumps(Quantity::Position, &[0.5, 0.5, 0.66, 0.68, f64::NAN]), [1]);
    }
}
