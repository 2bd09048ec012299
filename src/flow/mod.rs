//! The slider's slow flow: its mean drift at each position and level of vibration, and the states in which that vanishes.
//!
//! On a symmetric device a position and its mirror image are one *place*, which is the one on the right half.

mod branches;
mod field;
mod portrait;
mod problem;
mod starts;
mod stay;
mod survey;
mod walkers;

pub(crate) use branches::{Branches, Point};
pub(crate) use field::{BIN, Cell, Sheet};
pub(crate) use portrait::{Equilibrium, Portrait};
pub(crate) use problem::{FlowProblem, Leg, Order};
pub(crate) use stay::{COPIES, Destination};
pub(crate) use survey::{explore, usual_steps};

use crate::ensemble::Work;
use crate::monitor::CrossCheck;

pub(crate) struct Flow {
    pub problem: FlowProblem,
    /// One for each parameter point.
    pub portraits: Vec<Portrait>,
    pub work: Work,
    pub cross_checks: Vec<CrossCheck>,
}
