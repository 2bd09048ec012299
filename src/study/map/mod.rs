//! The tasks that compute a map, or work on one that a folder holds.

mod basin;
mod check;
mod conclusion;
mod converge;
mod estimate;
mod finished;
mod merge;

pub(crate) use basin::basin;
pub(crate) use estimate::estimate;
pub(crate) use finished::{analyze, check_folder};
pub(crate) use merge::merge;
