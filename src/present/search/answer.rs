//! What a search has found, in plain words.

use super::summary::{gain, with_error};
use super::warnings;
use crate::config::{significant, with_unit};
use crate::ensemble::Quantity;
use crate::present::answer::{Aspect, Statement, Urgency, doubt, enumerated};
use crate::present::strength::{self, amount, noun};
use crate::present::words;
use crate::search::SearchResult;

fn doubts(search: &SearchResult) -> Vec<Statement> {
    let is_misled = !search.is_blind() && !warnings::of_scores(search).is_empty();
    [
        doubt(
            search.is_blind(),
            "the score cannot tell the designs apart",
            "vary other keys or wider ranges, or raise run.average_over",
        ),
        doubt(
            !search.is_buildable(),
            "no design that was tried keeps the limits",
            "widen the [[vary]] ranges, or ease a limit",
        ),
        doubt(
            is_misled,
            "the score changes with the model or between the cells",
            "do what the warning says",
        ),
        doubt(
            !warnings::of_fresh_runs(search).is_empty(),
            "some of its runs are lost or have not settled",
            "look at its runs, with `beamslider basin` on best.toml",
        ),
        words::large_deflection_doubt(search.deflection > 1.0, &search.best_config),
    ]
    .concat()
}

fn strength(search: &SearchResult) -> Vec<Statement> {
    let (config, response) = (&search.best_config, &search.responses[1][1]);
    let of_limits = search.problem.goal.limits.iter().zip(&search.fresh[1].score.worst);
    let of_material = strength::quantities(config).flat_map(|quantity| {
        let values =
            if quantity == Quantity::Stress { &response.stress } else { &response.patch_strain };
        let largest = values.iter().copied().fold(f64::NAN, f64::max);
        strength::endurance_in_plain_words(
            config,
            &config.values_at(0),
            (quantity, largest),
            &amount(quantity, significant(largest, 2)),
        )
    });
    of_limits
        .map(|(&limit, &worst)| strength::standing_in_plain_words(limit, worst))
        .chain((search.is_buildable() && !search.problem.goal.limits.is_empty()).then(|| {
            (
                Aspect::Strength,
                "Only a map of best.toml tells whether the error exceeds that margin".to_owned(),
            )
        }))
        .chain(of_material)
        .collect()
}

pub(super) fn of(search: &SearchResult) -> Vec<Statement> {
    let (goal, freedoms) = (&search.problem.goal, search.problem.freedoms());
    if warnings::no_score(search).is_some() {
        let remedy = "see how the runs end, with `beamslider basin` on the same config".to_owned();
        return vec![
            (Aspect::Behaviour, format!("no design has a value of the {}", noun(goal.quantity))),
            (Aspect::Next(Urgency::Finish), remedy),
        ];
    }
    let values = freedoms
        .iter()
        .zip(&search.trials[search.best].design)
        .filter(|(_, value)| !value.is_nan());
    let values = values.map(|(freedom, &value)| {
        format!("{} = {}", freedom.key.name(), with_unit(significant(value, 3), freedom.key.unit()))
    });
    let score = format!(
        "{}, the {} {} of its runs",
        with_error(search, &search.fresh[1]),
        goal.over.replace('-', " "),
        noun(goal.quantity)
    );
    let next = match (0..freedoms.len()).find(|&k| search.bound(k).is_some()) {
        Some(k) => format!(
            "{} lies at the end of its range; widen that, if it can be built",
            freedoms[k].key.name()
        ),
        None => "map the best design, with `beamslider basin` on best.toml".to_owned(),
    };
    let start = if goal.limits.is_empty() || goal.is_kept(&search.fresh[0].score, &[]) {
        ""
    } else {
        ", but the starting design breaks a limit"
    };
    let results = vec![
        (Aspect::Behaviour, format!("the best design scores {score}")),
        (Aspect::Behaviour, format!("its gain over the starting design: {}{start}", gain(search))),
        (Aspect::Output, format!("it has {}", enumerated(values))),
        (Aspect::Accuracy, "the error covers chance and the difference to a finer model. A better design may have been missed".to_owned()),
        (Aspect::Next(Urgency::Widen), next),
    ];
    [results, doubts(search), strength(search)].concat()
}
