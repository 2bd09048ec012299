//! The tasks that compute a map, or work on one that a folder holds.

mod basin;
mod check;
mod conclusion;
mod converge;
mod estimate;
mod finished;
mod merge;
mod refine;

pub(crate) use basin::basin;
pub(crate) use estimate::estimate;
pub(crate) use finished::{analyze, check_folder};
pub(crate) use merge::merge;

fn require_memory(plan: &crate::ensemble::Plan) -> crate::error::Result<()> {
    // A shard holds arrays of the whole map's size.
    super::memory::require(
        plan.memory_bytes(),
        "lower an axis' count, ensemble.repeats or output.history; shards need as much as the whole",
    )
}
