//! The folder of one run: taking it, refusing it, and declaring it whole.

use super::checkpoint::{self, Checkpoints, Listing};
use super::folder::{self, BEST, CONFIG, Folder, JOURNAL, MANIFEST};
use super::manifest::{Identity, Manifest};
use super::npy;
use crate::analysis::trust::Trust;
use crate::config::Scenario;
use crate::config::record::KEPT;
use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use crate::present::vibration;
use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Where results go.
#[derive(Clone, Debug)]
pub(crate) struct Destination {
    pub path: PathBuf,
    /// Whether other results there may be replaced.
    pub force: bool,
}

pub(crate) struct RunFolder {
    pub(super) folder: Folder,
    pub manifest: Manifest,
    /// The checkpoints that the folder held when it was taken.
    listing: Listing,
}

impl Destination {
    /// Whether it is the folder at this path, by whatever name.
    pub fn is_at(&self, path: &Path) -> bool {
        self.path
            .canonicalize()
            .is_ok_and(|folder| path.canonicalize().is_ok_and(|other| other == folder))
    }

    /// The manifest of the results in the folder, unless they are those of another run.
    fn inspect(&self, run: &Identity) -> Result<Option<Manifest>> {
        let refusal = |why: String| {
            Error::input(format!(
                "{} holds other results: {why}. Choose another folder with -o, or replace them with --force",
                self.path.display()
            ))
        };
        if !self.path.join(MANIFEST).exists() {
            return folder::any_result(&self.path)
                .map_or(Ok(None), |name| Err(refusal(format!("it has {name} and no run.json"))));
        }
        let manifest = Manifest::read(&self.path).map_err(|error| refusal(error.to_string()))?;
        manifest.objection(run).map_or(Ok(Some(manifest)), |why| Err(refusal(why)))
    }

    /// The backend that computed the folder's part of `run`, if there is one and `force` will not replace it.
    pub fn backend_so_far(&self, run: &Identity) -> Option<Backend> {
        let stored = self.inspect(run).ok()?.filter(|stored| !(stored.complete && self.force))?;
        Backend::named(&stored.backend)
    }

    /// Takes the folder for `run`, with what it holds of that run.
    /// Other results are refused, or with `force` removed. `fresh` is the run's new manifest.
    pub fn claim(&self, run: &Identity, fresh: &Manifest, monitor: &Monitor) -> Result<RunFolder> {
        self.take(run, fresh, true, monitor)
    }

    /// Takes the folder for a task that does not resume. It replaces an earlier run of the same task.
    pub fn begin(&self, run: &Identity, fresh: &Manifest, monitor: &Monitor) -> Result<RunFolder> {
        self.take(run, fresh, false, monitor)
    }

    fn take(
        &self,
        run: &Identity,
        fresh: &Manifest,
        resume: bool,
        monitor: &Monitor,
    ) -> Result<RunFolder> {
        let path = &self.path;
        if path.exists() && !path.is_dir() {
            let message = format!("{} is a file; name a folder with -o", path.display());
            return Err(Error::input(message));
        }
        // A folder that was never ours is refused before a lock file is put into it.
        if !self.force && !path.join(JOURNAL).exists() {
            self.inspect(run)?;
        }
        std::fs::create_dir_all(path).map_err(|error| Error::writing(path, error))?;
        let mut folder = Folder::lock(path, monitor)?;
        folder.protect(&run.scenario.inputs);
        // These names are known now, so their refusal comes before any work, and before anything is removed.
        let has_best = run.command.chooses_a_design();
        for (name, is_written) in [(CONFIG, true), (KEPT, fresh.record.is_some()), (BEST, has_best)]
        {
            is_written.then(|| folder.require_free(name)).transpose()?;
        }
        let mut taken = RunFolder { folder, manifest: fresh.clone(), listing: Listing::of(path) };
        match self.inspect(run) {
            // The same command resumes, also if it has --force.
            Ok(Some(stored)) if resume && !(stored.complete && self.force) => {
                if let Some(record) =
                    fresh.record.as_deref().filter(|_| stored.kept_record().is_none())
                {
                    let copy = path.join(KEPT);
                    monitor.warn(
                        Topic::Run,
                        format!(
                            "{} was damaged or missing; copying the record again",
                            copy.display()
                        ),
                    );
                    npy::write(&mut taken.folder, vibration::kept(record))?;
                }
                taken.folder.inputs.extend_from_slice(&stored.inputs);
                taken.manifest = stored
            }
            Err(refusal) if !self.force => return Err(refusal),
            _ => taken.start_over(fresh)?,
        }
        Ok(taken)
    }
}

impl RunFolder {
    /// Takes a folder that holds a run.
    pub fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        // Read once before the lock, which would leave a file in a folder that is not ours.
        Manifest::read(path)?;
        let (mut folder, manifest) = (Folder::lock(path, monitor)?, Manifest::read(path)?);
        folder.inputs.clone_from(&manifest.inputs);
        Ok(Self { folder, manifest, listing: Listing::of(path) })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The checkpoints of the run's main instances, or of the further stage with this mark.
    pub fn checkpoints(&self, stage: Option<&str>, interval: Duration) -> Checkpoints {
        Checkpoints::new(self.path(), &self.manifest, &self.listing, stage, interval)
    }

    /// The name of a file of a finished folder that is missing or fails its checksum.
    /// `best.toml` is the user's to edit, and need only be there.
    pub fn damaged_file(&self) -> Option<&str> {
        let is_whole = |name: &str, sum: u32| {
            std::fs::read(self.path().join(name))
                .is_ok_and(|bytes| name == BEST || crc32fast::hash(&bytes) == sum)
        };
        self.manifest
            .files
            .iter()
            .find(|(name, sum)| !is_whole(name, **sum))
            .map(|(name, _)| name.as_str())
    }

    /// Removes the files that this program wrote, and no others, and begins with `fresh`.
    pub fn start_over(&mut self, fresh: &Manifest) -> Result<()> {
        // The manifest goes first, so that a half-cleared folder never looks whole.
        let stored = Manifest::read(self.path()).into_iter();
        let names = stored.flat_map(|manifest| {
            [MANIFEST.to_owned()].into_iter().chain(manifest.files.into_keys())
        });
        self.folder.clear(names)?;
        self.remove_checkpoints()?;
        self.manifest = fresh.clone();
        // With this copy of the record and the config, the run can resume after the record's own file has gone.
        if let Some(array) = fresh.record.as_deref().map(vibration::kept) {
            self.manifest.arrays.insert(array.name.clone(), array.description.clone());
            npy::write(&mut self.folder, array)?;
            self.manifest.files.extend(self.folder.written.clone());
            self.folder.write_bytes(CONFIG, fresh.config.to_string().as_bytes())?;
        }
        self.write_manifest()
    }

    /// Records the modes and the step that `solver.converge` chose, so that a resumed run uses the same.
    pub fn settle_on(&mut self, scenario: &Scenario, trust: &Trust) -> Result<()> {
        self.manifest.settle_on(scenario);
        self.manifest.trust = trust.clone();
        self.write_manifest()
    }

    pub(super) fn write_manifest(&mut self) -> Result<()> {
        // A file that has gone is no input any more, and its name is free for a result.
        let names = BTreeSet::from_iter(self.folder.inputs.iter().cloned());
        let is_kept =
            |name: &String| self.path().join(name).exists() && !self.folder.has_written(name);
        self.manifest.inputs = names.into_iter().filter(is_kept).collect();
        self.folder.write(MANIFEST, |file| {
            serde_json::to_writer_pretty(&mut *file, &self.manifest)?;
            writeln!(file)
        })
    }

    /// From here on the folder counts as whole, and its checkpoints go. A search, a fit or a flow keeps them until it has
    /// its pictures, since those show runs that its arrays do not hold.
    pub(super) fn declare_complete(&mut self) -> Result<()> {
        self.manifest.complete = true;
        self.write_manifest().inspect_err(|_| self.manifest.complete = false)?;
        if self.manifest.command.draws_from_runs() && !self.manifest.has_pictures() {
            return Ok(());
        }
        self.remove_checkpoints()
    }

    fn remove_checkpoints(&mut self) -> Result<()> {
        self.listing = Listing::default();
        checkpoint::remove_all(self.path())
    }
}
