//! What a search found, in words, as a table and as JSON.

use super::array::NamedArray;
use super::product::Product;
use super::table::{Cell, Table};
use super::words::{self, prefixed};
use super::{device, hardware};
use crate::config::{Key, number, rounded};
use crate::ensemble::{Instances, Type, Work};
use crate::monitor::duration;
use crate::search::{DesignStatus, Findings, Goal, Problem, Score, Trial};
use serde_json::{Value, json};

/// By this share of its value, each parameter of the best design is moved to each side.
pub(crate) const OFF_BY: f64 = 0.03;

fn score(goal: &Goal, value: f64) -> String {
    match goal.quantity.about().unit {
        _ if value.is_nan() => "none".to_owned(),
        "" => rounded(value, 4),
        unit => prefixed(value, 3, unit),
    }
}

fn count(found: &Findings, status: DesignStatus) -> usize {
    found.trials[1..].iter().filter(|trial| trial.first.status() == status).count()
}

fn change(score: &Score, best: f64) -> String {
    match score.value() {
        value if value.is_nan() || best == 0.0 => score.status().name().to_owned(),
        value => format!("{:+.1}%", 100.0 * (value - best) / best.abs()),
    }
}

fn scores(found: &Findings) -> Vec<String> {
    let (goal, start, best) = (&found.problem.goal, &found.trials[0], &found.trials[found.best]);
    let row =
        |name: &str, cells: [String; 2]| format!("  {name:<16} {:>14} {:>14}", cells[0], cells[1]);
    let gain = |value, other| match goal.gain(value, other) {
        none if none.is_nan() => "-".to_owned(),
        gain => format!("{} times", rounded(gain, 3)),
    };
    let (over, finer) = (goal.over.replace('-', " "), &found.problem.finer.scenario);
    let step = crate::config::Builder::new(finer).system(&finer.values_at(0)).time_step;
    vec![
        format!(
            "score: the {over} of the {}, {} is better",
            goal.quantity.name().replace('_', " "),
            if goal.is_max { "more" } else { "less" }
        ),
        row("", ["as searched", "second score"].map(str::to_owned)),
        row(
            "starting design",
            [start.first.value(), start.second_value()].map(|value| score(goal, value)),
        ),
        row(
            "best design",
            [best.first.value(), best.second_value()].map(|value| score(goal, value)),
        ),
        row(
            "gain",
            [
                gain(best.first.value(), start.first.value()),
                gain(best.second_value(), start.second_value()),
            ],
        ),
        format!(
            "the second score has {} modes, a step of {} µs and cells between those searched; of {} designs scored again, it chose {}",
            finer.values.count(Key::Modes),
            rounded(1e6 * step, 3),
            found.trials.iter().filter(|trial| trial.second.is_some()).count(),
            if found.best == 0 {
                "the starting one".to_owned()
            } else {
                format!("number {}", found.best)
            }
        ),
    ]
}

fn parameters(found: &Findings) -> Vec<String> {
    let (start, best) = (&found.trials[0], &found.trials[found.best]);
    let mut lines = vec![format!(
        "the best design, and its second score with a parameter {}% lower and higher:",
        100.0 * OFF_BY
    )];
    for (k, (freedom, off)) in found.problem.freedoms().iter().zip(&found.sensitivities).enumerate()
    {
        let value = format!("{} {}", rounded(best.design[k], 4), freedom.key.unit());
        let [lower, higher] = off.scores.each_ref().map(|moved| change(moved, best.second_value()));
        let bound = found.bound(k).map_or(String::new(), |side| format!("; on its {side} bound"));
        let moved = if best.design[k] == 0.0 {
            format!(" at ±{}", rounded(off.values[1], 3))
        } else {
            String::new()
        };
        lines.push(format!(
            "  {} = {} (was {}): {lower}, {higher}{moved}{bound}",
            freedom.key.name(),
            value.trim_end(),
            rounded(start.design[k], 4)
        ));
    }
    lines
}

fn lines(found: &Findings) -> Vec<String> {
    let ([work, after], problem) = (&found.work, &found.problem);
    let [scored, lost, impossible, unstable] = DesignStatus::ALL.map(|status| count(found, status));
    let mut lines = vec![
        format!(
            "{} designs of {} runs each: {scored} scored, {lost} with no value in any run, {impossible} impossible, {unstable} unstable at the step",
            problem.designs,
            problem.searched.count()
        ),
        format!(
            "{}, and {} for the second scores",
            words::speed(work),
            duration(after.compute_seconds)
        ),
    ];
    let refusals = found.trials[1..].iter().filter_map(|trial| {
        if let Score::Refused(refusal) = &trial.first { Some(refusal.to_string()) } else { None }
    });
    lines.extend(refusals.take(1).map(|why| {
        format!("the first that was passed over: {}", why.lines().next().unwrap_or_default())
    }));
    lines.extend(scores(found).into_iter().chain(parameters(found)));
    lines.push(format!("best {}", device::line(&found.best_config, true)));
    lines.extend(super::vibration::lines(&found.best_config, true));
    let extent =
        || format!("by up to {:.1} times its thickness in the best design", found.deflection);
    lines.extend((found.deflection > 1.0).then(|| words::large_deflection(&extent())));
    lines
}

fn warnings(found: &Findings) -> Vec<String> {
    let (goal, best, mut warnings) = (&found.problem.goal, &found.trials[found.best], Vec::new());
    if best.second_value().is_nan() {
        warnings.push(format!("no design has a second score, as no run gave the {} a value; best.toml is the starting design", goal.quantity.name()));
    } else if best.do_scores_part() {
        warnings.push(format!(
            "the two scores of the best design part: {} as searched, and {} with more modes, a finer step and other cells. \
             Trust the second. To close the gap, search with more values on the axes, or more beam.modes",
            score(goal, best.first.value()),
            score(goal, best.second_value())
        ));
    } else if let Some(top) = found
        .trials
        .iter()
        .max_by(|a, b| goal.merit(&a.first).total_cmp(&goal.merit(&b.first)))
        .filter(|trial| trial.second.is_some() && trial.do_scores_part())
    {
        warnings.push(format!(
            "the two scores of the design that led the search part: {} as searched, and {} when scored again. Another was chosen",
            score(goal, top.first.value()),
            score(goal, top.second_value())
        ));
    }
    let bad = [best.first.bad(), best.second.as_ref().map_or(0, Score::bad)];
    if bad != [0; 2] && !best.second_value().is_nan() {
        warnings.push(format!(
            "the best design has no value, as after an escape, in {} of its {} runs as searched and {} of {} scored again",
            bad[0], found.problem.searched.count(), bad[1], found.problem.finer.count()
        ));
    }
    let notes = found
        .best_config
        .warnings()
        .iter()
        .filter(|note| !found.problem.scenario.warnings().contains(note));
    warnings.extend(notes.map(|note| format!("of the best design: {note}")));
    warnings
}

/// The table `designs`.
fn table(found: &Findings) -> Table<'_> {
    let keys = found.problem.freedoms().iter().map(|freedom| freedom.key.name());
    let header = ["design", "generation"].into_iter().chain(keys).chain([
        "score",
        "second_score",
        "bad_cells",
        "status",
        "best",
    ]);
    let rows = found.trials.iter().enumerate().map(|(place, trial)| {
        let [design, generation, bad, best] =
            [place, trial.generation, trial.first.bad(), (place == found.best).into()]
                .map(|whole| Cell::Whole(whole as i64));
        let numbers = trial
            .design
            .iter()
            .copied()
            .chain([trial.first.value(), trial.second_value()])
            .map(Cell::Number);
        [design, generation]
            .into_iter()
            .chain(numbers)
            .chain([bad, Cell::Word(trial.first.status().name()), best])
            .collect()
    });
    Table::new("designs", header, rows)
}

/// The columns of the table. The starting design is the first.
fn arrays(found: &Findings) -> Vec<NamedArray<'_>> {
    let column = |name: &str, nature, pick: &dyn Fn(&Trial) -> f64| {
        let values = Vec::from_iter(found.trials.iter().map(pick));
        NamedArray::new(name, nature, vec![("design", values.len())], values.into_iter())
    };
    let unit = found.problem.goal.quantity.about().unit;
    let mut arrays = vec![
        column("score", (Type::F64, unit, "The score as searched"), &|trial| trial.first.value()),
        column(
            "second_score",
            (Type::F64, unit, "The score with more modes, a finer step and other cells"),
            &Trial::second_value,
        ),
        column(
            "generation",
            (Type::I32, "", "The generation, from 1; the starting design has 0"),
            &|trial| trial.generation as f64,
        ),
        column("bad_cells", (Type::I32, "", "The runs without a value, as searched"), &|trial| {
            trial.first.bad() as f64
        }),
        column(
            "status",
            (Type::U8, "", "0 scored, 1 no value in any run, 2 impossible, 3 unstable at the step"),
            &|trial| f64::from(trial.first.status() as u8),
        ),
    ];
    let parameters = found.problem.freedoms().iter().map(|freedom| freedom.key).enumerate();
    arrays.extend(parameters.map(|(k, key)| {
        column(&key.name().replace('.', "_"), (Type::F64, key.unit(), key.name()), &|trial| {
            trial.design[k]
        })
    }));
    arrays
}

/// `summary` in `run.json`.
fn json(found: &Findings) -> Value {
    let freedoms = found.problem.freedoms();
    let by_key = |value: &dyn Fn(usize) -> Value| {
        Value::Object(
            freedoms
                .iter()
                .enumerate()
                .map(|(k, freedom)| (freedom.key.name().to_owned(), value(k)))
                .collect(),
        )
    };
    let design = |place: usize| {
        let trial = &found.trials[place];
        json!({ "design": place, "parameters": by_key(&|k| trial.design[k].into()), "score": trial.first.value(), "second_score": trial.second_value() })
    };
    let counts =
        DesignStatus::ALL.map(|status| (status.name().to_owned(), count(found, status).into()));
    let off = |k: usize| json!({ "values": found.sensitivities[k].values, "second_scores": found.sensitivities[k].scores.each_ref().map(Score::value) });
    json!({
        "counts": serde_json::Map::from_iter(counts),
        "start": design(0),
        "best": design(found.best),
        "sensitivity": by_key(&off),
        "on_bound": Vec::from_iter((0..freedoms.len()).filter(|&k| found.bound(k).is_some()).map(|k| freedoms[k].key.name())),
        "cross_check": found.cross_checks,
        "search_steps": found.work[0].steps(),
        "search_seconds": found.work[0].compute_seconds,
    })
}

/// Says how far a search has got.
pub(crate) fn progress_line(problem: &Problem, trials: &[Trial]) -> String {
    let goal = &problem.goal;
    let scores = trials.iter().map(|trial| &trial.first);
    let best = scores.max_by(|a, b| goal.merit(a).total_cmp(&goal.merit(b)));
    let best = score(goal, best.map_or(f64::NAN, Score::value));
    format!("after {} of {} designs, the best score is {best}", trials.len(), problem.designs)
}

impl Product for Findings {
    fn command(&self) -> &'static str {
        "search"
    }

    fn config(&self) -> toml::Table {
        self.scenario.resolved()
    }

    fn lines(&self) -> Vec<String> {
        let work = self.work().unwrap_or_default();
        [lines(self), hardware::lines(&self.cross_checks, &work)].concat()
    }

    fn json(&self) -> Value {
        json(self)
    }

    fn warnings(&self) -> Vec<String> {
        warnings(self)
    }

    fn arrays(&self) -> Vec<NamedArray<'_>> {
        arrays(self)
    }

    fn tables(&self) -> Vec<Table<'_>> {
        vec![table(self)]
    }

    fn work(&self) -> Option<Work> {
        let [mut all, later] = self.work.clone();
        all.absorb(&later);
        Some(all)
    }

    fn best_config(&self) -> Option<String> {
        let values = self.problem.freedoms().iter().zip(&self.trials[self.best].design);
        let chosen = values
            .map(|(freedom, value)| format!("#   {} = {}\n", freedom.key.name(), number(*value)));
        let (chosen, config) = (String::from_iter(chosen), self.best_config.resolved());
        Some(format!("# The design that `beamslider search` chose, in SI:\n{chosen}\n{config}"))
    }
}
