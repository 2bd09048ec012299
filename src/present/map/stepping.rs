//! What a carried axis shows, in words.

use crate::analysis::Map;
use crate::analysis::stepping::{Chain, Jump};
use crate::config::{Key, needs_prefix, number, rounded, significant, with_unit};
use crate::ensemble::Quantity;
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, enumerated};
use crate::present::words::prefixed;
use serde_json::json;

/// The most chains, jumps or stretches of hysteresis that the summary lists, so that it stays short. `run.json` has more.
const MOST_LISTED: usize = 4;

fn list(items: impl ExactSizeIterator<Item = String>, glue: &str) -> String {
    let more = items.len().checked_sub(MOST_LISTED).filter(|&more| more > 0);
    let more = more.map(|more| format!("{more} more in run.json"));
    Vec::from_iter(items.take(MOST_LISTED).chain(more)).join(glue)
}

/// The values on the two sides of a jump, with the digits that the map's error supports.
fn levels(map: &Map, jump: &Jump) -> String {
    let quantity = Quantity::named(jump.quantity).unwrap_or(Quantity::Position);
    // An error of over 1% leaves the third significant digit without meaning.
    let is_rough =
        map.trust.check.is_some() && map.bound_of(quantity).is_none_or(|bound| bound > 0.01);
    let digits = if is_rough { 2 } else { 3 };
    let [before, after] = jump.values.map(|level| match quantity.about().unit {
        "" => rounded(level, digits),
        unit => prefixed(level, digits, unit),
    });
    format!("{} {before} to {after}", jump.quantity)
}

/// What sets a chain apart from the others, such as `friction = 0.1, repeat 2`.
pub(crate) fn chain_name(map: &Map, chain: &Chain) -> String {
    let (plan, scenario) = (&map.plan, &map.plan.scenario);
    let differs = |&axis: &usize| {
        Some(axis) != scenario.carried_axis()
            && (!chain.pinned || plan.parameters.axes.contains(&axis))
    };
    let parts = [
        scenario.describe((0..scenario.axes.len()).filter(differs), chain.cell),
        match () {
            () if chain.pinned => "pinned at mid-span".to_owned(),
            () if plan.repeats > 1 => format!("repeat {}", chain.repeat),
            () => String::new(),
        },
    ];
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(", ")
}

fn chain_lines(map: &Map, chain: &Chain, key: Key, is_linear: bool) -> Vec<String> {
    let has_way_back = map.plan.passes > 1;
    let value = |value: f64| with_unit(value, key.unit());
    // The first of two values needs a unit only if either has a prefix.
    let pair = |first: f64, second: f64| {
        let is_plain = !needs_prefix(first, key.unit()) && !needs_prefix(second, key.unit());
        (if is_plain { number(first) } else { value(first) }, value(second))
    };
    let direction = |back: bool| if back { " on the way back" } else { "" };
    let jump = |jump: &Jump| {
        let (from, to) = pair(jump.between[0], jump.between[1]);
        format!("between {from} and {to}{} ({})", direction(jump.back), levels(map, jump))
    };
    let stretch = |&[low, high]: &[f64; 2]| {
        if low == high {
            format!("at {}", value(low))
        } else {
            let (low, high) = pair(low, high);
            format!("from {low} to {high}")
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
            let doubt = match () {
                () if is_linear => {
                    "; a linear beam has no hysteresis, so they only lag. Raise run.duration"
                }
                () if chain.may_lag => "; most runs there have not settled, so they may only lag",
                () => "",
            };
            let stretches = list(chain.parts.iter().map(stretch), ", ");
            lines.push(format!("the two ways part {stretches}{doubt}"));
        }
    }
    lines.extend(chain.lost_at.map(|(at, back)| {
        format!(
            "the run ends at {}{}, and the later values have its status",
            value(at),
            direction(back)
        )
    }));
    lines
}

fn lines(map: &Map) -> Vec<String> {
    let scenario = &map.plan.scenario;
    let Some((stepping, axis)) = map.stepping.as_ref().zip(scenario.carried_axis()) else {
        return Vec::new();
    };
    let (key, has_way_back) = (scenario.axes[axis].key, map.plan.passes > 1);
    let mut lines = Vec::new();
    let twin = stepping.chains.iter().skip(MOST_LISTED).find(|chain| chain.pinned);
    for chain in stepping.chains.iter().take(MOST_LISTED).chain(twin) {
        let name = chain_name(map, chain);
        let glue = match () {
            () if name.is_empty() => "",
            () if name.contains('=') => ", at ",
            () => ", ",
        };
        lines.push(format!("stepping {}{glue}{name}:", key.name()));
        let told = chain_lines(map, chain, key, stepping.linear);
        lines.extend(told.into_iter().map(|line| format!("  {line}")));
    }
    if stepping.count > MOST_LISTED {
        let parting = if has_way_back {
            format!(" and the ways part in {}", stepping.parting)
        } else {
            String::new()
        };
        lines.push(format!(
            "of all {} stepped runs, the response jumps in {}{parting}; see run.json",
            stepping.count, stepping.jumping
        ));
    }
    lines
}

fn answer(map: &Map) -> Option<Statement> {
    let (stepping, axis) = map.stepping.as_ref().zip(map.plan.scenario.carried_axis())?;
    let key = map.plan.scenario.axes[axis].key;
    let mut free = stepping.chains.iter().filter(|chain| !chain.pinned);
    let (Some(chain), None) = (free.next(), free.next()) else {
        let (name, count, jumping) = (key.short_name(), stepping.count, stepping.jumping);
        let twins = if map.plan.pinned_instances() > 0 {
            ", counting those with a pinned slider"
        } else {
            ""
        };
        return Some((
            Aspect::Behaviour,
            format!(
                "as the {name} is stepped, the response jumps in {jumping} of {count} sweeps{twins}"
            ),
        ));
    };
    let value = |value: f64| with_unit(significant(value, 4), key.unit());
    let jump = |jump: &Jump| {
        format!(
            "near {}{}",
            value(jump.between[0].midpoint(jump.between[1])),
            if jump.back { " on the way back" } else { "" }
        )
    };
    let jumps = match chain.jumps.len() {
        0 => "does not jump".to_owned(),
        1..=3 => format!("jumps {}", enumerated(chain.jumps.iter().map(jump))),
        many => format!("jumps {many} times"),
    };
    let rest = match chain.lost_at {
        Some((at, _)) => format!("; the run is lost at {}", value(at)),
        None if map.plan.passes == 1 => String::new(),
        None if chain.parts.is_empty() => "; the way back is the same".to_owned(),
        None if stepping.linear || chain.may_lag => {
            "; the way back differs, but may only lag".to_owned()
        }
        None => "; the way back differs (hysteresis)".to_owned(),
    };
    Some((
        Aspect::Behaviour,
        format!("as the {} is stepped, the response {jumps}{rest}", key.short_name()),
    ))
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    Finding::new()
        .answer(|| answer(map))
        .lines(|| lines(map))
        .json(|| json!({ "stepping": map.stepping }))
}
