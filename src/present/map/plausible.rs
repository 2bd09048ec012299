//! How far a map's findings differ among its plausible devices.

use crate::analysis::Map;
use crate::analysis::plausible::OfDevice;
use crate::config::{prefixed, rounded};
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement};
use crate::statistics::{extremes, median};
use serde_json::json;

/// Takes one value from what a device has come to.
type Pick<T> = fn(&OfDevice) -> Option<T>;

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| answer(map))
        .lines(|| lines(map))
        .json(|| (!map.plausible.is_empty()).then(|| json!({ "plausible": map.plausible })))
}

fn answer(map: &Map) -> Option<Statement> {
    let (name, unit, pick): (_, _, Pick<f64>) = match map.plan.scenario.has_circuit() {
        true => ("most power", "W", |device| device.peak_power),
        false => ("largest amplitude", "m", |device| Some(device.largest_amplitude)),
    };
    let ends =
        Some(extremes(map.plausible.iter().filter_map(pick))).filter(|ends| !ends[0].is_nan())?;
    let ([least, most], count) = (ends.map(|value| prefixed(value, 3, unit)), map.plausible.len());
    Some((
        Aspect::Behaviour,
        format!(
            "over {count} devices that all fit your measurements, the {name} lies between {least} and {most}"
        ),
    ))
}

fn lines(map: &Map) -> Vec<String> {
    let (devices, mut lines) = (&map.plausible, Vec::new());
    let among = |count: usize| {
        if count < devices.len() {
            format!(", in the {count} that have one")
        } else {
            String::new()
        }
    };
    let levels: [(&str, &str, Pick<f64>); 4] = [
        ("peak power", "W", |device| device.peak_power),
        ("peak power within the limits", "W", |device| device.peak_power_within_limits),
        ("largest amplitude", "m", |device| Some(device.largest_amplitude)),
        ("largest stress", "Pa", |device| Some(device.largest_stress)),
    ];
    for (name, unit, pick) in levels {
        let values =
            Vec::from_iter(devices.iter().filter_map(pick).filter(|value| !value.is_nan()));
        let [least, most] = extremes(values.iter().copied());
        let [least, most, middle] =
            [least, most, median(values.iter().copied())].map(|value| prefixed(value, 3, unit));
        lines.extend((!values.is_empty()).then(|| {
            format!(
                "  {name}: from {least} to {most}, with a median of {middle}{}",
                among(values.len())
            )
        }));
    }
    let bands: [(&str, Pick<[f64; 2]>); 2] = [
        ("half-power band", |device| device.half_power_band_hz),
        ("operating band", |device| device.operating_band_hz),
    ];
    for (name, pick) in bands {
        let bands = Vec::from_iter(devices.iter().filter_map(pick));
        let [begin, end] = [0, 1].map(|side| {
            match extremes(bands.iter().map(|band| band[side])).map(|hertz| rounded(hertz, 4)) {
                [least, most] if least == most => format!("at {least} Hz"),
                [least, most] => format!("between {least} and {most} Hz"),
            }
        });
        lines.extend(
            (!bands.is_empty()).then(|| {
                format!("  {name}: it begins {begin}, and ends {end}{}", among(bands.len()))
            }),
        );
    }
    // The range of n independent samples holds a further one with probability (n - 1)/(n + 1).
    let (count, covered) =
        (devices.len(), (devices.len() as f64 - 1.0) / (devices.len() as f64 + 1.0));
    let heading = format!(
        "over {count} plausible devices, whose ranges each hold the fitted device's value with a probability of {:.0}%:",
        100.0 * covered
    );
    (!lines.is_empty()).then_some(heading).into_iter().chain(lines).collect()
}
