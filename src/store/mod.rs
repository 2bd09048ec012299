//! Result folders: arrays, `run.json`, checkpoints. `docs/output.md` describes the format.

mod checkpoint;
mod folder;
mod manifest;
pub(crate) mod maps;
pub(crate) mod npy;

pub(crate) use checkpoint::Checkpoints;
pub(crate) use folder::{Folder, Staged};
pub(crate) use manifest::{Command, Manifest};
