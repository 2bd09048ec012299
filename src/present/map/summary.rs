//! What a map comes to, in lines for a person, as JSON for a program, and as warnings.

use super::{accuracy, findings, harvest, plausible, stepping, strength, trust};
use crate::analysis::harvest::is_charging;
use crate::analysis::lab::Comparison;
use crate::analysis::{Kind, Map};
use crate::ensemble::{Instances, Shard, Status};
use crate::present::{device, hardware, vibration, words};
use serde_json::{Value, json};

pub(super) fn warnings(map: &Map) -> Vec<String> {
    let of_solver = words::unconverged_warning(&map.results.work).into_iter();
    let of_lab = map.comparison.iter().flat_map(Comparison::doubts);
    of_solver.chain(accuracy::warnings(map)).chain(trust::warnings(map)).chain(of_lab).collect()
}

/// `summary` in `run.json`.
pub(super) fn json(map: &Map) -> Value {
    let names = Status::ALL.map(|status| status.name().replace(' ', "_"));
    let kinds =
        Kind::SETTLED.map(|kind| (kind.name().to_owned(), map.of_kind(kind).count().into()));
    let mirrors = (0..)
        .zip(&map.attractors.branches)
        .filter_map(|(label, branch)| Some([branch.mirror_of?, label]));
    let mut summary = json!({
        "shape": map.plan.scenario.shape(),
        "counts": serde_json::Map::from_iter(names.into_iter().zip(map.counts().map(Into::into))),
        "kinds": serde_json::Map::from_iter(kinds),
        "attractors": map.attractors.branches.len(),
        "mirror_images": Vec::from_iter(mirrors),
        "coarse_axes": Vec::from_iter(map.attractors.coarse_axes.iter().map(|key| key.name())),
        "regimes": map.regimes,
        "measures": map.measures.as_deref().unwrap_or_default(),
        "large_deflection": map.large_deflection,
        "converged": accuracy::is_converged(map),
        "uncertainty": accuracy::json(map),
        "harvest": harvest::json(map),
        "stepping": map.stepping,
        "adaptive": trust::adaptive_json(map),
        "check": trust::json(map),
        "cross_check": map.cross_checks,
    });
    if let Some(comparison) = &map.comparison {
        summary["measured"] = comparison.json();
    }
    if !map.plausible.is_empty() {
        summary["plausible"] = json!(map.plausible);
    }
    strength::describe(map, &mut summary);
    vibration::describe(&map.plan.scenario, &mut summary);
    summary
}

/// The answer comes first, then how far it holds, and the bookkeeping last.
pub(super) fn lines(map: &Map) -> Vec<String> {
    [
        plausible::lines(map),
        harvest::lines(map),
        stepping::lines(map),
        findings::lines(map),
        strength::lines(map),
        accuracy::lines(map),
        map.comparison.as_ref().map(Comparison::lines).unwrap_or_default(),
        caveats(map),
        device::lines(&map.plan.scenario, true),
        trust::lines(map),
        course(map),
        hardware::lines(&map.cross_checks, &map.results.work),
    ]
    .concat()
}

/// What limits the findings, and no error bar covers.
fn caveats(map: &Map) -> Vec<String> {
    let counts = map.counts();
    let mut lines = Vec::from_iter(map.large_deflection.map(|large| {
        let (most, cells) = (large.most_thicknesses, large.cells);
        let noun = if cells == 1 { "cell" } else { "cells" };
        words::large_deflection(
            &format!("by more than its thickness in {cells} {noun} (up to {most:.1} times)"),
            &map.plan.scenario,
        )
    }));
    let is_unsteady =
        |&id: &usize| is_charging(&map.plan.values(id), |quantity| map.results.get(quantity, id));
    if let charging @ 1.. = (0..map.plan.count())
        .filter(|_| map.plan.scenario.has_rectifier())
        .filter(is_unsteady)
        .count()
    {
        lines.push(format!("in {charging} instances {}", words::STILL_CHARGING));
    }
    if 4 * counts[Status::Drifting as usize] > counts.iter().sum() {
        let why = if map.plan.setups()(0).excitation.is_steady() {
            "a longer run.duration may settle them"
        } else {
            "nothing settles under a sweep or a modulation"
        };
        lines.push(format!("many instances have not settled and get no label; {why}"));
    }
    if counts[Status::Failed as usize] > 0 {
        lines.push(words::BLOW_UP_ADVICE.to_owned());
    }
    lines
}

/// What was computed, and how the instances ended.
fn course(map: &Map) -> Vec<String> {
    let Map { plan, results, .. } = map;
    let (counts, work) = (map.counts(), &results.work);
    let listed: Vec<String> = Status::ALL[1..]
        .iter()
        .map(|&status| format!("{} {}", counts[status as usize], status.name()))
        .collect();
    let shard =
        if plan.shard == Shard::WHOLE { String::new() } else { format!("shard {}, ", plan.shard) };
    let mut lines = vec![
        format!("{shard}{} instances: {}", counts.iter().sum::<usize>(), listed.join(", ")),
        words::speed(work),
    ];
    lines.extend(trust::adaptive_lines(map));
    if !plan.scenario.draws.is_empty() {
        lines.push(format!(
            "random starts with a corner inside the beam: {} redrawn, {} refused",
            work.redrawn_starts,
            counts[Status::NotComputed as usize]
        ));
    }
    lines.extend(words::unconverged_line(work));
    lines
}
