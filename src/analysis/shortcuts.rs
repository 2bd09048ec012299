//! What the tests of a map's shortcuts found, and how far its cells may be wrong because of them.

use crate::statistics::wilson_interval;
use serde::{Deserialize, Serialize};

/// The longest block, in steps, that a fast map may leave as a coin toss. It was only tuned, on the first three
/// devices of "Fast maps" in docs/validation.md.
pub(crate) const LONGEST_TOSS: usize = 16;
/// The share of the cells that one shortcut may get wrong beyond chance, apart from sampling error. It is a judgement
/// between wrong cells and needless runs.
const MOST_EXCESS: f64 = 0.02;

/// One test of an adaptive map's inferred cells, or of a fast map's coin tosses.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Audit {
    pub cells: usize,
    pub wrong: usize,
    /// The wrong cells that differ from their neighbour too.
    pub lone: usize,
}

impl Audit {
    /// The largest share of the inferred cells that may be wrong, even by chance. It is a
    /// judgement between wrong cells and needless refinement.
    const MOST_WRONG: f64 = 0.04;

    pub fn wrong_share(&self) -> f64 {
        self.wrong as f64 / self.cells.max(1) as f64
    }

    /// An estimate of the share of cells that differ from their neighbour, 2·lone/cells. The sample shows only the
    /// pairs in which the tested cell is the odd one, and in as many the neighbour is.
    pub fn chance(&self) -> f64 {
        (2.0 * self.lone as f64 / self.cells.max(1) as f64).min(1.0)
    }

    /// The test statistic, wrong − 2·lone. A cell that is wrong by chance is lone with probability 1/2, so under
    /// chance alone it has the mean 0 and the variance `wrong`, as in a sign test.
    fn beyond_chance(&self) -> f64 {
        self.wrong as f64 - 2.0 * self.lone as f64
    }

    /// Coin tosses are meant to be wrong as often as chance. Their excess may be up to
    /// min(2·√wrong, 0.02·cells + 2·√(2·lone)), in which each root is a standard deviation, and 1 in any case.
    pub fn is_within_chance(&self) -> bool {
        let two_deviations = |count: usize| 2.0 * (count as f64).sqrt();
        let most = two_deviations(self.wrong)
            .min(MOST_EXCESS * self.cells as f64 + two_deviations(2 * self.lone));
        self.beyond_chance() <= most.max(1.0)
    }

    /// Inferred cells must seldom be wrong even by chance, as bands one cell wide look like that. An adaptive map
    /// allows an excess of just one cell, around which it has been refined.
    pub fn passes_for_inferred(&self, is_fast: bool) -> bool {
        let has_small_excess =
            if is_fast { self.is_within_chance() } else { self.beyond_chance() <= 1.0 };
        has_small_excess && self.wrong_share() <= Self::MOST_WRONG
    }

    /// The rule by which the releases up to commit a9aa5de judged [`Adaptation::stops`].
    pub fn passes_for_stops(&self) -> bool {
        self.wrong <= (self.cells / 10).max(2)
            && self.beyond_chance() <= (self.cells as f64 / 20.0).max(1.0)
    }
}

/// `adaptation` in `run.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Adaptation {
    /// The tests in turn. Each but the last led to a further refinement.
    pub audits: Vec<Audit>,
    /// The same for the coin tosses. The releases up to commit a9aa5de had none, and tested only the position.
    #[serde(default)]
    pub tosses: Option<Vec<Audit>>,
    /// The steps of cells that idle lanes ran ahead and that were not needed.
    pub spare_steps: u64,
    /// Their test of a fast map's early stops. If it failed, the map was made again without any.
    #[serde(default)]
    pub stops: Option<Audit>,
}

/// `pauses` in `run.json`: the test of the runs that ended early.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PauseTest {
    /// The runs that went on as a test, and those of them that ended differently.
    pub tested: usize,
    pub left: usize,
    /// The same among the runs that had stopped at a known attractor.
    pub stops_tested: usize,
    pub stops_left: usize,
    /// An estimate of the share of all runs that rest on a pause which the test has missed.
    pub missed_share: f64,
    /// An estimate of the share of all runs that count as settled only because they were stopped.
    #[serde(default)]
    pub never_settling_share: f64,
}

impl PauseTest {
    pub fn count(&mut self, had_stopped: bool, has_left: bool) {
        self.tested += 1;
        self.left += usize::from(has_left);
        self.stops_tested += usize::from(had_stopped);
        self.stops_left += usize::from(had_stopped && has_left);
    }

    pub fn holds(&self) -> bool {
        self.missed_share <= MOST_EXCESS
    }
}

/// The probability that a cell is wrong because of each shortcut.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorRates {
    pub inferred: f64,
    /// The upper end of the 95% interval of `inferred`.
    pub most_inferred: f64,
    pub tossed: f64,
    /// Of every cell, as an inferred one takes the error of its corners.
    pub paused: f64,
}

impl ErrorRates {
    pub fn of(adaptation: Option<&Adaptation>, pauses: Option<&PauseTest>) -> Self {
        let inferred = adaptation
            .and_then(|adaptation| adaptation.audits.last())
            .filter(|audit| audit.cells > 0);
        let tossed = adaptation.and_then(|adaptation| adaptation.tosses.as_ref()?.last());
        Self {
            inferred: inferred.map_or(0.0, Audit::wrong_share),
            most_inferred: inferred
                .map_or(0.0, |audit| wilson_interval(audit.wrong, audit.cells)[1]),
            tossed: tossed.map_or(0.0, Audit::wrong_share),
            paused: pauses.map_or(0.0, |test| test.missed_share + test.never_settling_share),
        }
    }
}
