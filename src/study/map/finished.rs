//! Tasks on a folder that holds a finished map.

use super::conclusion::{conclude, deliver_map};
use crate::analysis::Map;
use crate::config::Key;
use crate::ensemble::Shard;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::store::{RunFolder, maps};
use crate::study::session::Settings;
use std::path::Path;

/// Refuses overrides of any other sections, which would need another map.
pub(in crate::study) fn only_of(sections: &[&str], task: &str, overrides: &[&str]) -> Result<()> {
    let is_of_section = |setting: &&&str| {
        sections.contains(&setting.trim_start().split('.').next().unwrap_or_default())
    };
    let Some(other) = overrides.iter().find(|setting| !is_of_section(setting)) else {
        return Ok(());
    };
    let keys =
        Key::ALL.iter().filter(|key| sections.contains(&key.section())).map(|key| key.name());
    let keys = Vec::from_iter(keys).join(", ");
    Err(Error::input(format!("--set {other}: {task}, and takes only {keys}")))
}

fn open(path: &Path, overrides: &[&str], monitor: &Monitor) -> Result<(RunFolder, Map)> {
    let folder = RunFolder::open(path, monitor)?;
    let plan = maps::plan_of(path, &folder.manifest, overrides)?;
    super::require_memory(&plan, 0)?;
    let map = maps::read(path, &folder.manifest, plan)?.analyse();
    monitor.inherit(&folder.manifest.log);
    Ok((folder, map))
}

/// Labels, measures and pictures again, with other `analysis` or `figure` keys or limits.
pub(crate) fn analyze(
    path: &Path,
    overrides: &[&str],
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Map> {
    only_of(&["analysis", "limit", "figure"], "analyze does not simulate", overrides)?;
    let (mut folder, mut map) = open(path, overrides, monitor)?;
    deliver_map(&mut map, Some(&mut folder), settings, monitor)?;
    Ok(map)
}

/// Checks the map, also if its config turned the check off or it has been checked before.
pub(crate) fn check_folder(
    path: &Path,
    overrides: &[&str],
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Map> {
    only_of(&["check", "figure"], "check does not change the map", overrides)?;
    let (mut folder, mut map) = open(path, overrides, monitor)?;
    if map.plan.shard != Shard::WHOLE {
        return Err(Error::input(format!(
            "{} is shard {}; `beamslider merge` joins all shards and checks the whole",
            path.display(),
            map.plan.shard
        )));
    }
    let values = &mut map.plan.scenario.values;
    if values.given(Key::CheckCells) == Some(0.0) {
        if overrides.iter().any(|setting| setting.trim_start().starts_with("check")) {
            return Err(Error::input(
                "--set check.cells=0 leaves nothing to check; give 1 or more",
            ));
        }
        values.set(Key::CheckCells, f64::NAN);
    }
    map.set_check(None);
    conclude(map, settings, Some(&mut folder), monitor)
}
