//! One instance from leg to leg: where its legs end, and whether it is steady or on a slow cycle.

mod arrival;
mod cycles;
pub(super) mod settling;
mod tracker;

pub(crate) use tracker::{Snapshot, Tracker};
