//! `run.json`: what a folder holds, and whether it is whole.

use super::encoding;
use super::folder::{MANIFEST, is_picture};
use crate::analysis::trust::Trust;
use crate::config::files::MOST_BYTES as MOST_RECORD_BYTES;
use crate::config::record::KEPT;
use crate::config::{Record, Scenario, Source};
use crate::engine::{Backend, Hardware};
use crate::ensemble::{Shard, Work};
use crate::error::{Error, Result};
use crate::monitor::Log;
use crate::present::{Description, vibration};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FORMAT_VERSION: u64 = 2;
/// Goes up with every release in which the same instance comes to other bits, so that `--reuse` does not mix the two.
/// `tests/program/reuse.rs` holds a stored map to its bits.
const STEP_VERSION: u32 = 1;
/// No more of a `run.json` is read, so that a foreign or damaged file cannot fill the memory. It is a judgement.
const MOST_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Command {
    Basin,
    Simulate,
    Modes,
    Search,
    Fit,
    Flow,
}

impl Command {
    pub fn name(self) -> &'static str {
        ["basin", "simulate", "modes", "search", "fit", "flow"][self as usize]
    }

    /// Whether its pictures show runs that its arrays do not hold, and that are dear to run again.
    pub fn draws_from_runs(self) -> bool {
        self.chooses_a_design() || self == Self::Flow
    }

    /// Whether it chooses a design within the `[[vary]]` ranges.
    pub(super) fn chooses_a_design(self) -> bool {
        matches!(self, Self::Search | Self::Fit)
    }
}

/// What makes one run the same as another.
pub(crate) struct Identity<'a> {
    pub command: Command,
    pub scenario: &'a Scenario,
    pub shard: Shard,
    /// The backend that was asked for.
    pub backend: Backend,
}

/// A field that is added later takes `#[serde(default)]`, and needs no new version.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format_version: u64,
    program: String,
    /// The [`STEP_VERSION`] of the release that began the run. It is 0 up to commit a9aa5de.
    #[serde(default)]
    step_version: u32,
    pub command: Command,
    /// False until every file is in place.
    pub complete: bool,
    pub shard: Shard,
    pub backend: String,
    device: String,
    steps: u64,
    #[serde(flatten)]
    pub(super) work: Work,
    /// The time step, s. It is absent where an axis may change it.
    time_step: Option<f64>,
    pub summary: Value,
    /// The summary for a person, as the program printed it.
    #[serde(default)]
    pub text: Vec<String>,
    #[serde(flatten)]
    pub log: Log,
    pub(super) config: toml::Table,
    /// The config as it was given, where `solver.converge` has changed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    requested_config: Option<toml::Table>,
    #[serde(default)]
    pub(super) arrays: BTreeMap<String, Description>,
    /// The CRC-32 of the config and the shard, which every checkpoint of this run bears.
    pub(super) run_id: u32,
    /// The names of the run's input files that lie in the folder. No later command writes to them either.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) inputs: Vec<String>,
    /// The CRC-32 of each file.
    pub(super) files: BTreeMap<String, u32>,
    #[serde(flatten)]
    pub trust: Trust,
    /// The folder that it was read from, which has any record of its config.
    #[serde(skip)]
    folder: PathBuf,
    /// The record that the folder of a new run is to keep.
    #[serde(skip)]
    pub(super) record: Option<Arc<Record>>,
    /// Fields of a later release, which are handed on.
    #[serde(flatten)]
    unknown: serde_json::Map<String, Value>,
}

fn time_step(scenario: &Scenario) -> Option<f64> {
    let is_constant = scenario.axes.iter().all(|axis| !axis.key.shapes_system());
    is_constant.then(|| scenario.single().system.time_step)
}

impl Manifest {
    /// The manifest of a run that has yet to begin, on the backend and device of these names.
    pub fn new(run: &Identity, backend: &str, device: String) -> Self {
        let config = run.scenario.resolved();
        Self {
            format_version: FORMAT_VERSION,
            program: format!("beamslider {}", env!("CARGO_PKG_VERSION")),
            step_version: STEP_VERSION,
            command: run.command,
            complete: false,
            shard: run.shard,
            backend: backend.to_owned(),
            device,
            steps: 0,
            work: Work::default(),
            time_step: time_step(run.scenario),
            summary: Value::Null,
            text: Vec::new(),
            log: Log::default(),
            run_id: crc32fast::hash(format!("{config}{}", run.shard).as_bytes()),
            config,
            requested_config: None,
            trust: Trust::default(),
            arrays: BTreeMap::new(),
            inputs: Vec::new(),
            files: BTreeMap::new(),
            folder: PathBuf::new(),
            record: run.scenario.record.clone(),
            unknown: serde_json::Map::new(),
        }
    }

    pub fn on(run: &Identity, hardware: &Hardware) -> Self {
        Self::new(run, hardware.backend().name(), hardware.device_names().join(" + "))
    }

    /// Version 1 only lacks fields, and is read as version 2.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        let fault = |cause: &dyn std::fmt::Display| {
            Error::input(format!("{} cannot be read ({cause})", path.display()))
        };
        let mut bytes = Vec::new();
        std::fs::File::open(&path)
            .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
            .map_err(|error| fault(&error))?;
        let value: Value = serde_json::from_slice(&bytes).map_err(|error| fault(&error))?;
        match value["format_version"].as_u64() {
            Some(1..=FORMAT_VERSION) => {}
            Some(version) => {
                return Err(fault(&format!(
                    "it has format version {version}, and this beamslider knows 1 to {FORMAT_VERSION}; upgrade it"
                )));
            }
            None => return Err(fault(&"it has no format_version")),
        }
        let manifest: Self = serde_json::from_value(value).map_err(|error| fault(&error))?;
        if !manifest.shard.is_valid() {
            return Err(fault(&"its shard is out of range"));
        }
        Ok(Self { format_version: FORMAT_VERSION, folder: folder.to_owned(), ..manifest })
    }

    pub(super) fn require_complete(&self, folder: &Path) -> Result<()> {
        let (folder, command) = (folder.display(), self.command.name());
        let refusal = || {
            Error::input(format!(
                "{folder} is unfinished; run its `beamslider {command}` command again to finish it"
            ))
        };
        self.complete.then_some(()).ok_or_else(refusal)
    }

    pub fn scenario(&self, overrides: &[&str]) -> Result<Scenario> {
        self.scenario_of(&self.config, overrides, None)
    }

    fn is_its_record(&self, bytes: &[u8]) -> bool {
        self.files.get(KEPT) == Some(&crc32fast::hash(bytes))
    }

    /// The folder's copy of the record, if it is whole.
    pub(super) fn kept_record(&self) -> Option<Vec<u8>> {
        let bytes = crate::input::read_file(&self.folder.join(KEPT), MOST_RECORD_BYTES).ok()?;
        self.is_its_record(&bytes).then_some(bytes)
    }

    /// `original` stands in for a damaged copy of the record, if the copy was made of it.
    fn scenario_of(
        &self,
        config: &toml::Table,
        overrides: &[&str],
        original: Option<&Record>,
    ) -> Result<Scenario> {
        let text = toml::to_string(config).map_err(|error| {
            Error::input(format!("the config in {MANIFEST} is damaged: {error}"))
        })?;
        let mut source = Source::text(&text, Some("config"));
        if config.contains_key("record") {
            let copied_again = || {
                encoding::npy_bytes(vibration::kept(original?))
                    .ok()
                    .filter(|bytes| self.is_its_record(bytes))
            };
            let bytes = self.kept_record().or_else(copied_again).ok_or_else(|| {
                Error::input(format!("{} is damaged or missing", self.folder.join(KEPT).display()))
            })?;
            source = source.with_file(KEPT, bytes);
        }
        source.read(overrides)
    }

    /// Replaces the requested config by the one with the modes and the step that `solver.converge` chose.
    pub(super) fn settle_on(&mut self, scenario: &Scenario) {
        self.requested_config = Some(std::mem::replace(&mut self.config, scenario.resolved()));
        self.time_step = time_step(scenario);
    }

    /// Why this folder's results are not those of `run`, if they are not. The two f32 engines may
    /// finish each other's work, as they do after a fault; finished results must be from the engine
    /// that is asked for.
    pub(super) fn objection(&self, run: &Identity) -> Option<String> {
        if self.command != run.command {
            return Some(format!("they are from `beamslider {}`", self.command.name()));
        }
        let stored = self.requested_config.as_ref().unwrap_or(&self.config);
        let stored = match self.scenario_of(stored, &[], run.scenario.record.as_deref()) {
            Ok(stored) => stored,
            Err(error) => return Some(error.to_string()),
        };
        let is_search = run.command.chooses_a_design();
        // A finished search that lacks its pictures is gone through again and written anew. No earlier release left
        // one, so its config is compared both ways, with no allowance for how those stored it.
        let is_written_anew = is_search && self.complete && !self.has_pictures();
        let reversed = || {
            let differs = is_written_anew && stored.difference_from(run.scenario, true).is_some();
            differs.then(|| "its config gives other keys".to_owned())
        };
        let measured = || {
            (run.command == Command::Fit || run.scenario.measured.is_empty())
                .then(|| run.scenario.measured_difference(&stored))
                .flatten()
        };
        let other_config =
            run.scenario.difference_from(&stored, is_search).or_else(reversed).or_else(measured);
        let other_engine = if self.complete {
            run.backend != Backend::Auto && !self.backend.contains(run.backend.name())
        } else {
            (run.backend == Backend::Reference) != self.is_from_reference()
        };
        let other_shard = (self.shard != run.shard)
            .then(|| format!("they are shard {}, and this is {}", self.shard, run.shard));
        (other_config.map(|why| format!("the config has changed ({why})")))
            .or(other_shard)
            .or(other_engine.then(|| format!("they are from the {} backend", self.backend)))
    }

    pub fn has_current_step(&self) -> bool {
        self.step_version == STEP_VERSION
    }

    /// Notes that some of the run's instances come from another folder.
    pub fn take_instances_of(&mut self, other: &Self) {
        if !other.has_current_step() {
            self.step_version = other.step_version;
        }
    }

    pub fn has_array(&self, name: &str) -> bool {
        self.arrays.contains_key(name)
    }

    pub fn has_pictures(&self) -> bool {
        self.files.keys().any(|name| is_picture(name))
    }

    pub fn has_pdfs(&self) -> bool {
        self.files.keys().any(|name| name.ends_with(".pdf"))
    }

    /// Whether its pictures have the size that a config asks for.
    pub fn is_drawn_for(&self, scenario: &Scenario) -> bool {
        self.config.get("figure") == scenario.resolved().get("figure")
    }

    pub fn is_from_reference(&self) -> bool {
        self.backend == Backend::Reference.name()
    }

    pub(super) fn record_work(&mut self, work: &Work) {
        (self.backend, self.device) = (work.backend_names(), work.device_names());
        (self.steps, self.work) = (work.steps(), work.clone());
    }
}
