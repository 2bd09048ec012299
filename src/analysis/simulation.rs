//! One trajectory with all that follows from it.

use super::deflection;
use super::kind::Kind;
use super::lab::Comparison;
use super::observations::Observations;
use super::samples::Samples;
use super::wavelet::Wavelet;
use crate::config::{Scenario, Setup};
use crate::engine::Job;
use crate::ensemble::{Outcome, Quantity, Work};
use crate::monitor::CrossCheck;

/// The files that a trajectory has only if they are asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extras {
    /// The samples, the contact pattern and the Poincaré section as tables.
    pub csv: bool,
    /// A film of the last periods.
    pub animate: bool,
}

/// One instance from its start to its end.
pub(crate) struct Course {
    pub setup: Setup,
    pub outcome: Outcome,
    pub last: Job,
    /// The samples, unless they went to a folder as they came.
    pub samples: Option<Samples>,
    pub observations: Observations,
}

pub(crate) struct Simulation {
    pub scenario: Scenario,
    pub extras: Extras,
    pub course: Course,
    /// With `output.compare_pinned`, the course of the slider pinned at mid-span.
    pub pinned: Option<Course>,
    pub work: Work,
    pub cross_checks: Vec<CrossCheck>,
    pub kind: Kind,
    pub wavelet: Wavelet,
    /// The beam's deflection in thicknesses, or 0 where that does not matter.
    pub deflection: f64,
    /// The config's own device beside its measurements.
    pub comparison: Option<Comparison>,
}

impl Simulation {
    pub fn analyse(
        scenario: &Scenario,
        extras: Extras,
        mut course: Course,
        pinned: Option<Course>,
        work: Work,
        cross_checks: Vec<CrossCheck>,
    ) -> Self {
        let Course { setup, outcome, observations, .. } = &mut course;
        let [position, energy] =
            [Quantity::Position, Quantity::Energy].map(|quantity| outcome.get(quantity));
        Self {
            kind: Kind::of(|quantity| outcome.get(quantity), || setup.clone(), &scenario.values),
            wavelet: observations.wavelet(setup),
            deflection: deflection::in_thicknesses(setup, position, energy),
            comparison: None,
            scenario: scenario.clone(),
            extras,
            course,
            pinned,
            work,
            cross_checks,
        }
    }
}
