//! What a search found, in words, as tables and as JSON.

mod answer;
mod data;
mod summary;
mod warnings;

use super::product::Product;
use super::strength::amount;
use super::{Finding, NamedArray, Table, finding};
use crate::config::Key;
use crate::ensemble::Work;
use crate::search::{SearchProblem, SearchResult, Trials};

pub(crate) use summary::{OFF_BY, with_error};

/// Says how far a search has got.
pub(crate) fn progress_line(problem: &SearchProblem, trials: &Trials) -> String {
    let (goal, tried) = (&problem.goal, &trials.all[1..]);
    let kept = tried.iter().filter(|trial| goal.is_kept(&trial.first, &trials.margins));
    let best = amount(
        goal.quantity,
        kept.fold(f64::NAN, |best, trial| goal.better(best, trial.first.amount())),
    );
    let within = if goal.limits.is_empty() { "" } else { " within the limits" };
    format!(
        "after {} of {} designs, the best score{within} is {best}",
        tried.len(),
        problem.designs
    )
}

impl Product for SearchResult {
    fn command(&self) -> &'static str {
        "search"
    }

    fn config(&self) -> toml::Table {
        self.scenario.resolved()
    }

    fn findings(&self) -> Vec<Finding<'_>> {
        [Finding::new().answer(|| answer::of(self))]
            .into_iter()
            .chain(summary::findings(self))
            .collect()
    }

    /// Without any score there is no winner that the findings could warn about.
    fn warnings(&self) -> Vec<String> {
        warnings::no_score(self)
            .map_or_else(|| finding::all_warnings(self.findings()), |only| vec![only])
    }

    fn arrays(&self) -> Vec<NamedArray<'_>> {
        data::arrays(self)
    }

    fn tables(&self) -> Vec<Table<'_>> {
        data::tables(self)
    }

    fn work(&self) -> Option<Work> {
        let [mut all, later] = self.work.clone();
        all.absorb(&later);
        Some(all)
    }

    fn best_config(&self) -> Option<String> {
        let remark = if self.is_buildable() || self.problem.goal.limits.is_empty() {
            ""
        } else {
            ". It breaks a limit"
        };
        let (design, mut scenario) =
            (&self.trials[self.best].design, self.problem.scenario.clone());
        scenario.plausible.retain(|column| {
            self.problem.freedoms().iter().all(|freedom| freedom.key != column.key)
        });
        let lengthened = [Key::Duration, Key::AverageOver].map(|key| {
            (key, self.longer * scenario.values.get(key), "lengthened, so that the runs settle")
        });
        let changes = if self.longer > 1.0 { &lengthened[..] } else { &[] };
        let config = scenario.as_typed(design, &vec!["chosen".to_owned(); design.len()], changes);
        Some(format!("# The design that `beamslider search` chose{remark}\n{config}"))
    }
}
