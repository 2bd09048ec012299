//! The one error type, which separates bad input from everything else.

use std::{fmt::Display, path::Path};

/// Why a call failed. The message names the cause and, for bad input, the fix.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    bad_input: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the config or an argument is at fault, rather than the machine.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { message: message.into(), bad_input: true }
    }

    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self { message: message.into(), bad_input: false }
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::failure(format!("cannot write {}: {cause}", path.display()))
    }

    /// The same error with `prefix: ` before its message.
    pub(crate) fn within(self, prefix: impl Display) -> Self {
        Self { message: format!("{prefix}: {}", self.message), ..self }
    }
}
