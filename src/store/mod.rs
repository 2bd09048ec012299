//! Result folders: arrays, `run.json`, checkpoints. `docs/format.md` describes the format.

mod checkpoint;
mod contents;
mod folder;
mod manifest;
pub(crate) mod maps;
pub(crate) mod mat;
pub(crate) mod npy;
mod run_folder;
mod staged;

pub(crate) use checkpoint::Checkpoints;
pub(crate) use contents::Contents;
pub(crate) use folder::{BEST, Folder};
pub(crate) use manifest::{Command, Identity, Manifest};
pub(crate) use run_folder::{Destination, RunFolder};
pub(crate) use staged::Staged;
