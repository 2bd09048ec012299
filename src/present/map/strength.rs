//! A map's largest stress and strain, and how its cells stand to the limits.

use super::harvest::uncertain;
use crate::analysis::Map;
use crate::analysis::cases::Case;
use crate::analysis::harvest::{Harvest, unresolved_peak};
use crate::analysis::slices::{Slice, line};
use crate::analysis::strength::{endurance, highest_among, is_kept_at, is_run_at};
use crate::config::{Key, Limit, number};
use crate::ensemble::{Instances, Quantity, Shard, Status};
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, enumerated};
use crate::present::strength::{self, fatigue, quantities};
use crate::present::words::{MOST_BANDS, Rounding, counted, range};
use serde_json::json;

/// The largest value of a quantity among the instances of a slice that were run, pinned twins included.
struct Largest {
    quantity: Quantity,
    id: usize,
    value: f64,
    /// The highest instances, each as a group of its own. Any may be the highest in a finer model.
    rivals: Vec<Vec<usize>>,
}

impl Largest {
    fn find(map: &Map, slice: &Slice, quantity: Quantity) -> Option<Self> {
        Self::among(
            map,
            quantity,
            slice.instances(&map.plan, false).chain(slice.instances(&map.plan, true)),
        )
    }

    fn among(map: &Map, quantity: Quantity, ids: impl Iterator<Item = usize>) -> Option<Self> {
        let highest = highest_among(&map.plan, &map.results, quantity, ids);
        let id = *highest.first()?;
        Some(Self {
            quantity,
            id,
            value: map.results.get(quantity, id),
            rivals: highest.into_iter().map(|id| vec![id]).collect(),
        })
    }

    /// With its error, and rounded up.
    fn shown(&self, map: &Map) -> String {
        let value = uncertain(map, self.quantity, self.value, &self.rivals);
        let rounding = Rounding {
            is_largest: true,
            ..Rounding::beside_limits(&map.plan.scenario, self.quantity)
        };
        match self.quantity.about().unit {
            "" => format!("{} millionths", value.text(1e-6, 3, &rounding)),
            unit => value.with_unit_by(unit, &rounding),
        }
    }
}

/// Those of the stress and the patch strain, as far as they have values.
fn extremes(map: &Map, slice: &Slice) -> Vec<Largest> {
    quantities(&map.plan.scenario)
        .filter_map(|quantity| Largest::find(map, slice, quantity))
        .collect()
}

fn extreme_line(map: &Map, largest: &Largest) -> String {
    let (plan, &Largest { quantity, id, .. }) = (&map.plan, largest);

    let size = if quantity == Quantity::Stress {
        let location = strength::location(
            &plan.setups()(id).system,
            map.results.get(Quantity::StressPosition, id),
        );
        format!("{} {location}", largest.shown(map))
    } else {
        largest.shown(map)
    };
    let (cell, which) = match id.checked_sub(plan.map_instances()) {
        Some(point) => (
            plan.scenario
                .describe(plan.parameters.axes.iter().copied(), plan.parameters.cell(point)),
            "pinned at mid-span",
        ),
        None if id / plan.repeats >= plan.scenario.cells() => (
            plan.scenario.describe(0..plan.scenario.axes.len(), id / plan.repeats),
            "on the way back",
        ),
        None => (plan.scenario.describe(0..plan.scenario.axes.len(), id / plan.repeats), ""),
    };
    let with =
        Vec::from_iter([&*cell, which].into_iter().filter(|part| !part.is_empty())).join(", ");
    let among = if map.has_unrun_cells() { " in the cells that were run" } else { "" };
    format!("largest {}{among}: {size}; {with}", strength::noun(quantity))
}

/// The instances of the map that lie beyond a limit, those that are within their error of it or have none, and all that have a value.
fn counts(map: &Map, (quantity, limit): (Quantity, Limit)) -> [usize; 3] {
    let mut counts = [0; 3];
    for id in (0..map.plan.map_instances()).filter(|&id| !map.results.get(quantity, id).is_nan()) {
        let value = map.results.get(quantity, id);
        let is_close = value != 0.0
            && map.error_on_attractor(quantity, &[id]).is_none_or(|error| match quantity {
                Quantity::Position => (value - limit.bound).abs() < error,
                _ => (value / limit.bound).ln().abs() < error.ln_1p(),
            });
        counts[0] += usize::from(limit.excess(value) > 0.0);
        counts[1] += usize::from(is_close);
        counts[2] += 1;
    }
    counts
}

/// The bands of the frequency axis in which every run keeps the limits. Any other parameters have their values at the peak
/// power within the limits. Without such a peak, there are bands only if the frequency is the slice's only parameter.
/// With `counts_unrun`, the cells that were not run count as if they had been.
pub(super) fn frequencies_within(
    map: &Map,
    slice: &Slice,
    harvest: Option<&Harvest>,
    counts_unrun: bool,
) -> Option<Vec<[f64; 2]>> {
    let (plan, excesses) = (&map.plan, map.excesses.as_ref()?);
    let peak = harvest.and_then(|harvest| harvest.peak_within_limits.as_ref());
    let points = line(
        plan,
        Key::Frequency,
        peak.map_or(slice.points[0], |peak| peak.point) % plan.parameters.len(),
    )?;
    (plan.shard == Shard::WHOLE
        && (peak.is_some() || points.len() * plan.passes == slice.points.len()))
    .then_some(())?;
    let is_kept = |point: usize| {
        (point..plan.points()).step_by(plan.parameters.len()).all(|point| {
            is_kept_at(plan, &map.results, excesses, (point, false))
                && (counts_unrun || is_run_at(plan, &map.results, (point, false)))
        })
    };
    let kept = Vec::from_iter(points.into_iter().map(|(hertz, point)| (hertz, is_kept(point))));
    let stretches = kept.chunk_by(|a, b| a.1 == b.1).filter(|stretch| stretch[0].1);
    Some(stretches.map(|stretch| [stretch[0].0, stretch[stretch.len() - 1].0]).collect())
}

fn frequencies_of_whole(map: &Map, counts_unrun: bool) -> Option<Vec<[f64; 2]>> {
    frequencies_within(map, &Slice::whole(&map.plan), map.harvest.as_ref(), counts_unrun)
}

/// The line that lists the bands within the limits, and the values of the other parameters for which they hold.
pub(super) fn band_line(map: &Map, slice: &Slice, harvest: Option<&Harvest>) -> Option<String> {
    let [shown, inferred] =
        [false, true].map(|counts_unrun| frequencies_within(map, slice, harvest, counts_unrun));
    let bands = shown.as_ref().filter(|bands| !bands.is_empty() || shown == inferred)?;
    let (scenario, grid) = (&map.plan.scenario, &map.plan.parameters);
    let peak = harvest.and_then(|harvest| harvest.peak_within_limits.as_ref());
    let others = grid.axes.iter().copied().filter(|&axis| {
        scenario.axes[axis].key != Key::Frequency
            && scenario.axes[axis].len() > 1
            && !slice.held.contains(&axis)
    });
    let held =
        scenario.describe(others, grid.cell(peak.map_or(slice.points[0], |peak| peak.point)));
    let held = if held.is_empty() { held } else { format!(", only for {held}") };
    let gap =
        unresolved_peak(&map.plan, &map.results, slice).filter(|_| !bands.is_empty()).map(|peak| {
            format!(
                "; not between the values of the axis, which steps over a peak {}",
                super::caveats::near(peak)
            )
        });
    Some(format!(
        "within the limits from every start: {}{held}{}",
        band_list(bands),
        gap.unwrap_or_default()
    ))
}

pub(super) fn extreme_lines(map: &Map, slice: &Slice) -> Vec<String> {
    let extremes = extremes(map, slice);
    let verdicts = extremes.iter().filter_map(|largest| {
        fatigue(&map.plan.scenario, &map.plan.values(largest.id), largest.quantity, largest.value)
    });
    extremes.iter().map(|largest| extreme_line(map, largest)).chain(verdicts).collect()
}

pub(super) fn extremes_json(
    map: &Map,
    slice: &Slice,
) -> serde_json::Map<String, serde_json::Value> {
    let entry = |Largest { quantity, id, value, rivals }| {
        let (values, axes) = (map.plan.values(id), map.plan.scenario.axes.iter());
        let at = serde_json::Map::from_iter(
            axes.map(|axis| (axis.key.name().to_owned(), values.get(axis.key).into())),
        );
        let (error, pinned) =
            (map.error_of(quantity, value, &rivals), id >= map.plan.map_instances());
        (
            quantity.name().to_owned(),
            json!({ "value": value, "error": error, "at": at, "pinned": pinned }),
        )
    };
    extremes(map, slice).into_iter().map(entry).collect()
}

/// How far the beam swings where no slider moves, and whether the device lasts. The pinned twins are not that device.
fn answer(map: &Map) -> Vec<Statement> {
    let (plan, scenario) = (&map.plan, &map.plan.scenario);
    let of_device = |quantity| Largest::among(map, quantity, 0..plan.map_instances());
    let swing = of_device(Quantity::Amplitude)
        .filter(|_| !scenario.values.has_free_slider() && scenario.probe_sees_motion());
    let swing = swing.map(|largest| {
        let location = super::at_point(plan, plan.parameters.point(largest.id / plan.repeats));
        (
            Aspect::Aside,
            format!("the largest amplitude in this map is {}{location}", largest.shown(map)),
        )
    });
    let mut extremes = Vec::from_iter(quantities(scenario).filter_map(of_device));
    // A knock strains the beam most before the closing window.
    let of_knock = of_device(Quantity::TransientStress).filter(|_| scenario.has_prelude());
    if let Some((stress, of_knock)) = extremes.first_mut().zip(of_knock) {
        *stress = of_knock;
    }
    let lasts = extremes.iter().flat_map(|largest| {
        let quantity = if largest.quantity == Quantity::PatchStrain {
            Quantity::PatchStrain
        } else {
            Quantity::Stress
        };
        let (values, is_worst) = (plan.values(largest.id), |case: &&Case| {
            case.slice.points.contains(&plan.parameters.point(largest.id / plan.repeats))
        });
        let mut told = strength::endurance_in_plain_words(
            scenario,
            &values,
            (quantity, largest.value),
            &largest.shown(map),
        );
        let error = map.error_of(largest.quantity, largest.value, &largest.rivals).unwrap_or(0.0);
        let is_close = (largest.value - endurance(quantity, &values)).abs() < error * largest.value;
        if let Some((aspect, text)) = told.first_mut() {
            if let Some(case) =
                map.cases.iter().find(is_worst).filter(|_| *aspect == Aspect::Failure)
            {
                *text += &format!(", at worst, with {}", case.slice.name(plan));
            }
            if is_close {
                *text += ". Within its error, that may go either way";
            }
        }
        told
    });
    let unknown = extremes
        .is_empty()
        .then(|| (Aspect::Strength, "Cannot tell, as no run has a stress".to_owned()));
    swing.into_iter().chain(lasts).chain(unknown).collect()
}

/// What the pinned twins suffer beyond the device itself.
fn twin_answer(map: &Map) -> Option<Statement> {
    let twins = || map.plan.map_instances()..map.plan.count();
    let beyond = twins().filter(|&id| map.is_beyond_limits(id)).count();
    let largest = Largest::find(map, &Slice::whole(&map.plan), Quantity::Stress)
        .filter(|largest| twins().contains(&largest.id));
    let facts = [
        largest.map(|largest| format!("the stress reaches {}", largest.shown(map))),
        (beyond > 0).then(|| format!("a limit is broken in {}", counted(beyond, "run"))),
    ];
    let facts = enumerated(facts.into_iter().flatten());
    (!facts.is_empty())
        .then(|| (Aspect::Strength, format!("With the slider pinned for comparison, {facts}")))
}

fn limit_answer(map: &Map) -> Vec<Statement> {
    let of_limit = |limit: (Quantity, Limit)| {
        let ([beyond, close, all], name) = (counts(map, limit), strength::limit(limit));
        let is_lost = |&id: &usize| {
            map.results.status(id) != Status::NotComputed && map.results.get(limit.0, id).is_nan()
        };
        let lost = (0..map.plan.map_instances()).filter(is_lost).count();
        let runs = if lost > 0 {
            format!("The {all} runs that have a value")
        } else {
            "All runs".to_owned()
        };
        let when = if map.plan.scenario.has_prelude() && limit.0 != Quantity::TransientStress {
            " once the disturbance is over"
        } else {
            ""
        };
        let name = name + when;
        let text = match beyond {
            0 if all == 0 => format!("No run has a value for the limit of {name}"),
            0 if map.has_unrun_cells() => format!(
                "The cells that were run keep the limit of {name}; the others are not shown to"
            ),
            0 if close > 0 && map.has_cell_errors() => {
                format!("{runs} keep the limit of {name}, but {close} only within their error")
            }
            0 => format!("{runs} keep the limit of {name}"),
            _ => format!("{beyond} of {all} runs break the limit of {name}"),
        };
        if lost > 0 && all > 0 {
            format!("{text}; it has no value in {}, as after an escape", counted(lost, "run"))
        } else {
            text
        }
    };
    Quantity::limited(&map.plan.scenario)
        .into_iter()
        .map(|limit| (Aspect::Strength, of_limit(limit)))
        .chain(twin_answer(map))
        .collect()
}

fn limit_lines(map: &Map) -> Vec<String> {
    let mut lines = Vec::new();
    for limit in Quantity::limited(&map.plan.scenario) {
        let [beyond, close, all] = counts(map, limit);
        let doubt = match close {
            0 => String::new(),
            _ if !map.has_cell_errors() => "; its error is not known".to_owned(),
            _ => format!("; {close} may lie on either side of it within the error"),
        };
        let unrun = if map.has_unrun_cells() { ", counting those that were not run" } else { "" };
        lines.push(format!(
            "limit of {}: {beyond} of the {all} instances with a value lie beyond it{unrun}{doubt}",
            strength::limit(limit)
        ));
    }
    if map.cases.is_empty() {
        lines.extend(band_line(map, &Slice::whole(&map.plan), map.harvest.as_ref()));
    }
    if map.excesses.is_some() && map.has_unrun_cells() {
        let [shown, inferred] =
            [false, true].map(|counts_unrun| frequencies_of_whole(map, counts_unrun));
        let hint = inferred.filter(|bands| Some(bands) != shown.as_ref());
        let hint = hint.map(|bands| format!(". By inference they are at {}", band_list(&bands)));
        lines.push(format!(
            "whether the cells that were not run keep the limits is not shown; a map without run.fast and run.adaptive shows it{}",
            hint.unwrap_or_default()
        ));
    }
    lines
}

fn band_list(bands: &[[f64; 2]]) -> String {
    let words = |&[from, to]: &[f64; 2]| range(number(from), number(to));
    match bands.len() {
        0 => "no frequency".to_owned(),
        1..=MOST_BANDS => format!("{} Hz", Vec::from_iter(bands.iter().map(words)).join(", ")),
        many => format!("{many} bands, listed in run.json"),
    }
}

/// The largest stress and patch strain, and whether a usual material bears them.
pub(super) fn largest_values(map: &Map) -> Finding<'_> {
    let whole = || Slice::whole(&map.plan);
    Finding::new().answer(|| answer(map)).lines(move || extreme_lines(map, &whole())).json(
        move || {
            let largest = extremes_json(map, &whole());
            (!largest.is_empty()).then(|| json!({ "largest": largest }))
        },
    )
}

/// How the cells stand to the config's limits.
pub(super) fn limits(map: &Map) -> Finding<'_> {
    Finding::new().answer(|| limit_answer(map)).lines(|| limit_lines(map)).json(|| {
        map.excesses.as_ref()?;
        let each = Quantity::limited(&map.plan.scenario).into_iter().map(|(quantity, limit)| {
            json!({ "quantity": limit.quantity, limit.side(): limit.bound, "beyond": counts(map, (quantity, limit))[0] })
        });
        let mut limits = json!({ "each": Vec::from_iter(each), "bands_hz": frequencies_of_whole(map, false) });
        if map.has_unrun_cells() {
            limits["inferred_bands_hz"] = json!(frequencies_of_whole(map, true));
        }
        Some(json!({ "limits": limits }))
    })
}
