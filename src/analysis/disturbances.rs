//! What throws a device off the branch on which its prelude ended: a knock, a jump or a ramp.

use super::slices::line;
use crate::config::Key;
use crate::ensemble::{
    BranchState, End, EndClass, Plan, Quantity, Results, Shard, Status, Tolerances,
};
use crate::statistics::{extremes, mean, median, wilson_interval};
use serde::Serialize;

/// The most lines through a map along which thresholds are looked for. It is a judgement: `kept.npy` has all the others.
const MOST_LINES: usize = 200;

/// Where some of the runs go that are thrown out.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Destination {
    /// `mirror image`, `another state`, `still moving` or `escaped`.
    pub kind: &'static str,
    pub position: f64,
    pub energy: f64,
    pub share: f64,
}

/// The runs along one axis, in one direction from no disturbance at all.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Threshold {
    #[serde(skip)]
    pub key: Key,
    /// One of its cells, which tells the values of the other axes.
    #[serde(skip)]
    pub cell: usize,
    pub parameter: &'static str,
    /// 1 toward higher values of the key, and -1 toward lower ones.
    pub direction: f64,
    /// The strongest disturbance that was run.
    pub furthest: f64,
    /// The weakest that throws half the runs out, between two values of the axis.
    pub value: Option<f64>,
    /// Whether no weaker one was run, so that the value is only a bound.
    pub is_bound: bool,
    /// The 95% interval of that. Up to `survived`, more than half stay. At `thrown`, fewer do.
    pub survived: Option<f64>,
    pub thrown: Option<f64>,
    /// Whether the branch itself ends before that value, so that no gentler change would keep it.
    pub branch_ends: bool,
    pub destinations: Vec<Destination>,
    /// The stronger disturbances after which most runs are back on the branch.
    pub survived_beyond: Vec<f64>,
    /// The longest median time in which the runs of a weaker disturbance come back, s.
    pub recovery_time: f64,
    /// The largest stress in any run up to the first value beyond the threshold, Pa.
    pub stress: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Disturbances {
    /// For each cell, the repeats that end on their branch, and all that tell.
    pub counts: Vec<[usize; 2]>,
    /// Those that were reached come first.
    pub thresholds: Vec<Threshold>,
}

/// The value of a key that is no disturbance, if the key can be one. The gentlest ramp never ends.
fn undisturbed_value(plan: &Plan, key: Key, cell: usize) -> Option<f64> {
    let scenario = &plan.scenario;
    match key {
        Key::KnockAcross | Key::KnockAlong => Some(0.0),
        Key::Ramp => Some(f64::INFINITY),
        _ => {
            let is_set = scenario
                .prelude_set
                .iter()
                .any(|pair| pair.0 == key || pair.0.rival() == Some(key));
            is_set.then(|| scenario.in_prelude(&scenario.values_at(cell)).get(key))
        }
    }
}

fn destinations(plan: &Plan, results: &Results, cell: usize) -> Vec<Destination> {
    let thrown = Vec::from_iter(
        plan.repeats_of(cell).filter(|&id| results.get(Quantity::OnBranch, id) == 0.0),
    );
    let end = |id: usize| End::<f64>::new(EndClass::Free, |quantity| results.get(quantity, id));
    let kind = |id: usize| {
        let [position, branch] = [Quantity::Position, Quantity::BranchPosition]
            .map(|quantity| results.get(quantity, id));
        let is_near = |other: f64| {
            !other.is_nan()
                && !Tolerances::STEPPING.of(Quantity::Position).separates(position, other, 0.0)
        };
        match results.status(id) {
            Status::Escaped => "escaped",
            _ if plan.scenario.is_symmetric() && is_near(1.0 - branch) && !is_near(branch) => {
                "mirror image"
            }
            Status::Settled => "another state",
            _ => "still moving",
        }
    };
    let mut groups = Vec::<Vec<usize>>::new();
    for &id in &thrown {
        let is_alike = |group: &&mut Vec<usize>| {
            kind(group[0]) == kind(id)
                && (kind(id) != "another state"
                    || !Tolerances::STEPPING.separate(&end(group[0]), &end(id)))
        };
        match groups.iter_mut().find(is_alike) {
            Some(group) => group.push(id),
            None => groups.push(vec![id]),
        }
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    let destination = |group: &Vec<usize>| {
        let [position, energy] = [Quantity::Position, Quantity::Energy]
            .map(|quantity| mean(group.iter().map(|&id| results.get(quantity, id))));
        Destination {
            kind: kind(group[0]),
            position,
            energy,
            share: group.len() as f64 / thrown.len() as f64,
        }
    };
    groups.iter().map(destination).collect()
}

impl Disturbances {
    pub fn find(plan: &Plan, results: &Results) -> Option<Self> {
        (plan.scenario.has_prelude() && plan.shard == Shard::WHOLE).then_some(())?;
        let count = |cell: usize| {
            let flags = || plan.repeats_of(cell).map(|id| results.get(Quantity::OnBranch, id));
            [
                flags().filter(|&flag| flag == 1.0).count(),
                flags().filter(|flag| !flag.is_nan()).count(),
            ]
        };
        let mut found =
            Self { counts: (0..plan.cells()).map(count).collect(), thresholds: Vec::new() };
        for (dimension, &axis) in plan.parameters.axes.iter().enumerate() {
            let key = plan.scenario.axes[axis].key;
            let firsts = (0..plan.parameters.len())
                .filter(|&point| plan.parameters.index(point, dimension) == 0);
            let lines =
                firsts.flat_map(|point| (0..plan.starts.len()).map(move |start| (point, start)));
            for (point, start) in lines.take(MOST_LINES) {
                let cell_at = |point: usize| plan.parameters.cell(point) + plan.starts.cell(start);
                let Some(origin) = undisturbed_value(plan, key, cell_at(point)) else { break };
                let rising = Vec::from_iter(
                    line(plan, key, point)?
                        .into_iter()
                        .map(|(value, point)| (value, cell_at(point))),
                );
                for direction in [1.0, -1.0] {
                    let is_on_side = |&(value, cell): &(f64, usize)| {
                        direction * (value - origin) >= 0.0 && found.counts[cell][1] > 0
                    };
                    let mut outward = Vec::from_iter(rising.iter().copied().filter(is_on_side));
                    outward.sort_by(|a, b| (direction * a.0).total_cmp(&(direction * b.0)));
                    let threshold =
                        found.threshold(plan, results, (key, origin, direction), &outward);
                    found.thresholds.extend(threshold);
                }
            }
        }
        found.thresholds.sort_by_key(|threshold| threshold.value.is_none());
        Some(found)
    }

    /// The share of a cell's repeats that end on their branch.
    pub fn kept(&self, cell: usize) -> f64 {
        self.counts[cell][0] as f64 / self.counts[cell][1] as f64
    }

    pub fn interval(&self, cell: usize) -> [f64; 2] {
        wilson_interval(self.counts[cell][0], self.counts[cell][1])
    }

    /// `outward` has the values on one side of `origin` with their cells, from the weakest disturbance on.
    fn threshold(
        &self,
        plan: &Plan,
        results: &Results,
        (key, origin, direction): (Key, f64, f64),
        outward: &[(f64, usize)],
    ) -> Option<Threshold> {
        let &(furthest, cell) = outward.last().filter(|last| last.0 != origin)?;
        let first_out = outward.iter().position(|&(_, cell)| self.kept(cell) <= 0.5);
        let (weaker, stronger) = outward.split_at(first_out.unwrap_or(outward.len()));
        let value = stronger.first().map(|&(value, cell)| match weaker.last() {
            Some(&(before, last)) => {
                before
                    + (value - before) * (self.kept(last) - 0.5)
                        / (self.kept(last) - self.kept(cell))
            }
            None => value,
        });
        let surely_kept =
            outward.iter().take_while(|&&(_, cell)| self.interval(cell)[0] > 0.5).last();
        let of_cell = |quantity: Quantity, cell: usize| {
            plan.repeats_of(cell).map(move |id| results.get(quantity, id))
        };
        let recovery = |&(_, cell): &(f64, usize)| {
            let back =
                plan.repeats_of(cell).filter(|&id| results.get(Quantity::OnBranch, id) == 1.0);
            median(back.map(|id| results.get(Quantity::ArrivalTime, id)))
        };
        let ends = |&(_, cell): &(f64, usize)| {
            2 * of_cell(Quantity::BranchState, cell)
                .filter(|&state| state == f64::from(BranchState::Ends as u8))
                .count()
                >= self.counts[cell][1]
        };
        let up_to_it = weaker.iter().chain(stronger.first());
        Some(Threshold {
            key,
            cell,
            parameter: key.name(),
            direction,
            furthest,
            value,
            is_bound: first_out == Some(0),
            survived: surely_kept
                .map(|pair| pair.0)
                .or(Some(origin).filter(|origin| origin.is_finite())),
            thrown: outward
                .iter()
                .find(|&&(_, cell)| self.interval(cell)[1] < 0.5)
                .map(|pair| pair.0),
            branch_ends: stronger.first().is_some_and(ends),
            destinations: stronger
                .first()
                .map_or(Vec::new(), |&(_, cell)| destinations(plan, results, cell)),
            survived_beyond: stronger
                .iter()
                .filter(|&&(_, cell)| self.kept(cell) > 0.5)
                .map(|pair| pair.0)
                .collect(),
            recovery_time: extremes(weaker.iter().map(recovery))[1],
            stress: extremes(
                up_to_it.flat_map(|&(_, cell)| of_cell(Quantity::TransientStress, cell)),
            )[1],
        })
    }
}
