//! The findings of a fit.

use crate::analysis::lab::GoodnessOfFit;
use crate::config::{Key, PREFIXABLE, prefix, rounded, significant, with_unit};
use crate::ensemble::other_modes;
use crate::fit::{Fit, Identifiability, Parameter, Tie};
use crate::present::answer::{Aspect, Statement, Urgency, doubt};
use crate::present::finding::WarningRank;
use crate::present::words::{self, percent};
use crate::present::{Finding, device, hardware, measured, solver, vibration};
use serde_json::{Value, json};

const SIDES: [&str; 2] = ["lower", "upper"];
/// The summary mentions a widening of the errors beyond this factor. It is a judgement: a right model's misfit
/// scatters around 1, and a small excess is not worth a line.
const NOTABLE_WIDENING: f64 = 1.25;

/// Doubts about how the measurements were described are the first warnings, as they may explain a poor fit.
pub(super) fn findings(fit: &Fit) -> Vec<Finding<'_>> {
    vec![
        Finding::new()
            .answer(|| answer(fit))
            .lines(|| parameter_lines(fit))
            .json(|| json!({ "fit": parameter_json(fit) }))
            .warnings(|| parameter_warnings(fit)),
        measured::finding(Some(&fit.comparison)).ranked(WarningRank::First),
        Finding::new().lines(|| interval_remarks(fit)),
        best_device(fit),
        Finding::new().lines(|| [effort_line(fit)]).warnings(|| solver::warning(&fit.work)),
        hardware::finding(&fit.cross_checks, &fit.work),
    ]
}

fn name(fit: &Fit, parameter: usize) -> &'static str {
    fit.problem.freedoms()[parameter].key.name()
}

/// The value and the ends of the interval with the digits that its width supports, and their unit.
fn numbers(fit: &Fit, parameter: usize) -> ([String; 3], String) {
    let (Parameter { value, interval: [low, high], .. }, unit) =
        (&fit.parameters[parameter], fit.problem.freedoms()[parameter].key.unit());
    let (size, prefix) =
        if PREFIXABLE.contains(&unit) { prefix(high.abs().max(low.abs())) } else { (1.0, "") };
    // The last digit is at most a tenth of the interval's width. Fine enough, too, that a positive lower end does not round
    // to zero, and no finer than nine digits.
    let last_digit = 10_f64.powf(
        ((high - low).min(if *low > 0.0 { 3.0 * low } else { f64::MAX }).max(1e-9 * high.abs())
            / size
            / 10.0)
            .log10()
            .floor(),
    );
    // The interval is rounded outward. The 1e-6 keeps an end that is already round where it is.
    let rounders: [fn(f64) -> f64; 3] =
        [f64::round, |low| (low + 1e-6).floor(), |high| (high - 1e-6).ceil()];
    let shown = [0, 1, 2]
        .map(|k| rounded(rounders[k]([value, low, high][k] / size / last_digit) * last_digit, 12));
    (shown, format!(" {prefix}{unit}").trim_end().to_owned())
}

/// A parameter's 95% credible interval, and whether the data identify it.
pub(super) fn interval_words(fit: &Fit, parameter: usize) -> String {
    let ([_, low, high], unit) = numbers(fit, parameter);
    let interval = format!("95% from {low} to {high}{unit}");
    match fit.parameters[parameter].identifiability {
        Identifiability::Fixed => interval,
        Identifiability::OnBound(side) => {
            format!("on its {} bound ({interval} within the range)", SIDES[side])
        }
        Identifiability::OpenToward(0) => {
            format!("at most {high}{unit}; the data give no lower limit within the range")
        }
        Identifiability::OpenToward(_) => {
            format!("at least {low}{unit}; the data give no upper limit within the range")
        }
        Identifiability::Tied => format!("undetermined on its own ({interval} within the ranges)"),
        Identifiability::Undetermined => {
            format!("undetermined: the data cannot fix it ({interval} within the range)")
        }
        Identifiability::Unsettled => {
            format!("undetermined: devices from {low} to {high}{unit} fit about as well")
        }
    }
}

fn tie_line(fit: &Fit, tie: &Tie) -> String {
    let names = Vec::from_iter(tie.parameters.iter().map(|&k| name(fit, k)));
    let law = tie.law.map_or(String::new(), |[power, share]| {
        format!(
            ": the first goes as the second to the power {}, within {}",
            rounded(power, 2),
            percent(share)
        )
    });
    format!(
        "the data fix {} only together{law}. Measure one of them, and leave it out of [[vary]]",
        names.join(" and ")
    )
}

/// The identified values that leave their intervals with another number of modes.
fn moved_by_modes(fit: &Fit) -> Vec<String> {
    let is_fixed = |k: &usize| fit.parameters[*k].identifiability == Identifiability::Fixed;
    let moved = (0..fit.parameters.len()).filter(is_fixed).filter_map(|k| {
        let Parameter { with_other_modes: value, interval: [low, high], .. } = fit.parameters[k];
        let unit = fit.problem.freedoms()[k].key.unit();
        (value < low || value > high)
            .then(|| format!("{} about {}", name(fit, k), with_unit(significant(value, 3), unit)))
    });
    moved.collect()
}

/// The intervals hold for the config's number of modes. This says whether the values leave them with another number.
fn modes_line(fit: &Fit) -> Option<String> {
    let is_fixed = |k: &usize| fit.parameters[*k].identifiability == Identifiability::Fixed;
    let (moved, modes) =
        (moved_by_modes(fit), fit.problem.lab.protocols[0].scenario.values.count(Key::Modes));
    let other = other_modes(modes);
    (0..fit.parameters.len()).find(is_fixed).map(|_| match moved[..] {
        [] => format!("the intervals are for beam.modes = {modes}; with {other}, the values would stay within them"),
        _ => format!("the intervals are for beam.modes = {modes}; {other} would make {}, which lies outside. For the device's own values, fit with more beam.modes", moved.join(" and ")),
    })
}

fn parameter_lines(fit: &Fit) -> Vec<String> {
    let poor =
        if fit.comparison.verdict() == GoodnessOfFit::Poor { ", which is a poor fit" } else { "" };
    let mut lines = vec![format!("the device that explains the measurements best{poor}:")];
    for parameter in 0..fit.parameters.len() {
        let ([value, ..], unit) = numbers(fit, parameter);
        lines.push(format!(
            "  {} = {value}{unit}, {}",
            name(fit, parameter),
            interval_words(fit, parameter)
        ));
    }
    lines.extend(fit.ties.iter().map(|tie| tie_line(fit, tie)));
    lines
}

/// The most parameters that the answer gives a line each. Any others share the last.
const MOST_TOLD: usize = 3;

fn answer(fit: &Fit) -> Vec<Statement> {
    let told = |parameter: usize| {
        let (([value, ..], unit), words) =
            (numbers(fit, parameter), interval_words(fit, parameter));
        match fit.parameters[parameter].identifiability {
            Identifiability::Fixed => format!("{} = {value}{unit} ({words})", name(fit, parameter)),
            _ => format!("{} is {words}", name(fit, parameter)),
        }
    };
    let count = fit.parameters.len();
    let alone = if count > MOST_TOLD + 1 { MOST_TOLD } else { count };
    let rest = (alone < count).then(|| Vec::from_iter((alone..count).map(told)).join("; "));
    let mut statements =
        Vec::from_iter((0..alone).map(told).chain(rest).map(|text| (Aspect::Behaviour, text)));
    let on_bound = (0..count)
        .find(|&k| matches!(fit.parameters[k].identifiability, Identifiability::OnBound(_)));
    let on_bound = on_bound.map(|k| name(fit, k));
    statements.extend(doubt(
        on_bound.is_some(),
        "a value lies at the end of its range",
        format!("widen the range of {}", on_bound.unwrap_or_default()),
    ));
    statements.extend(doubt(
        !fit.has_closed_in,
        "the intervals may be too narrow",
        "narrow the [[vary]] ranges, or raise search.designs",
    ));
    statements.extend(doubt(
        !fit.ties.is_empty(),
        "the data fix some values only together",
        "measure one of those, and leave it out of [[vary]]",
    ));
    statements.extend(doubt(
        !moved_by_modes(fit).is_empty(),
        "a value changes with the number of modes",
        "fit again with more beam.modes",
    ));
    let accuracy = match fit.comparison.verdict() {
        GoodnessOfFit::Poor => "the fit is poor, so its intervals cannot be trusted",
        _ => "each interval holds the true value 19 times in 20, if the model is right",
    };
    statements.extend([
        (Aspect::Accuracy, accuracy.to_owned()),
        (Aspect::Strength, "a fit does not tell; a map of the fitted device does".to_owned()),
        (
            Aspect::Next(Urgency::Widen),
            "map the fitted device, with `beamslider basin` on best.toml".to_owned(),
        ),
    ]);
    statements
}

fn parameter_json(fit: &Fit) -> Value {
    let parameters = fit.parameters.iter().enumerate().map(|(k, parameter)| {
        let ties = fit.ties.iter().filter(|tie| tie.parameters.contains(&k));
        let tied = ties.flat_map(|tie| &tie.parameters).filter(|&&other| other != k);
        let about = json!({
            "value": parameter.value,
            "low": parameter.interval[0],
            "high": parameter.interval[1],
            "identified": parameter.identifiability == Identifiability::Fixed,
            "on_bound": matches!(parameter.identifiability, Identifiability::OnBound(_)),
            "tied_to": Vec::from_iter(tied.map(|&other| name(fit, other))),
        });
        (name(fit, k).to_owned(), about)
    });
    json!({
        "parameters": serde_json::Map::from_iter(parameters),
        "poor": fit.comparison.verdict() == GoodnessOfFit::Poor,
        "widening": fit.widening,
        "rounds": fit.rounds,
        "closed_in": fit.has_closed_in,
    })
}

/// What has widened the intervals, and what they do not cover.
fn interval_remarks(fit: &Fit) -> Vec<String> {
    let mut lines = Vec::new();
    if fit.widening > NOTABLE_WIDENING {
        lines.push(format!(
            "the intervals take the errors as {} times larger, to cover that distance",
            rounded(fit.widening, 2)
        ));
    }
    // At over twice the width, the step's share of an interval exceeds the data's.
    let is_stretched = |parameter: &Parameter| {
        let [[low, high], [from, to]] = [parameter.interval, parameter.as_configured];
        parameter.identifiability == Identifiability::Fixed && high - low > 2.0 * (to - from)
    };
    let stretched = Vec::from_iter(
        (0..fit.parameters.len())
            .filter(|&k| is_stretched(&fit.parameters[k]))
            .map(|k| name(fit, k)),
    );
    if !stretched.is_empty() {
        lines.push(format!(
            "a finer step moves {} by more than the data leave open. The intervals cover that, and a shorter step narrows them",
            stretched.join(" and ")
        ));
    }
    lines.extend(modes_line(fit));
    lines
}

/// The fitted device, with the warnings that its config would give.
fn best_device(fit: &Fit) -> Finding<'_> {
    let best = || fit.problem.scenario.of_design(&fit.design());
    Finding::new()
        .lines(move || best().map(|best| device::lines(&best, false)).unwrap_or_default())
        .json(|| vibration::json(&fit.problem.given))
        .warnings(|| fit.remarks.iter().map(|remark| format!("of the best device: {remark}")))
}

fn effort_line(fit: &Fit) -> String {
    let impossible = fit.attempts.iter().filter(|attempt| attempt.loss.is_nan()).count();
    let impossible = if impossible > 0 {
        format!(", of which {impossible} were impossible or unstable")
    } else {
        String::new()
    };
    format!("{} devices were tried{impossible}: {}", fit.attempts.len(), words::speed(&fit.work))
}

fn parameter_warnings(fit: &Fit) -> Vec<String> {
    let (mut warnings, scenario) = (Vec::new(), &fit.problem.scenario);
    if fit.comparison.verdict() == GoodnessOfFit::Poor {
        let linear = !scenario.values.flag(Key::Stretching) && !scenario.is_cantilever();
        warnings.push(format!(
            "poor fit: even the best device misses the measurements by more than their errors and the model's scatter explain, so its values and intervals \
             cannot be trusted. See residuals.png. The model may lack something{}, a range may be too narrow, or an error too small",
            if linear { ", such as beam.stretching = true" } else { "" }
        ));
    }
    for (k, parameter) in fit.parameters.iter().enumerate() {
        if let Identifiability::OnBound(side) = parameter.identifiability {
            warnings.push(format!(
                "{} ended on its {} bound, so the other values may make up for it; widen its range",
                name(fit, k),
                SIDES[side]
            ));
        }
    }
    if !fit.has_closed_in {
        warnings.push("the fit has not closed in on one region, so its intervals may be too narrow; narrow the ranges, or raise search.designs".to_owned());
    }
    warnings
}
