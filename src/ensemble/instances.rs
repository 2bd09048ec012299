//! Any set of instances that can be run, and its division into shards.

use crate::config::{Saved, Setup};
use serde::{Deserialize, Serialize};

/// Instances numbered from 0. A map's full grid is one such set, and so is a sample of its cells.
pub(crate) trait Instances: Sync {
    fn count(&self) -> usize;

    /// Gives the setup of an instance by its number. Each thread takes one of its own.
    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + '_>;

    /// Whether all have the same beam, slider, contact laws and solver.
    fn share_one_system(&self) -> bool;

    /// The state that an instance goes on from, in place of its setup's start.
    fn saved_start(&self, _id: usize) -> Option<&Saved> {
        None
    }

    /// Whether the results are to hold each instance's last state.
    fn keeps_ends(&self) -> bool {
        false
    }

    /// The part that this process computes.
    fn shard(&self) -> Shard {
        Shard::WHOLE
    }

    /// The instance at a place in the order of work. Like ones should come together.
    fn queued(&self, place: usize) -> usize {
        place
    }

    /// The rows of position histories, and the samples in each.
    fn history_shape(&self) -> [usize; 2] {
        [0, 0]
    }

    /// The row that an instance's history goes to, if it has one.
    fn history_row(&self, _id: usize) -> Option<usize> {
        None
    }

    /// How many belong to this shard.
    fn own_count(&self) -> usize {
        let shard = self.shard();
        let rounds = self.count() / shard.count;
        rounds + (rounds * shard.count..self.count()).filter(|&id| shard.owns(id)).count()
    }
}

/// Part `index` (from 0) of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };
    pub const ADVICE: &str = "write I/N with I from 0 to N - 1 and N at most 1000000, as in 0/4";

    pub fn is_valid(self) -> bool {
        self.index < self.count && self.count <= 1_000_000
    }

    /// Instances are dealt out like cards, each round starting one shard further on, so that no
    /// shard gets all of one costly row or column.
    pub fn owns(self, instance: usize) -> bool {
        (instance + instance / self.count) % self.count == self.index
    }
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        let shard = parts.map(|(index, count)| Self { index, count });
        shard.filter(|shard| shard.is_valid()).ok_or_else(|| Self::ADVICE.to_owned())
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
