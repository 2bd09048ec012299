//! A harvester's power in words.

use crate::analysis::Map;
use crate::analysis::harvest::{self, Band, Peak};
use crate::config::{Key, rounded};
use crate::ensemble::Quantity;

/// Such as `84.1 µW`.
pub(crate) fn prefixed(value: f64, unit: &str) -> String {
    let thousands =
        if value == 0.0 { 0 } else { (value.abs().log10() / 3.0).floor().clamp(-4.0, 3.0) as i32 };
    let prefix = ["p", "n", "µ", "m", "", "k", "M", "G"][(thousands + 4) as usize];
    format!("{} {prefix}{unit}", rounded(value / 1000_f64.powi(thousands), 3))
}

fn band(band: Band) -> String {
    let [low, high] = band.hz.map(|own| rounded(own, 4));
    let cut = match band.open {
        [false, false] if !band.resolved => {
            return format!(
                "cannot tell; it lies about {low} to {high} Hz, where the axis is too coarse for it and may miss the peak"
            );
        }
        [false, false] => {
            return format!("{low} to {high} Hz, {} Hz wide", rounded(band.hz[1] - band.hz[0], 3));
        }
        [true, false] => "the lower end",
        [false, true] => "the upper end",
        [true, true] => "both ends",
    };
    format!("{low} to {high} Hz and perhaps beyond, as it runs into {cut} of the axis")
}

fn peak(map: &Map, peak: &Peak, is_pinned: bool) -> Vec<String> {
    let (plan, grid) = (&map.plan, &map.plan.parameters);
    let mut place = plan.scenario.describe(grid.axes.iter().copied(), grid.cell(peak.point));
    place.insert_str(0, if place.is_empty() { "" } else { " at " });
    let (which, starts) = (if is_pinned { ", pinned at mid-span" } else { "" }, plan.starts.len());
    let mean = if starts > 1 && !is_pinned {
        format!(", as the mean of {starts} starts")
    } else {
        String::new()
    };
    let doubt =
        if peak.settled { "" } else { "; it has not settled there, so try a longer run.duration" };
    let (power, voltage) = (prefixed(peak.power, "W"), prefixed(peak.voltage, "V"));
    let mut lines = vec![format!("peak power{which}: {power} ({voltage} RMS){place}{mean}{doubt}")];
    lines.extend(peak.half_power_band.map(|own| format!("half-power band{which}: {}", band(own))));
    lines
}

/// Where the slider tunes the beam, which may be far from the peak.
fn operating(map: &Map) -> Option<String> {
    let [low, high] = map.regimes.as_ref()?.operating_band_hz?;
    let mut line = harvest::line(&map.plan, Key::Frequency, 0)?;
    line.retain(|own| (low..=high).contains(&own.0));
    let mean = |pinned| {
        let powers = line
            .iter()
            .map(|own| harvest::level(&map.plan, &map.results, Quantity::Power, own.1, pinned));
        prefixed(powers.sum::<f64>() / line.len() as f64, "W")
    };
    let pinned = (map.plan.pinned_instances() > 0)
        .then(|| format!(", against {} pinned at mid-span", mean(true)));
    Some(format!(
        "mean power over the operating band: {}{}",
        mean(false),
        pinned.unwrap_or_default()
    ))
}

pub(super) fn lines(map: &Map) -> Vec<String> {
    let Some(found) = &map.harvest else { return Vec::new() };
    let Some(own) = &found.peak else { return vec!["power: no cell gives any".to_owned()] };
    let mut lines = peak(map, own, false);
    lines.extend(found.best_load.map(|load| {
        let end = if found.best_load_at_end {
            ", at the end of the axis, so a better one may lie beyond"
        } else {
            ""
        };
        format!("best load: {}{end}", prefixed(load, "Ω"))
    }));
    lines.extend(
        found.pinned_peak.iter().flat_map(|own| peak(map, own, true)).chain(operating(map)),
    );
    lines
}
