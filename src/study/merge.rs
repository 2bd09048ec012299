//! Shards into one map.

use super::finished::only_of;
use super::hardware::Demand;
use super::publish::check_and_publish;
use super::session::{Session, Settings};
use crate::analysis::Map;
use crate::analysis::trust::Trust;
use crate::engine::{Backend, Request};
use crate::ensemble::{Plan, Results, Shard};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::store::{Command, Destination, Identity, Manifest, maps};
use std::path::PathBuf;

struct Part<'a> {
    path: &'a PathBuf,
    manifest: Manifest,
    plan: Plan,
}

/// Joins shards, and checks the whole with `settings` and these `overrides` of the check's keys.
pub(crate) fn merge(
    paths: &[PathBuf],
    destination: &Destination,
    overrides: &[&str],
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Map> {
    only_of("check", "merge does not change the map", overrides)?;
    let mut parts = Vec::new();
    for path in paths {
        let manifest = Manifest::read(path)?;
        if destination
            .path
            .canonicalize()
            .is_ok_and(|output| path.canonicalize().is_ok_and(|input| input == output))
        {
            return Err(Error::input(format!(
                "{} is both a shard and the output; name a new folder with -o",
                path.display()
            )));
        }
        parts.push(Part { path, plan: maps::plan_of(path, &manifest, overrides)?, manifest });
    }
    parts.sort_by_key(|part| part.plan.shard.index);
    let first = parts.first().ok_or_else(|| Error::input("name the folders of the shards"))?;
    check_together(first, &parts)?;

    let plan = Plan::new(first.plan.scenario.clone(), Shard::WHOLE)?;
    let mut results = Results::empty(&plan);
    for part in &parts {
        let shard = maps::read(part.path, &part.manifest, part.plan.clone())?;
        results.absorb(&part.plan, &shard.results);
        monitor.inherit(&part.manifest.warnings);
    }

    let (scenario, backends) = (&plan.scenario, results.work.backend_names());
    let backend = Backend::named(&backends).unwrap_or_default();
    let run = Identity { command: Command::Basin, scenario, shard: Shard::WHOLE, backend };
    let fresh = Manifest::new(&run, &backends, results.work.device_names());
    // An adaptive map is tested only as a whole, on the kind of engine that its shards had.
    let demand = Demand { begun_on: Some(backend), ..Demand::new(scenario, Some(&plan)) };
    let is_reference = backend == Backend::Reference;
    let request = match settings.request.backend {
        _ if is_reference => Request { backend, devices: Vec::new(), ..settings.request.clone() },
        Backend::Reference => settings.for_check().request,
        _ => settings.request.clone(),
    };
    let hardware = plan.lattice.as_ref().map(|_| demand.open(&request, monitor)).transpose()?;
    let mut folder = destination.begin(&run, &fresh, monitor)?;
    let trust = Trust { check: None, ..first.manifest.trust.clone() };
    let map = match hardware {
        Some(hardware) => {
            Session { settings, hardware, monitor }.map(plan, results, trust, Some(&folder))?
        }
        None => Map::analyse(plan, results, trust),
    };
    check_and_publish(map, settings, Some(&mut folder), monitor)
}

/// `parts` are in order of their shard index.
fn check_together(first: &Part, parts: &[Part]) -> Result<()> {
    let count = first.plan.shard.count;
    let is_reference = |part: &Part| part.manifest.is_from_reference();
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
