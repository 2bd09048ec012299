//! Work kept while a run goes on. Each save adds a file of newly finished instances, and replaces
//! the one file of instances under way. Every file stands alone, so damage costs only its own work.

use super::Manifest;
use super::folder::{Staged, remove};
use super::manifest::FORMAT_VERSION;
use crate::ensemble::{Finished, Ledger, Outcome, Plan, SNAPSHOT_BYTES, Saver, Status};
use crate::error::{Error, Result};
use crate::notice;
use bytemuck::{Pod, Zeroable};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

const FOLDER: &str = "checkpoint";
const RUNNING: &str = "running.bin";
const MAGIC: [u8; 8] = *b"BEAMSLDR";

/// After it come the device names as a JSON list, the records, and the CRC-32 of all before.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FileHeader {
    magic: [u8; 8],
    format_version: u32,
    run_id: u32,
    compute_seconds: f64,
    devices_bytes: u64,
}

/// After it comes an outcome or a snapshot, then the history so far.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct RecordHeader {
    instance: u64,
    device: u32,
    bytes: u32,
}

pub(crate) struct Checkpoints {
    folder: PathBuf,
    run_id: u32,
    interval: Duration,
    next_number: u64,
    gathered: Vec<(String, Vec<u8>)>,
}

/// The number in `done-000012.bin`.
fn done_number(name: &str) -> Option<u64> {
    name.strip_prefix("done-")?.strip_suffix(".bin")?.parse::<u32>().ok().map(u64::from)
}

fn file_names(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten();
    let mut names: Vec<String> =
        entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.sort();
    names
}

fn is_checkpoint(name: &str) -> bool {
    name == RUNNING || done_number(name).is_some()
}

pub(super) fn remove_all(results: &Path) -> Result<()> {
    let folder = results.join(FOLDER);
    for name in
        file_names(&folder).iter().filter(|name| is_checkpoint(name.trim_end_matches(".partial")))
    {
        remove(&folder.join(name))?;
    }
    // It stays if someone has put a file of their own into it.
    drop(std::fs::remove_dir(folder));
    Ok(())
}

fn take<T: Pod>(bytes: &mut &[u8]) -> Option<T> {
    bytes.split_off(..size_of::<T>()).map(bytemuck::pod_read_unaligned)
}

impl Checkpoints {
    /// Opens the checkpoints of a folder, and reads what they hold.
    pub fn open(
        results: &Path,
        manifest: &Manifest,
        plan: &Plan,
        interval: Duration,
    ) -> Result<(Self, Ledger)> {
        let mut checkpoints = Self {
            folder: results.join(FOLDER),
            run_id: manifest.run_id,
            interval,
            next_number: 0,
            gathered: Vec::new(),
        };
        let mut ledger = Ledger::new(plan);
        for name in file_names(&checkpoints.folder).iter().filter(|name| is_checkpoint(name)) {
            let path = checkpoints.folder.join(name);
            checkpoints.next_number =
                checkpoints.next_number.max(done_number(name).map_or(0, |number| number + 1));
            let bytes = std::fs::read(&path).map_err(|error| {
                Error::failure(format!("cannot read {}: {error}", path.display()))
            })?;
            if checkpoints.load(&bytes, name == RUNNING, plan, &mut ledger).is_none() {
                notice::warn(format!(
                    "the checkpoint {} is damaged; its work will be computed again",
                    path.display()
                ));
                remove(&path)?;
            }
        }
        ledger.under_way.retain(|&id, _| !ledger.results.is_done(id));
        Ok((checkpoints, ledger))
    }

    fn load(&self, bytes: &[u8], running: bool, plan: &Plan, ledger: &mut Ledger) -> Option<()> {
        let (mut rest, checksum) = bytes.split_last_chunk()?;
        (crc32fast::hash(rest) == u32::from_le_bytes(*checksum)).then_some(())?;
        let header: FileHeader = take(&mut rest)?;
        (header.magic == MAGIC
            && header.format_version == FORMAT_VERSION
            && header.run_id == self.run_id)
            .then_some(())?;
        let devices: Vec<(String, String)> =
            serde_json::from_slice(rest.split_off(..usize::try_from(header.devices_bytes).ok()?)?)
                .ok()?;
        let results = &mut ledger.results;
        results.compute_seconds = results.compute_seconds.max(header.compute_seconds);
        while !rest.is_empty() {
            let record: RecordHeader = take(&mut rest)?;
            let mut body = rest.split_off(..record.bytes as usize)?;
            let id = usize::try_from(record.instance)
                .ok()
                .filter(|&id| id < plan.instances() && plan.shard.owns(id))?;
            if running {
                ledger.under_way.insert(id, (body.len() >= SNAPSHOT_BYTES).then(|| body.to_vec())?);
            } else if !results.is_done(id) {
                let outcome: Outcome = take(&mut body)?;
                Status::from_code(outcome.status)?;
                let (name, backend) = devices.get(record.device as usize)?;
                let device = results.device_place(name, backend);
                results.record(
                    plan,
                    &Finished {
                        id,
                        device,
                        outcome,
                        history: std::iter::from_fn(|| take(&mut body)).collect(),
                    },
                );
            }
        }
        Some(())
    }
}

fn push_record(file: &mut Vec<u8>, instance: usize, device: u16, body: &[&[u8]]) {
    let bytes = body.iter().map(|part| part.len() as u32).sum();
    file.extend(bytemuck::bytes_of(&RecordHeader {
        instance: instance as u64,
        device: device.into(),
        bytes,
    }));
    body.iter().for_each(|part| file.extend(*part));
}

impl Saver for Checkpoints {
    fn interval(&self) -> Duration {
        self.interval
    }

    fn gather(&mut self, ledger: &Ledger) {
        let devices = serde_json::Value::from_iter(
            ledger.results.devices.iter().map(|work| [work.name.as_str(), &work.backend]),
        )
        .to_string();
        let header = FileHeader {
            magic: MAGIC,
            format_version: FORMAT_VERSION,
            run_id: self.run_id,
            compute_seconds: ledger.results.compute_seconds,
            devices_bytes: devices.len() as u64,
        };
        let mut running = [bytemuck::bytes_of(&header), devices.as_bytes()].concat();
        if !ledger.unsaved.is_empty() {
            let mut done = running.clone();
            for Finished { id, device, outcome, history } in &ledger.unsaved {
                push_record(
                    &mut done,
                    *id,
                    *device,
                    &[bytemuck::bytes_of(outcome), bytemuck::cast_slice(history)],
                );
            }
            self.gathered.push((format!("done-{:06}.bin", self.next_number), done));
            self.next_number += 1;
        }
        ledger
            .under_way
            .iter()
            .for_each(|(&id, snapshot)| push_record(&mut running, id, 0, &[snapshot]));
        self.gathered.push((RUNNING.to_owned(), running));
    }

    fn write(&mut self) -> Result<()> {
        std::fs::create_dir_all(&self.folder)
            .map_err(|error| Error::writing(&self.folder, error))?;
        for (name, bytes) in self.gathered.drain(..) {
            let mut staged = Staged::create(self.folder.join(name))?;
            staged.write(|file| {
                file.write_all(&bytes)
                    .and_then(|()| file.write_all(&crc32fast::hash(&bytes).to_le_bytes()))
            })?;
            staged.commit()?;
        }
        Ok(())
    }
}
