//! A finished folder as one file for MATLAB or Octave.

use crate::error::{Error, Result};
use crate::store::mat;
use std::path::Path;

/// Returns the number of arrays in the file.
pub(crate) fn export(folder: &Path, file: &Path, force: bool) -> Result<usize> {
    let name = file.display();
    if file.extension().is_none_or(|ending| !ending.eq_ignore_ascii_case("mat")) {
        Err(Error::input(format!("-o {name}: export writes MAT-files; name one that ends in .mat")))
    } else if file.exists() && !force {
        Err(Error::input(format!(
            "{name} exists; name another file with -o, or overwrite it with --force"
        )))
    } else {
        mat::export(folder, file)
    }
}
