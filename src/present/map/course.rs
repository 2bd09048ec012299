//! What was computed for a map, and how its instances ended.

use crate::analysis::Map;
use crate::ensemble::{Shard, Status};
use crate::present::{Finding, words};
use serde_json::json;

/// How many instances have each status, and how fast they ran.
pub(super) fn instances(map: &Map) -> Finding<'_> {
    let lines = || {
        let (counts, shard) = (map.counts(), map.plan.shard);
        let of_status = |&status: &Status| format!("{} {}", counts[status as usize], status.name());
        let listed = Vec::from_iter(Status::ALL[1..].iter().map(of_status)).join(", ");
        let reused = Some(map.results.work.reused_instances).filter(|&count| count > 0);
        let reused = reused.map(|count| {
            format!(
                "reused: {count} instances are from other folders, and their steps are not counted"
            )
        });
        let shard = if shard == Shard::WHOLE { String::new() } else { format!("shard {shard}, ") };
        [
            format!("{shard}{} instances: {listed}", counts.iter().sum::<usize>()),
            words::speed(&map.results.work),
        ]
        .into_iter()
        .chain(reused)
    };
    Finding::new().lines(lines).json(|| {
        let names = Status::ALL.map(|status| status.name().replace(' ', "_"));
        let counts =
            serde_json::Map::from_iter(names.into_iter().zip(map.counts().map(Into::into)));
        json!({ "shape": map.plan.scenario.shape(), "counts": counts })
    })
}

pub(super) fn random_starts(map: &Map) -> Finding<'_> {
    Finding::new().lines(|| {
        (!map.plan.scenario.draws.is_empty()).then(|| {
            format!(
                "random starts with a corner inside the beam: {} redrawn, {} refused",
                map.results.work.redrawn_starts,
                map.counts()[Status::NotComputed as usize]
            )
        })
    })
}
