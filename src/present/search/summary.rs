//! The findings of a search.

use super::warnings;
use crate::config::{Builder, Key, Limit, prefixed, significant, with_unit};
use crate::ensemble::{Finer, Instances, Quantity};
use crate::monitor::duration;
use crate::present::strength::{self, amount, noun};
use crate::present::words::{self, Rounding, Uncertain};
use crate::present::{Finding, Product, device, hardware, vibration};
use crate::search::tolerance::{devices_scored_again, searched_devices};
use crate::search::{DesignStatus, ROUNDS, Score, ScoreEstimate, SearchResult};
use serde_json::{Value, json};

/// The step of the one-at-a-time sensitivity analysis: each parameter of the best design is moved by this share of its value
/// to each side. It is a judgement: a smaller step drowns in a score's noise, and a larger one is no longer local.
pub(crate) const OFF_BY: f64 = 0.03;

/// The results come first, and the bookkeeping last.
pub(super) fn findings(search: &SearchResult) -> Vec<Finding<'_>> {
    vec![
        Finding::new()
            .lines(|| score_lines(search))
            .json(|| score_json(search))
            .warnings(|| warnings::of_scores(search)),
        Finding::new().lines(|| parameter_lines(search)).json(|| parameter_json(search)),
        Finding::new().lines(|| limit_lines(search)).warnings(|| warnings::of_limits(search)),
        Finding::new().warnings(|| warnings::of_fresh_runs(search)),
        Finding::new().lines(|| large_deflection(search)),
        best_device(search),
        Finding::new().lines(|| method_lines(search)),
        Finding::new().lines(|| course_lines(search)).json(|| course_json(search)),
        hardware::finding(&search.cross_checks, search.work().unwrap_or_default()),
    ]
}

/// An object with an entry for each varied key, from that key's index.
fn by_key(search: &SearchResult, value: impl Fn(usize) -> Value) -> Value {
    let freedoms = search.problem.freedoms().iter().enumerate();
    Value::Object(freedoms.map(|(k, freedom)| (freedom.key.name().to_owned(), value(k))).collect())
}

fn count(search: &SearchResult, status: DesignStatus) -> usize {
    search.trials[1..].iter().filter(|trial| trial.first.status() == status).count()
}

pub(crate) fn with_error(search: &SearchResult, estimate: &ScoreEstimate) -> String {
    let value = Uncertain::Within(estimate.score.amount(), estimate.error);
    match search.problem.goal.quantity.about().unit {
        _ if estimate.score.is_penalty && !estimate.score.value.is_nan() => {
            format!(
                "none, as {} of its {} runs escape or fail",
                estimate.score.bad, estimate.score.runs
            )
        }
        _ if estimate.score.value.is_nan() => "none".to_owned(),
        "" => value.digits(3),
        unit => value.with_unit_by(
            unit,
            &Rounding::beside_limits(&search.problem.scenario, search.problem.goal.quantity),
        ),
    }
}

pub(super) fn gain(search: &SearchResult) -> String {
    let [start, best] = &search.fresh;
    let gain = search.problem.goal.gain(best.score.amount(), start.score.amount());
    // Gaussian error propagation for a ratio: the relative errors add in quadrature.
    let error = gain * (best.error / best.score.amount()).hypot(start.error / start.score.amount());
    let times =
        if error < gain { Uncertain::Within(gain, error) } else { Uncertain::Unbounded(gain) }
            .digits(3);
    match gain {
        _ if search.best == 0 => "none; no design beat the starting one".to_owned(),
        _ if gain.is_nan() => "cannot tell, as one of the two scores is zero or missing".to_owned(),
        _ if (best.score.amount() - start.score.amount()).abs()
            <= best.error.hypot(start.error) =>
        {
            format!("{times} times, which is none within the error")
        }
        ..1.0 => format!("{times} times, which is a loss"),
        _ => format!("{times} times"),
    }
}

fn score_lines(search: &SearchResult) -> Vec<String> {
    let (goal, [start, best]) = (&search.problem.goal, &search.fresh);
    let is_tolerant = searched_devices(search.problem.freedoms()) > 1;
    let mut lines = vec![format!(
        "score: the {} of the {}{}; {} is better",
        goal.over.replace('-', " "),
        noun(goal.quantity),
        if is_tolerant { " that four in five devices made to the tolerances reach" } else { "" },
        if goal.is_max { "more" } else { "less" }
    )];
    let breach = |estimate: &ScoreEstimate| {
        if goal.limits.is_empty() || goal.is_kept(&estimate.score, &[]) {
            ""
        } else {
            ", beyond the limits"
        }
    };
    let exact = amount(goal.quantity, significant(search.exact.score.amount(), 2));
    let exact = if is_tolerant { format!("; made exactly, about {exact}") } else { String::new() };
    let outside = if search.problem.has_start_in_range() {
        ""
    } else {
        "; it lies outside the ranges, and so cannot win"
    };
    lines.extend([
        format!("  best design:     {}{}{exact}", with_error(search, best), breach(best)),
        format!("  starting design: {}{}{outside}", with_error(search, start), breach(start)),
        format!("  gain:            {}", gain(search)),
    ]);
    lines
}

fn score_json(search: &SearchResult) -> Value {
    let goal = &search.problem.goal;
    let design = |number: usize, fresh: &ScoreEstimate| {
        let trial = &search.trials[number];
        let limits = goal.limits.iter().zip(&fresh.score.worst).map(|((_, limit), worst)| {
            json!({ "quantity": limit.quantity, limit.side(): limit.bound, "worst": worst })
        });
        json!({
            "design": number,
            "parameters": by_key(search, |k| trial.design[k].into()),
            "score": trial.first.amount(),
            "second_score": trial.second_amount(),
            "fresh_score": fresh.score.amount(),
            "fresh_error": (!fresh.score.is_penalty).then_some(fresh.error),
            "unsettled": fresh.score.unsettled,
            "limits": Vec::from_iter(limits),
            "within_limits": goal.is_kept(&fresh.score, &[]),
        })
    };
    json!({
        "start": design(0, &search.fresh[0]),
        "best": design(search.best, &search.fresh[1]),
        "exact_score": search.exact.score.amount(),
        "blind": search.is_blind(),
    })
}

fn change(search: &SearchResult, moved: &Score) -> String {
    let exact = &search.exact;
    match moved.amount() {
        _ if exact.score.is_penalty => "cannot tell".to_owned(),
        _ if moved.is_penalty && !moved.value.is_nan() => "some runs are lost".to_owned(),
        value if value.is_nan() => moved.status().name().to_owned(),
        value if !exact.differs_from(value) => "within the noise".to_owned(),
        value if exact.score.amount() == 0.0 => amount(search.problem.goal.quantity, value),
        value => format!(
            "{:+}%",
            significant(100.0 * (value - exact.score.amount()) / exact.score.amount().abs(), 2)
        ),
    }
}

fn parameter_lines(search: &SearchResult) -> Vec<String> {
    let (start, best) = (&search.trials[0], &search.trials[search.best]);
    let mut lines = vec![format!(
        "the best design, and how its score changes with a parameter {}% lower and higher:",
        100.0 * OFF_BY
    )];
    for (k, (freedom, off)) in
        search.problem.freedoms().iter().zip(&search.sensitivities).enumerate()
    {
        let shown = |value: f64| {
            if value.is_nan() {
                "not set".to_owned()
            } else {
                with_unit(significant(value, 4), freedom.key.unit())
            }
        };
        let changes = match off.scores.each_ref().map(|moved| change(search, moved)) {
            [lower, higher] if lower == higher => format!("both {lower}"),
            [lower, higher] => format!("{lower}, {higher}"),
        };
        let bound = search.bound(k).map_or(String::new(), |side| format!("; on its {side} bound"));
        let moved = if best.design[k] == 0.0 {
            format!(" at ±{}", shown(off.values[1]))
        } else {
            String::new()
        };
        lines.push(format!(
            "  {} = {} (was {}): {changes}{moved}{bound}",
            freedom.key.name(),
            shown(best.design[k]),
            shown(start.design[k])
        ));
    }
    lines
}

fn parameter_json(search: &SearchResult) -> Value {
    let sensitivity = |k: usize| {
        let scores = search.sensitivities[k].scores.each_ref().map(|score| score.amount());
        json!({
            "values": search.sensitivities[k].values,
            "second_scores": scores,
            "beyond_noise": scores.map(|score| search.exact.differs_from(score)),
        })
    };
    let freedoms = search.problem.freedoms();
    let on_bound = (0..freedoms.len()).filter(|&k| search.bound(k).is_some());
    json!({
        "sensitivity": by_key(search, sensitivity),
        "on_bound": Vec::from_iter(on_bound.map(|k| freedoms[k].key.name())),
    })
}

/// How the best design stands to each limit, and what other bounds would have allowed.
fn limit_lines(search: &SearchResult) -> Vec<String> {
    let (goal, mut lines) = (&search.problem.goal, Vec::new());
    for (k, (&(quantity, limit), &worst)) in
        goal.limits.iter().zip(&search.fresh[1].score.worst).enumerate()
    {
        let standing = if worst.is_nan() {
            "some runs have no value".to_owned()
        } else {
            format!(
                "{}, {}",
                strength::amount_beside((quantity, limit), worst),
                strength::standing(&limit, worst)
            )
        };
        lines.push(format!("limit of {}: {standing}", strength::limit((quantity, limit))));
        let front = search.front(k);
        let best_within = |factor: f64| {
            let other = Limit { bound: factor * limit.bound, ..limit };
            let within = front
                .iter()
                .map(|&number| &search.trials[number].first)
                .rfind(|score| other.excess(score.worst[k]) <= 0.0);
            format!(
                "{} for {}",
                amount(
                    goal.quantity,
                    within.map_or(f64::NAN, |score| significant(score.amount(), 2))
                ),
                amount(quantity, other.bound)
            )
        };
        lines.extend((!front.is_empty()).then(|| {
            format!(
                "  the best that was tried, as searched: {}",
                [0.5, 1.0, 2.0].map(best_within).join(", ")
            )
        }));
    }
    let (response, config) = (&search.responses[1][1], &search.best_config);
    for quantity in strength::quantities(config)
        .filter(|quantity| goal.limits.iter().all(|limit| limit.0 != *quantity))
    {
        let values =
            if quantity == Quantity::Stress { &response.stress } else { &response.patch_strain };
        let largest = values.iter().copied().fold(f64::NAN, f64::max);
        lines.push(format!(
            "largest {} of the best design: {}",
            noun(quantity),
            amount(quantity, significant(largest, 2))
        ));
        lines.extend(strength::fatigue(config, &config.values_at(0), quantity, largest));
    }
    lines
}

/// Where the scores come from.
fn method_lines(search: &SearchResult) -> Vec<String> {
    let (mut builder, values) =
        (Builder::new(&search.best_config), search.best_config.values_at(0));
    let finer = builder.refine(&values, Finer::Both.resolution(values.count(Key::Modes)));
    let (modes, step) = (finer.count(Key::Modes), builder.system(&finer).time_step);
    let fewer_modes = match search.compared_modes() {
        compared if compared < modes => format!(", and to one with {compared} modes"),
        _ => String::new(),
    };
    let devices = match devices_scored_again(search.problem.freedoms()) {
        1 => String::new(),
        devices => format!(" of {devices} devices"),
    };
    vec![
        format!(
            "the scores above are from {ROUNDS} fresh rounds{devices} with {modes} modes and a step of {}. Their errors cover chance and the difference to the searched model{fewer_modes}",
            prefixed(step, 3, "s")
        ),
        format!(
            "of {} designs scored again, {} was chosen",
            search.trials.iter().filter(|trial| trial.second.is_some()).count(),
            if search.best == 0 {
                "the starting one".to_owned()
            } else {
                format!("number {}", search.best)
            },
        ),
    ]
}

fn course_lines(search: &SearchResult) -> Vec<String> {
    let ([work, after], problem, tried) = (&search.work, &search.problem, &search.trials[1..]);
    let [scored, lost, impossible, unstable] =
        DesignStatus::ALL.map(|status| count(search, status));
    let kept = tried.iter().filter(|trial| problem.goal.is_kept(&trial.first, &[])).count();
    let within = if problem.goal.limits.is_empty() {
        String::new()
    } else {
        format!(" ({kept} within the limits)")
    };
    let mut lines = vec![format!(
        "{} designs of {} runs each: {scored} scored{within}, {lost} with no value in any run, {impossible} impossible, {unstable} unstable at the step",
        problem.designs,
        problem.searched.count() * searched_devices(problem.freedoms())
    )];
    let refusal =
        tried.iter().find_map(|trial| trial.first.refusal.as_ref()).map(ToString::to_string);
    lines.extend(refusal.map(|why| {
        format!("the first that was passed over: {}", why.lines().next().unwrap_or_default())
    }));
    lines.extend((search.longer > 1.0).then(|| {
        format!(
            "most runs had not settled within run.duration, so all were made {} times as long",
            search.longer
        )
    }));
    let [unsettled, runs] = [|score: &Score| score.unsettled, |score: &Score| score.runs]
        .map(|pick| tried.iter().map(|trial| pick(&trial.first)).sum::<usize>());
    lines.extend(
        (unsettled > 0)
            .then(|| format!("{unsettled} of the {runs} runs as searched had not settled")),
    );
    lines.push(format!(
        "{}, and {} for all later scores",
        words::speed(work),
        duration(after.compute_seconds)
    ));
    lines
}

fn course_json(search: &SearchResult) -> Value {
    let counts =
        DesignStatus::ALL.map(|status| (status.name().to_owned(), count(search, status).into()));
    json!({
        "counts": serde_json::Map::from_iter(counts),
        "compared_modes": search.compared_modes(), "longer": search.longer,
        "search_steps": search.work[0].steps(),
        "search_seconds": search.work[0].compute_seconds,
    })
}

fn large_deflection(search: &SearchResult) -> Option<String> {
    let extent =
        format!("by up to {:.1} times its thickness in the best design", search.deflection);
    (search.deflection > 1.0).then(|| words::large_deflection(&extent, &search.best_config))
}

/// The chosen device, with the warnings that its config would give.
fn best_device(search: &SearchResult) -> Finding<'_> {
    let config = &search.best_config;
    Finding::new()
        .lines(|| {
            [format!("best {}", device::line(config, true))]
                .into_iter()
                .chain(vibration::lines(config, true))
        })
        .json(|| vibration::json(&search.scenario))
        .warnings(|| {
            let notes = config.warnings_beyond(&search.problem.scenario);
            notes.map(|note| format!("of the best design: {note}"))
        })
}
