//! The tasks that compute a map, or work on one that a folder holds.

mod basin;
mod cells;
mod check;
mod conclusion;
mod converge;
mod estimate;
mod finished;
mod merge;
mod reuse;

pub(crate) use basin::basin;
pub(crate) use estimate::estimate;
pub(super) use finished::only_of;
pub(crate) use finished::{analyze, check_folder};
pub(crate) use merge::merge;

/// `lanes` is the most instances that are under way at once.
fn require_memory(plan: &crate::ensemble::Plan, lanes: usize) -> crate::error::Result<()> {
    // A shard holds arrays of the whole map's size.
    crate::memory::require(
        plan.memory_bytes(1, lanes),
        "lower an axis' count, ensemble.repeats or output.history; shards need as much as the whole",
    )
}
