//! Where in a config, or on the command line, each key was given.

use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub(super) struct Origins {
    pub file: String,
    pub values: BTreeMap<String, String>,
    pub ranges: BTreeMap<String, String>,
}

impl Origins {
    pub fn new(file: &str) -> Self {
        Self { file: file.to_owned(), values: BTreeMap::new(), ranges: BTreeMap::new() }
    }

    pub fn of_value(&mut self, name: &str, origin: &str) {
        self.values.insert(name.to_owned(), origin.to_owned());
    }

    pub fn of_range(&mut self, name: &str, origin: &str) {
        self.ranges.insert(name.to_owned(), origin.to_owned());
    }
}
