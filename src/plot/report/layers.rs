//! The numbers of a map for its report, in two bytes for each cell and layer.

use crate::analysis::Map;
use crate::ensemble::Quantity;
use crate::plot::scale::Scale;
use crate::present::map::arrays::with_errors;
use crate::present::strength;
use base64::prelude::*;
use serde_json::{Value, json};

/// The code of a missing value, and of one that is too small for a logarithmic layer. The codes up to `TOP` span its range.
const MISSING: u16 = u16::MAX;
const ZERO: u16 = MISSING - 1;
const TOP: u16 = ZERO - 1;
/// The colours of a time span at least this share to each side. Times are whole steps, so equal ones can differ by a step.
const LEAST_SPAN_OF_TIMES: f64 = 0.05;

pub(super) fn encoded<const BYTES: usize>(
    instances: &[u32],
    code: impl Fn(usize) -> [u8; BYTES],
) -> String {
    BASE64_STANDARD.encode(Vec::from_iter(instances.iter().flat_map(|&id| code(id as usize))))
}

/// The range and the codes of some instances' values, unless none has a value.
fn coded(
    instances: &[u32],
    is_log: bool,
    unit: &str,
    value: impl Fn(usize) -> f64,
) -> Option<Value> {
    let values = || instances.iter().map(|&id| value(id as usize));
    let first = values().find(|value| !value.is_nan())?;
    let around = [-1.0, 1.0].map(|side| first * (1.0 + side * LEAST_SPAN_OF_TIMES));
    let values = values().chain(around.into_iter().filter(|_| unit == "s"));
    let scale =
        if is_log { Scale::log("", values) } else { Scale::tight("", values) }.with_round_ends();
    let code = |id: usize| match value(id) {
        missing if missing.is_nan() => MISSING,
        small if is_log && small < scale.low => ZERO,
        value => (scale.share(value).clamp(0.0, 1.0) * f64::from(TOP)).round() as u16,
    };
    let codes = encoded(instances, |id| code(id).to_le_bytes());
    Some(
        json!({ "unit": unit, "low": scale.low, "high": scale.high, "log": is_log, "codes": codes }),
    )
}

/// With `is_pinned`, each cell shows the value of its pinned twin.
fn layer(map: &Map, instances: &[u32], quantity: Quantity, is_pinned: bool) -> Option<Value> {
    let (about, shown) = (quantity.about(), |id| if is_pinned { map.plan.twin_of(id) } else { id });
    let mut limits = Quantity::limited(&map.plan.scenario);
    limits.retain(|limit| limit.0 == quantity);
    let name =
        about.layer.map(str::to_owned).or(limits.first().map(|_| strength::noun(quantity)))?;
    let mut layer =
        coded(instances, about.log, about.unit, |id| map.results.get(quantity, shown(id)))?;
    let suffix = if is_pinned { ", pinned" } else { "" };
    layer["name"] = format!("{name}{suffix}").into();
    layer["label"] =
        format!("{}{suffix}", about.label.split(" (").next().unwrap_or_default()).into();
    layer["isPinned"] = is_pinned.into();
    layer["limits"] = limits.iter().map(|(_, limit)| limit.bound).collect();
    if with_errors(map).any(|listed| listed == quantity) {
        // The code c stands for an error of 10^(c/50 − 4), rounded up, and 255 for none.
        let code = |error: f64| (50.0 * (error.log10() + 4.0)).ceil() as u8;
        layer["errors"] = encoded(instances, |id| {
            [map.error_on_attractor(quantity, &[shown(id)]).map_or(u8::MAX, code)]
        })
        .into();
    }
    Some(layer)
}

/// Each layer under the name of its array.
pub(super) fn of(map: &Map, instances: &[u32]) -> Value {
    let mut layers = serde_json::Map::new();
    for quantity in Quantity::of(&map.plan.scenario) {
        layers.extend(
            layer(map, instances, quantity, false).map(|layer| (quantity.name().to_owned(), layer)),
        );
        if map.plan.pinned_instances() > 0 && matches!(quantity, Quantity::Energy | Quantity::Power)
        {
            layers.extend(
                layer(map, instances, quantity, true)
                    .map(|layer| (format!("pinned_{}", quantity.name()), layer)),
            );
        }
    }
    if let Some(mut layer) = map
        .excesses
        .as_ref()
        .and_then(|excesses| coded(instances, false, "", |id| 1.0 + excesses[id]))
    {
        (layer["name"], layer["label"]) = ("limits".into(), "share of the tightest limit".into());
        (layer["isPinned"], layer["limits"]) = (false.into(), json!([1]));
        layers.insert("limits".to_owned(), layer);
    }
    layers.into()
}
