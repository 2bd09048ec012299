//! Which blocks are halved, and so which cells are asked for.
//!
//! Two ends are *unlike* if no cell between them can be interpolated, and *differ* if one would be a wrong
//! prediction of the other. A stretch is *riddled* if its basins are mixed on the scale of single cells.

use super::ends::{CellEnd, Side};
use crate::ensemble::{Block, Lattice, Ranks};

/// A distance along an axis: some lengths of a block, and at least some cells.
struct Vicinity {
    block_lengths: usize,
    least_cells: usize,
}

impl Vicinity {
    fn cells(&self, block_steps: usize) -> usize {
        (self.block_lengths * block_steps).max(self.least_cells)
    }
}

/// On a line, this many changes of the end near a block show a riddled stretch. A border makes one, and a
/// thin basin two. The vicinity is a judgement: a wider one misses less, and runs more cells beside the stretch.
const RIDDLED_CHANGES: usize = 4;
const RIDDLED_VICINITY: Vicinity = Vicinity { block_lengths: 4, least_cells: 16 };
/// A leaf this close to an awaited cell may yet be halved. It decides only what idle lanes run ahead.
const AT_STAKE_VICINITY: Vicinity = Vicinity { block_lengths: 1, least_cells: 8 };

/// This many turns of the end along a line of starts make a block a coin toss.
/// A border has no turn, and a thin basin one. The vicinity in which they count was only tuned, on the first
/// three devices of "Fast maps" in docs/validation.md.
const TOSS_TURNS: usize = 2;
const TOSS_VICINITY: Vicinity = Vicinity { block_lengths: 6, least_cells: 24 };

/// A coin toss blurs the map over three lengths of its block, and at least 8 cells. These two keep that under a twentieth
/// of the axis, so an axis with under 256 values has no coin tosses.
const TOSSES_PER_AXIS: usize = 64;
const LEAST_LONGEST_TOSS: usize = 4;

#[derive(Clone, Copy)]
enum CellState {
    Unasked,
    Asked,
    /// With its index among the known cells.
    Known(u32),
}

/// A block whose corners are not all known.
#[derive(Clone, Copy)]
pub(super) struct Open {
    pub block: Block,
    /// A bit for each axis along which it was cut from its parent.
    pub cuts: u8,
}

pub(super) struct Tree<'a> {
    lattice: &'a Lattice,
    states: Vec<CellState>,
    known: Vec<(CellEnd, Side)>,
    pub open: Vec<Open>,
    pub leaves: Vec<Block>,
    /// Cells that were run as a test and proved their leaf wrong.
    pub surprises: Vec<Ranks>,
    /// Cells that have had a largest value. No leaf is left beside them.
    pub summits: Vec<Ranks>,
    /// The cells that are asked for and not known, in the order of asking.
    pub awaited: Vec<usize>,
    /// The longest block, in steps, that is not halved along an axis on which it is a coin toss.
    pub longest_toss: usize,
}

impl<'a> Tree<'a> {
    pub fn new(lattice: &'a Lattice, cells: usize, blocks: impl Iterator<Item = Block>) -> Self {
        let (known, open, leaves, surprises, summits, awaited) = Default::default();
        let states = vec![CellState::Unasked; cells];
        let mut tree = Self {
            lattice,
            states,
            known,
            open,
            leaves,
            surprises,
            summits,
            awaited,
            longest_toss: 0,
        };
        blocks.for_each(|block| tree.add(Open { block, cuts: 0 }));
        tree
    }

    pub fn is_asked(&self, cell: usize) -> bool {
        !matches!(self.states[cell], CellState::Unasked)
    }

    pub fn ask(&mut self, cell: usize) {
        if !self.is_asked(cell) {
            self.states[cell] = CellState::Asked;
            self.awaited.push(cell);
        }
    }

    fn known(&self, cell: usize) -> Option<&(CellEnd, Side)> {
        if let CellState::Known(index) = self.states[cell] {
            self.known.get(index as usize)
        } else {
            None
        }
    }

    pub fn end(&self, cell: usize) -> Option<&CellEnd> {
        Some(&self.known(cell)?.0)
    }

    fn end_at(&self, mut indices: Ranks, axis: usize, index: usize) -> Option<&CellEnd> {
        indices[axis] = index;
        self.end(self.lattice.cell(indices))
    }

    fn add(&mut self, open: Open) {
        open.block.corners().for_each(|corner| self.ask(self.lattice.cell(corner)));
        if open.block.long_axes().next().is_some() {
            self.open.push(open);
        }
    }

    fn halve(&mut self, block: Block, axes: impl Iterator<Item = usize>) {
        let (tossed, mut axes): (Vec<_>, Vec<_>) =
            axes.partition(|&axis| self.is_coin_toss(&block, axis));
        // A coin toss draws only from cells with its own parameters, so each of their values needs cells.
        if !tossed.is_empty() {
            axes.retain(|&axis| self.lattice.is_start(axis));
            axes.extend(block.long_axes().filter(|&axis| !self.lattice.is_start(axis)));
        }
        if axes.is_empty() {
            return self.leaves.push(block);
        }
        let cuts = axes.iter().map(|axis| 1 << axis).sum();
        block.halved(axes.into_iter()).into_iter().for_each(|block| self.add(Open { block, cuts }));
    }

    /// Takes in the awaited cells for which `end` gives one, and halves the blocks that then need it. Returns
    /// whether there were any such cells.
    pub fn grow(&mut self, mut end: impl FnMut(usize) -> Option<(CellEnd, Side)>) -> bool {
        let before = self.awaited.len();
        self.awaited.retain(|&cell| {
            let Some(known) = end(cell) else { return true };
            self.states[cell] = CellState::Known(self.known.len() as u32);
            self.known.push(known);
            false
        });
        if self.awaited.len() == before {
            return false;
        }
        self.halve_known();
        true
    }

    /// Halves each open block whose corners are known and unlike, and each doubted leaf, until none is left.
    fn halve_known(&mut self) {
        loop {
            let is_known = |open: &Open| {
                open.block.corners().all(|corner| self.end(self.lattice.cell(corner)).is_some())
            };
            let (known, open): (Vec<Open>, _) =
                self.open.iter().partition(|pending| is_known(pending));
            self.open = open;
            let waiting = self.open.len();
            for Open { block, .. } in known {
                let axes =
                    Vec::from_iter(block.long_axes().filter(|&k| self.changes_along(&block, k)));
                self.halve(block, axes.into_iter());
            }
            let (doubted, leaves): (Vec<Block>, _) =
                self.leaves.iter().partition(|leaf| self.is_doubted(leaf));
            self.leaves = leaves;
            doubted.into_iter().for_each(|block| self.halve(block, block.long_axes()));
            if self.open.len() == waiting {
                return;
            }
        }
    }

    /// The blocks that awaited cells may well get halved: open ones, and leaves close to such cells.
    pub fn at_stake(&self) -> Vec<Open> {
        let is_close = |leaf: &&Block| {
            leaf.long_axes().any(|axis| {
                let (radius, last) = (
                    AT_STAKE_VICINITY.cells(leaf.steps(axis)),
                    self.lattice.values(axis).len() - 1,
                );
                leaf.edges(axis).any(|mut edge| {
                    (leaf.low[axis].saturating_sub(radius)..=last.min(leaf.high[axis] + radius))
                        .any(|index| {
                            edge[axis] = index;
                            matches!(self.states[self.lattice.cell(edge)], CellState::Asked)
                        })
                })
            })
        };
        let leaves =
            self.leaves.iter().filter(is_close).map(|&block| Open { block, cuts: u8::MAX });
        self.open.iter().copied().filter(|open| open.cuts != 0).chain(leaves).collect()
    }

    /// Halves the leaves that are longer than `longest` steps on some axis, and judges the others anew.
    pub fn reopen(&mut self, longest: impl Fn(usize) -> usize) {
        let mut leaves = std::mem::take(&mut self.leaves);
        while let Some(block) = leaves.pop() {
            self.halve(block, block.long_axes().filter(|&k| block.steps(k) > longest(k)));
        }
        self.open.extend(self.leaves.drain(..).map(|block| Open { block, cuts: 0 }));
        self.halve_known();
    }

    /// Whether the ends alternate at random along an axis of starts, in and around a block that is no longer than
    /// `longest_toss` and [`TOSSES_PER_AXIS`] allow.
    pub fn is_coin_toss(&self, block: &Block, axis: usize) -> bool {
        let longest = self.longest_toss.min(self.lattice.values(axis).len() / TOSSES_PER_AXIS);
        self.lattice.is_start(axis)
            && longest >= LEAST_LONGEST_TOSS
            && block.steps(axis) <= longest
            && self.alternates(block, axis)
    }

    /// Whether the end turns often enough on an edge. A turn is an end that does not lie between the one before and
    /// the one after. Only one cell counts in each half length of the block, so that a frayed border does not blur
    /// the long blocks beside it.
    fn alternates(&self, block: &Block, axis: usize) -> bool {
        let (steps, last) = (block.steps(axis), self.lattice.values(axis).len() - 1);
        let radius = TOSS_VICINITY.cells(steps);
        let spacing = (steps / 2).max(1);
        let turns = |edge: Ranks| {
            let behind = radius.min(block.low[axis]) / spacing * spacing;
            let stretches =
                (block.low[axis] - behind..=last.min(block.high[axis] + radius)).step_by(spacing);
            let first_known = |from: usize| {
                (from..=last.min(from + spacing - 1))
                    .find_map(|index| self.end_at(edge, axis, index))
            };
            let mut ends = Vec::from_iter(stretches.filter_map(first_known));
            ends.dedup_by(|end, before| !end.is_unlike(before));
            ends.array_windows()
                .filter(|[before, end, after]| !end.is_between(before, after))
                .count()
        };
        block.edges(axis).any(|edge| turns(edge) >= TOSS_TURNS)
    }

    /// Whether the two ends of some edge are unlike, or have a resonance or the edge of a limit between them.
    pub fn changes_along(&self, block: &Block, axis: usize) -> bool {
        block.edges(axis).any(|mut edge| {
            let [low, high] = [block.low, block.high].map(|corner| {
                edge[axis] = corner[axis];
                self.known(self.lattice.cell(edge))
            });
            low.zip(high).is_some_and(|(low, high)| low.0.is_unlike(&high.0) || low.1 != high.1)
        })
    }

    /// Whether other cells suggest that a block hides another end, although its corners end alike.
    fn is_doubted(&self, block: &Block) -> bool {
        let is_inside = |indices: &Ranks| {
            block.holds(*indices) && block.corners().all(|corner| corner != *indices)
        };
        let is_alone = self.lattice.thinned_axes().count() == 1;
        self.surprises.iter().any(is_inside)
            || self.summits.iter().any(|&summit| block.holds(summit))
            || block.long_axes().any(|axis| {
                block.edges(axis).any(|edge| {
                    self.is_crossed(block, axis, edge)
                        || (is_alone && self.is_riddled(block, axis, edge))
                })
            })
    }

    /// Whether a finer block beside it has found another end on an edge. That follows a thin basin
    /// from block to block, and fills a riddled area.
    fn is_crossed(&self, block: &Block, axis: usize, edge: Ranks) -> bool {
        let corners = [block.low, block.high].map(|corner| self.end_at(edge, axis, corner[axis]));
        let mut between =
            (block.low[axis] + 1..block.high[axis]).filter_map(|k| self.end_at(edge, axis, k));
        between.any(|end| corners.iter().flatten().all(|corner| corner.mispredicts(end)))
    }

    /// Blocks on a line share no edges, so there the cells beyond both ends are looked at. The
    /// longest blocks are halved between two changes, and the shortest next to any. That brings out
    /// the many changes which tell a riddled stretch from a clean border.
    fn is_riddled(&self, block: &Block, axis: usize, edge: Ranks) -> bool {
        let (steps, last) = (block.steps(axis), self.lattice.values(axis).len() - 1);
        let changes = |radius: usize| {
            [(block.low[axis], -1), (block.high[axis], 1)].map(
                |(corner, direction): (usize, isize)| {
                    let outward = (0..=radius as isize)
                        .map_while(|k| corner.checked_add_signed(direction * k));
                    let mut ends = outward
                        .take_while(|&k| k <= last)
                        .filter_map(|k| self.end_at(edge, axis, k));
                    let (first, mut before) = (ends.next(), false);
                    let differs = ends.map(|end| first.is_some_and(|first| first.differs(end)));
                    differs.filter(|&now| std::mem::replace(&mut before, now) != now).count()
                },
            )
        };
        let sides = changes(steps).iter().filter(|&&count| count > 0).count();
        (sides == 2 && 2 * steps >= self.lattice.stride(axis))
            || (sides > 0 && steps == 2)
            || changes(RIDDLED_VICINITY.cells(steps)).iter().sum::<usize>() >= RIDDLED_CHANGES
    }
}
