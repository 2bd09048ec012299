//! From a set of instances to their results. Each part uses only those before it.
//!
//! - `outcomes/` says what an instance can come to, and how that is stored.
//! - `sets/` says which instances there are.
//! - `tracking/` follows one instance from leg to leg, and tells when it has settled.
//! - `running/` takes a whole set through the engines, on threads.

#[cfg(test)]
mod chain_tests;
mod outcomes;
mod running;
mod sets;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod tracking;

#[cfg(test)]
pub(crate) use outcomes::Finished;
pub use outcomes::Status;
pub(crate) use outcomes::{
    BranchState, BranchStep, Column, Fields, Outcome, Provenance, Quantity, Stored, Type,
};
pub(crate) use outcomes::{End, EndClass, Tolerances, on_left_half};
pub(crate) use running::{
    Agenda, DeviceWork, Ledger, Observer, Preludes, Queue, Rate, Results, Runner, Save, Saver,
    Starts, Work, compute, measure_rate, trace, try_out,
};
pub(crate) use sets::{
    Base, Block, Chains, Change, Finer, Grid, Instances, Lattice, ModeLimit, Overlap, Plan, Ranks,
    Shard, Variation, Variations, WholeRuns, other_modes, spread,
};
pub(crate) use tracking::{Foresight, Pauses};
