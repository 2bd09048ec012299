//! What takes several keys to judge: conflicts, physical sense and size.

mod conflicts;
mod instances;
mod prelude;
mod unused;
mod vibration;

use crate::config::origins::Origins;
use crate::config::{Key, PrintSize, Scenario, Values};
use crate::error::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};

struct Checker<'a> {
    scenario: &'a Scenario,
    origins: &'a Origins,
    /// One for each key at most.
    warnings: BTreeMap<Key, String>,
    /// The warnings about the record's file.
    record_warnings: BTreeSet<String>,
}

/// Returns the warnings. An error carries the warnings before it, as they often explain it.
pub(super) fn check(scenario: &Scenario) -> Result<Vec<String>> {
    let mut checker = Checker {
        scenario,
        origins: &scenario.origins,
        warnings: BTreeMap::new(),
        record_warnings: BTreeSet::new(),
    };
    checker.unused_keys();
    let outcome = checker
        .conflicts()
        .and_then(|()| checker.vibration_conflicts())
        .and_then(|()| checker.prelude_conflicts())
        .and_then(|()| checker.extremes())
        .and_then(|()| checker.carrying())
        .and_then(|()| {
            PrintSize::of(&scenario.values)
                .objection()
                .map_or(Ok(()), |(key, why)| checker.refuse(&[key], why))
        });
    let of_measurements = scenario.measured.iter().flat_map(|series| series.warnings().to_vec());
    let warnings = checker
        .record_warnings
        .into_iter()
        .chain(of_measurements)
        .chain(checker.warnings.into_values());
    match outcome {
        Ok(()) => Ok(warnings.collect()),
        Err(error) => {
            Err(warnings
                .fold(error, |error, warning| error.and_line(format!("warning: {warning}"))))
        }
    }
}

impl Checker<'_> {
    /// `origin: name: message`, for the first of `names` that the user gave.
    fn locate(&self, names: &[&str], message: &str) -> String {
        let varies = |name: &str| Key::named(name).is_some_and(|key| self.scenario.varies(key));
        let origin = |name: &str| {
            self.origins.ranges.get(name).filter(|_| varies(name)).or(self.origins.values.get(name))
        };
        match names.iter().find_map(|name| Some((name, origin(name)?))) {
            Some((name, origin)) => origin.locate(format!("{name}: {message}")),
            None => self
                .origins
                .config
                .locate(format!("{} (left at its nominal value): {message}", names[0])),
        }
    }

    fn refuse(&self, keys: &[Key], message: impl AsRef<str>) -> Result<()> {
        let names: Vec<&str> = keys.iter().map(|key| key.name()).collect();
        Err(Error::input(self.locate(&names, message.as_ref())))
    }

    fn warn(&mut self, key: Key, message: impl AsRef<str>) {
        let text = self.locate(&[key.name()], message.as_ref());
        self.warnings.entry(key).or_insert(text);
    }
}

fn with(values: &Values, key: Key, value: f64) -> Values {
    let mut changed = values.clone();
    changed.set(key, value);
    changed
}
