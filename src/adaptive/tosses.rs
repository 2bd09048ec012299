//! The cells of a fast map whose outcome is a coin toss.
//!
//! The probability of each end is a kernel estimate (Nadaraya 1964, Watson 1964): its share among the cells
//! nearby that were run, weighted by a triangular kernel. A cell takes the values of one that has its own parameters,
//! drawn by those probabilities, so that basin fractions and entropies are those of the full map.

use super::ends::CellEnd;
use super::tree::Tree;
use crate::config::Key;
use crate::ensemble::{Block, Lattice, Plan, Ranks};
use rand::{RngExt, SeedableRng};

/// The kernel's radius along an axis of starts on which the ends alternate: this many lengths of the leaf, and
/// at least [`LEAST_RADIUS`] cells. A wider kernel has less noise and more blur. Both were only tuned, on the first three
/// devices of "Fast maps" in docs/validation.md.
const RADIUS_IN_LEAVES: usize = 3;
const LEAST_RADIUS: usize = 8;
/// Along a parameter, which changes the basins, the radius is at most [`LEAST_RADIUS`] and this share of the axis.
const RADII_PER_PARAMETER: usize = 64;
/// The values for an end come from a cell up to this many radii away. One of a quarter of the starts then has such a
/// cell 999 times in 1,000.
const DONOR_RADII: usize = 4;

/// The cells that were run in and around one leaf.
pub(super) struct Surroundings {
    /// Each with its end and its weight, 1/n if n cells lie in its box of the leaf's size. More cells are run at
    /// borders than in plain areas, and would otherwise outweigh them.
    cells: Vec<(Ranks, CellEnd, f64)>,
    radius: Ranks,
    /// The cells with the leaf's parameters that can give their values.
    donors: Vec<(Ranks, CellEnd)>,
    /// The axes along which the leaf has no cells between its corners.
    short_axes: Vec<usize>,
}

/// The cells that were run within a distance of a leaf along each axis.
fn known_near(leaf: &Block, reach: Ranks, tree: &Tree, lattice: &Lattice) -> Vec<(Ranks, CellEnd)> {
    let mut region = *leaf;
    for axis in lattice.thinned_axes() {
        region.low[axis] = leaf.low[axis].saturating_sub(reach[axis]);
        region.high[axis] = (leaf.high[axis] + reach[axis]).min(lattice.values(axis).len() - 1);
    }
    region
        .all_ranks()
        .filter_map(|indices| Some((indices, *tree.end(lattice.cell(indices))?)))
        .collect()
}

impl Surroundings {
    /// There is none where the leaf's cells follow from its corners.
    pub fn around(leaf: &Block, tree: &Tree, lattice: &Lattice) -> Option<Self> {
        leaf.long_axes().all(|axis| lattice.is_start(axis)).then_some(())?;
        let riddled =
            Vec::from_iter(leaf.long_axes().filter(|&axis| tree.is_coin_toss(leaf, axis)));
        if riddled.is_empty() && !leaf.long_axes().any(|axis| tree.changes_along(leaf, axis)) {
            return None;
        }
        let mut reach = Ranks::default();
        for axis in riddled {
            reach[axis] = (RADIUS_IN_LEAVES * leaf.steps(axis)).max(LEAST_RADIUS);
        }
        let donors = known_near(leaf, reach.map(|cells| DONOR_RADII * cells), tree, lattice);
        for axis in lattice.thinned_axes().filter(|&axis| !lattice.is_start(axis)) {
            reach[axis] = LEAST_RADIUS.min(lattice.values(axis).len() / RADII_PER_PARAMETER);
        }
        let mut radius = reach;
        leaf.long_axes().for_each(|axis| radius[axis] = reach[axis].max(leaf.steps(axis)));

        let box_of = |indices: Ranks| -> Ranks {
            std::array::from_fn(|axis| {
                let steps = leaf.steps(axis).max(1);
                (indices[axis] + steps / 2 + steps - leaf.low[axis] % steps) / steps
            })
        };
        let mut known = known_near(leaf, reach, tree, lattice);
        known.iter().any(|(_, end)| end.is_unlike(&known[0].1)).then_some(())?;
        known.sort_by_key(|cell| box_of(cell.0));
        let boxes = known.chunk_by(|a, b| box_of(a.0) == box_of(b.0));
        let cells = boxes.flat_map(|together| {
            together.iter().map(|&(indices, end)| (indices, end, (together.len() as f64).recip()))
        });
        let short_axes = (0..radius.len()).filter(|&axis| leaf.steps(axis) <= 1).collect();
        Some(Self { cells: cells.collect(), radius, donors, short_axes })
    }

    /// The cells that the one at `indices` may take its values from. Each cell nearby has a weight that falls linearly to
    /// zero just beyond the radius. One with other parameters hands that to the nearest donor with the same end.
    pub fn choices(&self, indices: Ranks) -> Choices<'_> {
        let is_in_line =
            |other: &Ranks| self.short_axes.iter().all(|&axis| other[axis] == indices[axis]);
        let distances =
            |other: Ranks| (0..indices.len()).map(move |axis| other[axis].abs_diff(indices[axis]));
        let mut donors = Vec::from_iter(self.donors.iter().filter(|(other, _)| is_in_line(other)));
        donors.sort_by_key(|(other, _)| distances(*other).sum::<usize>());
        let choices = self.cells.iter().filter_map(|(other, end, share)| {
            let along = distances(*other)
                .zip(self.radius)
                .map(|(cells, radius)| (radius + 1).saturating_sub(cells));
            let weight =
                Some(share * along.product::<usize>() as f64).filter(|&weight| weight > 0.0)?;
            if is_in_line(other) {
                return Some((*other, end, weight));
            }
            donors
                .iter()
                .find(|(_, donor)| !donor.differs(end))
                .map(|(heir, end)| (*heir, end, weight))
        });
        Choices(choices.collect())
    }
}

/// Cells that were run, each with its end and its weight.
pub(super) struct Choices<'a>(Vec<(Ranks, &'a CellEnd, f64)>);

impl Choices<'_> {
    fn total(&self) -> f64 {
        self.0.iter().map(|(.., weight)| weight).sum()
    }

    pub fn probability(&self, end: &CellEnd) -> f64 {
        let alike = self.0.iter().filter(|(_, other, _)| !other.differs(end));
        alike.map(|(.., weight)| weight).sum::<f64>() / self.total()
    }

    /// The cell whose values a cell takes, with its end. It depends on `ensemble.seed`.
    pub fn draw(&self, plan: &Plan, lattice: &Lattice, cell: usize) -> (usize, CellEnd) {
        let seed = (plan.scenario.values.get(Key::Seed) as u64).rotate_left(32) ^ cell as u64;
        let mut left = rand_pcg::Pcg64::seed_from_u64(seed).random::<f64>() * self.total();
        let passed = self.0.iter().take_while(|(.., weight)| {
            left -= weight;
            left >= 0.0
        });
        let (indices, end, _) = self.0[passed.count().min(self.0.len() - 1)];
        (lattice.cell(indices), *end)
    }
}
