//! The arrays of any finished folder, with what each is. The library and the MAT-file both take them from here.

use super::folder::is_plain;
use super::manifest::{Command, Manifest};
use super::{maps, npy};
use crate::ensemble::Column;
use crate::error::{Error, Result};
use crate::present::{Description, Product, modes, simulation};
use std::path::Path;

pub(super) struct Contents<'a> {
    folder: &'a Path,
    pub manifest: Manifest,
    pub arrays: Vec<(String, Description)>,
}

/// Describes an array that `run.json` does not, as in earlier folders of `simulate` and `modes`.
fn describe(folder: &Path, command: Command, name: &str) -> Result<Description> {
    let (kind, shape) = npy::inspect(folder, name)?;
    let known = match command {
        Command::Modes => modes::describe(name, &shape),
        _ => simulation::arrays::describe(name, &shape),
    };
    let unknown = || {
        let dimensions = (0..shape.len()).map(|k| format!("{name}_{k}")).collect();
        Description {
            kind,
            unit: String::new(),
            meaning: String::new(),
            dimensions,
            shape: shape.clone(),
        }
    };
    Ok(known.filter(|known| known.shape == shape).unwrap_or_else(unknown))
}

impl<'a> Contents<'a> {
    pub fn open(folder: &'a Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        manifest.require_complete(folder)?;
        let mut known = manifest.arrays.clone();
        // Format 1 does not describe its arrays.
        if manifest.command == Command::Basin && known.is_empty() {
            let map =
                maps::read(folder, &manifest, maps::plan_of(folder, &manifest, &[])?)?.analyse();
            known.extend(map.arrays().into_iter().map(|array| (array.name, array.description)));
        }
        let names = manifest.files.keys().filter_map(|file| file.strip_suffix(".npy"));
        let arrays = names.map(|name| {
            let odd = || {
                Error::input(format!(
                    "{} lists a file that beamslider did not write: {name}",
                    folder.display()
                ))
            };
            is_plain(name).then_some(()).ok_or_else(odd)?;
            Ok((
                name.to_owned(),
                known.remove(name).map_or_else(|| describe(folder, manifest.command, name), Ok)?,
            ))
        });
        Ok(Self { folder, arrays: arrays.collect::<Result<_>>()?, manifest })
    }

    /// Reads an array in C order. It is refused unless it is as it was written.
    pub fn read(&self, name: &str, about: &Description) -> Result<Column> {
        npy::read(self.folder, &self.manifest, name, about.kind, &about.shape)
    }

    /// The config in force, as TOML.
    pub fn config(&self) -> String {
        self.manifest.config.to_string()
    }
}
