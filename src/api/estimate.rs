//! What a map would take, as the library hands it out.

use crate::present::cost::MapCost;

/// What a map would take. Printed, it is the text of `basin --dry-run`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The instances of this shard, without any that are reused.
    pub instances: usize,
    /// The steps of the map, if no instance ends early.
    pub steps: f64,
    /// The time for those steps, from stepping some of the instances for a moment.
    pub seconds: f64,
    /// The peak memory, without a GPU's batches.
    pub memory_bytes: f64,
    /// The size of the folder.
    pub disk_bytes: f64,
    text: String,
}

impl Estimate {
    pub(super) fn new(cost: &MapCost) -> Self {
        Self {
            instances: cost.instances,
            steps: cost.effort.steps,
            seconds: cost.effort.seconds(),
            memory_bytes: cost.memory_bytes,
            disk_bytes: cost.plan.output_bytes(),
            text: cost.lines().join("\n"),
        }
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}
