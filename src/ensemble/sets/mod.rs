//! Which instances there are: a map's grid, its shards, and samples of its cells.

mod grid;
mod instances;
mod lattice;
mod plan;
mod reruns;

pub(crate) use grid::Grid;
pub(crate) use instances::{Instances, Shard, history_step, spread};
pub(crate) use lattice::{Block, Lattice, Place};
pub(crate) use plan::Plan;
pub(crate) use reruns::{Change, Reruns, more_modes, other_modes};
