//! The operating band, and the other bands of frequencies in which the slider behaves alike.

use super::accuracy::size;
use super::basins::span;
use crate::analysis::regimes::Regimes;
use crate::analysis::tuning::TunedBranch;
use crate::analysis::{Map, SteadyState};
use crate::config::{Key, number, rounded};
use crate::ensemble::Quantity;
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, Urgency, doubt, enumerated};
use crate::present::words::{MOST_BANDS, along_the_beam, range, rounded_up, stretch};
use crate::statistics::{median, quantile};
use serde_json::{Value, json};

/// The errors of the operating band's edges, as far as they are known.
fn edge_errors(map: &Map, regimes: &Regimes) -> Option<String> {
    let [low, high] = map
        .operating_band_errors(regimes)?
        .map(|error| error.map(|hertz| format!("± {} Hz", rounded_up(hertz))));
    let shown = |error: Option<String>| error.unwrap_or("cannot tell".to_owned());
    Some(format!("; error of its lower edge: {}, of its upper edge: {}", shown(low), shown(high)))
}

/// The instances on a branch that tunes, at each of its frequencies.
fn instances_on(map: &Map, regimes: &Regimes, branch: &TunedBranch) -> Vec<Vec<usize>> {
    let (scenario, line) = (&map.plan.scenario, &regimes.line);
    let state_at = |&[hertz, position]: &[f64; 2]| {
        let distance = |state: &&SteadyState| {
            let folded = if scenario.is_symmetric() {
                state.position.max(1.0 - state.position)
            } else {
                state.position
            };
            (folded - position).abs()
        };
        let states =
            map.attractors.at(line.get(line.partition_point(|value| value.0 < hertz))?.1).iter();
        let near = states.filter(|state| distance(state) <= scenario.values.get(Key::PositionGap));
        Some(map.instances_on(near.max_by_key(|state| state.starts)?))
    };
    branch.course.iter().filter_map(state_at).collect()
}

/// The median and the ninth decile of the times at which the starts arrive on a branch, if those are known.
fn arrival_times(map: &Map, states: &[Vec<usize>]) -> Option<[f64; 2]> {
    let times = || states.iter().flatten().map(|&id| map.results.get(Quantity::ArrivalTime, id));
    Some([0.5, 0.9].map(|share| quantile(times(), share))).filter(|times| !times[0].is_nan())
}

fn tuning_lines(
    map: &Map,
    regimes: &Regimes,
    branch: &TunedBranch,
) -> impl Iterator<Item = String> + use<> {
    let (scenario, states) = (&map.plan.scenario, instances_on(map, regimes, branch));
    let typical = |quantity: Quantity| {
        let error = median(
            states.iter().map(|ids| map.error_on_attractor(quantity, ids).unwrap_or(f64::INFINITY)),
        );
        (error.is_finite() && map.has_cell_errors()).then(|| size(quantity.name(), error))
    };
    let errors = typical(Quantity::Position).zip(typical(Quantity::Energy));
    let errors = errors.map(|(position, energy)| {
        format!("; typically good to {position}, and {energy} in energy")
    });
    let arrival = arrival_times(map, &states).map(|times| {
        let [half, most] = times.map(|time| rounded(time, 2));
        format!("  of those, half arrive within {half} s, and nine in ten within {most} s")
    });
    let line = format!(
        "tunes itself: from {} to {} Hz at x/ℓ {}{}, at {:.2} times the resonance there, reached by {}% of the starts{}",
        number(branch.from_hz),
        number(branch.to_hz),
        span(branch.positions, 3),
        if scenario.is_symmetric() { " or its mirror image" } else { "" },
        branch.detuning,
        span(branch.shares.map(|share| 100.0 * share), 0),
        errors.unwrap_or_default()
    );
    [line].into_iter().chain(arrival)
}

pub(super) fn lines(map: &Map, regimes: &Regimes) -> Vec<String> {
    let band = |from: f64, to: f64| range(number(from), number(to));
    let verdict = match (regimes.operating_band_hz, &regimes.undecided) {
        (Some([from, to]), _) if regimes.open_ended => format!(
            "{} Hz and perhaps beyond, where the axis is too short or too coarse to tell",
            band(from, to)
        ),
        (Some([from, to]), _) => band(from, to) + " Hz",
        (None, Some(why)) => format!("cannot tell, as {why}"),
        (None, None) => "none found".to_owned(),
    };
    let mut lines =
        vec![format!("operating band: {verdict}{}", edge_errors(map, regimes).unwrap_or_default())];
    lines.extend(regimes.tuning.iter().flat_map(|branch| tuning_lines(map, regimes, branch)));
    for regime in ["centre", "cycle", "stop", "scatter"] {
        let bands = regimes.bands.iter().filter(|one| one.regime == regime);
        let bands = Vec::from_iter(bands.map(|one| band(one.from_hz, one.to_hz)));
        match bands.len() {
            0 => {}
            1..=MOST_BANDS => lines.push(format!("{regime} regime: {} Hz", bands.join(", "))),
            many => lines.push(format!("{regime} regime: {many} bands, listed in run.json")),
        }
    }
    lines
}

pub(super) fn json(map: &Map, regimes: &Regimes) -> Value {
    let mut entries = json!(regimes);
    for (index, branch) in regimes.tuning.iter().enumerate() {
        entries["tuning"][index]["arrival_time"] =
            json!(arrival_times(map, &instances_on(map, regimes, branch)));
    }
    entries["operating_band_error_hz"] = json!(map.operating_band_errors(regimes));
    entries
}

/// The operating band in a few words, such as `105 to 150 Hz`.
pub(super) fn band_in_plain_words(regimes: &Regimes) -> String {
    match regimes.operating_band_hz {
        Some(band) => {
            format!("{} Hz{}", stretch(band), if regimes.open_ended { " or more" } else { "" })
        }
        None if regimes.undecided.is_some() => "cannot tell".to_owned(),
        None => "none".to_owned(),
    }
}

/// What would settle whether there is an operating band, and where it ends.
pub(super) fn next_step(regimes: &Regimes) -> Option<Statement> {
    let undecided = regimes.undecided.as_ref().map(|why| format!("for an operating band, {why}"));
    let cut_off = || {
        regimes.open_ended.then(|| "to see where the operating band ends, add higher frequencies; --reuse keeps these cells".to_owned())
    };
    undecided.or_else(cut_off).map(|text| (Aspect::Next(Urgency::Widen), text))
}

/// The branch whose frequencies are the operating band.
fn operating_branch(regimes: &Regimes) -> Option<&TunedBranch> {
    regimes
        .tuning
        .iter()
        .find(|branch| Some([branch.from_hz, branch.to_hz]) == regimes.operating_band_hz)
}

fn answer(map: &Map, regimes: &Regimes) -> Vec<Statement> {
    let of_band = operating_branch(regimes);
    let edges = map.operating_band_errors(regimes).and_then(|[low, high]| low.zip(high)).map(
        |(low, high)| {
            format!(", with edges good to {} and {} Hz", rounded_up(low), rounded_up(high))
        },
    );
    let others = Vec::from_iter(
        regimes
            .tuning
            .iter()
            .map(|branch| [branch.from_hz, branch.to_hz])
            .filter(|&band| Some(band) != regimes.operating_band_hz)
            .map(stretch),
    );
    let also = (!others.is_empty())
        .then(|| format!(". At other positions it does so over {} Hz", enumerated(others)));
    let text = match (of_band, regimes.tuning.first()) {
        (Some(_), _) => format!(
            "the slider tunes itself over {}, its operating band{}: it keeps the beam near resonance{}",
            band_in_plain_words(regimes),
            edges.unwrap_or_default(),
            also.unwrap_or_default()
        ),
        (None, Some(branch)) => format!(
            "the slider tunes itself over {} Hz, but its operating band may be another",
            stretch([branch.from_hz, branch.to_hz])
        ),
        _ if regimes.undecided.is_some() => {
            "this map cannot tell whether the slider tunes itself, that is, has an operating band"
                .to_owned()
        }
        _ => "the slider does not tune itself at these frequencies, so there is no operating band"
            .to_owned(),
    };
    let place = of_band.map(|branch| {
        let shares = span(branch.shares.map(|share| 100.0 * share), 0);
        (
            Aspect::Aside,
            format!(
                "in that band it sits at {}, which {shares}% of the starts reach",
                along_the_beam(branch.positions)
            ),
        )
    });
    [Some((Aspect::Behaviour, text)), place, next_step(regimes)].into_iter().flatten().collect()
}

/// A branch is followed across a frequency at which no start reaches it, and may in truth be two.
fn gap_doubt(map: &Map) -> Vec<Statement> {
    let gap = map.all_regimes().find_map(|regimes| {
        let band = operating_branch(regimes)?;
        let mut frequencies = regimes.line.iter().map(|&(hertz, _)| hertz);
        frequencies.find(|&hertz| {
            regimes.is_operating(hertz) && band.course.iter().all(|point| point[0] != hertz)
        })
    });
    let at = gap.map(|hertz| rounded(hertz, 4)).unwrap_or_default();
    doubt(
        gap.is_some(),
        format!(
            "at {at} Hz no start settles in the tuned state, so the operating band may have a gap or an edge there"
        ),
        format!("look at the branches picture near {at} Hz, and add frequencies there"),
    )
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| {
            map.regimes.iter().flat_map(|regimes| answer(map, regimes)).chain(gap_doubt(map))
        })
        .lines(|| map.regimes.iter().flat_map(|regimes| lines(map, regimes)))
        .json(|| json!({ "regimes": map.regimes.as_ref().map(|regimes| json(map, regimes)) }))
}
