//! Where a config's text comes from.

use super::{Scenario, decode, load};
use crate::error::{Error, Result};
use std::path::PathBuf;

/// A config that has yet to be read. It offers what [`Scenario::from_file`] and
/// [`Scenario::from_toml`] do not: another name in messages, and reading without the axes.
#[derive(Clone, Debug)]
pub struct Source {
    name: Option<PathBuf>,
    /// Without a text, it is the file of that name.
    text: Option<String>,
}

impl Source {
    /// A file in UTF-8, UTF-16 or Windows-1252.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { name: Some(path.into()), text: None }
    }

    /// TOML text. Messages give `name` and the line of a fault. Without a name, as suits a text that a
    /// program has made, they give only the key.
    pub fn text(text: &str, name: Option<&str>) -> Self {
        Self { name: name.map(PathBuf::from), text: Some(decode::tidy(text)) }
    }

    /// Reads the config. Each override has the form of `--set`: `section.key=VALUE`.
    ///
    /// # Errors
    /// Bad input if the config cannot be read, or one of its instances makes no sense.
    pub fn read(&self, overrides: &[&str]) -> Result<Scenario> {
        self.unchecked(overrides)?.completed(Scenario::checked)
    }

    /// Reads the config for one trajectory or for its modes, so that it is not refused for what its
    /// axes would do.
    ///
    /// # Errors
    /// As for [`Self::read`].
    pub fn read_without_axes(&self, overrides: &[&str]) -> Result<Scenario> {
        self.unchecked(overrides)?.completed(Scenario::without_axes)
    }

    fn unchecked(&self, overrides: &[&str]) -> Result<Scenario> {
        let text = match (&self.text, &self.name) {
            (None, Some(path)) => {
                &decode::read(path).map_err(|cause| Error::input(cause).within(path.display()))?
            }
            (text, _) => text.as_deref().unwrap_or_default(),
        };
        let name = self.name.as_ref().map(|name| name.display().to_string());
        load::load(text, name.as_deref(), overrides)
    }
}
