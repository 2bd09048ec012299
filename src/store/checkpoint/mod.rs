//! Work kept while a run goes on. Each save adds a file of newly finished instances, and replaces
//! the one file of instances under way. Every file stands alone, so damage costs only its own work.

mod format_1;
mod records;

use super::manifest::Manifest;
use super::staged::{PARTIAL, Staged, file_names, remove};
use crate::ensemble::{DeviceWork, Instances, Ledger, Save, Saver};
use crate::error::{Error, Result};
use crate::monitor::{Log, Monitor, Topic};
use records::{FieldHeader, Records};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

const FOLDER: &str = "checkpoint";
const RUNNING: &str = "running.bin";
const MAGIC: &[u8] = b"BEAMSLDR";
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Header {
    compute_seconds: f64,
    devices: Vec<DeviceWork>,
    #[serde(flatten)]
    log: Log,
    records: usize,
    fields: Vec<FieldHeader>,
}

/// The checkpoints of one stage of a run.
pub(crate) struct Checkpoints {
    folder: PathBuf,
    /// What the names of the stage's files begin with.
    prefix: String,
    /// The names of the files that earlier runs have left, without the prefix.
    names: Vec<String>,
    run_id: u32,
    interval: Duration,
    next_number: u64,
}

/// The number in `done-000012.bin`.
fn done_number(name: &str) -> Option<u64> {
    name.strip_prefix("done-")?.strip_suffix(".bin")?.parse::<u32>().ok().map(u64::from)
}

fn is_checkpoint(name: &str) -> bool {
    name == RUNNING || done_number(name).is_some()
}

pub(super) fn remove_all(results: &Path) -> Result<()> {
    let folder = results.join(FOLDER);
    for name in file_names(&folder) {
        if name.trim_end_matches(PARTIAL).rsplit('_').next().is_some_and(is_checkpoint) {
            remove(&folder.join(name))?;
        }
    }
    // It stays if someone has put a file of their own into it.
    drop(std::fs::remove_dir(folder));
    Ok(())
}

fn word(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?))
}

/// The checkpoint files of a folder, by the prefix of their stage. A folder is listed once, however
/// many stages a task has.
#[derive(Default)]
pub(super) struct Listing(HashMap<String, Vec<String>>);

impl Listing {
    pub fn of(results: &Path) -> Self {
        let mut listing = Self::default();
        for file in file_names(&results.join(FOLDER)) {
            let (prefix, name) = file.split_at(file.rfind('_').map_or(0, |at| at + 1));
            if is_checkpoint(name) {
                listing.0.entry(prefix.to_owned()).or_default().push(name.to_owned());
            }
        }
        listing
    }
}

impl Checkpoints {
    /// `stage` sets the instances of a further stage apart from the run's main ones.
    pub(super) fn new(
        results: &Path,
        manifest: &Manifest,
        listing: &Listing,
        stage: Option<&str>,
        interval: Duration,
    ) -> Self {
        let prefix = stage.map_or(String::new(), |stage| format!("{stage}_"));
        let names = listing.0.get(&prefix).cloned().unwrap_or_default();
        let next_number =
            names.iter().filter_map(|name| done_number(name)).max().map_or(0, |last| last + 1);
        Self {
            folder: results.join(FOLDER),
            prefix,
            names,
            run_id: manifest.run_id,
            interval,
            next_number,
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{}{name}", self.prefix))
    }

    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// Whether the files are sound and have the result of every instance.
    pub fn have_all_of(&self, instances: &dyn Instances) -> bool {
        let mut ledger = Ledger::new(instances);
        let mut restore = |name: &String| {
            ledger.restore(
                instances,
                self.decode(&std::fs::read(self.path(name)).ok()?, name == RUNNING)?,
            )
        };
        self.names.iter().all(|name| restore(name).is_some())
            && ledger.results.work.instances() == instances.count()
    }

    /// Adds what the files hold to `ledger`, after `migrate` has seen it, and removes those that are damaged.
    pub fn load(
        &self,
        instances: &dyn Instances,
        migrate: impl Fn(&mut Save),
        ledger: &mut Ledger,
        monitor: &Monitor,
    ) -> Result<()> {
        for name in &self.names {
            let path = self.path(name);
            let bytes = std::fs::read(&path).map_err(|error| {
                Error::failure(format!("cannot read {}: {error}", path.display()))
            })?;
            let mut save = self.decode(&bytes, name == RUNNING);
            save.iter_mut().for_each(&migrate);
            let save = save.inspect(|save| monitor.inherit(&save.log));
            if save.and_then(|save| ledger.restore(instances, save)).is_none() {
                let damaged = format!("the checkpoint {} is damaged", path.display());
                monitor.warn(Topic::Run, damaged + "; its work will be computed again");
                remove(&path)?;
            }
        }
        Ok(())
    }

    fn decode(&self, bytes: &[u8], running: bool) -> Option<Save> {
        let (rest, checksum) = bytes.split_last_chunk()?;
        (crc32fast::hash(rest) == u32::from_le_bytes(*checksum)).then_some(())?;
        let mut rest = rest.strip_prefix(MAGIC)?;
        let version = word(&mut rest)?;
        (word(&mut rest)? == self.run_id).then_some(())?;
        let (mut save, records) = match version {
            1 => format_1::migrate(rest, running)?,
            VERSION => {
                let length = word(&mut rest)? as usize;
                let Header { compute_seconds, devices, log, records, fields } =
                    serde_json::from_slice(rest.split_off(..length)?).ok()?;
                let save = Save { compute_seconds, devices, log, ..Save::default() };
                (save, Records::decode(records, fields, rest)?)
            }
            _ => return None,
        };
        if running {
            save.under_way = records.items().map(Arc::new).collect();
        } else {
            save.finished = records.items().collect();
        }
        Some(save)
    }

    fn write(&self, name: &str, save: &Save, records: Records) -> Result<()> {
        let (count, (fields, parts)) = (records.len, records.encode());
        let header = Header {
            compute_seconds: save.compute_seconds,
            devices: save.devices.clone(),
            log: save.log.clone(),
            records: count,
            fields,
        };
        let mut staged = Staged::create(self.path(name))?;
        staged.write(|file| {
            let header = serde_json::to_vec(&header)?;
            let words = [VERSION, self.run_id, header.len() as u32].map(u32::to_le_bytes);
            file.write_all(&[MAGIC, words.as_flattened(), &header].concat())?;
            parts.iter().try_for_each(|part| file.write_all(part))
        })?;
        let checksum = staged.checksum()?;
        staged.write(|file| file.write_all(&checksum.to_le_bytes()))?;
        staged.commit().map(drop)
    }
}

impl Saver for Checkpoints {
    fn interval(&self) -> Duration {
        self.interval
    }

    fn save(&mut self, mut save: Save) -> Result<()> {
        std::fs::create_dir_all(&self.folder)
            .map_err(|error| Error::writing(&self.folder, error))?;
        if !save.finished.is_empty() {
            let records = Records::of(std::mem::take(&mut save.finished));
            self.write(&format!("done-{:06}.bin", self.next_number), &save, records)?;
            self.next_number += 1;
        }
        if save.under_way.is_empty() {
            return remove(&self.path(RUNNING));
        }
        let snapshots = std::mem::take(&mut save.under_way).into_iter().map(Arc::unwrap_or_clone);
        self.write(RUNNING, &save, Records::of(snapshots))
    }
}
