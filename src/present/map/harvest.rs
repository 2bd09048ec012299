//! A harvester's power in words.

use crate::analysis::Map;
use crate::analysis::harvest::{self, Band, Peak};
use crate::config::{Key, rounded};
use crate::ensemble::Quantity;
use crate::present::words::prefixed;

fn band(band: Band) -> String {
    let [low, high] = band.hz.map(|hertz| rounded(hertz, 4));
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
    lines.extend(
        peak.half_power_band.map(|found| format!("half-power band{which}: {}", band(found))),
    );
    lines
}

/// Where the slider tunes the beam, which may be far from the peak.
fn operating(map: &Map) -> Option<String> {
    let [low, high] = map.regimes.as_ref()?.operating_band_hz?;
    let mut line = harvest::line(&map.plan, Key::Frequency, 0)?;
    line.retain(|(hertz, _)| (low..=high).contains(hertz));
    let mean = |pinned| {
        let powers = line.iter().map(|&(_, point)| {
            harvest::level(&map.plan, &map.results, Quantity::Power, point, pinned)
        });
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
    let Some(free_peak) = &found.peak else { return vec!["power: no cell gives any".to_owned()] };
    let mut lines = peak(map, free_peak, false);
    lines.extend(found.best_load.map(|load| {
        let end = if found.best_load_at_end {
            ", at the end of the axis, so a better one may lie beyond"
        } else {
            ""
        };
        format!("best load: {}{end}", prefixed(load, "Ω"))
    }));
    lines.extend(
        found.pinned_peak.iter().flat_map(|pinned| peak(map, pinned, true)).chain(operating(map)),
    );
    lines
}
