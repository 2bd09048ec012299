//! A result folder that one process holds, in which every file appears whole or not at all.

use super::{Manifest, checkpoint, manifest};
use crate::error::{Error, Result};
use crate::notice;
use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

/// Holds the lock, and lists each file before it is written, so that `--force` knows what is ours
/// even after a kill.
const JOURNAL: &str = ".beamslider";
const PARTIAL: &str = ".partial";
const RESULT_KINDS: [&str; 6] = ["npy", "png", "svg", "csv", "html", "gif"];

/// A file that takes its name only at [`Self::commit`], and vanishes if dropped before.
pub(crate) struct Staged {
    path: PathBuf,
    partial: PathBuf,
    file: BufWriter<File>,
}

impl Staged {
    pub(super) fn create(path: PathBuf) -> Result<Self> {
        let mut partial = path.clone().into_os_string();
        partial.push(PARTIAL);
        let file =
            File::options().read(true).write(true).create(true).truncate(true).open(&partial);
        Ok(Self {
            file: BufWriter::new(file.map_err(|error| Error::writing(&path, error))?),
            partial: partial.into(),
            path,
        })
    }

    pub fn write(
        &mut self,
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        write(&mut self.file).map_err(|error| Error::writing(&self.path, error))
    }

    /// Returns the CRC-32 of what reached the file.
    pub(super) fn commit(mut self) -> Result<u32> {
        let mut finish = || -> io::Result<u32> {
            self.file.flush()?;
            let file = self.file.get_mut();
            file.sync_all()?;
            file.rewind()?;
            let (mut hasher, mut block) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
            while let read @ 1.. = file.read(&mut block)? {
                hasher.update(&block[..read]);
            }
            fs::rename(&self.partial, &self.path)?;
            // Makes the new name outlast a power cut, where the system lets a folder be synced.
            drop(
                self.path
                    .parent()
                    .map(|folder| File::open(folder).and_then(|folder| folder.sync_all())),
            );
            Ok(hasher.finalize())
        };
        finish().map_err(|error| Error::writing(&self.path, error))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.partial));
    }
}

pub(crate) struct Folder {
    path: PathBuf,
    journal: File,
    /// The checksum of each file written through this value.
    pub(super) written: BTreeMap<String, u32>,
}

impl Folder {
    /// Takes a folder for new results. Returns the manifest of the results that it holds, if
    /// `objection` finds nothing against them. Other results are refused, or with `force` removed.
    pub fn claim(
        path: &Path,
        force: bool,
        objection: impl Fn(&Manifest) -> Option<String>,
    ) -> Result<(Self, Option<Manifest>)> {
        let refusal = |why: String| {
            Error::input(format!(
                "{} holds other results: {why}. Choose another folder with -o, or replace them with --force",
                path.display()
            ))
        };
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!(
                "{} is a file; name a folder with -o",
                path.display()
            )));
        }
        let inspect = || -> Result<Option<Manifest>> {
            if !path.join(manifest::NAME).exists() {
                return stray_result(path).map_or(Ok(None), |name| {
                    Err(refusal(format!("it has {name} and no run.json")))
                });
            }
            let manifest = Manifest::read(path).map_err(|error| refusal(error.to_string()))?;
            objection(&manifest).map_or(Ok(Some(manifest)), |why| Err(refusal(why)))
        };
        // A folder that was never ours is refused before a lock file is put into it.
        if !force && !path.join(JOURNAL).exists() {
            inspect()?;
        }
        fs::create_dir_all(path).map_err(|error| Error::writing(path, error))?;
        let mut folder = Self::lock(path)?;
        match inspect() {
            // The same command resumes, also if it has --force.
            Ok(Some(manifest)) if !manifest.complete => Ok((folder, Some(manifest))),
            _ if force => folder.clear().map(|()| (folder, None)),
            found => Ok((folder, found?)),
        }
    }

    /// Takes an existing folder. The system releases the lock however the process ends.
    pub fn lock(path: &Path) -> Result<Self> {
        let journal = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path.join(JOURNAL));
        let journal = journal.map_err(|error| Error::writing(path, error))?;
        match journal.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!(
                    "{} is in use by another beamslider process; wait for it, or choose another folder with -o",
                    path.display()
                )));
            }
            Err(TryLockError::Error(error)) => notice::warn(format!(
                "cannot lock {} ({error}); make sure that no second run uses it",
                path.display()
            )),
        }
        Ok(Self { path: path.to_owned(), journal, written: BTreeMap::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes the files that this program wrote, and no others.
    pub fn clear(&mut self) -> Result<()> {
        let mut listed = Vec::new();
        self.journal
            .rewind()
            .and_then(|()| self.journal.read_to_end(&mut listed))
            .map_err(|error| Error::writing(&self.path, error))?;
        let mut names: Vec<String> =
            String::from_utf8_lossy(&listed).lines().map(str::to_owned).collect();
        if let Ok(manifest) = Manifest::read(&self.path) {
            // The manifest goes first, so that a half-cleared folder never looks whole.
            names.insert(0, manifest::NAME.to_owned());
            names.extend(manifest.files.into_keys());
        }
        for name in names.iter().filter(|name| is_result_name(name)) {
            remove(&self.path.join(name))?;
            remove(&self.path.join(format!("{name}{PARTIAL}")))?;
        }
        checkpoint::remove_all(&self.path)?;
        self.written.clear();
        self.journal.set_len(0).map_err(|error| Error::writing(&self.path, error))
    }

    pub fn stage(&mut self, name: &str) -> Result<Staged> {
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
        write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<()> {
        let mut staged = self.stage(name)?;
        staged.write(write)?;
        self.commit(staged)
    }

    pub fn write_bytes(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.write(name, |file| file.write_all(bytes))
    }
}

pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => {
            Err(Error::failure(format!("cannot remove {}: {error}", path.display())))
        }
        _ => Ok(()),
    }
}

/// Whether this program could have written a file of this name. Never true of a path.
fn is_result_name(name: &str) -> bool {
    let plain = |stem: &str| stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    [manifest::NAME, manifest::CONFIG_NAME].contains(&name)
        || name
            .split_once('.')
            .is_some_and(|(stem, kind)| plain(stem) && RESULT_KINDS.contains(&kind))
}

fn stray_result(path: &Path) -> Option<String> {
    let names =
        fs::read_dir(path).ok()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    names.filter(|name| is_result_name(name)).min()
}
