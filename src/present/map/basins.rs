//! A map's kinds, attractors and measures in words.

use crate::analysis::{Kind, Map};
use crate::config::Key;
use crate::ensemble::{Quantity, Shard, Status};
use crate::present::Finding;
use crate::present::answer::{Aspect, Statement, Urgency, enumerated};
use crate::present::words::{along_the_beam, counted, range};
use crate::statistics::extremes;
use serde_json::json;

/// `low to high` with `decimals` digits after the point, or the one value if they look alike.
pub(super) fn span([low, high]: [f64; 2], decimals: usize) -> String {
    range(format!("{low:.decimals$}"), format!("{high:.decimals$}"))
}

/// For a legend, such as `3: cycle, x/ℓ 0.26 to 0.29` or `5: mirror image of 0`.
pub(crate) fn branch_name(map: &Map, label: usize) -> String {
    let branch = map.attractors.branches[label];
    let kind = if branch.kind == Kind::Steady {
        String::new()
    } else {
        format!("{}, ", branch.kind.name())
    };
    match branch.mirror_of {
        Some(original) => format!("{label}: {kind}mirror image of {original}"),
        None if !map.plan.scenario.values.flag(Key::Present) => label.to_string(),
        None => format!("{label}: {kind}x/ℓ {}", span(branch.positions, 2)),
    }
}

fn kinds_line(map: &Map) -> Option<String> {
    let range = |low: Quantity, high: Quantity| {
        let values =
            |quantity| map.of_kind(Kind::Cycle).map(move |id| map.results.get(quantity, id));
        [values(low).fold(f64::MAX, f64::min), values(high).fold(f64::MIN, f64::max)]
    };
    let counts = Kind::SETTLED.map(|kind| (kind, map.of_kind(kind).count()));
    let parts = counts.iter().filter(|&&(_, count)| count > 0).map(|&(kind, count)| match kind {
        Kind::Cycle => format!(
            "{count} {} (period {} s, x/ℓ {})",
            kind.words(),
            span(range(Quantity::CyclePeriod, Quantity::CyclePeriod), 1),
            span(range(Quantity::CycleLow, Quantity::CycleHigh), 2)
        ),
        _ => format!("{count} {}", kind.words()),
    });
    Some(Vec::from_iter(parts).join(", "))
        .filter(|listed| !listed.is_empty())
        .map(|listed| format!("settled: {listed}"))
}

fn attractors_line(map: &Map) -> String {
    let (branches, coarse) = (&map.attractors.branches, &map.attractors.coarse_axes);
    let counts = [
        (branches.iter().filter(|branch| branch.kind == Kind::Cycle).count(), "slow cycle"),
        (branches.iter().filter(|branch| branch.mirror_of.is_some()).count(), "mirror image"),
    ];
    let parts = counts.iter().filter(|&&(count, _)| count > 0);
    let parts = Vec::from_iter(parts.map(|(count, noun)| counted(*count, noun)));
    let among = if parts.is_empty() {
        String::new()
    } else {
        format!(", among them {}", parts.join(" and "))
    };
    match coarse.first() {
        None => format!("attractors: {}{among}", branches.len()),
        Some(key) => format!(
            "attractors: cannot tell; {} labelled{among}, but the axis {} is too coarse to follow them",
            branches.len(),
            key.name()
        ),
    }
}

fn measures_line(map: &Map) -> Option<String> {
    let shown =
        |value: Option<f64>| value.map_or("undefined".to_owned(), |number| format!("{number:.2}"));
    match map.measures.as_deref() {
        Ok([only]) if only.basin_entropy.is_some() => Some(format!(
            "basin entropy {}, boundary entropy {}, uncertainty exponent {} (boxes of {size} × {size} cells)",
            shown(only.basin_entropy),
            shown(only.boundary_entropy),
            shown(only.uncertainty_exponent),
            size = only.box_size
        )),
        Ok(_) => None,
        Err(why) => Some(format!("entropies: cannot tell, as {why}")),
    }
}

fn is_whole(map: &Map) -> bool {
    map.plan.shard == Shard::WHOLE
}

pub(super) fn attractors(map: &Map) -> Finding<'_> {
    Finding::new().lines(|| is_whole(map).then(|| attractors_line(map))).json(|| {
        let branches = &map.attractors.branches;
        let mirrors =
            (0..).zip(branches).filter_map(|(label, branch)| Some([branch.mirror_of?, label]));
        json!({
            "attractors": branches.len(),
            "mirror_images": Vec::from_iter(mirrors),
            "coarse_axes": Vec::from_iter(map.attractors.coarse_axes.iter().map(|key| key.name())),
        })
    })
}

/// Where a free slider ends, over the whole map.
fn ends(map: &Map) -> Option<Statement> {
    (map.plan.scenario.values.has_free_slider() && is_whole(map)).then_some(())?;
    let (counts, of_kind) = (map.counts(), |kind| map.of_kind(kind).count());
    let places = along_the_beam(extremes(
        map.of_kind(Kind::Steady).map(|id| map.results.get(Quantity::Position, id)),
    ));
    let parts = [
        (of_kind(Kind::Steady), format!("settles at {places}")),
        (of_kind(Kind::Cycle), "goes slowly back and forth".to_owned()),
        (of_kind(Kind::Stuck), "is stuck at its start".to_owned()),
        (of_kind(Kind::Stop), "ends at a stop".to_owned()),
        (counts[Status::Drifting as usize], "has not settled".to_owned()),
        (counts[Status::Escaped as usize], "runs off its track".to_owned()),
    ];
    let parts = enumerated(
        parts
            .into_iter()
            .filter(|part| part.0 > 0)
            .map(|(count, words)| format!("{words} in {count}")),
    );
    let runs = counted(counts.iter().sum(), if map.has_unrun_cells() { "start" } else { "run" });
    let text = if parts.is_empty() {
        format!("none of {runs} has a result")
    } else {
        format!("of {runs}, the slider {parts}")
    };
    Some((Aspect::Aside, text))
}

/// How many of the settled instances are of each kind.
pub(super) fn kinds(map: &Map) -> Finding<'_> {
    let has_slider = map.plan.scenario.values.flag(Key::Present);
    Finding::new().answer(|| ends(map)).lines(move || kinds_line(map).filter(|_| has_slider)).json(
        || {
            let counts = Kind::SETTLED
                .map(|kind| (kind.name().to_owned(), map.of_kind(kind).count().into()));
            json!({ "kinds": serde_json::Map::from_iter(counts) })
        },
    )
}

/// The entropies and the uncertainty exponent.
pub(super) fn measures(map: &Map) -> Finding<'_> {
    Finding::new()
        .lines(|| measures_line(map).filter(|_| is_whole(map)))
        .json(|| json!({ "measures": map.measures.as_deref().unwrap_or_default() }))
}

/// Why a shard says nothing of regimes, attractors and measures.
pub(super) fn shard(map: &Map) -> Finding<'_> {
    let advice = "a shard has no labels; `beamslider merge` joins all shards, and labels and checks the whole";
    let answer = || {
        [
            (Aspect::Behaviour, format!("this is only part {} of a map", map.plan.shard)),
            (
                Aspect::Next(Urgency::Finish),
                "compute the other parts, and join all with `beamslider merge`".to_owned(),
            ),
        ]
    };
    Finding::new()
        .answer(move || answer().into_iter().filter(|_| !is_whole(map)))
        .lines(|| (!is_whole(map)).then(|| advice.to_owned()))
}
