//! A folder that one process holds, and that knows which files this program put into it.

use super::staged::{PARTIAL, Sink, Staged, file_names, remove};
use crate::config::record::KEPT;
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use std::collections::BTreeMap;
use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

/// The journal: a file that carries the lock, and lists each file before it is written, so that `--force` knows
/// which files are this program's even after a kill.
pub(super) const JOURNAL: &str = ".beamslider";
pub(super) const MANIFEST: &str = "run.json";
pub(super) const CONFIG: &str = crate::config::record::RESOLVED;
/// The design that a search has chosen.
pub(super) const BEST: &str = "best.toml";
/// The figures of a search, a fit or a flow, for drawing them again.
pub(super) const FIGURES: &str = "figures.json";
const DATA_ENDINGS: [&str; 2] = ["npy", "csv"];
/// The report and the film count as pictures.
const PICTURE_ENDINGS: [&str; 5] = ["png", "svg", "pdf", "html", "gif"];

pub(super) struct Folder {
    path: PathBuf,
    journal: File,
    /// The checksum of each file written through this value.
    pub(super) written: BTreeMap<String, u32>,
    /// The names of the files that are neither replaced nor removed.
    pub(super) inputs: Vec<String>,
}

impl Folder {
    /// Takes an existing folder. The system releases the lock however the process ends.
    pub(super) fn lock(path: &Path, monitor: &Monitor) -> Result<Self> {
        let mut options = File::options();
        let journal = options.read(true).write(true).create(true).open(path.join(JOURNAL));
        let journal = journal.map_err(|error| Error::writing(path, error))?;
        match journal.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!(
                    "{} is in use by another beamslider process; wait for it, or choose another folder with -o",
                    path.display()
                )));
            }
            Err(TryLockError::Error(error)) => monitor.warn(
                Topic::Run,
                format!(
                    "cannot lock {} ({error}); make sure that no second run uses it",
                    path.display()
                ),
            ),
        }
        Ok(Self { path: path.to_owned(), journal, written: BTreeMap::new(), inputs: Vec::new() })
    }

    /// Keeps a run's input files as they are. A run from the folder's own config may write that and its record anew.
    pub(super) fn protect(&mut self, paths: &[PathBuf]) {
        let is_input = |name: &String| {
            self.path.join(name).canonicalize().is_ok_and(|path| paths.contains(&path))
        };
        self.inputs = file_names(&self.path).into_iter().filter(is_input).collect();
        if self.is_input(CONFIG) && self.path.join(MANIFEST).exists() {
            self.inputs.retain(|name| name != CONFIG && name != KEPT);
        }
    }

    fn is_input(&self, name: &str) -> bool {
        self.inputs.iter().any(|input| input == name)
    }

    /// Refuses a name under which one of the inputs lies.
    pub(super) fn require_free(&self, name: &str) -> Result<()> {
        if self.is_input(name) && self.path.join(name).exists() {
            return Err(Error::input(format!(
                "{} is an input of this run, and a result has the same name; choose another folder with -o, or rename it",
                self.path.join(name).display()
            )));
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether a file has been written through this value.
    pub(super) fn has_written(&self, name: &str) -> bool {
        self.written.contains_key(name)
    }

    /// Removes the files among `names`, then those that the journal lists, of which `is_chosen` is true.
    pub(super) fn remove_files(
        &mut self,
        names: impl Iterator<Item = String>,
        is_chosen: fn(&str) -> bool,
    ) -> Result<()> {
        let mut listed = Vec::new();
        self.journal
            .rewind()
            .and_then(|()| self.journal.read_to_end(&mut listed))
            .map_err(|error| Error::writing(&self.path, error))?;
        let listed = String::from_utf8_lossy(&listed);
        for name in names.chain(listed.lines().map(str::to_owned)).filter(|name| is_chosen(name)) {
            if !self.is_input(&name) {
                remove(&self.path.join(&name))?;
            }
            remove(&self.path.join(format!("{name}{PARTIAL}")))?;
        }
        self.written.retain(|name, _| !is_chosen(name));
        Ok(())
    }

    /// Removes the result files among `names` and in the journal, and empties the journal.
    pub(super) fn clear(&mut self, names: impl Iterator<Item = String>) -> Result<()> {
        self.remove_files(names, is_result)?;
        self.written.clear();
        self.journal.set_len(0).map_err(|error| Error::writing(&self.path, error))
    }

    pub fn stage(&mut self, name: &str) -> Result<Staged> {
        self.require_free(name)?;
        let path = self.path.join(name);
        let listed = self
            .journal
            .seek(io::SeekFrom::End(0))
            .and_then(|_| self.journal.write_all(format!("{name}\n").as_bytes()));
        listed.map_err(|error| Error::writing(&path, error))?;
        Staged::create(path)
    }

    pub fn commit(&mut self, staged: Staged) -> Result<()> {
        let name = staged.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.written.insert(name, staged.commit()?);
        Ok(())
    }

    pub fn write(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut Sink) -> io::Result<()>,
    ) -> Result<()> {
        let mut staged = self.stage(name)?;
        staged.write(write)?;
        self.commit(staged)
    }

    pub fn write_bytes(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.write(name, |file| file.write_all(bytes))
    }
}

/// Whether a file's name, without its ending, has only the characters that this program uses.
pub(super) fn is_plain(stem: &str) -> bool {
    stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn has_ending(name: &str, endings: &[&str]) -> bool {
    name.split_once('.').is_some_and(|(stem, ending)| is_plain(stem) && endings.contains(&ending))
}

/// Whether this program could have drawn a file of this name. Never true of a path.
pub(super) fn is_picture(name: &str) -> bool {
    name == FIGURES || has_ending(name, &PICTURE_ENDINGS)
}

/// Whether this program could have written a file of this name. Never true of a path.
fn is_result(name: &str) -> bool {
    [MANIFEST, CONFIG, BEST].contains(&name) || has_ending(name, &DATA_ENDINGS) || is_picture(name)
}

/// A file in a folder that looks like a result. A PDF alone is more likely the user's own.
pub(super) fn any_result(path: &Path) -> Option<String> {
    file_names(path).into_iter().find(|name| is_result(name) && !name.ends_with(".pdf"))
}
