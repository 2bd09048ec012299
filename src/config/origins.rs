//! Where in a config, or on the command line, each key was given.

use std::collections::BTreeMap;
use std::fmt::Display;

#[derive(Clone, Debug)]
pub(super) enum Origin {
    /// A file or a line of it, such as `map.toml, line 3`.
    File(String),
    /// The assignment of a `--set`.
    Override(String),
    /// A program has made the value, so there is no place to look at.
    Generated,
}

impl Origin {
    /// `message` with this place in front of it.
    pub fn locate(&self, message: impl Display) -> String {
        match self {
            Self::File(place) => format!("{place}: {message}"),
            Self::Override(assignment) => format!("--set {assignment}: {message}"),
            Self::Generated => message.to_string(),
        }
    }

    pub fn is_override(&self) -> bool {
        matches!(self, Self::Override(_))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Origins {
    /// The config as a whole.
    pub config: Origin,
    pub values: BTreeMap<String, Origin>,
    pub ranges: BTreeMap<String, Origin>,
}

impl Origins {
    pub fn new(file: Option<&str>) -> Self {
        let config = file.map_or(Origin::Generated, |file| Origin::File(file.to_owned()));
        Self { config, values: BTreeMap::new(), ranges: BTreeMap::new() }
    }

    pub fn of_value(&mut self, name: &str, origin: &Origin) {
        self.values.insert(name.to_owned(), origin.clone());
    }

    pub fn of_range(&mut self, name: &str, origin: &Origin) {
        self.ranges.insert(name.to_owned(), origin.clone());
    }
}
