//! What limits a map's findings, and no error bar covers.

use crate::analysis::Map;
use crate::analysis::harvest::{UnresolvedPeak, is_charging};
use crate::config::{significant, with_unit};
use crate::ensemble::{Instances, Status};
use crate::present::Finding;
use crate::present::answer::doubt;
use crate::present::words::{self, MOST_UNSETTLED, counted};
use serde_json::json;

pub(super) fn large_deflection(map: &Map) -> Finding<'_> {
    let line = || {
        let large = map.large_deflection?;
        let twins =
            (large.pinned > 0).then(|| format!(" and {}", counted(large.pinned, "pinned run")));
        let (cells, most) =
            (counted(large.cells, "cell") + &twins.unwrap_or_default(), large.most_thicknesses);
        let extent = format!("by more than its thickness in {cells} (up to {most:.1} times)");
        Some(words::large_deflection(&extent, &map.plan.scenario))
    };
    Finding::new()
        .answer(|| {
            words::large_deflection_doubt(map.large_deflection.is_some(), &map.plan.scenario)
        })
        .lines(line)
        .json(|| json!({ "large_deflection": map.large_deflection }))
}

/// Such as `near frequency = 85 Hz`.
pub(super) fn near(peak: UnresolvedPeak) -> String {
    format!(
        "near {} = {}",
        peak.key.short_name(),
        with_unit(significant(peak.value, 4), peak.key.unit())
    )
}

/// The peaks that the axes may miss, between their values or beyond their ends.
pub(super) fn missed_peaks(map: &Map) -> Finding<'_> {
    Finding::new().answer(|| {
        let between = map.unresolved_peak().map(near).map(|near| {
            doubt(
                true,
                format!("the axis steps over a peak {near}, where the vibration and the stress may be far larger"),
                format!("add values {near}; --reuse keeps these cells"),
            )
        });
        let mut peaks = map.all_harvests().filter_map(|harvest| harvest.peak.as_ref());
        let beyond = doubt(
            peaks.any(|peak| peak.is_at_an_end(&map.plan)),
            format!("the most power{} lies at an end of the frequencies, and there may be more beyond", if map.cases.is_empty() { "" } else { " of a case" }),
            "extend the frequencies; --reuse keeps these cells",
        );
        [between.unwrap_or_default(), beyond].concat()
    })
}

/// The instances whose store behind a rectifier has not reached its steady voltage.
pub(super) fn charging(map: &Map) -> Finding<'_> {
    let count = || {
        let is_unsteady = |&id: &usize| {
            is_charging(&map.plan.values(id), |quantity| map.results.get(quantity, id))
        };
        let candidates = if map.plan.scenario.has_rectifier() { map.plan.count() } else { 0 };
        (0..candidates).filter(is_unsteady).count()
    };
    Finding::new().answer(move || words::charging_doubt(count() > 0)).lines(move || {
        Some(count())
            .filter(|&count| count > 0)
            .map(|count| format!("in {count} instances {}", words::STILL_CHARGING))
    })
}

/// Advice where many instances have not settled.
pub(super) fn unsettled_runs(map: &Map) -> Finding<'_> {
    let are_many = || {
        let counts = map.counts();
        counts[Status::Drifting as usize] as f64
            > MOST_UNSETTLED * counts.iter().sum::<usize>() as f64
    };
    let is_steady = || map.plan.setups()(0).excitation.is_steady();
    Finding::new()
        .answer(move || {
            doubt(
                are_many() && is_steady(),
                "many runs have not settled",
                "raise run.duration, so that they settle",
            )
        })
        .lines(move || {
            let why = || {
                if is_steady() {
                    "a longer run.duration may settle them"
                } else {
                    "nothing settles under a sweep or a modulation"
                }
            };
            are_many()
                .then(|| format!("many instances have not settled and get no label; {}", why()))
        })
}

pub(super) fn failed_runs(map: &Map) -> Finding<'_> {
    let failed = || map.counts()[Status::Failed as usize];
    Finding::new()
        .answer(move || {
            doubt(
                failed() > 0,
                format!("the computation blew up in {}", counted(failed(), "run")),
                words::BLOW_UP_ADVICE,
            )
        })
        .lines(move || (failed() > 0).then(|| words::BLOW_UP_ADVICE.to_owned()))
}
