//! The pictures of a finished search, fit or flow at another size.

use super::Settings;
use super::map::only_of;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::store::{Manifest, RunFolder, StoredProduct};
use std::path::Path;

/// Gives `None`, and does nothing, unless the folder is one of those and has its pictures.
pub(crate) fn redraw(
    path: &Path,
    overrides: &[&str],
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Option<StoredProduct>> {
    let stored = Manifest::read(path)?;
    if !(stored.complete
        && stored.command.draws_from_runs()
        && stored.has_pictures()
        && settings.pictures)
    {
        return Ok(None);
    }
    only_of(
        &["figure"],
        &format!("analyze only draws a {} again", stored.command.name()),
        overrides,
    )?;
    RunFolder::open(path, monitor)?.draw_again(&stored.scenario(overrides)?, settings.pdf)?;
    StoredProduct::open(path).map(Some)
}
