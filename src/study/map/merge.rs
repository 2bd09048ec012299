//! Shards into one map.

use super::basin::run_map;
use super::check;
use super::conclusion::conclude;
use super::finished::only_of;
use crate::analysis::Map;
use crate::analysis::trust::Trust;
use crate::engine::{Backend, Request};
use crate::ensemble::{Instances, Plan, Provenance, Quantity, Results, Shard};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::store::{Command, Identity, Manifest, maps};
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings, with_resume_advice};
use std::path::Path;

struct ShardFolder<'a> {
    path: &'a Path,
    manifest: Manifest,
    plan: Plan,
}

/// Joins shards, and checks the whole with these `overrides` of the check's keys. The tests of a map's
/// shortcuts still need some cells to be run, which resumes from its folder.
pub(crate) fn merge(
    paths: &[&Path],
    overrides: &[&str],
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Map> {
    only_of(&["check", "figure"], "merge does not change the map", overrides)?;
    let destination = settings
        .destination
        .as_ref()
        .ok_or_else(|| Error::input("name a folder for the whole map"))?;
    let mut parts = Vec::new();
    for &path in paths {
        let manifest = Manifest::read(path)?;
        if destination.is_at(path) {
            return Err(Error::input(format!(
                "{} is both a shard and the output; name a new folder with -o",
                path.display()
            )));
        }
        parts.push(ShardFolder {
            path,
            plan: maps::plan_of(path, &manifest, overrides)?,
            manifest,
        });
    }
    parts.sort_by_key(|part| part.plan.shard.index);
    let first = parts.first().ok_or_else(|| Error::input("name the folders of the shards"))?;
    check_together(first, &parts)?;

    let plan = Plan::new(first.plan.scenario.clone(), Shard::WHOLE)?;
    super::require_memory(&plan, settings.request.most_lanes())?;
    let mut results = Results::empty(&plan);
    for part in &parts {
        let shard = maps::read(part.path, &part.manifest, part.plan.clone())?;
        results.absorb(&part.plan, &shard.results);
        // The stops of a release that did not test for pauses may have the values of other parameters.
        for id in (0..plan.count()).filter(|_| !part.manifest.has_array(Quantity::Paused.name())) {
            if shard.results.provenance(id) == Provenance::Stopped {
                results.discard(&plan, id);
            }
        }
        monitor.inherit(&part.manifest.log);
    }

    let (scenario, backends) = (&plan.scenario, results.work.backend_names());
    let backend = Backend::named(&backends).unwrap_or_default();
    let run = Identity { command: Command::Basin, scenario, shard: Shard::WHOLE, backend };
    let mut fresh = Manifest::new(&run, &backends, results.work.device_names());
    parts.iter().for_each(|part| fresh.take_instances_of(&part.manifest));
    // Shortcuts are tested only in the whole map, on the kind of engine that its shards had.
    let workload = Workload { begun_on: Some(backend), ..Workload::new(scenario, &plan) };
    let is_reference = backend == Backend::Reference;
    let request = match settings.request.backend {
        _ if is_reference => Request { backend, devices: Vec::new(), ..settings.request.clone() },
        Backend::Reference => settings.for_check().request,
        _ => settings.request.clone(),
    };
    let has_shortcuts = plan.lattice.is_some() || scenario.has_early_ends();
    let hardware = has_shortcuts.then(|| workload.open(&request, monitor)).transpose()?;
    let mut folder = destination.claim(&run, &fresh, monitor)?;
    if folder.manifest.complete {
        // A merge that was interrupted in its check has left its map whole.
        let stored = maps::read(&destination.path, &folder.manifest, plan.clone());
        if let Ok(stored) = stored
            && folder.manifest.trust.check.is_none()
            && check::is_wanted(&plan)
        {
            monitor.inherit(&folder.manifest.log);
            return conclude(stored.analyse(), settings, Some(&mut folder), monitor);
        }
        folder.start_over(&fresh)?;
    }
    let trust = Trust { check: None, ..first.manifest.trust.clone() };
    let map = match hardware {
        Some(hardware) => {
            run_map(&Session { settings, hardware, monitor }, plan, results, trust, Some(&folder))
        }
        None => Ok(Map::analyse(plan, results, trust)),
    };
    map.and_then(|map| conclude(map, settings, Some(&mut folder), monitor))
        .map_err(|error| with_resume_advice(error, Some(&folder)))
}

/// `parts` are in order of their shard index.
fn check_together(first: &ShardFolder, parts: &[ShardFolder]) -> Result<()> {
    let count = first.plan.shard.count;
    let is_reference = |part: &ShardFolder| part.manifest.is_from_reference();
    for part in parts {
        let other_cut = (part.plan.shard.count != count)
            .then(|| format!("it is shard {}, not one of {count}", part.plan.shard));
        let other_engine = (is_reference(part) != is_reference(first))
            .then(|| "only one of them is from the reference backend".to_owned());
        if let Some(why) = part
            .plan
            .scenario
            .difference_from(&first.plan.scenario, false)
            .or(other_cut)
            .or(other_engine)
        {
            return Err(Error::input(format!(
                "{} does not belong with {}: {why}",
                part.path.display(),
                first.path.display()
            )));
        }
    }
    let doubled = parts.array_windows().filter(|[a, b]| a.plan.shard == b.plan.shard);
    let mut faults: Vec<String> = doubled
        .map(|[a, b]| {
            format!(
                "shard {} is doubled: {} and {}",
                a.plan.shard,
                a.path.display(),
                b.path.display()
            )
        })
        .collect();
    let missing: Vec<usize> = (0..count)
        .filter(|index| parts.binary_search_by_key(index, |part| part.plan.shard.index).is_err())
        .collect();
    if !missing.is_empty() {
        let named: Vec<String> =
            missing.iter().take(100).map(|index| format!("{index}/{count}")).collect();
        faults.push(format!(
            "{} of {count} shards missing: {}; compute each with --shard",
            missing.len(),
            named.join(", ")
        ));
    }
    if faults.is_empty() { Ok(()) } else { Err(Error::input(faults.join("\n"))) }
}
