//! Three ways to step instances, behind one trait.
//!
//! The host owns every state, in f64. An engine takes a batch of jobs through one leg of at most
//! [`LONGEST_LEG`] steps and hands back the new states with the leg's statistics. What a job comes
//! to depends on that job alone, never on its neighbours or on the size of the batch.

mod backend;
#[cfg(test)]
mod conformance;
pub(crate) mod gpu;
mod packed;
mod reference;
pub(crate) mod simd;
mod tally;

pub use backend::Backend;
pub(crate) use backend::{Hardware, MOST_THREADS, Request};
pub(crate) use packed::Seat;
pub(crate) use reference::Reference;
pub(crate) use tally::Tally;

use crate::error::Result;
use crate::model::{Excitation, State, System};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Within so many steps, f32 keeps the phase, the creep and the sums accurate.
pub(crate) const LONGEST_LEG: u32 = 16_384;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fate {
    Running,
    Escaped,
    BlownUp,
}

/// One instance and its next leg.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    pub excitation: Excitation,
    pub state: State,
    pub system: Arc<System>,
    /// The length of the next leg.
    pub steps: u32,
    /// Of the last leg.
    pub tally: Tally,
    pub fate: Fate,
    /// Where an engine still holds the job from its last leg. Whoever changes the system, the
    /// excitation or the state between two legs resets it.
    pub seat: Seat,
}

impl Job {
    pub fn new(system: Arc<System>, excitation: Excitation, state: State) -> Self {
        Self {
            system,
            excitation,
            state,
            steps: 0,
            tally: Tally::default(),
            fate: Fate::Running,
            seat: Seat::default(),
        }
    }

    pub fn time(&self) -> f64 {
        self.state.step as f64 * self.system.time_step
    }

    /// Sets the fate from the state. A blow-up often throws the slider out, and is no escape.
    fn judge(&mut self, escaped: bool) {
        if self.system.has_blown_up(&self.state) {
            self.fate = Fate::BlownUp;
        } else if escaped {
            self.fate = Fate::Escaped;
        }
    }
}

/// What the caller adds to one leg.
pub(crate) struct Turn<'a> {
    /// Once it is raised, an engine that waits for a device gives up.
    pub stop: &'a AtomicBool,
    /// Work for the host while a device is busy. It is taken and done at most once, and before any
    /// job changes.
    pub meanwhile: Option<Meanwhile<'a>>,
}

pub(crate) type Meanwhile<'a> = &'a mut dyn FnMut(&[Job]);

impl Turn<'_> {
    fn use_the_time(&mut self, jobs: &[Job]) {
        if let Some(work) = self.meanwhile.take() {
            work(jobs);
        }
    }
}

pub(crate) trait Engine: Send {
    /// How many jobs make a full batch. Any number may be given.
    fn capacity(&self) -> usize;

    /// How many jobs take about as long as one.
    fn free_lanes(&self) -> usize {
        self.capacity()
    }

    /// Takes each job through its leg, or to its escape or blow-up. After an error, every job is
    /// as it was.
    fn take_turn(&mut self, jobs: &mut [Job], turn: &mut Turn) -> Result<()>;

    fn advance_unless(&mut self, jobs: &mut [Job], stop: &AtomicBool) -> Result<()> {
        self.take_turn(jobs, &mut Turn { stop, meanwhile: None })
    }

    fn advance(&mut self, jobs: &mut [Job]) -> Result<()> {
        self.advance_unless(jobs, &AtomicBool::new(false))
    }

    /// The faults that it has got over since the last call, in words.
    fn mended_faults(&mut self) -> Vec<String> {
        Vec::new()
    }
}
