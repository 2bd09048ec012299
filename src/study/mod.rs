//! Whole tasks: each joins engines, analysis, files and pictures, and returns what to tell the user.

pub(crate) mod basin;
pub(crate) mod bench;
pub(crate) mod merge;
pub(crate) mod modes;
mod publish;
mod recorder;
mod tables;
pub(crate) mod trajectory;
pub(crate) mod verify;

use crate::error::Result;
use crate::store::{Folder, Manifest};
use std::path::PathBuf;

/// Where results go.
#[derive(Clone, Debug)]
pub(crate) struct Destination {
    pub path: PathBuf,
    /// Whether other results there may be replaced.
    pub force: bool,
}

impl Destination {
    /// Takes the folder for a task that does not resume: an earlier run of the same task gives way.
    fn begin(&self, manifest: &Manifest) -> Result<Folder> {
        let scenario = manifest.scenario(&[])?;
        let (mut folder, earlier) = Folder::claim(&self.path, self.force, |found| {
            let other_engine = (found.backend != manifest.backend)
                .then(|| format!("they are from the {} backend", found.backend));
            let other_shard =
                (found.shard != manifest.shard).then(|| format!("they are shard {}", found.shard));
            found.objection(manifest.command, &scenario).or(other_shard).or(other_engine)
        })?;
        if earlier.is_some() {
            folder.clear()?;
        }
        manifest.write(&mut folder)?;
        Ok(folder)
    }
}

const BLOW_UP_ADVICE: &str =
    "after a numerical failure, try a shorter solver.time_step or a weaker excitation";

fn unconverged(steps: u64) -> String {
    format!(
        "warning: the contact solver did not converge in {steps} steps; raise solver.max_sweeps or solver.tolerance"
    )
}
