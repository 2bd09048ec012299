//! Results that no engine has computed, for the tests of what reads them.

use crate::engine::{Statistic, Tally};
use crate::ensemble::outcomes::{Ending, Finished, Outcome, Status};
use crate::ensemble::running::Results;
use crate::ensemble::sets::Instances;
use crate::model::System;
use std::sync::{Arc, LazyLock};

static SYSTEM: LazyLock<Arc<System>> = LazyLock::new(|| crate::testing::setup("").system);

impl Results {
    /// Records an instance that has settled at `position`, or for NaN has escaped.
    pub fn make_up(&mut self, instances: &dyn Instances, id: usize, position: f64) {
        let means = (!position.is_nan()).then(|| {
            Tally::new(1, |statistic| match statistic {
                Statistic::Position => position,
                Statistic::Energy => 1.0,
                _ => 0.0,
            })
        });
        let status = if means.is_some() { Status::Settled } else { Status::Escaped };
        let ending = Ending { system: &SYSTEM, status, means, settle_time: None, cycle: None };
        let (outcome, device) = (Outcome::of(&ending, 100, 0, 0), self.work.place_of("", ""));
        self.record(instances, &Finished { id, device, outcome, ..Finished::default() });
    }
}
