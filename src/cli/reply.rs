//! What a command has to say when it ends.

use crate::analysis::Map;
use crate::present::Product;
use std::path::Path;

pub(super) struct Reply {
    /// The lines for stdout.
    pub lines: Vec<String>,
    /// The line after them that says where the results are.
    pub closing: Option<String>,
    /// The error that follows them, if the task counts as failed.
    pub failure: Option<String>,
}

impl From<Vec<String>> for Reply {
    fn from(lines: Vec<String>) -> Self {
        Self { lines, closing: None, failure: None }
    }
}

impl Reply {
    pub fn of(product: &dyn Product) -> Self {
        Self { lines: product.lines(), closing: None, failure: product.failure() }
    }

    /// The reply for a result in a folder, with the pictures that the user should open first, or how to get them.
    pub fn in_folder(product: &dyn Product, folder: &Path, pictures: &[&str]) -> Self {
        let mut closing = format!("results are in {}", folder.display());
        closing += &match pictures {
            [first, ..] if !folder.join(first).exists() => match product.command() {
                "basin" => ", without pictures; `beamslider analyze` draws them".to_owned(),
                _ => ", without pictures; the same command without --no-pictures draws them"
                    .to_owned(),
            },
            [] => String::new(),
            [only] => format!(": open {only}"),
            [others @ .., last] => format!(": open {} or {last}", others.join(", ")),
        };
        if product.best_config().is_some() {
            closing += "; `beamslider basin` runs its best.toml";
        }
        let mut reply = Self::of(product);
        match &mut reply.failure {
            Some(failure) => *failure += &format!(". Up to there, {closing}"),
            None => reply.closing = Some(closing),
        }
        reply
    }

    pub fn of_map(map: &Map, folder: &Path) -> Self {
        let pictures = [
            ("stepped.png", map.stepping.is_some()),
            ("basin.png", map.stepping.is_none()),
            ("power.png", map.harvest.is_some() && !map.plan.parameters.axes.is_empty()),
            ("computed.png", map.plan.lattice.is_some() && map.plan.scenario.axes.len() > 1),
            ("measured.png", map.comparison.is_some()),
            (
                "plausible.png",
                !map.plausible.is_empty() && map.plan.parameters.len() > map.plausible.len(),
            ),
            ("check.png", !map.verdicts().is_empty()),
        ];
        let mut files = vec!["report.html"];
        files.extend(pictures.into_iter().filter_map(|(file, is_there)| is_there.then_some(file)));
        Self::in_folder(map, folder, &files)
    }
}
