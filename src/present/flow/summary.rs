//! The findings of a flow.

use crate::config::{number, prefixed, rounded};
use crate::flow::{
    Branches, Cell, Destination, Equilibrium, Flow, FlowProblem, Point, Portrait, Sheet,
};
use crate::present::answer::{Aspect, Statement, Urgency, enumerated};
use crate::present::words::{along_the_beam, stretch};
use crate::present::{Finding, device, hardware, solver, words};
use crate::statistics::extremes;
use serde_json::{Value, json};

/// The most lines of one kind. It is a judgement: the tables have all.
const MOST_LINES: usize = 8;

pub(super) fn findings(flow: &Flow) -> Vec<Finding<'_>> {
    let unchecked = "error: the modes and the step are not checked; `beamslider basin` checks them on the same config";
    vec![
        Finding::new()
            .answer(|| answer(flow))
            .lines(|| branch_lines(flow))
            .json(|| branches_json(flow)),
        Finding::new().lines(|| pause_lines(flow)),
        Finding::new().lines(|| cycle_lines(flow)),
        Finding::new().lines(|| other_ends(flow)),
        test(flow),
        Finding::new().lines(|| [unchecked.to_owned()]),
        device::finding(&flow.problem.plan.scenario, true),
        Finding::new().lines(|| [words::speed(&flow.work)]),
        solver::finding(&flow.work),
        hardware::finding(&flow.cross_checks, &flow.work),
    ]
}

/// A place as a position on the last of the sides that are shown.
fn position(flow: &Flow, place: f64) -> f64 {
    FlowProblem::position(place, flow.problem.sides().last().copied().unwrap_or(1.0))
}

fn answer(flow: &Flow) -> Vec<Statement> {
    let (found, key) =
        (Branches::find(&flow.problem, &flow.portraits), flow.problem.main_axis().key);
    let mut stable = Vec::from_iter(found.branches.iter().filter(|branch| branch[0].is_stable()));
    stable.sort_by_key(|branch| std::cmp::Reverse(branch.len()));
    let drawn = |branch: &&Vec<Point>| {
        let ends = [branch[0], branch[branch.len() - 1]];
        let places = along_the_beam(ends.map(|end| position(flow, end.equilibrium.place)));
        let values = format!("{} {}", stretch(ends.map(|end| end.value)), key.unit());
        format!("at {} = {}, the slider is drawn to {places}", key.short_name(), values.trim_end())
    };
    let mut results = Vec::from_iter(stable.iter().take(2).map(drawn));
    results.extend(stable.is_empty().then(|| "the slider is drawn to no fixed place".to_owned()));
    let equilibria = || flow.portraits.iter().flat_map(|portrait| &portrait.equilibria);
    let pauses = Vec::from_iter(
        equilibria().filter_map(|found| Some(found.lifetime?.mean)).filter(|mean| !mean.is_nan()),
    );
    let cycling = flow.portraits.iter().filter(|portrait| !portrait.cycles.is_empty()).count();
    let others = [
        (stable.len() > 2).then(|| format!("{} further places that draw it", stable.len() - 2)),
        (cycling > 0)
            .then(|| format!("a slow back and forth at {}", words::counted(cycling, "setting"))),
        (flow.problem.points() > found.line.len())
            .then(|| "other values of the further parameters".to_owned()),
    ];
    let others = enumerated(others.into_iter().flatten());
    let shortest = rounded(extremes(pauses.iter().copied())[0], 2);
    results.extend((!pauses.is_empty()).then(|| {
        format!(
            "it leaves {} again by chance, the soonest after {shortest} s on average",
            words::counted(pauses.len(), "such place")
        )
    }));
    results.extend(
        (!others.is_empty()).then(|| format!("the details and the tables also have {others}")),
    );

    let [foretold, all] = foretold(flow);
    let unconfirmed = flow.portraits.iter().filter(|portrait| !portrait.is_confirmed()).count();
    let mut statements = Vec::from_iter(results.into_iter().map(|text| (Aspect::Behaviour, text)));
    statements.extend((unconfirmed > 0).then(|| {
        (
            Aspect::Doubt,
            format!(
                "at {} the slider does not follow its mean drift",
                words::counted(unconfirmed, "setting")
            ),
        )
    }));
    statements.extend([
        (Aspect::Accuracy, format!("its mean drift foretells where {foretold} of {all} test runs end. The modes and the step are not checked")),
        (Aspect::Strength, "a flow does not tell; a map does".to_owned()),
        (Aspect::Next(Urgency::Refine), "get error bars and the stress, with `beamslider basin` on the same config".to_owned()),
    ]);
    statements
}

/// The direct runs that the flow has foretold, and all of them.
fn foretold(flow: &Flow) -> [usize; 2] {
    [0, 1].map(|part| flow.portraits.iter().map(|portrait| portrait.foretold[part]).sum())
}

fn at_most(mut lines: Vec<String>, file: &str) -> Vec<String> {
    let more = lines.len().saturating_sub(MOST_LINES);
    lines.truncate(MOST_LINES);
    lines.extend((more > 0).then(|| format!("  and {more} more, in {file}")));
    lines
}

fn branch_lines(flow: &Flow) -> Vec<String> {
    let (found, key) =
        (Branches::find(&flow.problem, &flow.portraits), flow.problem.main_axis().key);
    let line = |branch: &&Vec<Point>| {
        let ends = [branch[0], branch[branch.len() - 1]];
        let [first, last] = ends.map(|end| format!("{:.3}", position(flow, end.equilibrium.place)));
        let energies = ends.map(|end| prefixed(end.equilibrium.energy, 2, "J"));
        let lifetimes = || branch.iter().filter_map(|point| point.equilibrium.lifetime);
        let stay = match (
            extremes(lifetimes().map(|time| time.mean))[0],
            extremes(lifetimes().map(|time| time.low))[0],
        ) {
            (_, least) if least.is_nan() => String::new(),
            (shortest, least) if shortest.is_nan() => {
                format!("; no copy left, so a slider stays for over {} s", rounded(least, 2))
            }
            (shortest, _) => format!(
                "; some copies left, after {} s on average where it is shortest",
                rounded(shortest, 2)
            ),
        };
        format!(
            "  {} = {} {}: x/ℓ {}, with {}{stay}",
            key.short_name(),
            words::range(number(ends[0].value), number(ends[1].value)),
            key.unit(),
            words::range(first, last),
            words::range(energies[0].clone(), energies[1].clone())
        )
        .replace(" :", ":")
    };
    let mut lines = Vec::new();
    if flow.problem.points() > found.line.len() {
        lines.push(format!("these lines and flow.png are for the first value of the other parameters, as at {}; the tables have all", flow.problem.describe(0)));
    }
    let mirrored = if flow.problem.is_symmetric { ", or their mirror images" } else { "" };
    for (is_stable, title) in [
        (true, "stable states, to which the slider is drawn"),
        (false, "unstable states, from which it drifts away"),
    ] {
        let mut branches = Vec::from_iter(
            found.branches.iter().filter(|branch| branch[0].is_stable() == is_stable),
        );
        branches.sort_by_key(|branch| std::cmp::Reverse(branch.len()));
        lines.push(format!(
            "{title}{}",
            if branches.is_empty() { ": none found".to_owned() } else { format!("{mirrored}:") }
        ));
        lines.extend(at_most(branches.iter().map(line).collect(), "equilibria.csv"));
    }
    lines
}

/// What the states alone do not tell of where sliders end.
fn other_ends(flow: &Flow) -> Vec<String> {
    let mut lines = Vec::new();
    for (point, portrait) in flow.portraits.iter().enumerate() {
        let stretch = |ends: [&Cell; 2]| {
            let [low, high] = extremes(ends.map(|cell| position(flow, cell.place)));
            format!("friction all but holds the slider anywhere from x/ℓ {low:.3} to {high:.3}")
        };
        let escapes = (portrait.escaping > 0.0)
            .then(|| format!("{} of the direct runs escape", words::percent(portrait.escaping)));
        let passes = (portrait.passing > 0).then(|| {
            format!(
                "{} starts from rest shoot past a stable state, or pass it on another level",
                portrait.passing
            )
        });
        let parts = Vec::from_iter(
            portrait
                .sheets
                .iter()
                .flat_map(Sheet::held_stretches)
                .map(stretch)
                .chain(escapes)
                .chain(passes),
        );
        lines.extend(
            (!parts.is_empty())
                .then(|| format!("  {}: {}", flow.problem.describe(point), parts.join("; "))),
        );
    }
    let title = (!lines.is_empty())
        .then(|| "where a map of the starts differs from what the states suggest:".to_owned());
    title.into_iter().chain(at_most(lines, "a map of the same config")).collect()
}

fn branches_json(flow: &Flow) -> Value {
    let found = Branches::find(&flow.problem, &flow.portraits);
    let branch = |points: &Vec<Point>| {
        json!({
            "stable": points[0].is_stable(),
            "values": Vec::from_iter(points.iter().map(|point| point.value)),
            "positions": Vec::from_iter(points.iter().map(|point| position(flow, point.equilibrium.place))),
        })
    };
    let fold = |([stable, unstable], value): &([Point; 2], f64)| json!({ "value": value, "position": position(flow, stable.equilibrium.place.midpoint(unstable.equilibrium.place)) });
    json!({
        "along": flow.problem.main_axis().key.name(),
        "branches": Vec::from_iter(found.branches.iter().map(branch)),
        "folds": Vec::from_iter(found.folds.iter().map(fold)),
    })
}

/// The stable states that sliders leave, the briefest first.
fn pause_lines(flow: &Flow) -> Vec<String> {
    let destination = |to: &Destination| {
        let place = format!("x/ℓ {:.3}", position(flow, to.place));
        let what = match to.kind {
            "steady" => format!("go to {place}"),
            "cycle" => format!("go to a cycle around {place}"),
            "moving" => format!("are still moving near {place}"),
            "escaped" => "escape".to_owned(),
            _ => "blow up".to_owned(),
        };
        format!("{} {what}", words::percent(to.share))
    };
    let line = |point: usize, found: &Equilibrium| {
        let time = found.lifetime.filter(|time| !time.mean.is_nan())?;
        let [mean, low, high] = [time.mean, time.low, time.high].map(|seconds| rounded(seconds, 2));
        let goals =
            Vec::from_iter(found.destinations.iter().take(2).map(destination)).join(" and ");
        let (at, place) = (flow.problem.describe(point), position(flow, found.place));
        Some((
            time.mean,
            format!("  {at}, x/ℓ {place:.3}: {mean} s (95% from {low} to {high}); then {goals}"),
        ))
    };
    let portraits = flow.portraits.iter().enumerate();
    let mut pauses = Vec::from_iter(portraits.flat_map(|(point, portrait)| {
        portrait.equilibria.iter().filter_map(move |found| line(point, found))
    }));
    pauses.sort_by(|a, b| a.0.total_cmp(&b.0));
    let title = (!pauses.is_empty()).then(|| {
        "pauses, which are stable states that a slider leaves by chance, with their lifetimes:"
            .to_owned()
    });
    title
        .into_iter()
        .chain(at_most(pauses.into_iter().map(|pause| pause.1).collect(), "equilibria.csv"))
        .collect()
}

fn cycle_lines(flow: &Flow) -> Vec<String> {
    let mut lines = Vec::new();
    for (point, portrait) in flow.portraits.iter().enumerate() {
        lines.extend(portrait.cycles.iter().map(|cycle| {
            let [low, high] = extremes(cycle.places.map(|place| position(flow, place)));
            format!(
                "  {}: x/ℓ {low:.3} to {high:.3}, in {} s",
                flow.problem.describe(point),
                rounded(cycle.period, 3)
            )
        }));
    }
    let title = (!lines.is_empty()).then(|| "slow cycles, as direct runs show them:".to_owned());
    title.into_iter().chain(at_most(lines, "cycles.csv")).collect()
}

/// How far the flow has foretold its direct runs.
fn test(flow: &Flow) -> Finding<'_> {
    let [foretold, all] = foretold(flow);
    let those = |is_chosen: fn(&Portrait) -> bool| {
        let points = Vec::from_iter(
            (0..flow.portraits.len()).filter(|&point| is_chosen(&flow.portraits[point])),
        );
        let named = Vec::from_iter(
            points.iter().take(MOST_LINES).map(|&point| flow.problem.describe(point)),
        )
        .join("; ");
        (!points.is_empty()).then(|| {
            if points.len() > MOST_LINES {
                format!("{named}; and {} more points", points.len() - MOST_LINES)
            } else {
                named
            }
        })
    };
    let warnings = move || {
        let contradicted = those(|portrait| !portrait.is_confirmed()).map(|points| {
            format!("cannot tell the flow at {points}: it does not foretell the direct runs there. Its stable states and cycles are from direct runs and copies, but its drift and its unstable states may be wrong")
        });
        let crowded = those(|portrait| portrait.is_cut_short).map(|points| {
            format!("the slider stays in so many places at {points} that some are left out")
        });
        contradicted.into_iter().chain(crowded)
    };
    let unconfirmed = flow.portraits.iter().filter(|portrait| !portrait.is_confirmed()).count();
    Finding::new()
        .lines(move || [format!("test: the flow foretells where {foretold} of {all} direct runs end, to 0.03 ℓ")])
        .json(move || json!({ "test": { "runs": all, "foretold": foretold, "unconfirmed_points": unconfirmed } }))
        .warnings(warnings)
}
