//! The bands, peaks and largest stress for each value of a parameter that has only a few.

use super::{harvest, regimes, strength};
use crate::analysis::Map;
use crate::analysis::cases::Case;
use crate::config::with_unit;
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement};
use serde_json::{Value, json};

/// The most cases that a line of the answer lists.
const MOST_LISTED: usize = 4;

fn lines(map: &Map, case: &Case) -> Vec<String> {
    let findings = [
        case.regimes.as_ref().map(|found| regimes::lines(map, found)),
        case.harvest.as_ref().map(|found| harvest::lines(map, found)),
        Some(strength::extreme_lines(map, &case.slice)),
        strength::band_line(map, &case.slice, case.harvest.as_ref()).map(|line| vec![line]),
    ];
    let indented = findings.into_iter().flatten().flatten().map(|line| format!("  {line}"));
    [format!("for {}:", case.slice.name(&map.plan))].into_iter().chain(indented).collect()
}

fn json(map: &Map, case: &Case) -> Value {
    let (scenario, cell) = (&map.plan.scenario, case.slice.cell(&map.plan));
    let keys = case.slice.held.iter().map(|&axis| scenario.axes[axis].key);
    json!({
        "at": serde_json::Map::from_iter(keys.map(|key| (key.name().to_owned(), scenario.values_at(cell).get(key).into()))),
        "regimes": case.regimes.as_ref().map(|found| regimes::json(map, found)),
        "harvest": case.harvest.as_ref().map(|found| harvest::json(map, found)),
        "largest": strength::extremes_json(map, &case.slice),
        "bands_within_limits_hz": strength::frequencies_within(map, &case.slice, case.harvest.as_ref(), false),
    })
}

/// Such as `by clearance: 105 to 150 Hz at 50 µm; none at 100 µm`, if every case has something to tell.
fn by_case(map: &Map, tell: impl Fn(&Case) -> Option<String>) -> Option<String> {
    let scenario = &map.plan.scenario;
    let keys =
        Vec::from_iter(map.cases.first()?.slice.held.iter().map(|&axis| scenario.axes[axis].key));
    let part = |case: &Case| {
        let values = scenario.values_at(case.slice.cell(&map.plan));
        let values = Vec::from_iter(keys.iter().map(|&key| with_unit(values.get(key), key.unit())));
        Some(match &values[..] {
            [value] => format!("{} at {value}", tell(case)?),
            _ => format!("{} ({})", tell(case)?, values.join(", ")),
        })
    };
    let mut parts = map.cases.iter().take(MOST_LISTED).map(part).collect::<Option<Vec<_>>>()?;
    parts.extend(
        (map.cases.len() > MOST_LISTED)
            .then(|| format!("{} more in the details", map.cases.len() - MOST_LISTED)),
    );
    let names = Vec::from_iter(keys.iter().map(|key| key.short_name().replace('_', " ")));
    Some(format!("by {}: {}", names.join(" and "), parts.join("; ")))
}

fn answer(map: &Map) -> Vec<Statement> {
    let bands = by_case(map, |case| case.regimes.as_ref().map(regimes::band_in_plain_words));
    let peaks = by_case(map, |case| {
        let found = case.harvest.as_ref()?;
        let peak = if map.excesses.is_some() { &found.peak_within_limits } else { &found.peak };
        Some(peak.as_ref().map_or("none".to_owned(), |peak| harvest::power_of(map, peak)))
    });
    let within = if map.excesses.is_some() { " within the limits" } else { "" };
    let statements = [
        bands.map(|bands| {
            (
                Aspect::Behaviour,
                format!("the operating band, where the slider tunes itself, {bands}"),
            )
        }),
        peaks.map(|peaks| (Aspect::Output, format!("the most power{within} {peaks}"))),
        map.cases.iter().find_map(|case| regimes::next_step(case.regimes.as_ref()?)),
    ];
    statements.into_iter().flatten().collect()
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| answer(map))
        .lines(|| map.cases.iter().flat_map(|case| lines(map, case)))
        .json(|| {
            (!map.cases.is_empty()).then(
                || json!({ "cases": Vec::from_iter(map.cases.iter().map(|case| json(map, case))) }),
            )
        })
}
