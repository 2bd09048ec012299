//! Which instances there are: a map's grid, its shards, samples of its cells, and variations of any of them.

mod chains;
mod change;
mod grid;
mod instances;
mod lattice;
mod overlap;
mod plan;
mod sample;
mod variations;
mod whole_runs;

pub(crate) use chains::Chains;
pub(crate) use change::{Change, Finer, ModeLimit, other_modes};
pub(crate) use grid::Grid;
pub(crate) use instances::{Instances, Shard, history_step, spread};
pub(crate) use lattice::{Block, Lattice, Ranks};
pub(crate) use overlap::Overlap;
pub(crate) use plan::{MOST_EARLY_ENDS, Plan};
pub(crate) use variations::{Base, Variation, Variations};
pub(crate) use whole_runs::WholeRuns;
