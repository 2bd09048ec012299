use crate::error::{Error, Result};
use crate::store::mat;
use std::path::PathBuf;

/// Write a result folder as one file for MATLAB or Octave
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamslider export quick -o results.mat")]
pub(super) struct Export {
    /// A folder that any command finished
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The file to write
    #[arg(short, long, value_name = "FILE", default_value = "results.mat")]
    output: PathBuf,
    /// Overwrite that file if it exists
    #[arg(long)]
    force: bool,
}

impl Export {
    pub fn run(self) -> Result<Vec<String>> {
        let name = self.output.display();
        if self.output.extension().is_none_or(|own| !own.eq_ignore_ascii_case("mat")) {
            return Err(Error::input(format!(
                "-o {name}: export writes MAT-files; name one that ends in .mat"
            )));
        } else if self.output.exists() && !self.force {
            return Err(Error::input(format!(
                "{name} exists; name another file with -o, or overwrite it with --force"
            )));
        }
        let arrays = mat::export(&self.folder, &self.output)?;
        let quoted = name.to_string().replace('\'', "''");
        Ok(vec![format!(
            "wrote {arrays} arrays, with their units and the config; in MATLAB: results = load('{quoted}')"
        )])
    }
}
