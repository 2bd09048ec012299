//! The search for the best design: what is tried, how it is scored, and what was found.

mod designs;
mod evolution;
mod findings;
mod score;

pub(crate) use designs::{Designs, Problem};
pub(crate) use evolution::Evolution;
pub(crate) use findings::{Findings, Response, Sensitivity, Trial, leaders};
pub(crate) use score::{DesignStatus, Goal, Score};
