//! A harvester's power in words.

use crate::analysis::Map;
use crate::analysis::harvest::{Band, Harvest, Peak, mean_level};
use crate::config::{Key, rounded};
use crate::ensemble::{Quantity, Status};
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, Urgency};
use crate::present::words::{Rounding, Uncertain, prefixed};
use crate::statistics;
use serde_json::{Value, json};

/// The error of a finding that rests on some groups of instances; see [`Map::error_of`].
pub(super) fn uncertain(
    map: &Map,
    quantity: Quantity,
    value: f64,
    groups: &[Vec<usize>],
) -> Uncertain {
    match map.error_of(quantity, value, groups) {
        Some(share) => Uncertain::Within(value, share * value),
        None if map.trust.check.is_some() => Uncertain::Unbounded(value),
        None => Uncertain::Unchecked(value),
    }
}

fn with_error(map: &Map, quantity: Quantity, value: f64, groups: &[Vec<usize>]) -> String {
    let rounding = Rounding::beside_limits(&map.plan.scenario, quantity);
    uncertain(map, quantity, value, groups).with_unit_by(quantity.about().unit, &rounding)
}

/// The widest or the narrowest that the band with a share of the peak power can be within the errors. The widest has the
/// highest curve beside the lowest peak. A power without an error may be anything.
fn extreme_band(map: &Map, peak: &Peak, (key, share): (Key, f64), is_widest: bool) -> Option<Band> {
    let at_peak = map.range_of_largest(Quantity::Power, &peak.neighbourhood(&map.plan))?;
    let power = |ids: &[usize]| {
        map.range_of_mean(Quantity::Power, ids).unwrap_or([0.0, f64::MAX])[usize::from(is_widest)]
    };
    peak.band(&map.plan, key, share * at_peak[usize::from(!is_widest)], power)
}

/// The edges and the width of a half-power band, with their errors. Those come from its two extremes, and from the spacing of the axis.
fn band_measures(map: &Map, peak: &Peak, band: Band) -> [Uncertain; 3] {
    let measures = |band: Band| [band.edges[0], band.edges[1], band.edges[1] - band.edges[0]];
    let extreme =
        |is_widest| extreme_band(map, peak, (Key::Frequency, 0.5), is_widest).map(measures);
    let extremes = extreme(true).zip(extreme(false));
    std::array::from_fn(|k| {
        let value = measures(band)[k];
        match extremes {
            Some((wide, narrow)) => {
                let slack = [band.slack[0], band.slack[1], band.slack[0] + band.slack[1]][k];
                Uncertain::Within(
                    value,
                    slack + (wide[k] - value).abs().max((narrow[k] - value).abs()),
                )
            }
            None if map.trust.check.is_some() => Uncertain::Unbounded(value),
            None => Uncertain::Unchecked(value),
        }
    })
}

fn band(map: &Map, peak: &Peak, band: Band) -> String {
    let [low, high, width] = band_measures(map, peak, band);
    let [from, to] = [low, high].map(|edge| edge.digits(4));
    let cut = match band.open {
        [false, false] if !band.resolved => {
            let [low, high] = band.edges.map(|hertz| rounded(hertz, 3));
            return format!(
                "cannot tell; it lies about {low} to {high} Hz, where the axis is too coarse for it and may miss the peak"
            );
        }
        [false, false] => return format!("{from} to {to} Hz, {} Hz wide", width.digits(3)),
        [true, false] => "the lower end",
        [false, true] => "the upper end",
        [true, true] => "both ends",
    };
    format!("{from} to {to} Hz and perhaps beyond, as it runs into {cut} of the axis")
}

fn peak(map: &Map, peak: &Peak) -> Vec<String> {
    let (plan, location) = (&map.plan, super::at_point(&map.plan, peak.point));
    let direction = match plan.passes {
        1 => "",
        _ if peak.back => " on the way back",
        _ => " on the way there",
    };
    let within = if peak.allowed.is_some() { " within the limits" } else { "" };
    let which = format!("{within}{}", if peak.pinned { ", pinned at mid-span" } else { "" });
    let mean = super::mean_of(plan).filter(|_| !peak.pinned);
    let mean = mean.map_or(String::new(), |runs| format!(", as the {runs}"));
    let doubt =
        if peak.settled { "" } else { "; it has not settled there, so try a longer run.duration" };
    let groups = peak.neighbourhood(plan);
    let shown = |quantity, value, groups: &[Vec<usize>]| with_error(map, quantity, value, groups);
    let power = shown(Quantity::Power, peak.power, &groups);
    let beside = if plan.scenario.has_battery() {
        let current = mean_level(&map.results, Quantity::Current, &groups[0]);
        shown(Quantity::Current, current, &groups[..1]) + " into the battery"
    } else {
        // The errors are those of a plain mean, which is a little below the root mean square.
        let begun = groups[0].iter().filter(|&&id| map.results.status(id) != Status::NotComputed);
        let plain =
            statistics::mean(begun.map(|&id| map.results.get(Quantity::Voltage, id).max(0.0)));
        let voltage =
            uncertain(map, Quantity::Voltage, plain, &groups[..1]).scaled(peak.voltage / plain);
        voltage.with_unit_by("V RMS", &Rounding::beside_limits(&plan.scenario, Quantity::Voltage))
    };
    let mut lines =
        vec![format!("peak power{which}: {power} ({beside}){location}{direction}{mean}{doubt}")];
    lines.extend(
        (peak.half_power_band)
            .map(|edges| format!("half-power band{which}{direction}: {}", band(map, peak, edges))),
    );
    lines
}

fn best_load(map: &Map, harvest: &Harvest) -> Option<String> {
    let (load, peak) = harvest.best_load.zip(harvest.peak.as_ref())?;
    let rivals = extreme_band(map, peak, (Key::Load, 1.0), true);
    let remark = match rivals
        .filter(|band| band.resolved)
        .map(|band| band.edges.map(|ohms| prefixed(ohms, 2, "Ω")))
    {
        _ if harvest.best_load_at_end => {
            ", at the end of the axis, so a better one may lie beyond".to_owned()
        }
        Some([low, high]) if low != high => format!("; within the error, any from {low} to {high}"),
        _ => String::new(),
    };
    Some(format!("best load: {}{remark}", prefixed(load, 3, "Ω")))
}

/// The mean power over the operating band, where the slider tunes the beam, beside that of the pinned twins. It may be far from the peak.
fn operating(map: &Map, harvest: &Harvest) -> Option<String> {
    let mean = |pinned| {
        let ids =
            Some(harvest.operating_instances(&map.plan, pinned)).filter(|ids| !ids.is_empty())?;
        let power = mean_level(&map.results, Quantity::Power, &ids);
        Some(with_error(map, Quantity::Power, power, &[ids]))
    };
    let pinned = mean(true).map(|power| format!(", against {power} pinned at mid-span"));
    Some(mean(false)? + &pinned.unwrap_or_default())
}

/// `summary.harvest` in `run.json`.
pub(super) fn json(map: &Map, harvest: &Harvest) -> Value {
    let mut all = json!(harvest);
    for peak in harvest.peaks() {
        let error = map.error_of(Quantity::Power, peak.power, &peak.neighbourhood(&map.plan));
        let entry = &mut all[[
            if peak.pinned { "pinned_peak" } else { "peak" },
            if peak.allowed.is_some() { "_within_limits" } else { "" },
        ]
        .concat()];
        entry["power_bound"] = error.into();
        if let Some(band) = peak.half_power_band {
            let [low, high, _] = band_measures(map, peak, band).map(Uncertain::error);
            entry["half_power_band"]["bound_hz"] = json!([low, high]);
        }
    }
    all
}

pub(super) fn lines(map: &Map, harvest: &Harvest) -> Vec<String> {
    let mut lines = match &harvest.peak {
        Some(free_peak) => peak(map, free_peak),
        None => vec!["power: no cell gives any".to_owned()],
    };
    lines.extend(best_load(map, harvest));
    lines.extend(harvest.pinned_peak.iter().flat_map(|pinned| peak(map, pinned)));
    if map.excesses.is_some() && harvest.peak.is_some() && harvest.peak_within_limits.is_none() {
        let why = match map.has_unrun_cells() {
            true => {
                "cannot tell, as no parameter point that may have it keeps them with all its cells run"
            }
            false => "none, as no parameter point that gives power keeps them in all its runs",
        };
        lines.push(format!("peak power within the limits: {why}"));
    }
    lines.extend(
        [&harvest.peak_within_limits, &harvest.pinned_peak_within_limits]
            .into_iter()
            .flatten()
            .flat_map(|allowed| peak(map, allowed)),
    );
    lines.extend(
        operating(map, harvest).map(|power| format!("mean power over the operating band: {power}")),
    );
    lines
}

/// A peak's power with its error.
pub(super) fn power_of(map: &Map, peak: &Peak) -> String {
    with_error(map, Quantity::Power, peak.power, &peak.neighbourhood(&map.plan))
}

fn answer(map: &Map, harvest: &Harvest) -> Vec<Statement> {
    let told = |peak: &Peak| {
        let location = super::at_point(&map.plan, peak.point);
        format!(
            "{}{location}{}",
            power_of(map, peak),
            if peak.back { " on the way back" } else { "" }
        )
    };
    let most = match (&harvest.peak, &harvest.peak_within_limits) {
        (None, _) => "it gives no power".to_owned(),
        (Some(peak), Some(allowed)) if allowed.point != peak.point => format!(
            "within the limits, the most power in this map is {}; beyond them, {}",
            told(allowed),
            power_of(map, peak)
        ),
        (Some(peak), None) if map.excesses.is_some() => {
            format!(
                "the most power in this map is {}, but no power is shown to keep the limits",
                told(peak)
            )
        }
        (Some(peak), _) => format!("the most power in this map is {}", told(peak)),
    };
    let mean = operating(map, harvest)
        .map(|power| (Aspect::Output, format!("over the operating band it averages {power}")));
    let wider = harvest.best_load_at_end.then(|| {
        (
            Aspect::Next(Urgency::Widen),
            "the best load lies at the end of its axis; extend that, and --reuse keeps these cells"
                .to_owned(),
        )
    });
    [Some((Aspect::Output, most)), mean, wider].into_iter().flatten().collect()
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| map.harvest.iter().flat_map(|harvest| answer(map, harvest)))
        .lines(|| map.harvest.iter().flat_map(|harvest| lines(map, harvest)))
        .json(|| json!({ "harvest": map.harvest.as_ref().map(|harvest| json(map, harvest)) }))
}
