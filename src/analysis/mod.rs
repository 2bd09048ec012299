//! Pure functions of results: attractors, basin measures, and what one trajectory shows.

pub(crate) mod accuracy;
pub(crate) mod agreement;
mod attractors;
pub(crate) mod blind_spots;
pub(crate) mod borders;
mod branches;
pub(crate) mod cases;
mod clusters;
pub(crate) mod contact_pattern;
pub(crate) mod deflection;
pub(crate) mod disturbances;
mod entropy;
mod errors;
pub(crate) mod evidence;
pub(crate) mod fractions;
pub(crate) mod harvest;
mod journey;
mod jumps;
mod kind;
pub(crate) mod lab;
mod map;
mod measures;
pub(crate) mod modes;
pub(crate) mod observations;
pub(crate) mod plausible;
pub(crate) mod poincare;
pub(crate) mod regimes;
pub(crate) mod samples;
pub(crate) mod shortcuts;
pub(crate) mod simulation;
mod site;
pub(crate) mod slices;
mod spacing;
pub(crate) mod stepping;
pub(crate) mod strength;
pub(crate) mod surrogate;
#[cfg(test)]
mod tests;
pub(crate) mod timeline;
pub(crate) mod trust;
pub(crate) mod tuning;
pub(crate) mod uncertainty;
pub(crate) mod vibration;
pub(crate) mod wavelet;
mod way;

pub(crate) use attractors::NO_LABEL;
#[cfg(test)]
pub(crate) use attractors::{Attractors, destiny};
pub(crate) use clusters::SteadyState;
pub(crate) use kind::Kind;
pub(crate) use map::Map;
#[cfg(test)]
pub(crate) use measures::probabilities;
