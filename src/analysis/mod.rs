//! Pure functions of results: attractors, basin measures, and what one trajectory shows.

mod branches;
mod clusters;
pub(crate) mod contact_pattern;
mod entropy;
pub(crate) mod fractions;
pub(crate) mod poincare;
mod regimes;
pub(crate) mod surrogate;
#[cfg(test)]
mod tests;
pub(crate) mod timeline;
pub(crate) mod wavelet;

pub(crate) use clusters::SteadyState;
pub(crate) use regimes::Regimes;

use crate::config::Key;
use crate::ensemble::{Field, Grid, Plan, Results, Shard, Status};
use clusters::Features;
use serde::Serialize;

pub(crate) const NO_LABEL: i32 = -1;

/// The steady states of a map, joined into branches.
#[derive(Debug)]
pub(crate) struct Attractors {
    /// For each instance of the map, its branch or [`NO_LABEL`].
    pub labels: Vec<i32>,
    /// In order of parameter point, then of position.
    pub states: Vec<SteadyState>,
    /// Where each parameter point's states begin, and at last their number.
    first_states: Vec<u32>,
    pub branches: usize,
}

impl Attractors {
    /// A shard gets no labels: they would not agree with the other shards'.
    pub fn find(plan: &Plan, results: &Results) -> Self {
        let gaps = clusters::Gaps::of(&plan.scenario.values);
        let mut labels = vec![NO_LABEL; plan.map_instances()];
        let (mut states, mut first_states) = (Vec::new(), vec![0]);
        let mut members = Vec::new();
        for point in 0..plan.parameters.len() {
            members.clear();
            let all = cells_of(plan, point)
                .flat_map(|cell| cell * plan.repeats..(cell + 1) * plan.repeats);
            members.extend(
                all.filter(|&id| {
                    results.status[id] == Status::Settled && plan.shard == Shard::WHOLE
                })
                .map(|id| Features {
                    id,
                    position: results.field(Field::Position)[id],
                    spread: results.field(Field::PositionStd)[id],
                    energy: results.field(Field::Energy)[id],
                }),
            );
            for group in clusters::split(&mut members, &gaps) {
                group.iter().for_each(|member| labels[member.id] = states.len() as i32);
                states.push(SteadyState::of(group, point, plan.repeats));
            }
            first_states.push(states.len() as u32);
        }
        let mut found = Self { labels, states, first_states, branches: 0 };
        let (branch_of_state, branches) = branches::follow(plan, &found);
        for label in found.labels.iter_mut().filter(|label| **label != NO_LABEL) {
            *label = branch_of_state[*label as usize] as i32;
        }
        found
            .states
            .iter_mut()
            .zip(branch_of_state)
            .for_each(|(state, branch)| state.branch = branch);
        Self { branches, ..found }
    }

    fn range_at(&self, point: usize) -> std::ops::Range<usize> {
        self.first_states[point] as usize..self.first_states[point + 1] as usize
    }

    pub fn at(&self, point: usize) -> &[SteadyState] {
        &self.states[self.range_at(point)]
    }
}

/// The cells that share a parameter point.
pub(crate) fn cells_of(plan: &Plan, point: usize) -> impl Iterator<Item = usize> {
    let first = plan.parameters.cell(point);
    (0..plan.starts.len()).map(move |start| first + plan.starts.cell(start))
}

/// What an instance came to, as a number: its label, or -2 for an escape. Unknown otherwise.
pub(crate) fn destiny(results: &Results, attractors: &Attractors, id: usize) -> Option<i32> {
    match results.status[id] {
        Status::Escaped => Some(-2),
        _ => Some(attractors.labels[id]).filter(|&label| label != NO_LABEL),
    }
}

/// For each cell, the share of its repeats that came to its commonest destiny; NaN if none has one.
pub(crate) fn probabilities(plan: &Plan, results: &Results, attractors: &Attractors) -> Vec<f64> {
    let likeliest = |cell: usize| {
        let repeats = cell * plan.repeats..(cell + 1) * plan.repeats;
        let mut known: Vec<i32> =
            repeats.filter_map(|id| destiny(results, attractors, id)).collect();
        known.sort_unstable();
        known
            .chunk_by(i32::eq)
            .map(<[i32]>::len)
            .max()
            .map_or(f64::NAN, |most| most as f64 / plan.repeats as f64)
    };
    (0..plan.scenario.cells()).map(likeliest).collect()
}

/// Measures of the plane of the first two axes.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct PlaneMeasures {
    /// The indices along the further axes.
    pub slice: Vec<usize>,
    pub box_size: usize,
    pub basin_entropy: Option<f64>,
    pub boundary_entropy: Option<f64>,
    pub uncertainty_exponent: Option<f64>,
}

/// One for each slice of the further axes. Random starts have no neighbours, and so no such measures.
pub(crate) fn plane_measures(
    plan: &Plan,
    results: &Results,
    attractors: &Attractors,
) -> Vec<PlaneMeasures> {
    let (axes, shape) = (&plan.scenario.axes, plan.scenario.shape());
    let box_size = plan.scenario.values.count(Key::BoxSize);
    if axes.len() < 2
        || axes[1].key == Key::Sample
        || shape[0].min(shape[1]) < box_size
        || plan.shard != Shard::WHOLE
    {
        return Vec::new();
    }
    let (plane, slices) =
        (Grid::new(&shape, vec![0, 1]), Grid::new(&shape, (2..shape.len()).collect()));
    let (rows, columns) = (axes[0].rising(), axes[1].rising());
    let measure = |slice: usize| {
        let labels = ndarray::Array2::from_shape_fn((shape[0], shape[1]), |(i, j)| {
            let cell = slices.cell(slice) + plane.cell(rows[i] * shape[1] + columns[j]);
            destiny(results, attractors, cell * plan.repeats)
        });
        let (basin_entropy, boundary_entropy) = entropy::entropies(&labels, box_size);
        PlaneMeasures {
            slice: (0..slices.axes.len()).map(|dimension| slices.index(slice, dimension)).collect(),
            box_size,
            basin_entropy,
            boundary_entropy,
            uncertainty_exponent: entropy::uncertainty_exponent(
                &labels,
                3..=(shape[0].min(shape[1]) / 4).min(15),
            ),
        }
    };
    (0..slices.len()).map(measure).collect()
}
