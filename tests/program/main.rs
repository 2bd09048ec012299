//! The `beamslider` program, run as users run it.
//!
//! A test asserts a fact on `run.json` or an array, and a wording only once. A [`Desk`] draws no
//! pictures unless it is asked to, so use [`Desk::draw`] for an input of a new shape. A test whose
//! name begins with `study_` is long, and `scripts/test.sh` runs it only with `--studies`.

mod adaptive;
mod answers;
mod best_config;
mod cases;
#[cfg(target_os = "linux")]
mod clusters;
mod commands;
#[cfg(target_os = "linux")]
mod cross_check;
mod devices;
#[cfg(target_os = "linux")]
mod drivers;
mod errors;
mod fast;
mod figures;
mod files;
mod findings;
mod first_release;
mod fit;
mod flow;
mod folders;
mod formats;
mod harvester;
#[cfg(unix)]
mod interruptions;
mod invariance;
mod legible;
mod library;
mod measured;
mod optima;
mod outcomes;
mod pictures;
mod preludes;
mod rectifier;
mod resuming;
mod reuse;
mod search;
mod second_release;
mod shards;
mod shortcuts;
mod statements;
mod stepping;
mod stops;
mod strength;
mod third_release;
mod trust;
mod validation;
mod vibration;

use ndarray::ArrayD;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Some seconds of a map of 30 cells.
const SMALL: &str = "+quick --backend cpu --set axis.0.count=6 --set axis.1.count=5 --set run.duration=12 --set check.cells=0";

const ENGINES: [&str; 3] = ["cpu", "gpu", "reference"];

/// The device of `harvester-piezo` as the independent implementation has it, without its load.
const HARVESTER: &str =
    "solver.time_step = 2e-5\npiezo = { to = 0.2, thickness = 5e-5 }\ncheck.cells = 0\n";

fn near(found: f64, expected: f64, share: f64) {
    println!("{found} for {expected}");
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The library's counterpart of a [`Desk`]'s defaults, on the CPU engine.
fn on_cpu<'a>() -> beamslider::Options<'a> {
    beamslider::Options::new().backend(beamslider::Backend::Cpu).threads(1).pictures(false)
}

/// The bimorph with one mode, without its excitation, its load and its axes.
fn bimorph() -> String {
    let preset = std::fs::read_to_string(format!("{ROOT}/configs/harvester-bimorph.toml")).unwrap();
    let device = preset.split("[circuit]").next().unwrap().replace("modes = 3", "modes = 1");
    device + "[solver]\ntime_step = 2e-5\n[check]\ncells = 0\n[output]\nprobe = 1\n"
}

fn axis(key: &str, values: &str) -> String {
    format!("\n[[axis]]\nparameter = '{key}'\nvalues = [{values}]\n")
}

/// A folder that a release stored, such as `format-1/finished`.
fn fixture(name: &str) -> PathBuf {
    format!("{ROOT}/tests/data/{name}").into()
}

/// A scratch folder in which commands run.
///
/// A command gets `--threads 1` unless it names its threads. The tests already run side by side, and
/// a second thread would only split a small map into batches with empty lanes.
struct Desk {
    folder: tempfile::TempDir,
    has_pictures: bool,
}

/// The commands that take `--threads` and write a folder.
const COMPUTING: [&str; 7] = ["basin", "simulate", "search", "fit", "flow", "check", "merge"];

/// The contents of files, by their relative paths.
type Files = BTreeMap<String, Vec<u8>>;

struct Said {
    stdout: String,
    stderr: String,
}

impl Desk {
    /// Its commands get `--no-pictures`, which saves about a second each.
    fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), has_pictures: false }
    }

    fn with_pictures() -> Self {
        Self { has_pictures: true, ..Self::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// In `line`, `@name` stands for a file of `configs/`, `%name` for one of `tests/data/faults/`, and
    /// `+quick` for that preset with 5 modes.
    fn command(&self, line: &str) -> Command {
        self.command_with(self.has_pictures, line)
    }

    fn command_with(&self, has_pictures: bool, line: &str) -> Command {
        let config = |word: String| match word.split_at_checked(1) {
            Some(("@", name)) => format!("{ROOT}/configs/{name}.toml"),
            Some(("%", name)) => format!("{ROOT}/tests/data/faults/{name}.toml"),
            Some(("+", "quick")) => format!("{ROOT}/tests/data/quick.toml"),
            _ => word,
        };
        let mut words = Vec::from_iter(shlex::split(line).unwrap().into_iter().map(config));
        let computes = COMPUTING.contains(&words[0].as_str());
        let can_draw =
            computes || words[0] == "analyze" || (words[0] == "modes" && line.contains(" -o "));
        if computes && !line.contains("--threads") {
            words.push("--threads=1".to_owned());
        }
        if can_draw && !has_pictures && !line.contains("--no-pictures") {
            words.push("--no-pictures".to_owned());
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_beamslider"));
        command.current_dir(self.folder.path()).args(words);
        command
    }

    fn exits(&self, code: i32, line: &str) -> Said {
        finish(self.command(line), code)
    }

    fn run(&self, line: &str) -> Said {
        self.exits(0, line)
    }

    /// As [`Self::run`], with pictures.
    fn draw(&self, line: &str) -> Said {
        finish(self.command_with(true, line), 0)
    }

    /// Gives `folder` the results of a command that several tests need. Only the first of them runs it.
    fn run_once(&self, line: &str, folder: &str) {
        static FOLDERS: Mutex<BTreeMap<String, Arc<OnceLock<Files>>>> = Mutex::new(BTreeMap::new());
        let shared = FOLDERS.lock().unwrap().entry(line.to_owned()).or_default().clone();
        let results = shared.get_or_init(|| {
            self.run(&format!("{line} -o {folder}"));
            files(&self.path(folder))
        });
        results.iter().for_each(|(name, bytes)| self.write(&format!("{folder}/{name}"), bytes));
    }

    /// Exit 2, with a message that has all of `parts`.
    fn refuses(&self, line: &str, parts: &[&str]) {
        let message = self.exits(2, line).stderr;
        assert!(parts.iter().all(|part| message.contains(part)), "{line}\n{message}");
    }

    fn array<T: ndarray_npy::ReadableElement>(&self, name: &str) -> ArrayD<T> {
        ndarray_npy::read_npy(self.path(&format!("{name}.npy"))).unwrap()
    }

    fn floats(&self, name: &str) -> ArrayD<f64> {
        self.array(name)
    }

    fn manifest(&self, folder: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{folder}/run.json"))).unwrap()
    }

    /// `summary` of `run.json`.
    fn summary(&self, folder: &str) -> Value {
        self.manifest(folder)["summary"].take()
    }

    /// The messages of `warnings` in `run.json`.
    fn warnings(&self, folder: &str) -> Vec<String> {
        let manifest = self.manifest(folder);
        let warnings = manifest["warnings"].as_array().unwrap().iter();
        warnings.map(|warning| warning["message"].as_str().unwrap().to_owned()).collect()
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// The checksum of each array and table in a folder.
    fn data(&self, folder: &str) -> BTreeMap<String, u32> {
        let files = files(&self.path(folder))
            .into_iter()
            .filter(|(name, _)| name.ends_with(".npy") || name.ends_with(".csv"));
        let data = BTreeMap::from_iter(files.map(|(name, bytes)| (name, crc32fast::hash(&bytes))));
        assert!(data.len() > 8, "{folder} has no results");
        data
    }

    fn copy(&self, from: &Path, to: &str) {
        files(from)
            .into_iter()
            .for_each(|(name, bytes)| self.write(&format!("{to}/{name}"), bytes));
    }
}

impl Said {
    /// Asserts the wording of the summary.
    #[track_caller]
    fn prints(&self, phrases: &[&str]) {
        assert_has(&self.stdout, phrases);
    }

    /// Asserts the wording of the notes, warnings and errors.
    #[track_caller]
    fn remarks(&self, phrases: &[&str]) {
        assert_has(&self.stderr, phrases);
    }
}

#[track_caller]
fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is not in\n{text}");
    }
}

fn finish(mut command: Command, code: i32) -> Said {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(code), "{command:?}\n{stdout}\n{stderr}");
    Said { stdout, stderr }
}

/// Every file below a folder, by its relative path.
fn files(folder: &Path) -> Files {
    let mut contents = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            contents.extend(
                files(&entry.path())
                    .into_iter()
                    .map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)),
            );
        } else {
            contents.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    contents
}
