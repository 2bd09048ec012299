//! Work kept while a run goes on. Each save adds a file of newly finished instances, and replaces
//! the one file of instances under way. Every file stands alone, so damage costs only its own work.

mod format_1;
mod records;

use super::manifest::Manifest;
use super::staged::{PARTIAL, Staged, file_names, remove};
use crate::ensemble::{DeviceWork, Instances, Ledger, Save, Saver};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic, Warning};
use records::{Entry, Records};
use serde::{Deserialize, Serialize};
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
    warnings: Vec<Warning>,
    records: usize,
    fields: Vec<Entry>,
}

/// The checkpoints of one stage of a run.
pub(crate) struct Checkpoints {
    folder: PathBuf,
    /// What the names of the stage's files begin with.
    prefix: String,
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

impl Checkpoints {
    /// `stage` sets the instances of a further stage apart from the run's main ones.
    pub fn new(
        results: &Path,
        manifest: &Manifest,
        stage: Option<&str>,
        interval: Duration,
    ) -> Self {
        let prefix = stage.map_or(String::new(), |stage| format!("{stage}_"));
        let (folder, run_id) = (results.join(FOLDER), manifest.run_id);
        Self { folder, prefix, run_id, interval, next_number: 0 }
    }

    /// Adds what the files hold to `ledger`, and removes those that are damaged.
    pub fn load(
        &mut self,
        instances: &dyn Instances,
        ledger: &mut Ledger,
        monitor: &Monitor,
    ) -> Result<()> {
        for file in file_names(&self.folder) {
            let Some(name) = file.strip_prefix(&self.prefix).filter(|name| is_checkpoint(name))
            else {
                continue;
            };
            self.next_number = self.next_number.max(done_number(name).map_or(0, |own| own + 1));
            let path = self.folder.join(&file);
            let bytes = std::fs::read(&path).map_err(|error| {
                Error::failure(format!("cannot read {}: {error}", path.display()))
            })?;
            let save = self.decode(&bytes, name == RUNNING);
            let save = save.inspect(|save| monitor.inherit(&save.warnings));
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
                let Header { compute_seconds, devices, warnings, records, fields } =
                    serde_json::from_slice(rest.split_off(..length)?).ok()?;
                let save = Save { compute_seconds, devices, warnings, ..Save::default() };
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
            warnings: save.warnings.clone(),
            records: count,
            fields,
        };
        let mut staged = Staged::create(self.folder.join(format!("{}{name}", self.prefix)))?;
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
        let snapshots = std::mem::take(&mut save.under_way).into_iter().map(Arc::unwrap_or_clone);
        self.write(RUNNING, &save, Records::of(snapshots))
    }
}
