//! The last stages of every map: check, warn, store and draw.

use super::check;
use super::session::Settings;
use crate::analysis::Map;
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use crate::plot;
use crate::present::{summary, tables};
use crate::store::{RunFolder, maps};
use std::io::Write;

/// Writes all files of a map, and declares its folder whole.
pub(super) fn publish(map: &Map, run: &mut RunFolder, monitor: &Monitor) -> Result<()> {
    maps::write(run, map)?;
    for (name, figure) in plot::gallery(map) {
        if monitor.is_cancelled() {
            return Err(Error::cancelled());
        }
        run.folder.write_picture(name, figure)?;
    }
    conclude(map, run, monitor)
}

fn warn(map: &Map, monitor: &Monitor) {
    summary::warnings(map).into_iter().for_each(|warning| monitor.warn(Topic::Result, warning));
}

/// Writes the files that tell of the check.
fn conclude(map: &Map, run: &mut RunFolder, monitor: &Monitor) -> Result<()> {
    warn(map, monitor);
    if let Some((table, figure)) = tables::check(map).zip(map.check_plot()) {
        run.folder.write_table(table)?;
        run.folder.write_picture("check", figure)?;
    }
    let text = summary::lines(map);
    if run.folder.draws {
        let warnings =
            monitor.warnings().into_iter().map(|own| format!("warning: {}", own.message));
        let lines = Vec::from_iter(text.iter().cloned().chain(warnings));
        let page = plot::report::page(map, &lines, &run.folder.config_path());
        run.folder.write("report.html", |file| {
            page.iter().try_for_each(|part| file.write_all(part.as_bytes()))
        })?;
    }
    (run.manifest.summary, run.manifest.trust) = (summary::json(map), map.trust.clone());
    run.finish(&map.plan.scenario, &text, monitor)
}

/// Checks a map if that is due, and publishes it. A new map's folder is whole before the check begins.
pub(super) fn check_and_publish(
    mut map: Map,
    settings: &Settings,
    mut run: Option<&mut RunFolder>,
    monitor: &Monitor,
) -> Result<Map> {
    let is_new = run.as_ref().is_some_and(|run| !run.manifest.complete);
    if let Some(run) = run.as_mut().filter(|_| is_new) {
        publish(&map, run, monitor)?;
    }
    let is_due = check::is_due(&map);
    if is_due {
        let found = check::check(&map, settings, run.as_deref(), monitor).map_err(|error| {
            let Some(place) = run.as_ref().map(|run| run.path().display()) else { return error };
            error.and(format!("The map in {place} is whole; `beamslider check` resumes its check"))
        })?;
        map.trust.check = Some(found);
    }
    match run {
        Some(run) if !is_new => publish(&map, run, monitor)?,
        Some(run) if is_due => conclude(&map, run, monitor)?,
        _ => warn(&map, monitor),
    }
    Ok(map)
}
