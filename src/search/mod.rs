//! The search for the best design: what is tried, how it is scored, and what was found.

mod designs;
mod evolution;
mod findings;
mod problem;
mod score;
pub(crate) mod tolerance;
mod trials;

pub(crate) use designs::{Designs, Device, Entry};
pub(crate) use evolution::Evolution;
pub(crate) use findings::{Estimate, Findings, ROUNDS, Response, Sensitivity};
pub(crate) use problem::{Problem, possible_designs};
pub(crate) use score::{DesignStatus, Score};
pub(crate) use trials::{Trial, Trials};
