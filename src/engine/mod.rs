//! Three ways to step instances, behind one trait.
//!
//! An engine takes a roster of jobs through one leg of at most [`LONGEST_LEG`] steps. After each leg the
//! host has every state, and the leg's statistics. What a job comes to depends on that job alone, never
//! on its neighbours, on the size of the batch or on whether it was unpacked between two legs.

mod backend;
#[cfg(test)]
mod conformance;
pub(crate) mod gpu;
mod packed;
mod reference;
mod roster;
pub(crate) mod simd;
mod tally;

pub use backend::Backend;
pub(crate) use backend::{Hardware, MOST_THREADS, Request};
pub(crate) use reference::Reference;
pub(crate) use roster::Roster;
pub(crate) use tally::Tally;

use crate::error::Result;
use crate::model::{Excitation, State, System, X};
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
}

/// All that settling needs to know of a job's last leg.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Report {
    /// The step and the slider's x/ℓ at its end.
    pub step: u64,
    pub position: f64,
    pub tally: Tally,
    pub fate: Fate,
}

impl Job {
    pub fn new(system: Arc<System>, excitation: Excitation, state: State) -> Self {
        Self { system, excitation, state, steps: 0, tally: Tally::default(), fate: Fate::Running }
    }

    pub fn time(&self) -> f64 {
        self.state.step as f64 * self.system.time_step
    }

    pub fn report(&self) -> Report {
        let position = self.state.q[X] / self.system.length();
        Report { step: self.state.step, position, tally: self.tally, fate: self.fate }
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

pub(crate) type Meanwhile<'a> = &'a mut dyn FnMut(&Roster);

impl Turn<'_> {
    fn use_the_time(&mut self, roster: &Roster) {
        if let Some(work) = self.meanwhile.take() {
            work(roster);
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
    fn take_turn(&mut self, roster: &mut Roster, turn: &mut Turn) -> Result<()>;

    fn advance_unless(&mut self, jobs: &mut [Job], stop: &AtomicBool) -> Result<()> {
        let mut roster = Roster::from_iter(jobs.iter().cloned());
        self.take_turn(&mut roster, &mut Turn { stop, meanwhile: None })?;
        roster.unseat_all();
        jobs.swap_with_slice(&mut roster.jobs);
        Ok(())
    }

    fn advance(&mut self, jobs: &mut [Job]) -> Result<()> {
        self.advance_unless(jobs, &AtomicBool::new(false))
    }

    /// The faults that it has got over since the last call, in words.
    fn mended_faults(&mut self) -> Vec<String> {
        Vec::new()
    }
}
