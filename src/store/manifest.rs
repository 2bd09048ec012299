//! `run.json`: what a folder holds, and whether it is whole.

use super::Folder;
use crate::config::Scenario;
use crate::ensemble::{DeviceWork, Results, Shard};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::Path;

pub(super) const NAME: &str = "run.json";
pub(super) const CONFIG_NAME: &str = "resolved.toml";
pub(super) const FORMAT_VERSION: u32 = 1;
const MOST_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Command {
    Basin,
    Simulate,
    Modes,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u32,
    program: String,
    pub command: Command,
    /// False until every file is in place.
    pub complete: bool,
    pub shard: Shard,
    pub backend: String,
    pub device: String,
    pub devices: Vec<DeviceWork>,
    pub steps: u64,
    pub compute_seconds: f64,
    /// Absent where an axis may change it.
    time_step: Option<f64>,
    pub unconverged_steps: u64,
    pub redrawn_starts: u64,
    pub summary: Value,
    config: toml::Table,
    /// Marks the checkpoints of this config and shard.
    pub(super) run_id: u32,
    /// The CRC-32 of each file.
    pub(super) files: BTreeMap<String, u32>,
}

impl Manifest {
    /// Of a run that has yet to begin.
    pub fn new(
        command: Command,
        scenario: &Scenario,
        shard: Shard,
        backend: &str,
        device: String,
    ) -> Self {
        let config = scenario.resolved();
        Self {
            format_version: FORMAT_VERSION,
            program: format!("beamslider {}", env!("CARGO_PKG_VERSION")),
            command,
            complete: false,
            shard,
            backend: backend.to_owned(),
            device,
            devices: Vec::new(),
            steps: 0,
            compute_seconds: 0.0,
            time_step: (command != Command::Basin
                || scenario.axes.iter().all(|axis| !axis.key.shapes_system()))
            .then(|| scenario.single().system.time_step),
            unconverged_steps: 0,
            redrawn_starts: 0,
            summary: Value::Null,
            run_id: crc32fast::hash(format!("{config}{shard}").as_bytes()),
            config,
            files: BTreeMap::new(),
        }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let fault = |cause: &dyn std::fmt::Display| {
            Error::input(format!("{} cannot be read ({cause})", path.display()))
        };
        let mut bytes = Vec::new();
        std::fs::File::open(&path)
            .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
            .map_err(|error| fault(&error))?;
        let value: Value = serde_json::from_slice(&bytes).map_err(|error| fault(&error))?;
        match value["format_version"].as_u64() {
            Some(version) if version == u64::from(FORMAT_VERSION) => {}
            Some(version) => {
                return Err(fault(&format!(
                    "it has format version {version}, and this beamslider knows {FORMAT_VERSION}; upgrade it"
                )));
            }
            None => return Err(fault(&"it has no format_version")),
        }
        let manifest: Self = serde_json::from_value(value).map_err(|error| fault(&error))?;
        manifest
            .shard
            .to_string()
            .parse::<Shard>()
            .map_err(|_| fault(&"its shard is out of range"))?;
        Ok(manifest)
    }

    pub fn scenario(&self, overrides: &[&str]) -> Result<Scenario> {
        let text = toml::to_string(&self.config)
            .map_err(|error| Error::input(format!("the config in {NAME} is damaged: {error}")))?;
        Scenario::from_toml(&text, overrides)
    }

    /// Why this folder's results are not those of `command` on `scenario`, if they are not.
    pub fn objection(&self, command: Command, scenario: &Scenario) -> Option<String> {
        if self.command != command {
            return Some(format!(
                "they are from `beamslider {}`",
                format!("{:?}", self.command).to_lowercase()
            ));
        }
        self.scenario(&[]).map_or_else(
            |error| Some(error.to_string()),
            |stored| {
                scenario
                    .difference_from(&stored)
                    .map(|why| format!("the config has changed ({why})"))
            },
        )
    }

    pub fn record_work(&mut self, results: &Results) {
        let joined = |pick: fn(&DeviceWork) -> &str, glue: &str| {
            let mut names: Vec<&str> = Vec::new();
            for name in results.devices.iter().filter(|work| work.instances > 0).map(pick) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
            names.join(glue)
        };
        if results.done() > 0 {
            (self.backend, self.device) =
                (joined(|work| &work.backend, "+"), joined(|work| &work.name, " + "));
        }
        self.devices = results.devices.clone();
        (self.steps, self.compute_seconds) = (results.steps(), results.compute_seconds);
        (self.unconverged_steps, self.redrawn_starts) =
            (results.unconverged_steps, results.redrawn_starts);
    }

    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        folder.write(NAME, |file| {
            serde_json::to_writer_pretty(&mut *file, self)?;
            writeln!(file)
        })
    }

    /// Declares the folder whole, with the files written so far.
    pub fn finish(&mut self, folder: &mut Folder, scenario: &Scenario) -> Result<()> {
        self.config = scenario.resolved();
        folder.write_bytes(CONFIG_NAME, self.config.to_string().as_bytes())?;
        self.files.extend(folder.written.clone().into_iter().filter(|(name, _)| name != NAME));
        self.complete = true;
        self.write(folder)?;
        super::checkpoint::remove_all(folder.path())
    }

    /// Where [`Self::finish`] puts the config as TOML.
    pub fn config_path(folder: &Path) -> std::path::PathBuf {
        folder.join(CONFIG_NAME)
    }
}
