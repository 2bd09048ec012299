//! The program's commands for a caller within the process, which the Python package is. It so has
//! every flag and every message of the program. Not part of the library's interface.

use super::commands::Cli;
use crate::config::presets::PRESETS;
use crate::error::{Error, Result};
use crate::monitor::{Event, Monitor};
use crate::store::Contents;
use clap::Parser;
use serde_json::json;
use std::ffi::OsString;
use std::path::Path;
use std::sync::atomic::AtomicBool;

/// One command.
pub struct Call {
    /// As after the program's name.
    pub arguments: Vec<OsString>,
    /// The config itself, in place of the file that the arguments name.
    pub config: Option<String>,
    /// Whether the folder is removed once its arrays are read, and so needs no pictures.
    pub is_scratch: bool,
}

impl Call {
    /// Returns what the program would print.
    pub fn run(self, cancel: &AtomicBool, listener: impl FnMut(Event)) -> Result<String> {
        let mut cli = Cli::try_parse_from([OsString::new()].into_iter().chain(self.arguments))
            .map_err(|refusal| {
                let text = refusal.to_string();
                Error::input(
                    text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default(),
                )
            })?;
        if let Some(config) = cli.config() {
            (config.text, config.is_scratch) = (self.config, self.is_scratch);
        }
        Ok(cli.run(&Monitor::default().with_cancel(cancel).with_listener(listener))?.join("\n"))
    }
}

/// What a finished folder holds, as JSON, once each of its arrays has been found whole.
pub fn contents(folder: &Path) -> Result<String> {
    let contents = Contents::open(folder)?;
    let mut arrays = serde_json::Map::new();
    for (name, about) in &contents.arrays {
        contents.read(name, about)?;
        arrays.insert(name.clone(), json!(about));
    }
    let manifest = &contents.manifest;
    let all = json!({
        "command": manifest.command,
        "backend": manifest.backend,
        "summary": manifest.summary,
        "text": manifest.text.join("\n"),
        "warnings": Vec::from_iter(manifest.warnings.iter().map(|own| &own.message)),
        "config": contents.config(),
        "arrays": arrays,
        "files": Vec::from_iter(manifest.file_names()),
    });
    Ok(all.to_string())
}

/// The name and the text of each.
pub fn presets() -> &'static [(&'static str, &'static str)] {
    PRESETS
}

/// The whole program, with its printing and its signals. Returns its exit status.
pub fn program(arguments: impl Iterator<Item = OsString>) -> u8 {
    super::program::run(arguments)
}
