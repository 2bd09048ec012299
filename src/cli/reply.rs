//! What a command has to say when it ends.

use crate::analysis::Map;
use crate::present::Product;
use std::path::Path;

pub(super) struct Reply {
    /// They go to stdout.
    pub lines: Vec<String>,
    /// The error that follows them, if the task counts as failed.
    pub failure: Option<String>,
}

impl From<Vec<String>> for Reply {
    fn from(lines: Vec<String>) -> Self {
        Self { lines, failure: None }
    }
}

impl Reply {
    pub fn of(product: &dyn Product) -> Self {
        Self { lines: product.lines(), failure: product.failure() }
    }

    /// The reply for a result in a folder, with the files that the user should open first.
    pub fn in_folder(product: &dyn Product, folder: &Path, first_files: &str) -> Self {
        let (mut reply, place) =
            (Self::of(product), format!("results are in {}: open {first_files}", folder.display()));
        match &mut reply.failure {
            Some(failure) => *failure += &format!(". Up to there, {place}"),
            None => reply.lines.push(place),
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
        let last = files.pop().unwrap_or_default();
        Self::in_folder(map, folder, &format!("{} or {last}", files.join(", ")))
    }
}
