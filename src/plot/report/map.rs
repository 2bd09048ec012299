//! The report of a map: its data, and a viewer.

use super::Setting;
use super::layers::{self, encoded};
use crate::analysis::regimes::Regimes;
use crate::analysis::{Kind, Map};
use crate::config::{Key, needs_prefix, record};
use crate::ensemble::{Shard, Status};
use crate::plot::colours::{self, ENDS, Fill, GREY, PALETTE, end_name};
use crate::plot::figure::Figure;
use crate::plot::maps::OPERATING_BAND;
use crate::plot::svg::escaped;
use crate::plot::tosses::{TOSS, TOSS_NAME};
use crate::plot::{check, limits, thinned};
use crate::present::map::basins::branch_name;
use serde_json::{Value, json};
use std::path::Path;

const SCRIPT: &str = concat!(
    include_str!("data.js"),
    include_str!("ticks.js"),
    include_str!("fills.js"),
    include_str!("readout.js"),
    include_str!("canvas.js"),
    include_str!("marks.js"),
    include_str!("key.js"),
    include_str!("side.js"),
    include_str!("save.js"),
    include_str!("address.js"),
    include_str!("controls.js")
);

/// A larger map is shown with some values of its longest axes left out. A map of a million cells fits whole with its way
/// back. The limit is a judgement: each cell adds 2.7 bytes to the file for each layer.
const MOST_CELLS: usize = 2_100_000;
/// The bit of an end's code that is set beyond a limit.
const BEYOND: u8 = 128;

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

/// Each checked cell with its coordinates among the `shown` indices, and a bit for each way in which it
/// differs. In a thinned map it gets the coordinates of a shown cell next to it.
fn check(map: &Map, shown: &[Vec<usize>]) -> Value {
    let (scenario, verdicts) = (&map.plan.scenario, map.verdicts());
    let cells =
        map.trust.check.iter().flat_map(|check| &check.cells).enumerate().map(|(k, &cell)| {
            let values = scenario.values_at(cell);
            let coordinates = scenario.axes.iter().zip(shown).map(|(axis, indices)| {
                indices.partition_point(|&index| axis.values[index] < values.get(axis.key))
            });
            let coordinates =
                coordinates.chain((map.plan.passes > 1).then_some(cell / scenario.cells()));
            let coordinates = coordinates.chain((map.plan.repeats > 1).then_some(0));
            let bits = verdicts
                .iter()
                .enumerate()
                .map(|(bit, verdict)| u32::from(verdict.differs.get(k) == Some(&true)) << bit);
            json!({ "coordinates": Vec::from_iter(coordinates), "ways": bits.sum::<u32>() })
        });
    let ways = Vec::from_iter(verdicts.iter().map(|verdict| verdict.words));
    json!({ "cells": Vec::from_iter(cells), "ways": ways, "colour": check::DIFFERS })
}

/// `simulate` for this run's config and engine. The viewer adds a cell's values and a folder.
fn command(map: &Map, config: &Path) -> String {
    let (config, backends) = (config.to_string_lossy(), map.results.work.backend_names());
    let backend = backends.rsplit('+').next().unwrap_or_default();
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

/// The instances that are shown, in C order over the axes, any way back and the repeats, and how many repeats those are.
fn shown_instances(map: &Map, shown: &[Vec<usize>]) -> (Vec<u32>, usize) {
    let (plan, mut cells) = (&map.plan, vec![0_u32]);
    for (axis, indices) in plan.scenario.axes.iter().zip(shown) {
        cells = cells
            .iter()
            .flat_map(|first| {
                indices.iter().map(move |&index| first * axis.len() as u32 + index as u32)
            })
            .collect();
    }
    let repeats = plan.repeats.min(MOST_CELLS / cells.len()).max(1);
    let passes =
        cells.iter().flat_map(|&cell| (cell as usize..plan.cells()).step_by(plan.scenario.cells()));
    (
        passes.flat_map(|cell| plan.repeats_of(cell).take(repeats).map(|id| id as u32)).collect(),
        repeats,
    )
}

/// The config's axes, then one for any way back and one for any repeats.
fn axes(map: &Map, shown: &[Vec<usize>], repeats: usize) -> Value {
    let scenario = &map.plan.scenario;
    let axes = scenario.axes.iter().zip(shown).map(|(axis, indices)| {
        let values: Vec<f64> = indices.iter().map(|&index| axis.values[index]).collect();
        // A unit that takes a prefix goes with each value, and any other in the label.
        let (label, unit) = (axis.key.label(), axis.key.unit());
        let is_prefixed = values.iter().any(|&value| needs_prefix(value, unit));
        let (label, unit) = if is_prefixed { (label.split(" (").next().unwrap_or_default(), unit) } else { (&*label, "") };
        json!({ "key": axis.key.name(), "label": label, "unit": unit, "isStart": scenario.is_start(axis.key), "values": values, "indices": indices })
    });
    let pass = json!({ "key": "way", "label": "pass (0 forward, 1 back)", "isStart": false, "values": [0, 1], "indices": [0, 1] });
    let numbers = Vec::from_iter(0..repeats);
    let repeat = json!({ "key": "repeat", "label": "repeat", "isStart": true, "values": numbers, "indices": numbers });
    axes.chain((map.plan.passes > 1).then_some(pass))
        .chain((map.plan.repeats > 1).then_some(repeat))
        .collect()
}

/// Each operating band, with the values of the parameters for which it holds.
fn bands(map: &Map) -> Value {
    let (plan, axes) = (&map.plan, &map.plan.scenario.axes);
    let band = |regimes: &Regimes| {
        let values = plan.scenario.values_at(plan.parameters.cell(regimes.line[0].1));
        let held = plan.parameters.axes.iter().filter(|&&axis| axes[axis].key != Key::Frequency);
        Some(
            json!({ "hz": regimes.operating_band_hz?, "at": Vec::from_iter(held.map(|&axis| (axis, values.get(axes[axis].key)))) }),
        )
    };
    map.all_regimes().filter_map(band).collect()
}

fn shown_as(name: &str, fill: Fill) -> Value {
    json!({ "name": name, "colour": fill.colour, "stripes": fill.stripes })
}

fn end_code(end: (Status, Kind)) -> u8 {
    ENDS.iter().position(|listed| *listed == end).unwrap_or(0) as u8
}

/// The colours and the names of ends, attractors and limits.
fn styles(map: &Map) -> Value {
    let end = |(status, kind): (Status, Kind)| {
        let settled = if status == Status::Settled { Kind::Steady } else { Kind::None };
        json!({
            "status": shown_as(status.name(), Fill::of_end(status, settled)),
            "kind": shown_as(end_name((status, kind)), Fill::of_end(status, kind)),
            "hasLabel": kind.attracts(),
        })
    };
    let branches = &map.attractors.branches;
    let mirrors = branches
        .iter()
        .enumerate()
        .filter_map(|(label, branch)| Some((label.to_string(), branch.mirror_of?.into())));
    json!({
        "branches": branches.len(),
        "branchNames": Vec::from_iter((0..branches.len().min(PALETTE.len())).map(|label| branch_name(map, label))),
        "branchEnds": Vec::from_iter(branches.iter().take(PALETTE.len()).map(|branch| end_code((Status::Settled, branch.kind)))),
        "mirrors": serde_json::Map::from_iter(mirrors),
        "palette": PALETTE,
        "minorColour": GREY,
        "gradient": Vec::from_iter((0..=255).map(|step| colours::gradient(f64::from(step) / 255.0))),
        "ends": ENDS.map(end),
        "beyond": shown_as(limits::BEYOND, limits::marked(Fill::flat(colours::WHITE))),
        "bandName": OPERATING_BAND,
    })
}

fn sources(map: &Map, instances: &[u32]) -> Option<Value> {
    let lattice = map.plan.lattice.as_ref().filter(|_| map.trust.adaptation.is_some())?;
    let fill = |(source, name)| shown_as(name, Fill::flat(colours::SOURCES[source as usize]));
    Some(json!({
        "codes": encoded(instances, |id| [map.results.provenance(id) as u8]),
        "fills": Vec::from_iter(map.source_names().map(fill)),
        "toss": shown_as(TOSS_NAME, TOSS),
        "thinnedAxes": Vec::from_iter(lattice.thinned_axes()),
        "neighbourhood": lattice.surroundings(),
    }))
}

/// All that the viewer reads; `data.js` has its type.
fn data(map: &Map, setting: &Setting) -> Value {
    let (scenario, shown, labels) =
        (&map.plan.scenario, shown_indices(map), &map.attractors.labels);
    let ((instances, repeats), mut data) = (shown_instances(map, &shown), styles(map));
    data["command"] = command(map, &setting.folder.join(record::RESOLVED)).into();
    data["thinned"] = (instances.len() < map.plan.map_instances()).into();
    data["isCarried"] = scenario.carried_axis().is_some().into();
    data["isShard"] = (map.plan.shard != Shard::WHOLE).into();
    data["firstLayer"] = match () {
        () if scenario.has_circuit() => "power",
        () if !scenario.values.has_free_slider() => "energy",
        () if map.attractors.branches.is_empty() => "position",
        () => "attractor",
    }
    .into();
    (data["axes"], data["bands"], data["check"]) =
        (axes(map, &shown, repeats), bands(map), check(map, &shown));
    (data["layers"], data["sources"]) =
        (layers::of(map, &instances), sources(map, &instances).into());
    let end_of =
        |id: usize| [end_code(map.end_of(id)) + if map.is_beyond_limits(id) { BEYOND } else { 0 }];
    data["endCodes"] = encoded(&instances, end_of).into();
    let with_twins = if map.plan.pinned_instances() > 0 { &instances[..] } else { &[] };
    data["pinnedEndCodes"] = encoded(with_twins, |id| end_of(map.plan.twin_of(id))).into();
    data["labels"] = match map.attractors.branches.len() {
        ..0x80 => encoded(&instances, |id| (labels[id] as i8).to_le_bytes()),
        0x80..0x8000 => encoded(&instances, |id| (labels[id] as i16).to_le_bytes()),
        _ => encoded(&instances, |id| labels[id].to_le_bytes()),
    }
    .into();
    data
}

/// The page, with some `figures` below the map.
pub(in crate::plot) fn page(
    map: &Map,
    figures: &[(&str, Figure)],
    setting: &Setting,
) -> Vec<String> {
    super::page(vec![
        include_str!("map.html").replace("<!-- opening -->", &setting.opening()),
        super::figures(figures),
        "<section id=\"pictures\" class=\"figures\"></section>\n".to_owned(),
        setting.closing(),
        format!(
            "<details><summary>Config</summary><pre id=\"config\">{}</pre></details>\n",
            escaped(&map.plan.scenario.resolved().to_string())
        ),
        "<script id=\"data\" type=\"application/json\">".to_owned(),
        // With no `<` in it, no text from a config or a path can end the script element.
        data(map, setting).to_string().replace('<', "\\u003c"),
        format!("</script>\n<script>\n{SCRIPT}</script>\n"),
    ])
}
