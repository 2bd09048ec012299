//! `report.html`: one file with the map's data, a viewer and the side plots.

use super::colours::{self, Fill, GREY, PALETTE};
use super::scale::Scale;
use super::{Figure, Map, svg, thinned};
use crate::config::Key;
use crate::ensemble::{Field, Status};
use crate::error::Result;
use crate::store::{Folder, Manifest};
use base64::prelude::*;
use serde_json::{Value, json};
use std::io::Write;

const PAGE: &str = include_str!("page.html");
const STYLE: &str = include_str!("style.css");
const SCRIPT: &str =
    concat!(include_str!("data.js"), include_str!("canvas.js"), include_str!("controls.js"));

/// A larger map is shown with some values of its longest axes left out.
const MOST_CELLS: usize = 2_100_000;
/// The code of a missing value; the others span a layer's range.
const MISSING: u16 = u16::MAX;

/// For each axis, the indices that are shown, in rising order of value.
fn shown_indices(map: &Map) -> Vec<Vec<usize>> {
    let mut shown: Vec<Vec<usize>> =
        map.plan.scenario.axes.iter().map(|axis| axis.rising()).collect();
    while shown.iter().map(Vec::len).product::<usize>() > MOST_CELLS {
        if let Some(longest) = shown.iter_mut().max_by_key(|indices| indices.len()) {
            *longest = thinned(longest, longest.len().div_ceil(2));
        }
    }
    shown
}

fn encoded<const BYTES: usize>(instances: &[u32], code: impl Fn(usize) -> [u8; BYTES]) -> String {
    BASE64_STANDARD.encode(Vec::from_iter(instances.iter().flat_map(|&id| code(id as usize))))
}

fn layer(map: &Map, instances: &[u32], field: Field) -> Value {
    let values = map.results.field(field);
    let all = instances.iter().map(|&id| values[id as usize]);
    let scale = if field == Field::Energy { Scale::log("", all) } else { Scale::tight("", all) };
    let code = |id: usize| {
        if values[id].is_nan() {
            MISSING
        } else {
            (scale.share(values[id]).clamp(0.0, 1.0) * f64::from(MISSING - 1)).round() as u16
        }
    };
    json!({ "label": field.label(), "low": scale.low, "high": scale.high, "log": scale.log, "codes": encoded(instances, |id| code(id).to_le_bytes()) })
}

/// `simulate` for this run's config and engine. The viewer adds a cell's values and a folder.
fn command(folder: &Folder, manifest: &Manifest) -> String {
    let config = Manifest::config_path(folder.path());
    let config = config.to_string_lossy();
    let backend = manifest.backend.rsplit('+').next().unwrap_or_default();
    let quoted = |word: &str| {
        shlex::try_quote(word).map_or_else(|_| String::new(), |word| word.into_owned())
    };
    let guard = if config.starts_with('-') { "./" } else { "" };
    format!(
        "beamslider simulate {} --backend {}",
        quoted(&format!("{guard}{config}")),
        quoted(backend)
    )
}

/// `summary` is the run in lines of text; `beside` are the figures shown next to the map.
pub(crate) fn write(
    folder: &mut Folder,
    map: &Map,
    manifest: &Manifest,
    summary: &[String],
    beside: &[(&str, Figure)],
) -> Result<()> {
    let scenario = &map.plan.scenario;
    let shown = shown_indices(map);
    let mut instances = vec![0_u32];
    for (axis, indices) in scenario.axes.iter().zip(&shown) {
        instances = instances
            .iter()
            .flat_map(|first| {
                indices.iter().map(move |&index| first * axis.len() as u32 + index as u32)
            })
            .collect();
    }
    instances.iter_mut().for_each(|cell| *cell *= map.plan.repeats as u32);

    let axes = scenario.axes.iter().zip(&shown).map(|(axis, indices)| {
        let values: Vec<f64> = indices.iter().map(|&index| axis.values[index]).collect();
        json!({ "key": axis.key.name(), "label": axis.key.label(), "values": values, "indices": indices })
    });
    let pictures = beside.iter().map(|(name, figure)| {
        Ok(json!({ "name": name, "svg": BASE64_STANDARD.encode(svg::draw(figure)?) }))
    });
    let status = |status: Status| {
        let fill = if status == Status::Settled {
            Fill::flat(PALETTE[0])
        } else {
            Fill::of_status(status)
        };
        json!({ "name": status.name(), "colour": fill.colour, "stripes": fill.stripes })
    };
    let mut data = json!({
        "title": folder.path().to_string_lossy(),
        "summary": summary,
        "config": scenario.resolved().to_string(),
        "command": command(folder, manifest),
        "thinned": instances.len() < scenario.cells(),
        "firstLayer": if scenario.values.flag(Key::Pinned) { "energy" } else if map.attractors.branches == 0 { "position" } else { "attractor" },
        "branches": map.attractors.branches,
        "palette": PALETTE,
        "minorColour": GREY,
        "gradient": Vec::from_iter((0..=255).map(|step| colours::gradient(f64::from(step) / 255.0))),
        "statuses": Status::ALL.map(status),
        "pictures": pictures.collect::<Result<Vec<_>>>()?,
    });
    data["axes"] = axes.collect();
    data["status"] = encoded(&instances, |id| [map.results.status[id] as u8]).into();
    let labels = &map.attractors.labels;
    data["labels"] = if map.attractors.branches < 1 << 15 {
        encoded(&instances, |id| (labels[id] as i16).to_le_bytes())
    } else {
        encoded(&instances, |id| labels[id].to_le_bytes())
    }
    .into();
    for field in [Field::Position, Field::Energy, Field::SettleTime] {
        data["layers"][field.name()] = layer(map, &instances, field);
    }

    // With no `<` in it, no text from a config or a path can end the script element.
    let data = data.to_string().replace('<', "\\u003c");
    let page = PAGE.replace("/* style */", STYLE).replace("/* script */", SCRIPT);
    let (before, after) = page.split_once("/* data */").unwrap_or((&page, ""));
    folder.write("report.html", |file| {
        [before, &data, after].iter().try_for_each(|part| file.write_all(part.as_bytes()))
    })
}
