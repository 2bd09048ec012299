//! The last stages of every map: warn, store and draw.

use crate::analysis::Map;
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::plot;
use crate::present::summary;
use crate::store::{RunFolder, maps};
use std::io::Write;

/// Gives the map's warnings. With a folder, writes all files and declares it whole.
pub(super) fn publish(map: &Map, run: Option<&mut RunFolder>, monitor: &Monitor) -> Result<()> {
    summary::warnings(map).into_iter().for_each(|warning| monitor.warn(Topic::Result, warning));
    let Some(run) = run else { return Ok(()) };
    maps::write(run, map)?;
    for (name, figure) in plot::gallery(map) {
        run.folder.write_picture(name, figure.render()?)?;
    }
    let warnings = monitor.warnings().into_iter().map(|own| format!("warning: {}", own.message));
    let lines = Vec::from_iter(summary::lines(map).into_iter().chain(warnings));
    let page = plot::report::page(map, &lines, &run.folder.config_path())?;
    run.folder.write("report.html", |file| {
        page.iter().try_for_each(|part| file.write_all(part.as_bytes()))
    })?;
    run.manifest.summary = summary::json(map);
    run.finish(&map.plan.scenario, monitor)
}
