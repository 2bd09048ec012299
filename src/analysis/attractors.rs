//! The steady states of a map, joined into branches.

use super::branches;
use super::clusters::{self, Features, States, SteadyState};
use crate::ensemble::{Plan, Quantity, Results, Shard, Status};

pub(crate) const NO_LABEL: i32 = -1;

#[derive(Debug)]
pub(crate) struct Attractors {
    /// For each instance of the map, its branch or [`NO_LABEL`].
    pub labels: Vec<i32>,
    pub states: States,
    pub branches: usize,
}

impl Attractors {
    /// A shard gets no labels: they would not agree with the other shards'.
    pub fn find(plan: &Plan, results: &Results) -> Self {
        let gaps = clusters::Gaps::of(&plan.scenario.values);
        let mut labels = vec![NO_LABEL; plan.map_instances()];
        let mut states = States { all: Vec::new(), firsts: vec![0] };
        let mut members = Vec::new();
        for point in 0..plan.parameters.len() {
            members.clear();
            let all = cells_of(plan, point)
                .flat_map(|cell| cell * plan.repeats..(cell + 1) * plan.repeats);
            members.extend(
                all.filter(|&id| {
                    results.status(id) == Status::Settled && plan.shard == Shard::WHOLE
                })
                .map(|id| Features {
                    id,
                    position: results.get(Quantity::Position, id),
                    spread: results.get(Quantity::PositionStd, id),
                    energy: results.get(Quantity::Energy, id),
                }),
            );
            for group in clusters::split(&mut members, &gaps) {
                group.iter().for_each(|member| labels[member.id] = states.all.len() as i32);
                states.all.push(SteadyState::of(group, point, plan.repeats));
            }
            states.firsts.push(states.all.len() as u32);
        }
        let (branch_of_state, branches) = branches::follow(plan, &states);
        for label in labels.iter_mut().filter(|label| **label != NO_LABEL) {
            *label = branch_of_state[*label as usize] as i32;
        }
        states.all.iter_mut().zip(branch_of_state).for_each(|(own, branch)| own.branch = branch);
        Self { labels, states, branches }
    }

    pub fn at(&self, point: usize) -> &[SteadyState] {
        self.states.at(point)
    }
}

/// The cells that share a parameter point.
pub(crate) fn cells_of(plan: &Plan, point: usize) -> impl Iterator<Item = usize> {
    let first = plan.parameters.cell(point);
    (0..plan.starts.len()).map(move |start| first + plan.starts.cell(start))
}

/// What an instance came to, as a number: its label, or -2 for an escape. Unknown otherwise.
pub(crate) fn destiny(results: &Results, attractors: &Attractors, id: usize) -> Option<i32> {
    match results.status(id) {
        Status::Escaped => Some(-2),
        _ => Some(attractors.labels[id]).filter(|&label| label != NO_LABEL),
    }
}
