//! Knocks, jumps and ramps in words and as JSON.

use crate::analysis::Map;
use crate::analysis::disturbances::{Destination, Disturbances, Threshold};
use crate::config::{Key, Limit, prefixed, rounded, significant, with_unit};
use crate::ensemble::{BranchState, Quantity, Status};
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, doubt};
use crate::present::strength;
use crate::present::words::percent;
use crate::statistics::extremes;
use serde_json::json;

/// The most thresholds that the summary tells in words. It is a judgement: two directions of three lines.
const MOST_TOLD: usize = 6;

/// How many of a map's own instances pass a test.
fn count(map: &Map, test: impl Fn(usize) -> bool) -> usize {
    (0..map.plan.map_instances()).filter(|&id| test(id)).count()
}

fn in_state(map: &Map, state: BranchState) -> usize {
    count(map, |id| map.results.get(Quantity::BranchState, id) == f64::from(state as u8))
}

fn destination_words(destination: &Destination) -> String {
    let place = match destination.position {
        position if position.is_nan() => {
            format!("an energy of {}", prefixed(destination.energy, 2, "J"))
        }
        position => format!("x/ℓ {position:.3}"),
    };
    let what = match destination.kind {
        "mirror image" => format!("go to the mirror image at {place}"),
        "another state" => format!("go to {place}"),
        "escaped" => "escape".to_owned(),
        _ => "are still moving at the end".to_owned(),
    };
    format!("{} {what}", percent(destination.share))
}

/// What disturbs the device, and what that does.
fn threshold_line(map: &Map, threshold: &Threshold) -> String {
    let Threshold { key, direction, .. } = *threshold;
    let (scenario, shown) =
        (&map.plan.scenario, |value: f64| with_unit(significant(value, 4), key.unit()));
    let others = (0..scenario.axes.len()).filter(|&axis| scenario.axes[axis].key != key);
    let others = Some(scenario.describe(others, threshold.cell)).filter(|words| !words.is_empty());
    let side = if direction > 0.0 { "+" } else { "−" };
    let subject = match key {
        Key::KnockAcross => format!("a knock across, toward {side}z"),
        Key::KnockAlong => format!("a knock along, toward {side}x"),
        Key::Ramp => "a shorter ramp".to_owned(),
        _ => format!("a change {} in {}", if direction > 0.0 { "up" } else { "down" }, key.name()),
    };
    let interval = match (threshold.survived, threshold.thrown) {
        (Some(survived), Some(thrown)) => {
            format!("95% from {} to {}", shown(survived), shown(thrown))
        }
        (None, Some(thrown)) => format!("95% sure at {}; run longer ones too", shown(thrown)),
        _ => "too few runs for an interval; raise ensemble.repeats".to_owned(),
    };
    let verdict = match threshold.value {
        Some(value) if threshold.is_bound && threshold.branch_ends => {
            format!("the branch itself ends before {}", shown(value))
        }
        Some(value) if threshold.is_bound => format!(
            "half the runs or more are out already at {}; run gentler values to find the threshold",
            shown(value)
        ),
        Some(value) if threshold.branch_ends => {
            format!("the branch itself ends at about {} ({interval})", shown(value))
        }
        Some(value) => format!("throws half the runs out at {} ({interval})", shown(value)),
        None if threshold.survived == Some(threshold.furthest) => format!(
            "most runs stay on the branch at every value as far as {}",
            shown(threshold.furthest)
        ),
        None => format!(
            "most runs stay on the branch at every value as far as {}, which may be chance; raise ensemble.repeats",
            shown(threshold.furthest)
        ),
    };
    format!(
        "{subject}{}: {verdict}",
        others.map_or(String::new(), |others| format!(", at {others}"))
    )
}

fn threshold_lines(map: &Map, threshold: &Threshold) -> Vec<String> {
    let shown = |value: f64| with_unit(significant(value, 4), threshold.key.unit());
    let mut lines = vec![threshold_line(map, threshold)];
    if !threshold.destinations.is_empty() {
        lines.push(format!(
            "  of those, {}",
            Vec::from_iter(threshold.destinations.iter().take(3).map(destination_words)).join(", ")
        ));
    }
    if !threshold.survived_beyond.is_empty() {
        let values = Vec::from_iter(
            threshold.survived_beyond.iter().take(MOST_TOLD).map(|&value| shown(value)),
        );
        lines.push(format!(
            "  a stronger one can end on the branch again: most runs do at {}",
            values.join(", ")
        ));
    }
    let recovery =
        Some(threshold.recovery_time).filter(|time| !time.is_nan()).map(|time| match time {
            0.0 => "most of those that stay do not leave their position".to_owned(),
            _ => format!("half of those that stay are at their end within {} s", rounded(time, 2)),
        });
    let stress = Some(threshold.stress).filter(|stress| !stress.is_nan()).map(|stress| {
        format!(
            "the stress reaches {}{}",
            prefixed(stress, 3, "Pa"),
            if threshold.value.is_some() {
                ", with the first value that throws them out"
            } else {
                ""
            }
        )
    });
    let parts = Vec::from_iter(recovery.into_iter().chain(stress));
    lines.extend((!parts.is_empty()).then(|| format!("  {}", parts.join("; "))));
    lines
}

/// The runs that end on the branch of their prelude, and all that count.
fn totals(found: &Disturbances) -> [usize; 2] {
    [0, 1].map(|part| found.counts.iter().map(|counts| counts[part]).sum())
}

fn answer(map: &Map, found: &Disturbances) -> Vec<Statement> {
    let [kept, all] = totals(found);
    let kept = format!(
        "after the disturbance, {kept} of {all} runs return to their branch, the state that they had before it"
    );
    // With more than two, any choice of them could leave out the weakest.
    let thresholds = match &found.thresholds[..] {
        few @ ([] | [_] | [_, _]) => {
            Vec::from_iter(few.iter().map(|threshold| threshold_line(map, threshold)))
        }
        many => vec![format!(
            "the details give {} thresholds at which half the runs are thrown out",
            many.len()
        )],
    };
    let mut statements =
        Vec::from_iter([kept].into_iter().chain(thresholds).map(|text| (Aspect::Behaviour, text)));
    statements.extend(doubt(
        in_state(map, BranchState::Unsettled) > 0,
        "some runs had not settled before the disturbance",
        "raise prelude.duration",
    ));
    statements.extend(limit_broken_meanwhile(map).map(|_| {
        let stress = prefixed(largest(map, Quantity::TransientStress), 3, "Pa");
        (
            Aspect::Failure,
            format!("The disturbance itself takes the stress beyond its limit, to {stress}"),
        )
    }));
    statements
}

fn lines(map: &Map, found: &Disturbances) -> Vec<String> {
    let [kept, all] = totals(found);
    let mut lines =
        vec![format!("kept: {kept} of {all} runs end on the branch on which their prelude ended")];
    lines.extend(
        found
            .thresholds
            .iter()
            .take(MOST_TOLD)
            .flat_map(|threshold| threshold_lines(map, threshold)),
    );
    lines.extend((found.thresholds.len() > MOST_TOLD).then(|| {
        format!("run.json lists {} more such thresholds", found.thresholds.len() - MOST_TOLD)
    }));
    let stress = largest(map, Quantity::TransientStress);
    if !stress.is_nan() {
        lines.push(format!(
            "largest stress after the prelude, with that of the disturbance itself: {}",
            prefixed(stress, 3, "Pa")
        ));
    }
    lines
}

fn largest(map: &Map, quantity: Quantity) -> f64 {
    extremes((0..map.plan.map_instances()).map(|id| map.results.get(quantity, id)))[1]
}

/// A limit on the stress that the disturbance itself breaks, unless the config has one for that too.
fn limit_broken_meanwhile(map: &Map) -> Option<(Quantity, Limit)> {
    let (limits, stress) =
        (Quantity::limited(&map.plan.scenario), largest(map, Quantity::TransientStress));
    limits.iter().all(|limit| limit.0 != Quantity::TransientStress).then_some(())?;
    limits.into_iter().find(|(quantity, limit)| {
        *quantity == Quantity::Stress && limit.is_upper && limit.excess(stress) > 0.0
    })
}

fn warnings(map: &Map) -> Vec<String> {
    let (results, all) = (&map.results, map.plan.map_instances());
    let lost = count(map, |id| results.get(Quantity::BranchState, id) == 0.0);
    let moving = count(map, |id| {
        results.get(Quantity::OnBranch, id) == 0.0
            && results.status(id) == Status::Drifting
            && !results.get(Quantity::BranchPosition, id).is_nan()
    });
    let is_swept = map.plan.scenario.values.given(Key::SweepTo).is_some();
    let unsettled = in_state(map, BranchState::Unsettled);
    let stress = largest(map, Quantity::TransientStress);
    let broken = limit_broken_meanwhile(map);

    [
        (lost > 0).then(|| format!("the preludes of {lost} of {all} runs escape, fail or cannot begin, so kept.npy does not count those runs")),
        (unsettled > 0).then(|| format!("the preludes of {unsettled} of {all} runs had not come to rest, and their branch is the one that they go on to when undisturbed; raise prelude.duration")),
        // One run in twenty changes a share by less than its interval.
        (20 * moving > all && !is_swept).then(|| format!("{moving} of {all} runs are off their branch and still moving, and may yet come back; raise run.duration")),
        broken.map(|limit| format!(
            "the limit of {} holds only the closing window, and the disturbance itself reaches {}; a [[limit]] on transient_stress holds that",
            strength::limit(limit),
            prefixed(stress, 3, "Pa")
        )),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    let Some(found) = &map.disturbances else { return Finding::new() };
    let json = || {
        let entry = |threshold: &Threshold| {
            let (mut entry, values) =
                (json!(threshold), map.plan.scenario.values_at(threshold.cell));
            let others = map.plan.scenario.axes.iter().filter(|axis| axis.key != threshold.key);
            entry["at"] = serde_json::Map::from_iter(
                others.map(|axis| (axis.key.name().to_owned(), values.get(axis.key).into())),
            )
            .into();
            entry
        };
        json!({ "thresholds": Vec::from_iter(found.thresholds.iter().map(entry)) })
    };
    Finding::new()
        .answer(|| answer(map, found))
        .lines(|| lines(map, found))
        .json(json)
        .warnings(|| warnings(map))
}
