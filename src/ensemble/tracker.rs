//! One instance from start to outcome: where its legs end, and what they add up to.
//!
//! The legs follow from the instance alone. That is why threads, batches, shards and interruptions
//! leave no trace in the results.

use super::column::Type;
use super::cycles::{Cycles, Laps, TICK_PERIODS};
use super::fields::{Fields, Stored};
use super::outcome::Outcome;
use super::quantity::{Cycle, Ending, Status};
use super::settling::{Sampling, Watch};
use super::stretch::Stretch;
use crate::config::Setup;
use crate::engine::{Fate, Job, LONGEST_LEG, Report, Tally};
use crate::model::{State, System};
use std::sync::Arc;

/// What few legs need is boxed, here and in its parts: a card's trackers do not fit the cache.
#[derive(Clone, Debug, Default)]
struct Memory {
    /// Of the closing window so far.
    window: Box<Tally>,
    /// Of the sample under way.
    sample: Stretch,
    watch: Watch,
    cycles: Cycles,
    unconverged: u64,
}

/// An instance between two legs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    pub id: usize,
    pub state: State,
    memory: Memory,
    history: Vec<f64>,
}

impl Stored for Snapshot {
    fn fields(&mut self, fields: &mut dyn Fields) {
        fields.one(("run", "instance"), &mut self.id);
        fields.one(("run", "unconverged"), &mut self.memory.unconverged);
        fields.list(("run", "history"), Type::F64, &mut self.history);
        fields.state(&mut self.state);
        fields.tally("window", &mut self.memory.window);
        self.memory.sample.fields("sample", fields);
        self.memory.watch.fields(fields);
        self.memory.cycles.fields(fields);
    }
}

/// The step of sample `index` of a history of `count` samples: from the first step to the last.
pub(super) fn history_step(index: usize, count: usize, steps: u64) -> u64 {
    steps * index as u64 / (count as u64 - 1).max(1)
}

/// How a run ends. Each settled one has the step at which that was found.
enum Verdict {
    Lost(Status),
    Drifting(Tally),
    Steady(Tally, u64),
    Cycle(Laps, u64),
}

pub(super) struct Tracker {
    pub steps: u64,
    pub window_steps: u64,
    pub until_settled: bool,
    system: Arc<System>,
    /// Of the excitation.
    is_steady: bool,
    sampling: Sampling,
    /// The step at which the sample under way ends.
    sample_end: u64,
    tick_steps: u64,
    redraws: u32,
    history_len: usize,
    pub history: Vec<f64>,
    memory: Memory,
}

impl Tracker {
    pub fn start(setup: Setup, history_len: usize) -> (Self, Job) {
        let sampling = Sampling::of(&setup);
        let mut tracker = Self {
            steps: setup.steps,
            window_steps: setup.window_steps,
            until_settled: setup.until_settled,
            system: setup.system.clone(),
            is_steady: setup.excitation.is_steady(),
            sampling,
            sample_end: sampling.stride,
            tick_steps: (TICK_PERIODS / (setup.excitation.frequency * setup.system.time_step))
                as u64,
            redraws: setup.redraws,
            history_len,
            history: Vec::new(),
            memory: Memory::default(),
        };
        let job = Job::new(setup.system, setup.excitation, setup.state);
        tracker.record_history(&job.report());
        (tracker, job)
    }

    pub fn snapshot(&self, id: usize, job: &Job) -> Snapshot {
        let (memory, history) = (self.memory.clone(), self.history.clone());
        Snapshot { id, state: job.state.clone(), memory, history }
    }

    /// Goes on from a [`Self::snapshot`] of the same instance, unless it cannot be one.
    pub fn restore(&mut self, job: &mut Job, snapshot: &Snapshot) {
        let step = snapshot.state.step;
        let due = (0..self.history_len)
            .take_while(|&k| history_step(k, self.history_len, self.steps) <= step);
        if step < self.steps && snapshot.history.len() == due.count() {
            let Snapshot { state, memory, history, .. } = snapshot.clone();
            (job.state, self.memory, self.history) = (state, memory, history);
            self.sample_end = (step + 1).next_multiple_of(self.sampling.stride);
        }
    }

    /// Asks for the boxed memory that the next leg will need.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.memory.watch.prefetch();
    }

    pub fn window_start(&self) -> u64 {
        self.steps - self.window_steps
    }

    pub fn has_settled(&self) -> bool {
        self.memory.watch.settled_at().is_some() || self.memory.cycles.found().is_some()
    }

    /// The steps of the history's samples that are yet to be recorded.
    fn history_steps(&self) -> impl Iterator<Item = u64> {
        (self.history.len()..self.history_len)
            .map(|k| history_step(k, self.history_len, self.steps))
    }

    #[inline(always)]
    fn record_history(&mut self, leg: &Report) {
        while self.history_steps().next() == Some(leg.step) {
            self.history.push(if self.system.slider.present { leg.position } else { f64::NAN });
        }
    }

    /// The length of the leg from `step`: to the next sample, window or history point, in equal parts.
    /// It is the same whether or not the legs to `step` have been taken in, and 0 at the end of the run.
    #[inline(always)]
    pub fn next_leg(&self, step: u64) -> u32 {
        let mut sample_end = self.sample_end;
        while sample_end <= step {
            sample_end += self.sampling.stride;
        }
        let cuts = [
            sample_end,
            self.window_start(),
            self.history_steps().find(|&own| own > step).unwrap_or(0),
        ];
        let end = cuts.into_iter().filter(|&cut| cut > step).fold(self.steps, u64::min);
        let ahead = end.saturating_sub(step);
        let parts = ahead.div_ceil(u64::from(LONGEST_LEG));
        (if parts > 1 { ahead.div_ceil(parts) } else { ahead }) as u32
    }

    /// Takes in the next leg, and gives the outcome if it was the last.
    #[inline(always)]
    pub fn absorb(&mut self, leg: &Report) -> Option<Outcome> {
        let (step, memory) = (leg.step, &mut self.memory);
        memory.unconverged += leg.tally.unconverged;
        match leg.fate {
            Fate::Escaped => return Some(self.outcome(step, Verdict::Lost(Status::Escaped))),
            Fate::BlownUp => return Some(self.outcome(step, Verdict::Lost(Status::Failed))),
            Fate::Running => {}
        }
        if step > self.steps - self.window_steps {
            memory.window.merge(&leg.tally);
        }
        if let Some(sample) = memory.sample.add(&leg.tally, step == self.sample_end) {
            self.sample_end += self.sampling.stride;
            memory.watch.push(&sample, &self.sampling);
        }
        memory.cycles.push(&leg.tally, step, leg.position, self.tick_steps);
        self.record_history(leg);
        let ends = step >= self.steps || self.until_settled && self.has_settled();
        ends.then(|| self.outcome(step, self.verdict(step)))
    }

    /// For a run that is at its end, or has settled before.
    #[cold]
    fn verdict(&self, step: u64) -> Verdict {
        let Memory { watch, cycles, window, .. } = &self.memory;
        if step < self.steps {
            let steady = || Verdict::Steady(watch.window(&self.sampling), step);
            return cycles.found().map_or_else(steady, |own| Verdict::Cycle(own.0, own.1));
        }
        let still = watch.settled_at().or_else(|| watch.ends_still(&self.sampling).then_some(step));
        match (cycles.found_at_end(step), still) {
            // Under a sweep or a modulation a motion may be steady for a while, but is no attractor.
            _ if !self.is_steady => Verdict::Drifting(**window),
            (Some((laps, at)), _) => Verdict::Cycle(laps, at),
            (None, Some(at)) => Verdict::Steady(**window, at),
            (None, None) => Verdict::Drifting(**window),
        }
    }

    #[cold]
    fn outcome(&self, step: u64, verdict: Verdict) -> Outcome {
        let time_step = self.system.time_step;
        let (status, means, settled_at, cycle) = match verdict {
            Verdict::Lost(status) => (status, None, None, None),
            Verdict::Drifting(means) => (Status::Drifting, Some(means), None, None),
            Verdict::Steady(means, at) => (Status::Settled, Some(means), Some(at), None),
            Verdict::Cycle(laps, at) => {
                let cycle =
                    Cycle { period: laps.period() * time_step, range: [laps.low, laps.high] };
                (Status::Settled, Some(laps.means), Some(at), Some(cycle))
            }
        };
        let settle_time = settled_at.map(|step| step as f64 * time_step);
        let ending = Ending { system: &self.system, status, means, settle_time, cycle };
        Outcome::of(&ending, step, self.memory.unconverged, self.redraws)
    }
}
