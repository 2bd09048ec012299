//! What a map's check and its converging found, in words and as JSON.

use crate::analysis::Map;
use crate::analysis::trust::{FEWEST_TO_JUDGE, Round, Verdict, Way};
use crate::config::{Builder, Key, Resolution, Scenario, number, rounded};
use crate::ensemble::{Instances, Quantity};
use crate::model::MAX_MODES;
use crate::monitor::duration;
use crate::present::words::percent;
use serde_json::{Value, json};

/// What the cells that differ do.
pub(crate) fn verb(map: &Map) -> &'static str {
    if map.yardstick().quantity == Quantity::Position {
        "end elsewhere"
    } else {
        "change amplitude"
    }
}

/// `summary.check` in `run.json`.
pub(super) fn json(map: &Map) -> Value {
    let Some(check) = &map.trust.check else { return Value::Null };
    let (mut all, verdicts) = (json!({ "cells": check.cells.len() }), map.verdicts());
    for way in Way::ALL {
        all[way.name()] =
            verdicts.iter().find(|verdict| verdict.way == way).map(Verdict::share).into();
    }
    let flagged = verdicts.iter().filter(|verdict| verdict.beyond_chance);
    all["beyond_chance"] = flagged.map(|verdict| verdict.way.name()).collect();
    all
}

fn computed_cells(map: &Map) -> usize {
    (0..map.plan.cells()).filter(|cell| map.results.is_done(cell * map.plan.repeats)).count()
}

/// `summary.adaptive` in `run.json`.
pub(super) fn adaptive_json(map: &Map) -> Value {
    let Some(found) = &map.trust.adaptation else { return Value::Null };
    let last = found.audits.last();
    json!({
        "computed": computed_cells(map),
        "tested": last.map(|audit| audit.cells),
        "wrong": last.map(|audit| audit.wrong_share()),
        "chance": last.map(|audit| audit.chance()),
        "refinements": found.audits.len().saturating_sub(1),
    })
}

pub(super) fn adaptive_lines(map: &Map) -> Vec<String> {
    let Some(lattice) = &map.plan.lattice else { return Vec::new() };
    let (computed, cells) = (computed_cells(map), map.plan.cells());
    let Some(found) = &map.trust.adaptation else {
        return vec![format!(
            "adaptive: {computed} cells were run; `beamslider merge` infers and tests the others"
        )];
    };
    let mut lines = vec![match () {
        () if lattice.thinned_axes().next().is_none() => {
            "adaptive: every cell was run, as no axis has 33 values or more to leave some out"
                .to_owned()
        }
        () if computed == cells => "adaptive: every cell had to be run".to_owned(),
        () => format!(
            "adaptive: {computed} of {cells} cells were run ({:.1}%), and the others are inferred",
            100.0 * computed as f64 / cells as f64
        ),
    }];
    for audit in found.audits.iter().filter(|audit| audit.cells > 0) {
        let verdict =
            if audit.passes() { "" } else { "; that is too many, so the map was refined further" };
        lines.push(format!(
            "test of {} inferred cells: {} wrong ({}), and {} differ from their neighbour by chance{verdict}",
            audit.cells, audit.wrong, percent(audit.wrong_share()), percent(audit.chance())
        ));
    }
    lines
}

/// A resolution in words, such as `10 modes at 18.1 µs`, for the map's first cell.
fn resolution_words(scenario: &Scenario, resolution: Resolution) -> String {
    let mut builder = Builder::new(scenario);
    let values = builder.refine(&scenario.values_at(0), resolution);
    format!(
        "{} modes at {} µs",
        resolution.modes,
        rounded(1e6 * builder.system(&values).time_step, 3)
    )
}

/// What one comparison on the way to convergence has found.
pub(crate) fn round_line(scenario: &Scenario, round: &Round) -> String {
    let [from, to] =
        [round.at, round.against].map(|resolution| resolution_words(scenario, resolution));
    let [differ, chance] = [round.differ, round.chance].map(percent);
    format!("from {from} to {to}, {differ} of the sample differ, and {chance} by chance")
}

/// Something that a map's check does not try.
pub(crate) enum Omission {
    /// The map has nearly as many modes as the program allows.
    MoreModes,
    /// The excitation is modulated.
    LongerRun,
    /// The steps that the check may take do not allow all ways or all cells.
    OverBudget { budget: f64, ways: Vec<Way>, checked_cells: usize, wanted_cells: usize },
}

impl std::fmt::Display for Omission {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::MoreModes => write!(f, "more modes were not tried, as {MAX_MODES} is the most"),
            Self::LongerRun => f.write_str(
                "a longer run was not tried, as it would end in another phase of the modulation",
            ),
            Self::OverBudget { budget, ways, checked_cells, wanted_cells } => {
                let mut parts = Vec::from_iter(ways.iter().map(|way| format!("`{}`", way.name())));
                let dropped = wanted_cells - checked_cells;
                parts.extend((dropped > 0).then(|| format!("{dropped} of {wanted_cells} cells")));
                let parts =
                    if *checked_cells == 0 { "everything".to_owned() } else { parts.join(", ") };
                let budget = rounded(*budget, 2);
                write!(
                    f,
                    "to stay within {budget} steps it left out {parts}; check.cells = {wanted_cells} runs it all"
                )
            }
        }
    }
}

/// The modes and the step of a map, as keys of a config.
fn settings(map: &Map) -> String {
    let values = &map.plan.scenario.values;
    let step = values.given(Key::TimeStep).map_or(Key::StepsPerPeriod, |_| Key::TimeStep);
    let shown = |key: Key| format!("{} = {}", key.name(), number(values.get(key)));
    shown(Key::Modes) + " and " + &shown(step)
}

pub(super) fn lines(map: &Map) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(found) = &map.trust.convergence {
        let outcome = match (found.is_reached(), found.modes) {
            (true, None) => "converged in the step",
            (true, Some(_)) => "converged in the modes and the step",
            (false, _) => "not converged, and stopped",
        };
        lines.push(format!(
            "{outcome} at {}, from a sample of {} runs ({:.1e} steps in {})",
            settings(map),
            found.runs,
            found.steps as f64,
            duration(found.compute_seconds)
        ));
    }
    let Some(check) = &map.trust.check else { return lines };
    let (cells, verdicts) = (check.cells.len(), map.verdicts());
    if !verdicts.is_empty() {
        let shares = verdicts
            .iter()
            .map(|verdict| format!("{} {}", percent(verdict.share()), verdict.way.words()));
        let noun = if cells == 1 { "cell" } else { "cells" };
        let shares = Vec::from_iter(shares).join(", ");
        lines.push(format!("check of {cells} {noun}, and how many {}: {shares}", verb(map)));
    }
    let mut remarks = check.left_out.clone();
    if cells < FEWEST_TO_JUDGE && verdicts.iter().any(|verdict| verdict.count() > 0) {
        remarks.push("so few cells cannot tell these shares from chance".to_owned());
    }
    lines.extend((!remarks.is_empty()).then(|| format!("check: {}", remarks.join("; "))));
    lines
}

fn advice(map: &Map, way: Way, verdicts: &[Verdict]) -> &'static str {
    let modes_too =
        verdicts.iter().any(|verdict| verdict.way == Way::Modes && verdict.beyond_chance);
    let (scenario, converged) = (&map.plan.scenario, map.trust.convergence.as_ref());
    let on_axis = [Key::Modes, Key::TimeStep, Key::StepsPerPeriod].map(|key| scenario.varies(key));
    match way {
        Way::Step | Way::Modes if on_axis.contains(&true) => {
            "An axis varies the step or the modes; check.png shows at which of its values"
        }
        Way::Step if converged.is_some() => {
            "solver.converge stopped too early to show that; start it from a shorter solver.time_step or more solver.steps_per_period"
        }
        Way::Step if modes_too => {
            "Set solver.converge = \"all\", as a shorter step alone can lead away from the true beam"
        }
        Way::Step if verdicts.iter().all(|verdict| verdict.way != Way::Modes) => {
            "Set solver.converge = \"step\", or \"all\" to cover the modes too, which were not tried"
        }
        Way::Step => "Set solver.converge = \"step\"",
        Way::Modes if converged.is_some_and(|convergence| convergence.modes.is_some()) => {
            "solver.converge stopped too early to show that; start it from more beam.modes"
        }
        Way::Modes => "Set solver.converge = \"all\", or raise beam.modes",
        _ if !map.plan.setups()(0).excitation.is_steady() => {
            "The sweep is too fast for the slider; raise run.duration to slow it"
        }
        _ if scenario.values.flag(Key::UntilSettled) => {
            "Raise run.duration, and run.average_over too, so that no run stops in a pause"
        }
        _ => "Raise run.duration",
    }
}

pub(super) fn warnings(map: &Map) -> Vec<String> {
    let (mut warnings, verb) = (Vec::new(), verb(map));
    let shares = |round: Round| {
        format!(
            "{} of the sample {verb}, and {} by chance",
            percent(round.differ),
            percent(round.chance)
        )
    };
    if let Some(found) = &map.trust.convergence {
        if let Some(round) = found.modes.filter(Round::is_beyond_chance) {
            warnings.push(format!(
                "the map does not converge in the modes, up to the limit of {MAX_MODES}: between {} and {} modes {}. \
                 For this device the number of modes is part of the model: choose beam.modes, and set solver.converge = \"step\"",
                round.at.modes,
                round.against.modes,
                shares(round)
            ));
        }
        if let Some(round) = found.step.filter(Round::is_beyond_chance) {
            warnings.push(format!(
                "the map does not converge in the step, up to the limit of {} halvings: with the last one {}. \
                 Start from a shorter solver.time_step or more solver.steps_per_period to go further",
                found.resolution.halvings,
                shares(round)
            ));
        }
    }
    let verdicts = map.verdicts();
    for verdict in verdicts.iter().filter(|verdict| verdict.beyond_chance) {
        let cause = ["", "time step", "number of modes", "length of the run"][verdict.way as usize];
        warnings.push(format!(
            "the map depends on the {cause}: {} of {} checked cells {verb} {}, and {} by chance. {}",
            verdict.count(),
            verdict.differs.len(),
            verdict.way.words(),
            verdicts[0].count(),
            advice(map, verdict.way, &verdicts)
        ));
    }
    warnings
}
