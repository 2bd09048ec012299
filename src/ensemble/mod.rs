//! From a set of instances to their results: schedule, settling, and the threads that run them.

mod agenda;
mod column;
mod cycles;
mod fields;
mod grid;
mod instances;
mod lattice;
mod ledger;
mod outcome;
mod plan;
mod prefetch;
mod quantity;
mod reruns;
mod results;
mod runner;
#[cfg(test)]
mod set_tests;
mod settling;
mod speed;
mod stretch;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod trace;
mod tracker;
mod worker;

pub(crate) use agenda::{Agenda, Queue};
pub(crate) use column::{Column, Type};
pub(crate) use fields::{Fields, Stored};
pub(crate) use grid::Grid;
pub(crate) use instances::{Instances, Shard};
pub(crate) use lattice::{Block, Lattice, Place};
pub(crate) use ledger::{Ledger, Save, Saver};
#[cfg(test)]
pub(crate) use outcome::Finished;
pub(crate) use outcome::Outcome;
pub(crate) use plan::Plan;
pub(crate) use quantity::Quantity;
pub use quantity::Status;
pub(crate) use reruns::{Change, Modes, Reruns, more_modes};
pub(crate) use results::{DeviceWork, Results, Work};
pub(crate) use runner::{Runner, compute};
pub(crate) use speed::{steps_per_second, try_out};
pub(crate) use trace::{Observer, trace};
