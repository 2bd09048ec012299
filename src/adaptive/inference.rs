//! The values of a cell that was not run, from the corners of its leaf.

use crate::ensemble::{Block, Lattice, Place, Plan, Quantity, Results};

/// The corners that count for a place in a leaf.
pub(super) struct Blend {
    /// The first instance of each and its weight, the heaviest first.
    corners: Vec<(usize, f64)>,
}

impl Blend {
    pub fn new(plan: &Plan, lattice: &Lattice, leaf: &Block, place: Place) -> Self {
        let weight = |corner: Place| -> f64 {
            let along = |axis: usize| {
                let [low, high, between] =
                    [leaf.low, leaf.high, place].map(|corner| lattice.values(axis)[corner[axis]]);
                let share = (between - low) / (high - low);
                if corner[axis] == leaf.high[axis] { share } else { 1.0 - share }
            };
            lattice.thinned_axes().map(along).product()
        };
        let weighted =
            leaf.corners().map(|corner| (lattice.cell(corner) * plan.repeats, weight(corner)));
        let mut corners = Vec::from_iter(weighted.filter(|&(_, weight)| weight > 0.0));
        corners.sort_by(|a, b| b.1.total_cmp(&a.1));
        Self { corners }
    }

    /// Linear in the axes' values, or in its logarithm for a quantity that spans decades. The status
    /// is the nearest corner's, and so is whatever some corner lacks.
    pub fn value(&self, results: &Results, quantity: Quantity, repeat: usize) -> f64 {
        let values = || {
            self.corners.iter().map(|&(id, weight)| (results.get(quantity, id + repeat), weight))
        };
        let (about, nearest) =
            (quantity.about(), results.get(quantity, self.corners[0].0 + repeat));
        if !about.kind.is_float() || values().any(|(value, _)| value.is_nan()) {
            nearest
        } else if about.log && values().all(|(value, _)| value > 0.0) {
            nearest
                * values().map(|(value, weight)| weight * (value / nearest).ln()).sum::<f64>().exp()
        } else {
            nearest + values().map(|(value, weight)| weight * (value - nearest)).sum::<f64>()
        }
    }
}

/// For each cell, the leaf that it is inferred from. On a face that is the smallest which has it.
pub(super) struct Homes {
    leaves: Vec<Block>,
    places: Vec<u32>,
}

impl Homes {
    pub fn new(lattice: &Lattice, cells: usize, leaves: &[Block]) -> Self {
        let size =
            |leaf: &Block| lattice.thinned_axes().map(|axis| leaf.steps(axis)).product::<usize>();
        let (mut leaves, mut places) = (leaves.to_vec(), vec![u32::MAX; cells]);
        leaves.sort_by_key(|leaf| (std::cmp::Reverse(size(leaf)), *leaf));
        for (number, leaf) in (0..).zip(&leaves) {
            leaf.places().for_each(|place| places[lattice.cell(place)] = number);
        }
        Self { leaves, places }
    }

    pub fn blend(&self, plan: &Plan, lattice: &Lattice, cell: usize) -> Option<Blend> {
        let leaf = self.leaves.get(self.places[cell] as usize)?;
        Some(Blend::new(plan, lattice, leaf, lattice.place(cell)))
    }
}
