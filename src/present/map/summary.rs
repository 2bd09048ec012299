//! The list of a map's findings.

use super::{
    accuracy, basins, cases, caveats, convergence, course, disturbances, harvest, plausible,
    regimes, shortcuts, stepping, strength, surrogate, trust,
};
use crate::analysis::Map;
use crate::present::finding::WarningRank;
use crate::present::{Finding, device, hardware, measured, solver};

/// The results come first, then how far they hold, and the bookkeeping last. The warnings go from the single step
/// outward: the contact solver, then the map's errors, then the measurements.
pub(super) fn findings(map: &Map) -> Vec<Finding<'_>> {
    let work = &map.results.work;
    vec![
        plausible::finding(map),
        disturbances::finding(map),
        harvest::finding(map),
        stepping::finding(map),
        surrogate::finding(map),
        regimes::finding(map),
        cases::finding(map),
        basins::attractors(map),
        basins::kinds(map),
        basins::measures(map),
        basins::shard(map),
        strength::largest_values(map),
        strength::limits(map),
        accuracy::finding(map),
        convergence::finding(map),
        measured::finding(map.comparison.as_ref()).ranked(WarningRank::Last),
        caveats::failed_runs(map),
        caveats::missed_peaks(map),
        caveats::charging(map),
        caveats::unsettled_runs(map),
        caveats::large_deflection(map),
        device::finding(&map.plan.scenario, true),
        trust::check(map),
        shortcuts::verdict(map),
        course::instances(map),
        shortcuts::adaptation(map),
        shortcuts::pauses(map),
        course::random_starts(map),
        solver::finding(work).ranked(WarningRank::First),
        hardware::finding(&map.cross_checks, work),
    ]
}
