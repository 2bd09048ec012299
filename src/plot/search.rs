//! The pictures of a search.

use super::colours::{self, BLACK, GREY};
use super::figure::{Figure, Panel, Point};
use super::limits;
use super::scale::Scale;
use super::{MOST_DOTS, thinned};
use crate::config::{Key, Limit};
use crate::ensemble::{Instances, Quantity};
use crate::present::strength;
use crate::search::{Response, Score, SearchResult, Trial};

/// Scores that are worse than the best by more decades are left out, since one cell without a value lowers a score by
/// decades and would flatten the rest. The number is a judgement.
const DECADES: i32 = 4;

fn scale_of(quantity: Quantity, label: &str, values: impl Iterator<Item = f64>) -> Scale {
    if quantity.about().log { Scale::log(label, values) } else { Scale::fit(label, values) }
}

/// Every design's score over `x`, with the second scores and the best design marked.
fn scores(
    search: &SearchResult,
    title: &str,
    across: Scale,
    is_named: bool,
    x: impl Fn(usize, (&Trial, &Score)) -> f64,
) -> Panel<'static> {
    let (goal, all) = (&search.problem.goal, Vec::from_iter(search.trials.iter().enumerate()));
    let values =
        || search.trials.iter().flat_map(|trial| [trial.first.amount(), trial.second_amount()]);
    let top = values().fold(f64::NAN, if goal.is_max { f64::max } else { f64::min });
    let is_shown =
        |score: &f64| !goal.quantity.about().log || goal.gain(top, *score) < 10_f64.powi(DECADES);
    let unit = goal.quantity.about().unit;
    let label = if unit.is_empty() { "score".to_owned() } else { format!("score ({unit})") };
    let mut panel =
        Panel::new(title, across, scale_of(goal.quantity, &label, values().filter(is_shown)));
    let name = |name| if is_named { name } else { "" };
    let first = |&(number, trial): &(usize, &Trial)| {
        (x(number, (trial, &trial.first)), trial.first.amount())
    };
    let second = |&(number, trial): &(usize, &Trial)| {
        (x(number, (trial, trial.second.as_ref().unwrap_or(&trial.first))), trial.second_amount())
    };
    for (words, colour, is_kept) in
        [("as searched", colours::line(0), true), (limits::BEYOND, GREY, false)]
    {
        let shown = thinned(&all[1..], MOST_DOTS)
            .into_iter()
            .filter(|(_, trial)| goal.is_kept(&trial.first, &[]) == is_kept);
        let dots = shown.map(|numbered| (first(&numbered), 0.3));
        panel.shaded_dots(
            name(words),
            colour,
            false,
            dots.filter(|((_, score), _)| is_shown(score)),
        );
    }
    let rivals = all[1..].iter().filter(|(number, _)| *number != search.best);
    panel.dots(name("in the finer model"), colours::line(3), true, rivals.map(second));
    panel.dots(name("starting design"), BLACK, false, [first(&all[0])]);
    // The best design has the score that the summary gives.
    let best = &search.fresh[1].score;
    let point = (x(search.best, (&search.trials[search.best], best)), best.amount());
    panel.y.include([point.1]);
    panel.dots(name("best design"), colours::line(1), false, [point]);
    panel
}

pub(super) fn progress(search: &SearchResult) -> Figure<'static> {
    let (goal, across) =
        (&search.problem.goal, Scale::fit("design, number", [0.0, search.trials.len() as f64]));
    let mut panel =
        scores(search, "Progress of the search", across, true, |number, _| number as f64);
    let best = search.trials.iter().enumerate().skip(1).scan(f64::NAN, |best, (number, trial)| {
        *best = goal.better(
            *best,
            if goal.is_kept(&trial.first, &[]) { trial.first.amount() } else { f64::NAN },
        );
        Some((number as f64, *best))
    });
    panel.line("best so far", BLACK, thinned(&Vec::from_iter(best), MOST_DOTS));
    Figure::single(panel)
}

pub(super) fn parameters(search: &SearchResult) -> Figure<'static> {
    let freedoms = search.problem.freedoms();
    let panels = freedoms.iter().enumerate().map(|(k, freedom)| {
        let (label, span) =
            (freedom.key.label(), freedom.ends.into_iter().chain([search.trials[0].design[k]]));
        let across = if freedom.log { Scale::log(&label, span) } else { Scale::fit(&label, span) };
        let title = if k == 0 { "The score against each parameter" } else { "" };
        scores(search, title, across, k == freedoms.len().min(2) - 1, |_, (trial, _)| {
            trial.design[k]
        })
    });
    Figure::in_pairs(panels.collect())
}

/// For each limit, the scores against its quantity, and the best that each bound would allow.
pub(super) fn trade_offs(search: &SearchResult) -> Option<Figure<'static>> {
    let limits = &search.problem.goal.limits;
    let panel = |(k, &(quantity, limit)): (usize, &(Quantity, Limit))| {
        let worst = search.trials.iter().map(|trial| trial.first.worst[k]).chain([limit.bound]);
        let across = scale_of(quantity, quantity.label(), worst);
        let is_last = k + 1 == limits.len().min(2);
        let mut panel = scores(
            search,
            &strength::limit((quantity, limit)),
            across,
            is_last,
            |_, (_, score)| score.worst[k],
        );
        let front =
            Vec::from_iter(search.front(k).into_iter().map(|number| &search.trials[number].first));
        let steps =
            front.iter().zip(front.iter().skip(1).chain(front.last())).flat_map(|(score, next)| {
                [(score.worst[k], score.amount()), (next.worst[k], score.amount())]
            });
        let name = |name| if is_last { name } else { "" };
        panel.line(name("the best within the other limits"), BLACK, steps);
        panel.upright(name("the limit"), limits::COLOUR, limit.bound);
        panel
    };
    match limits.len() {
        0 => None,
        1 => Some(Figure::single(panel((0, &limits[0])))),
        _ => Some(Figure::in_pairs(limits.iter().enumerate().map(panel).collect())),
    }
}

/// Along the frequency, or else the first axis. Lines join the scores over the other axes.
pub(super) fn response(search: &SearchResult) -> Figure<'static> {
    let (problem, goal) = (&search.problem, &search.problem.goal);
    let axis = problem.scenario.axis_of(Key::Frequency).unwrap_or(0);
    let (plan, key) = (&problem.searched, problem.scenario.axes[axis].key);
    let points = |values: &[f64]| {
        Vec::from_iter(
            (0..plan.count()).zip(values).map(|(id, &value)| (plan.values(id).get(key), value)),
        )
    };
    let across = Scale::fit(key.label(), plan.scenario.axes[axis].values.clone());
    let across = if problem.scenario.axes[axis].log {
        Scale::of_axis(&problem.scenario.axes[axis])
    } else {
        across
    };
    let panel = |quantity: Quantity, pick: fn(&Response) -> &Vec<f64>, is_first: bool| {
        let all = search.responses.iter().flatten().flat_map(pick).copied();
        let title = if is_first { "The best design beside the starting one" } else { "" };
        let mut panel =
            Panel::new(title, across.clone(), scale_of(quantity, quantity.label(), all));
        for ((name, colour), responses) in
            [("starting", GREY), ("best", colours::line(1))].into_iter().zip(&search.responses)
        {
            for (model, response) in responses.iter().enumerate() {
                let mut dots = points(pick(response));
                let name = if is_first {
                    format!("{name}, {}", ["as searched", "finer model"][model])
                } else {
                    String::new()
                };
                panel.dots(&name, colour, model == 1, thinned(&dots, MOST_DOTS));
                dots.sort_by(|a, b| a.0.total_cmp(&b.0));
                let over = |cells: &[Point]| {
                    (
                        cells[0].0,
                        goal.value_of(&Vec::from_iter(cells.iter().map(|&(_, value)| value))),
                    )
                };
                let draw = if model == 0 { Panel::line } else { Panel::dashed };
                draw(
                    &mut panel,
                    "",
                    colour,
                    Vec::from_iter(dots.chunk_by(|a, b| a.0 == b.0).map(over).filter(|_| is_first)),
                );
            }
        }
        panel
    };
    let mut panels = vec![panel(goal.quantity, |response| &response.objective, true)];
    if problem.scenario.values.has_free_slider() && goal.quantity != Quantity::Position {
        panels.push(panel(Quantity::Position, |response| &response.position, false));
    }
    Figure::stacked(panels)
}
