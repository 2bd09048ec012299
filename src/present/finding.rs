//! One thing that a task has found, declared once with its words, its JSON and its warnings.
//!
//! A task lists its findings in [`super::Product::findings`], in the order in which a person reads them. Its
//! lines, its `summary` in `run.json` and its warnings all follow from that list. Each part of a finding is a
//! closure, so that a caller who wants only the warnings of a large map does not pay for its words.

use super::answer::{self, Statement};
use serde_json::{Map, Value};

type Deferred<'a, T> = Option<Box<dyn FnOnce() -> T + 'a>>;

/// Where a finding's warnings stand among the others. Those of one rank keep the order of the list.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum WarningRank {
    First,
    #[default]
    InTurn,
    Last,
}

/// Any part may be left out.
#[derive(Default)]
#[must_use]
pub(crate) struct Finding<'a> {
    answer: Deferred<'a, Vec<Statement>>,
    lines: Deferred<'a, Vec<String>>,
    json: Deferred<'a, Value>,
    warnings: Deferred<'a, Vec<String>>,
    rank: WarningRank,
}

impl<'a> Finding<'a> {
    pub(super) fn new() -> Self {
        Self::default()
    }

    /// What it offers to the plain answer with which the summary opens.
    pub(super) fn answer<S: IntoIterator<Item = Statement>>(
        self,
        make: impl FnOnce() -> S + 'a,
    ) -> Self {
        Self { answer: Some(Box::new(|| Vec::from_iter(make()))), ..self }
    }

    /// Its lines of the summary's details, if it has any for this result.
    pub(super) fn lines<L: IntoIterator<Item = String>>(
        self,
        make: impl FnOnce() -> L + 'a,
    ) -> Self {
        Self { lines: Some(Box::new(|| Vec::from_iter(make()))), ..self }
    }

    /// An object with its entries of `summary` in `run.json`, or `None` if it has none for this result.
    pub(super) fn json<J: Into<Option<Value>>>(self, make: impl FnOnce() -> J + 'a) -> Self {
        Self { json: Some(Box::new(|| make().into().unwrap_or_default())), ..self }
    }

    /// Why the result may be wrong, in whole sentences that say what helps.
    pub(super) fn warnings<W: IntoIterator<Item = String>>(
        self,
        make: impl FnOnce() -> W + 'a,
    ) -> Self {
        Self { warnings: Some(Box::new(|| Vec::from_iter(make()))), ..self }
    }

    pub(super) fn ranked(self, rank: WarningRank) -> Self {
        Self { rank, ..self }
    }
}

pub(super) fn all_lines(findings: Vec<Finding>) -> Vec<String> {
    let (answers, lines): (Vec<_>, Vec<_>) =
        findings.into_iter().map(|finding| (finding.answer, finding.lines)).unzip();
    answer::summary(
        answers.into_iter().flatten().flat_map(|make| make()).collect(),
        lines.into_iter().flatten().flat_map(|make| make()).collect(),
    )
}

pub(super) fn all_json(findings: Vec<Finding>) -> Value {
    let mut summary = Map::new();
    for make in findings.into_iter().filter_map(|finding| finding.json) {
        let Value::Object(entries) = make() else { continue };
        debug_assert!(
            entries.keys().all(|key| !summary.contains_key(key)),
            "two findings share a key"
        );
        summary.extend(entries);
    }
    summary.into()
}

pub(super) fn all_warnings(mut findings: Vec<Finding>) -> Vec<String> {
    findings.sort_by_key(|finding| finding.rank);
    findings.into_iter().filter_map(|finding| finding.warnings).flat_map(|make| make()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn each_view_takes_its_part_of_every_finding_and_computes_no_other() {
        let named = |name: &'static str| {
            let finding = Finding::new().lines(move || [format!("{name} line")]);
            finding
                .json(move || json!({ name: null }))
                .warnings(move || [format!("{name} warning")])
        };
        let list = || {
            let silent = Finding::new().json(|| None);
            vec![
                named("a").ranked(WarningRank::Last),
                named("b"),
                silent,
                named("c").ranked(WarningRank::First),
            ]
        };
        assert_eq!(all_lines(list()), ["a line", "b line", "c line"]);
        assert_eq!(all_json(list()), json!({ "a": null, "b": null, "c": null }));
        assert_eq!(all_warnings(list()), ["c warning", "b warning", "a warning"]);

        let costly = named("d").lines(|| -> Vec<String> { panic!("the lines were computed") });
        assert_eq!(all_warnings(vec![costly]), ["d warning"]);
    }
}
