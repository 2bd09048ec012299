//! `run.adaptive`: a map from a few of its cells.
//!
//! The corners of the coarse blocks run first. A block whose corners end differently is halved, and
//! so on down to single cells. The cells within the blocks that are left, the *leaves*, are inferred
//! from their corners. A random sample of those is then run as a test, and at last the
//! cells around a harvester's peak.
//!
//! More results only ever ask for more cells. So the cells that are asked for in the end are the same
//! in whatever order the results come, and for any threads, devices, shards and interruptions.

mod audit;
mod ends;
mod inference;
mod refiner;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use refiner::Refiner;
