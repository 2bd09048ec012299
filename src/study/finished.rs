//! Tasks on a folder that holds a finished map.

use super::publish::publish;
use crate::analysis::Map;
use crate::config::Key;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::store::{RunFolder, maps};
use std::path::Path;

/// Labels, measures and pictures again, with other `analysis` keys.
pub(crate) fn analyze(path: &Path, overrides: &[&str], monitor: &Monitor) -> Result<Map> {
    if let Some(other) =
        overrides.iter().find(|setting| !setting.trim_start().starts_with("analysis."))
    {
        let keys = Key::ALL.iter().filter(|key| key.section() == "analysis");
        return Err(Error::input(format!(
            "--set {other}: analyze does not simulate, and takes only {}",
            Vec::from_iter(keys.map(|key| key.name())).join(", ")
        )));
    }
    let mut folder = RunFolder::open(path, monitor)?;
    let plan = maps::plan_of(path, &folder.manifest, overrides)?;
    let results = maps::read(path, &folder.manifest, &plan)?;
    monitor.inherit(&folder.manifest.warnings);
    let map = Map::analyse(plan, results);
    publish(&map, Some(&mut folder), monitor)?;
    Ok(map)
}
