//! What an instance can come to, and the types and names under which that is stored.

mod column;
mod fields;
mod outcome;
mod quantity;

pub(crate) use column::{Column, Type};
pub(crate) use fields::{Fields, Stored};
pub(crate) use outcome::{Finished, Outcome};
pub use quantity::Status;
pub(crate) use quantity::{Cycle, Ending, Provenance, Quantity};
