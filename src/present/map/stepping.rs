//! What a carried axis shows, in words.

use crate::analysis::Map;
use crate::analysis::stepping::{Chain, Jump};
use crate::config::{Key, number, rounded};

/// Further chains, jumps and stretches are left to `run.json`.
const MOST_TOLD: usize = 4;

fn list(items: impl ExactSizeIterator<Item = String>, glue: &str) -> String {
    let more = items.len().checked_sub(MOST_TOLD).filter(|&more| more > 0);
    let more = more.map(|more| format!("{more} more in run.json"));
    Vec::from_iter(items.take(MOST_TOLD).chain(more)).join(glue)
}

fn findings(chain: &Chain, key: Key, has_way_back: bool) -> Vec<String> {
    let value = |value: f64| format!("{} {}", number(value), key.unit()).trim_end().to_owned();
    let way = |back: bool| if back { " on the way back" } else { "" };
    let jump = |jump: &Jump| {
        let (scale, unit) = if jump.quantity == "amplitude" { (1e3, " mm") } else { (1.0, "") };
        let [before, after] = jump.values.map(|level| rounded(scale * level, 3));
        let (from, to) = (number(jump.between[0]), value(jump.between[1]));
        format!(
            "between {from} and {to}{} ({} {before} to {after}{unit})",
            way(jump.back),
            jump.quantity
        )
    };
    let stretch = |&[low, high]: &[f64; 2]| {
        if low == high {
            format!("at {}", value(low))
        } else {
            format!("from {} to {}", number(low), value(high))
        }
    };
    let mut lines = vec![match chain.jumps.len() {
        0 => "the response does not jump".to_owned(),
        _ => format!("the response jumps {}", list(chain.jumps.iter().map(jump), "; ")),
    }];
    match chain.parts.len() {
        0 if has_way_back && chain.lost_at.is_none() => lines.push("the two ways agree".to_owned()),
        0 => {}
        _ => {
            lines.push(format!("the two ways part {}", list(chain.parts.iter().map(stretch), ", ")))
        }
    }
    lines.extend(chain.lost_at.map(|(at, back)| {
        format!("the run ends at {}{}, and the later values have its status", value(at), way(back))
    }));
    lines
}

pub(super) fn lines(map: &Map) -> Vec<String> {
    let scenario = &map.plan.scenario;
    let Some((found, axis)) = map.stepping.as_ref().zip(scenario.carried_axis()) else {
        return Vec::new();
    };
    let (key, has_way_back) = (scenario.axes[axis].key, map.plan.passes > 1);
    let mut lines = Vec::new();
    for chain in found.chains.iter().take(MOST_TOLD) {
        let others =
            scenario.describe((0..scenario.axes.len()).filter(|&other| other != axis), chain.cell);
        let at = if others.is_empty() { others } else { format!(", at {others}") };
        lines.push(format!("stepping {}{at}:", key.name()));
        lines
            .extend(findings(chain, key, has_way_back).into_iter().map(|line| format!("  {line}")));
    }
    if found.count > MOST_TOLD {
        let parting = if has_way_back {
            format!(" and the ways part in {}", found.parting)
        } else {
            String::new()
        };
        lines.push(format!(
            "of all {} stepped runs, the response jumps in {}{parting}; see run.json",
            found.count, found.jumping
        ));
    }
    lines
}
