//! What a map's shortcuts have left out, how their tests ended, and the one verdict on them.

use crate::analysis::Map;
use crate::analysis::shortcuts::{Adaptation, Audit};
use crate::ensemble::{Instances, Quantity, Shard};
use crate::present::Finding;
use crate::present::answer::{Aspect, doubt};
use crate::present::words::percent;
use serde_json::{Value, json};

/// How many cells have each [`crate::ensemble::Provenance`].
fn sources(map: &Map) -> [usize; 4] {
    let mut counts = [0; 4];
    for cell in 0..map.plan.cells() {
        counts[map.results.provenance(cell * map.plan.repeats) as usize] += 1;
    }
    counts
}

/// Whether an earlier release has taken shortcuts that it did not test as this one does. Its maps are sound where
/// every cell has the values of its own run.
fn is_unsound(map: &Map) -> bool {
    map.trust.adaptation.as_ref().is_some_and(|adaptation| adaptation.tosses.is_none())
        && map.has_unrun_cells()
}

/// Whether the shortcuts hold, with an estimate of the share of the cells that they have changed.
pub(super) fn verdict(map: &Map) -> Finding<'_> {
    let plan = &map.plan;
    if plan.shard != Shard::WHOLE || !(plan.lattice.is_some() || plan.scenario.has_early_ends()) {
        return Finding::new();
    }
    let is_tested =
        !is_unsound(map) && (map.trust.pauses.is_some() || !plan.scenario.has_early_ends());
    let changed_share = move || {
        let (rates, [inferred, .., tossed]) = (map.error_rates(), sources(map));
        (rates.inferred * inferred as f64 + rates.tossed * tossed as f64) / plan.cells() as f64
            + rates.paused
    };
    let line = move || {
        match is_tested {
        true => format!(
            "shortcuts: they passed their tests, by which about {} of the cells differ from a map without them, chance included",
            percent(changed_share())
        ),
        false => "shortcuts: cannot tell whether they hold, as an earlier release made this map; --force computes it again".to_owned(),
    }
    };
    let warning = || {
        is_unsound(map).then(|| {
            "the cells that were not run may have the values of other parameters, and may hide a resonance. \
             Compute the map again with --force"
                .to_owned()
        })
    };
    let answer = move || match is_tested {
        true if map.has_unrun_cells() => vec![(
            Aspect::Accuracy,
            format!(
                "Not all cells were run, which changes about {} of them",
                percent(changed_share())
            ),
        )],
        _ => doubt(
            !is_tested,
            "an earlier release took shortcuts that were not tested",
            "compute the map again with --force",
        ),
    };
    Finding::new().answer(answer).lines(move || [line()]).warnings(warning).json(move || {
        json!({ "shortcuts": { "hold": is_tested.then_some(true), "changed_share": is_tested.then(changed_share) } })
    })
}

/// How the runs that ended early were tested.
pub(super) fn pauses(map: &Map) -> Finding<'_> {
    let Some(test) = map.trust.pauses else {
        let is_left_to_merge = map.plan.scenario.has_early_ends() && map.plan.shard != Shard::WHOLE;
        let advice = "pauses: a shard's runs may have ended on one; `beamslider merge` tests them";
        return Finding::new().lines(move || is_left_to_merge.then(|| advice.to_owned()));
    };
    let paused = || {
        let is_paused =
            |&id: &usize| map.results.is_done(id) && map.results.get(Quantity::Paused, id) == 1.0;
        (0..map.plan.count()).filter(is_paused).count()
    };
    let line = move || {
        let outcome = match test.left {
            0 => "all stayed".to_owned(),
            left => format!(
                "{left} ended differently. So all {} runs on those places went on, as paused.npy shows",
                paused()
            ),
        };
        (test.tested > 0).then(|| {
            format!("test for pauses: {} runs that had ended early went on for the whole duration, and {outcome}", test.tested)
        })
    };
    Finding::new().lines(line).json(move || {
        json!({ "pauses": { "tested": test.tested, "left": test.left, "runs": paused(), "missed_share": test.missed_share } })
    })
}

/// Which cells of an adaptive or a fast map were run, and how the test of the others ended.
pub(super) fn adaptation(map: &Map) -> Finding<'_> {
    Finding::new().lines(|| adaptive_lines(map)).json(|| json!({ "adaptive": adaptive_json(map) }))
}

/// A stop that fails its test makes a pause of its place. So those that are left have passed.
fn stops_json(map: &Map, adaptation: &Adaptation) -> Option<Value> {
    let (audit, passed) = match (adaptation.stops, map.trust.pauses) {
        (Some(audit), _) => (audit, audit.passes_for_stops()),
        (_, Some(test)) if test.stops_tested > 0 => {
            (Audit { cells: test.stops_tested, wrong: test.stops_left, lone: 0 }, true)
        }
        _ => return None,
    };
    Some(
        json!({ "tested": audit.cells, "wrong": audit.wrong_share(), "chance": audit.chance(), "passed": passed }),
    )
}

fn adaptive_json(map: &Map) -> Value {
    let Some(adaptation) = &map.trust.adaptation else { return Value::Null };
    let (last, [_, run, stopped, tossed]) = (adaptation.audits.last(), sources(map));
    json!({
        "computed": run,
        "stopped": stopped,
        "coin_tosses": tossed,
        "stops": stops_json(map, adaptation),
        "tested": last.map(|audit| audit.cells),
        "wrong": last.map(|audit| audit.wrong_share()),
        "chance": last.map(|audit| audit.chance()),
        "refinements": adaptation.audits.len().saturating_sub(1),
    })
}

/// The shortcuts that this device or these axes rule out.
fn left_out(map: &Map) -> Option<String> {
    let (plan, lattice) = (&map.plan, map.plan.lattice.as_ref()?);
    let names =
        Vec::from_iter(lattice.resonant_axes().map(|axis| plan.scenario.axes[axis].key.name()));
    let mut parts = Vec::from_iter((!names.is_empty()).then(|| {
        format!(
            "every value of {} was run, as a resonance could lie between two",
            names.join(" and ")
        )
    }));
    if plan.is_fast() && !plan.stops_at_attractors() && sources(map)[2] == 0 {
        let why = match plan.scenario.values.has_free_slider() {
            true => "it would not show that it keeps the limits",
            false => "without a free slider a transient can pass for one",
        };
        parts.push(format!("no run stopped at a known attractor, as {why}"));
    }
    (!parts.is_empty() && !is_unsound(map))
        .then(|| format!("shortcuts left out: {}", parts.join("; ")))
}

fn adaptive_lines(map: &Map) -> Vec<String> {
    let Some(lattice) = &map.plan.lattice else { return Vec::new() };
    let ([inferred, computed, stopped, tossed], cells) = (sources(map), map.plan.cells());
    let Some(adaptation) = &map.trust.adaptation else {
        return vec![format!(
            "adaptive: {} cells were run; `beamslider merge` infers and tests the others",
            computed + stopped
        )];
    };
    let mut lines = vec![match () {
        () if map.plan.is_fast() => format!(
            "fast: of {cells} cells, {computed} were run to their end and {stopped} up to a known attractor; \
             {tossed} are coin tosses that were drawn by their probabilities, and {inferred} are inferred"
        ),
        () if lattice.thinned_axes().chain(lattice.resonant_axes()).next().is_none() => {
            "adaptive: every cell was run, as no axis has 33 values or more to leave some out"
                .to_owned()
        }
        () if computed == cells => "adaptive: every cell had to be run".to_owned(),
        () => format!(
            "adaptive: {computed} of {cells} cells were run ({:.1}%), and the others are inferred",
            100.0 * computed as f64 / cells as f64
        ),
    }];
    lines.extend(left_out(map));
    let tosses = adaptation.tosses.as_deref().unwrap_or_default();
    lines.extend(test_lines("inferred cells", &adaptation.audits, |audit| {
        audit.passes_for_inferred(map.plan.is_fast())
    }));
    lines.extend(test_lines("coin tosses", tosses, Audit::is_within_chance));
    lines
}

fn test_lines(noun: &str, audits: &[Audit], passes: impl Fn(&Audit) -> bool) -> Vec<String> {
    let line = |(number, audit): (usize, &Audit)| {
        let has_failed = number < audits.len() && !passes(audit);
        let verdict =
            if has_failed { "; that is too many, so the map was refined further" } else { "" };
        let (wrong, chance) = (percent(audit.wrong_share()), percent(audit.chance()));
        format!(
            "test of {} {noun}: {} wrong ({wrong}), and {chance} differ from their neighbour by chance{verdict}",
            audit.cells, audit.wrong
        )
    };
    (1..).zip(audits).filter(|(_, audit)| audit.cells > 0).map(line).collect()
}
