//! From a scenario to results: instances, their schedule, settling and the threads that run them.

mod plan;
mod results;
mod runner;
mod settling;
mod speed;
#[cfg(test)]
mod tests;
mod trace;
mod tracker;

pub(crate) use plan::{Grid, Plan, Shard};
pub use results::Status;
pub(crate) use results::{DeviceWork, Field, Finished, Outcome, Results};
pub(crate) use runner::{Ledger, Runner, Saver, compute};
pub(crate) use speed::steps_per_second;
pub(crate) use trace::{Observer, trace};
pub(crate) use tracker::{SNAPSHOT_BYTES, history_step};
