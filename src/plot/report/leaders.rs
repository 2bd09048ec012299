//! The leading designs of a search, as a table of its report.

use crate::config::with_unit;
use crate::plot::svg::escaped;
use crate::present::search::with_error;
use crate::present::strength::{amount, amount_beside, limit};
use crate::search::{Score, SearchResult};

fn cell(text: &str) -> String {
    format!("<td>{}</td>", escaped(text))
}

/// The best and the starting design have the scores of the summary, and any other its second score.
fn row(search: &SearchResult, number: usize, second: &Score) -> String {
    let goal = &search.problem.goal;
    let fresh = [search.best, 0]
        .iter()
        .position(|&told| told == number)
        .map(|rank| &search.fresh[1 - rank]);
    let start = if number == 0 { ", the starting one" } else { "" };
    let name = format!("{number}{start}{}", if number == search.best { ", chosen" } else { "" });
    let values = search.problem.freedoms().iter().zip(&search.trials[number].design).map(
        |(freedom, &value)| {
            cell(&if value.is_nan() {
                "not set".to_owned()
            } else {
                with_unit(value, freedom.key.unit())
            })
        },
    );
    let score = fresh
        .map_or_else(|| amount(goal.quantity, second.amount()), |fresh| with_error(search, fresh));
    let worst = goal.limits.iter().zip(&fresh.map_or(second, |fresh| &fresh.score).worst).map(
        |(&limit, &value)| match limit.1.excess(value) {
            ..=0.0 => cell(&amount_beside(limit, value)),
            excess if excess.is_nan() => "<td class=\"beyond\">no value</td>".to_owned(),
            _ => format!(
                "<td class=\"beyond\">{}, beyond</td>",
                escaped(&amount_beside(limit, value))
            ),
        },
    );
    format!(
        "<tr>{}{}{}{}</tr>\n",
        cell(&name),
        String::from_iter(values),
        cell(&score),
        String::from_iter(worst)
    )
}

/// The designs that were run in the finer model, the best first.
pub(in crate::plot) fn table(search: &SearchResult) -> String {
    let goal = &search.problem.goal;
    let keys = search.problem.freedoms().iter().map(|freedom| freedom.key.name().to_owned());
    let headings = ["design".to_owned()]
        .into_iter()
        .chain(keys)
        .chain(["score".to_owned()])
        .chain(goal.limits.iter().copied().map(limit));
    let trials = search.trials.iter().enumerate();
    let mut scored =
        Vec::from_iter(trials.filter_map(|(number, trial)| Some((number, trial.second.as_ref()?))));
    scored.sort_by_key(|&(number, second)| {
        std::cmp::Reverse((number == search.best, goal.merit(second, &[])))
    });
    format!(
        "<h2>The leading designs, in the finer model</h2>\n<p>A score without an error is from one round of runs, so chance may have raised it.</p>\n\
         <div class=\"wide\"><table>\n<tr>{}</tr>\n{}</table></div>\n",
        String::from_iter(headings.map(|heading| format!("<th>{}</th>", escaped(&heading)))),
        String::from_iter(scored.into_iter().map(|(number, second)| row(search, number, second)))
    )
}
