//! A map's errors in words and as JSON: how far off its values are, and how many of its cells end elsewhere.

use crate::analysis::Map;
use crate::analysis::accuracy::Attainment;
use crate::analysis::blind_spots::{of_short_patch, slow_decay_time};
use crate::analysis::evidence::{Evidence, judged};
use crate::analysis::trust::Way;
use crate::analysis::uncertainty::{Bound, FEWEST_TO_BOUND, LEADING, TAIL_WITH_SLIDER};
use crate::config::{Builder, Key, number, rounded};
use crate::ensemble::{Instances, Quantity, Shard, other_modes};
use crate::model::MAX_MODES;
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, Urgency, doubt, enumerated};
use crate::present::words::{MOST_BANDS, percent, range, rounded_up};
use crate::statistics::{median, quantile, wilson_interval};
use serde_json::{Value, json};

/// The smallest check that the summary advises. A sample of n misses the worst tenth of the cells with probability
/// 0.9^n, which is 3% for 32.
const ADVISED_CELLS: usize = 32;
/// A nudge that changes a value by this much has grown a thousandfold, which only chaos does.
const CHAOTIC: f64 = 1e-3;

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| if map.plan.shard == Shard::WHOLE { answer(map) } else { Vec::new() })
        .lines(|| if map.plan.shard == Shard::WHOLE { lines(map) } else { Vec::new() })
        .json(|| json!({ "uncertainty": uncertainty_json(map), "elsewhere": elsewhere_json(map) }))
}

fn uncertainty_json(map: &Map) -> Value {
    let entry = |quantity: Quantity| {
        let known = map.bounds().iter().find(|bound| bound.quantity == quantity.name());
        let entry = json!({
            "bound": known.and_then(|known| known.whole),
            "same_attractor": known.and_then(|known| known.same_attractor),
            "chance": known.and_then(|known| known.parts[0]),
        });
        (quantity.name().to_owned(), entry)
    };
    Value::Object(judged(&map.plan).map(entry).collect())
}

/// The check's runs, if a finer model is among them.
fn finer_runs(map: &Map) -> Option<&Evidence> {
    Some(&map.errors.as_ref()?.evidence)
        .filter(|evidence| evidence.count_elsewhere(Way::Modes)[1] > 0)
}

/// The share of the cells that end on another attractor in the converged beam, and its 95% interval.
/// The finer model is not that beam, so the upper end also has the share that further modes would move.
fn share_elsewhere(map: &Map) -> Option<(f64, [f64; 2])> {
    let evidence = finer_runs(map)?;
    let [count, all] = evidence.count_elsewhere(Way::Modes);
    let [low, high] = wilson_interval(count, all);
    let is_linear = map.plan.scenario.is_linear();
    let tail = if is_linear { 1.0 } else { TAIL_WITH_SLIDER };
    Some((count as f64 / all as f64, [low, (tail * high).min(1.0)]))
}

fn elsewhere_json(map: &Map) -> Value {
    let Some((share, [low, high])) = share_elsewhere(map) else { return Value::Null };
    let at = places_elsewhere(map).map(|(key, places)| {
        json!({ key.name(): Vec::from_iter(places.into_iter().map(|(ends, _)| ends)) })
    });
    json!({ "share": share, "low": low, "high": high, "at": at })
}

/// The least and the greatest value of a stretch of an axis, and how many checked cells in it end elsewhere.
type Place = ([f64; 2], usize);

/// The frequency or else another parameter, with the stretches at all of whose checked values a cell ends elsewhere.
fn places_elsewhere(map: &Map) -> Option<(Key, Vec<Place>)> {
    let axes = map.plan.parameters.axes.iter().map(|&axis| &map.plan.scenario.axes[axis]);
    let key = axes
        .filter(|axis| axis.len() > 1)
        .map(|axis| axis.key)
        .min_by_key(|&key| (key != Key::Frequency, key))?;
    let rows = finer_runs(map)?.sample();
    let mut cells = Vec::from_iter(
        rows.map(|row| (map.plan.values(row.id).get(key), usize::from(row.elsewhere().is_some()))),
    );
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let values = cells
        .chunk_by(|a, b| a.0 == b.0)
        .map(|alike| (alike[0].0, alike.iter().map(|cell| cell.1).sum::<usize>()));
    let values = Vec::from_iter(values);
    let stretches = values.chunk_by(|a, b| a.1 > 0 && b.1 > 0).filter(|stretch| stretch[0].1 > 0);
    let place = |stretch: &[(f64, usize)]| {
        ([stretch[0].0, stretch[stretch.len() - 1].0], stretch.iter().map(|value| value.1).sum())
    };
    Some((key, stretches.map(place).collect()))
}

fn elsewhere_line(map: &Map) -> Option<String> {
    let (share, [low, high]) = share_elsewhere(map).filter(|_| !map.plan.scenario.is_linear())?;
    let [by_chance, all] = finer_runs(map)?.count_elsewhere(Way::Chance);
    let seen =
        places_elsewhere(map).filter(|(_, places)| !places.is_empty()).map(|(key, mut places)| {
            let among = if places.len() > MOST_BANDS { "most of all " } else { "" };
            places.sort_by_key(|(_, cells)| std::cmp::Reverse(*cells));
            places.truncate(MOST_BANDS);
            places.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            let words = |([from, to], _): Place| range(number(from), number(to));
            let places = Vec::from_iter(places.into_iter().map(words)).join(", ");
            format!("; seen {among}at {} = {places} {}", key.short_name(), key.unit())
                .trim_end()
                .to_owned()
        });
    Some(format!(
        "on another attractor in the converged beam: {} of the cells ({} to {}), and {} by chance alone{}",
        percent(share),
        percent(low),
        percent(high),
        percent(by_chance as f64 / all as f64),
        seen.unwrap_or_default()
    ))
}

fn borders_line(map: &Map) -> Option<String> {
    let (borders, key) = (map.borders()?, map.start_axis()?.key);
    let error =
        Some(median(borders.iter().map(|border| border.error))).filter(|error| !error.is_nan())?;
    let unit = if key == Key::Position { "ℓ" } else { key.unit() };
    let error = format!("{} {unit}", rounded_up(error));
    Some(format!(
        "basin borders: typically within {} of the start {}; borders.csv has each",
        error.trim_end(),
        key.short_name()
    ))
}

pub(super) fn noun(bound: &Bound) -> String {
    bound.quantity.replace('_', " ")
}

/// An error of the quantity with this name, such as `12%`.
pub(super) fn size(quantity: &str, error: f64) -> String {
    match error {
        _ if quantity == Quantity::Position.name() => format!("{} ℓ", rounded_up(error)),
        ..1.0 => format!("{}%", rounded_up(100.0 * error)),
        _ => format!("a factor of {}", rounded_up(1.0 + error)),
    }
}

/// An error, with the part of it that is chance. In an adaptive map that part includes the error of inferring a cell.
fn with_chance(map: &Map, bound: &Bound) -> String {
    let (noun, chance) = (noun(bound), bound.part(Way::Chance));
    let Some(error) = bound.same_attractor else { return format!("{noun}: cannot tell") };
    let [whole, part] = [error, chance.min(error)].map(|error| size(&bound.quantity, error));
    let inference = if map.has_unrun_cells() { " or inference" } else { "" };
    // Under a twentieth, chance is too small to change the error's one or two digits much, and is left out.
    if chance < error / 20.0 {
        format!("{noun} {whole}")
    } else {
        format!("{noun} {whole} ({part} by chance{inference})")
    }
}

/// The errors that a summary gives, in their order.
fn listed(map: &Map) -> String {
    let find =
        |quantity: Quantity| map.bounds().iter().find(|bound| bound.quantity == quantity.name());
    let force = find(Quantity::AxialForce).filter(|_| !map.plan.scenario.values.has_free_slider());
    let period = find(Quantity::CyclePeriod).filter(|bound| bound.same_attractor.is_some());
    let shown = LEADING.into_iter().filter_map(find).chain(force).chain(period);
    Vec::from_iter(shown.map(|bound| with_chance(map, bound))).join(", ")
}

pub(super) fn cause(way: Way) -> &'static str {
    ["chance", "the time step", "the number of modes", "the length of the run"][way as usize]
}

/// Where chance comes from, as far as that has been measured, and what lessens it.
fn chance_advice(map: &Map) -> String {
    let is_amplified =
        map.bounds().iter().any(|bound| bound.parts[0].is_some_and(|chance| chance > CHAOTIC));
    let source = match () {
        () if map.plan.scenario.has_noise() => "Each rerun draws the noise anew. ",
        () if map.has_unrun_cells() => {
            "The error of inferring a cell counts as chance; without run.adaptive and run.fast there is none. "
        }
        () if is_amplified && map.plan.scenario.values.flag(Key::Present) => {
            "A nudge changes the means, so the motion is chaotic. "
        }
        () => "",
    };
    format!(
        "{source}To lessen chance, raise run.average_over and run.duration, or average over ensemble.repeats"
    )
}

/// What to do about an error that the reruns of one [`Way`] have shown.
pub(super) fn advice(map: &Map, way: Way) -> String {
    let (scenario, converged) = (&map.plan.scenario, map.trust.convergence.as_ref());
    let on_axis = [Key::Modes, Key::TimeStep, Key::StepsPerPeriod].map(|key| scenario.varies(key));
    let first_cell = map.plan.values(0);
    if let (Way::Duration, Some(seconds)) =
        (way, slow_decay_time(&first_cell, &mut Builder::new(scenario)))
    {
        return if seconds.is_finite() {
            format!(
                "The beam still rings from its start, which dies away only in {} s. Raise run.duration to several times that",
                rounded(seconds, 2)
            )
        } else {
            "Without beam.damping_ratio, the beam may never stop ringing from its start".to_owned()
        };
    }
    let modes = first_cell.count(Key::Modes);
    match way {
        Way::Modes if of_short_patch(Quantity::Power, &first_cell, other_modes(modes).max(modes)) > 0.0 => {
            "The modes do not resolve so short a patch; that takes 2 modes or more for each time that it fits into the beam"
        }
        Way::Chance => return chance_advice(map),
        Way::Step | Way::Modes if on_axis.contains(&true) => {
            "An axis varies the step or the modes; check.png shows at which of its values"
        }
        Way::Step | Way::Modes if map.modes_do_not_converge() => {
            "For this device the number of modes is part of the model: choose beam.modes, and set solver.converge = \"step\""
        }
        Way::Step if converged.is_some() => {
            "Start solver.converge from a shorter solver.time_step or more solver.steps_per_period"
        }
        Way::Step if scenario.values.flag(Key::Present) => {
            "Set solver.converge = \"all\", as a shorter step alone can lead away from the true beam"
        }
        Way::Step => "Set solver.converge = \"all\", or \"step\" to keep the modes",
        Way::Modes if scenario.values.count(Key::Modes) == MAX_MODES => {
            "There can be no more, so their number is part of the model for this device"
        }
        Way::Modes if converged.is_some_and(|convergence| convergence.raises_modes) => {
            "Start solver.converge from more beam.modes"
        }
        Way::Modes => "Set solver.converge = \"all\", or raise beam.modes",
        Way::Duration if !map.plan.setups()(0).excitation.is_steady() => {
            "The sweep is too fast for the response; raise run.duration to slow it"
        }
        Way::Duration if scenario.values.flag(Key::UntilSettled) => {
            "Raise run.duration, and run.average_over too, so that no run stops in a pause"
        }
        Way::Duration => "Raise run.duration, and run.average_over with it",
    }
    .to_owned()
}

/// Why a bound misses `solver.accuracy`, and what helps.
pub(super) fn shortfall(map: &Map, bound: &Bound) -> String {
    let (accuracy, noun, way) =
        (map.plan.scenario.values.get(Key::Accuracy), noun(bound), bound.cause());
    let is_small = map.errors.as_ref().is_some_and(|errors| {
        !errors.evidence.is_whole && errors.evidence.sample().count() < FEWEST_TO_BOUND
    });
    match bound.same_attractor {
        // No instance has settled or is drifting.
        None if map.counts()[1..3] == [0; 2] => "no run ends with a value".to_owned(),
        None if is_small => {
            format!("the sample is too small to bound the {noun}. Raise check.cells")
        }
        None if bound.parts[0].is_none() => {
            format!("the {noun} is zero, missing or wildly different in the reruns")
        }
        Some(error) if error <= accuracy && map.plan.scenario.is_linear() => {
            format!("the sample does not prove that the {noun} is within solver.accuracy")
        }
        Some(error) if error <= accuracy => {
            format!(
                "the {noun} is within solver.accuracy only in the cells that keep their attractor"
            )
        }
        _ => {
            format!("the error of the {noun} comes most from {}. {}", cause(way), advice(map, way))
        }
    }
}

/// The errors of the position and of the power, or else of the size of the vibration.
fn errors_in_plain_words(map: &Map) -> Option<String> {
    let scenario = &map.plan.scenario;
    let position = scenario.values.has_free_slider().then(|| {
        map.bound_of(Quantity::Position)
            .map(|error| format!("{}% of the beam's length", rounded_up(100.0 * error)))
    });
    let level = match () {
        () if scenario.has_circuit() => Quantity::Power,
        () if scenario.probe_sees_motion() => Quantity::Amplitude,
        () => Quantity::Energy,
    };
    let bound = map.bound_of(level);
    let of_cells =
        (0..map.plan.map_instances()).filter_map(|id| map.error_on_attractor(level, &[id]));
    // The cells' own errors are bounds too, and so are larger. Up to twice, that tells nothing new.
    let of_worst = Some(quantile(of_cells, 0.9))
        .filter(|&error| bound.is_some_and(|bound| error > 2.0 * bound));
    let of_worst = of_worst.map(|error| {
        format!(" (the least sure cells have error bars of {})", size(level.name(), error))
    });
    let of_level = bound.map(|bound| {
        format!("{} in {}{}", size(level.name(), bound), level.name(), of_worst.unwrap_or_default())
    });
    let parts = Vec::from_iter(
        position.map(|error| ("position", error)).into_iter().chain([(level.name(), of_level)]),
    );
    let errors = Some(Vec::from_iter(parts.iter().filter_map(|part| part.1.clone())))
        .filter(|errors| !errors.is_empty())?;
    let unknown = parts.iter().find(|part| part.1.is_none()).map(|(name, _)| {
        format!(". The check cannot tell the error of the {name} for the whole map")
    });
    let elsewhere =
        share_elsewhere(map).filter(|_| !scenario.is_linear()).map(|(share, [_, high])| {
            // A few points more are within what so small a sample scatters by, and are left to the details.
            let others = map
                .verdicts()
                .into_iter()
                .filter(|verdict| verdict.way != Way::Modes && verdict.share() > share + 0.05);
            let most = others.max_by(|a, b| a.share().total_cmp(&b.share()));
            let most =
                most.map(|verdict| format!(", and {} {}", percent(verdict.share()), verdict.words));
            format!(
                ", if they keep their end state; {} end elsewhere in a finer model (at most {}){}",
                percent(share),
                percent(high),
                most.unwrap_or_default()
            )
        });
    Some(format!(
        "nine runs in ten are right within {}{}{}",
        enumerated(errors),
        elsewhere.unwrap_or_default(),
        unknown.unwrap_or_default()
    ))
}

fn answer(map: &Map) -> Vec<Statement> {
    let next = |text: String| vec![(Aspect::Next(Urgency::Refine), text)];
    let (errors, mut statements) = match (errors_in_plain_words(map), &map.trust.check) {
        (Some(errors), _) => (errors, Vec::new()),
        (None, None) => (
            "not checked, so there are no error bars".to_owned(),
            next("get error bars with `beamslider check`".to_owned()),
        ),
        (None, Some(check)) => {
            let is_small = check.cells.len() < ADVISED_CELLS.min(map.plan.cells())
                || check.readings.is_empty();
            let remedy = is_small.then(|| {
                next(format!(
                    "get error bars with `beamslider check --set check.cells={ADVISED_CELLS}`"
                ))
            });
            (
                "the check cannot tell how large the errors are".to_owned(),
                remedy.unwrap_or_default(),
            )
        }
    };
    statements.push((Aspect::Accuracy, errors));
    // Of a remedy with its reasons, the last sentence says what to do.
    let remedy = |way| advice(map, way).rsplit(". ").next().unwrap_or_default().to_owned();
    statements.extend(match map.attainment() {
        Attainment::Depends(way) => {
            let others = map.flagged_ways().into_iter().filter(|&other| other != way);
            let causes =
                enumerated([way].into_iter().chain(others).map(|way| cause(way).to_owned()));
            doubt(true, format!("the map changes with {causes}"), remedy(way))
        }
        Attainment::Missed(bound)
            if bound.same_attractor.is_some() && bound.cause() != Way::Chance =>
        {
            next(format!("{}, for smaller errors", remedy(bound.cause())))
        }
        Attainment::Missed(bound) if bound.same_attractor.is_some() => {
            next("for smaller errors, raise run.average_over and run.duration".to_owned())
        }
        _ => Vec::new(),
    });
    statements
}

/// How far the findings hold.
fn lines(map: &Map) -> Vec<String> {
    let kept = if map.plan.scenario.is_linear() { "" } else { " that keep their attractor" };
    let errors = match &map.trust.check {
        _ if !map.bounds().is_empty() => {
            format!("error in nine cells of ten{kept}: {}", listed(map))
        }
        None => "error: not checked; `beamslider check` does that".to_owned(),
        Some(check) if check.readings.is_empty() && !check.ends.is_empty() => {
            "error: cannot tell from this check; `beamslider check` runs a new one".to_owned()
        }
        Some(_) => format!(
            "error: cannot tell, as the check left out a way; check.cells = {ADVISED_CELLS} runs them all"
        ),
    };
    // Where the map depends on a way, a warning gives the advice, and after converging its verdict does.
    let remedy = match map.attainment() {
        Attainment::Missed(bound) | Attainment::Unproven(Some(bound))
            if map.trust.convergence.is_none() =>
        {
            Some(format!("  {}", shortfall(map, &bound)))
        }
        _ => None,
    };
    [Some(errors), remedy, elsewhere_line(map), borders_line(map)].into_iter().flatten().collect()
}
