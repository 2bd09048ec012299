//! One thread that takes instances from the shared queue through its engine.

use super::instances::Instances;
use super::ledger::Ledger;
use super::outcome::Finished;
use super::tracker::Tracker;
use crate::config::{Saved, Setup};
use crate::engine::{Engine, Fate, Job};
use crate::error::Result;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(super) struct Shared {
    pub ledger: Ledger,
    /// The next place in the order of work.
    pub next: usize,
    /// For each worker, the sum of the shares that its instances have done.
    pub partial: Vec<f64>,
    /// The faults that engines have got over, until they are told.
    pub mended: Vec<String>,
}

/// One attempt at what is left, with one set of devices.
pub(super) struct Shift<'a> {
    pub instances: &'a dyn Instances,
    pub shared: Mutex<Shared>,
    pub stop: AtomicBool,
    /// The most instances that a worker holds, so that a small ensemble is shared by all.
    pub fair_share: usize,
    pub snapshot_interval: Option<Duration>,
}

impl Shift<'_> {
    pub fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Worker<'a> {
    shift: &'a Shift<'a>,
    number: usize,
    device: usize,
    engine: Box<dyn Engine>,
    setups: Box<dyn FnMut(usize) -> Setup + 'a>,
    jobs: Vec<Job>,
    /// The instance and the tracker of each job.
    trackers: Vec<(usize, Tracker)>,
    finished: Vec<Finished>,
}

impl<'a> Worker<'a> {
    /// `device` is the engine's place in the run's list of devices.
    pub fn new(shift: &'a Shift, number: usize, device: usize, engine: Box<dyn Engine>) -> Self {
        Self {
            shift,
            number,
            device,
            engine,
            setups: shift.instances.setups(),
            jobs: Vec::new(),
            trackers: Vec::new(),
            finished: Vec::new(),
        }
    }

    /// A lane that an instance leaves is taken by a waiting one at the very next leg.
    pub fn work(mut self) -> Result<()> {
        let (mut snapped, mut outcome) = (Instant::now(), Ok(()));
        while outcome.is_ok() && !self.shift.stop.load(Relaxed) {
            let lanes = self.engine.capacity().min(self.shift.fair_share);
            if self.exchange(lanes.saturating_sub(self.jobs.len())) == 0 && self.jobs.is_empty() {
                break;
            }
            outcome = self.leg();
            if self.shift.snapshot_interval.is_some_and(|interval| snapped.elapsed() >= interval) {
                self.snapshot();
                snapped = Instant::now();
            }
        }
        self.exchange(0);
        self.snapshot();
        outcome.or_else(|error| if error.is_cancelled() { Ok(()) } else { Err(error) })
    }

    /// Hands in what has finished, and takes up to `room` waiting instances. Returns how many.
    fn exchange(&mut self, room: usize) -> usize {
        let (instances, shard) = (self.shift.instances, self.shift.instances.shard());
        let shares = self.jobs.iter().zip(&self.trackers);
        let partial = shares.map(|(job, own)| job.state.step as f64 / own.1.steps as f64).sum();
        let mut taken = Vec::new();
        let mut guard = self.shift.lock();
        let shared = &mut *guard;
        shared.partial[self.number] = partial;
        shared.mended.extend(self.engine.mended_faults());
        for finished in self.finished.drain(..) {
            shared.ledger.results.record(instances, &finished);
            shared.ledger.under_way.remove(&finished.id);
            if self.shift.snapshot_interval.is_some() {
                shared.ledger.unsaved.push(finished);
            }
        }
        while taken.len() < room && shared.next < instances.count() {
            let id = instances.queued(shared.next);
            shared.next += 1;
            if shard.owns(id) && !shared.ledger.results.is_done(id) {
                taken.push((id, shared.ledger.under_way.get(&id).cloned()));
            }
        }
        drop(guard);

        for (id, snapshot) in &taken {
            let mut setup = (self.setups)(*id);
            if let Some(saved) = instances.saved_start(*id) {
                setup.go_on_from(saved);
            }
            if setup.refused {
                let mut refused = Finished { id: *id, device: self.device, ..Finished::default() };
                refused.outcome.redraws = setup.redraws;
                self.finished.push(refused);
                continue;
            }
            let samples = instances.history_row(*id).map_or(0, |_| instances.history_shape()[1]);
            let (mut tracker, mut job) = Tracker::start(setup, samples);
            if let Some(snapshot) = snapshot {
                tracker.restore(&mut job, snapshot);
            }
            self.jobs.push(job);
            self.trackers.push((*id, tracker));
        }
        taken.len()
    }

    fn leg(&mut self) -> Result<()> {
        for (job, (_, tracker)) in self.jobs.iter_mut().zip(&self.trackers) {
            job.steps = tracker.next_leg(job.state.step);
        }
        self.engine.advance_unless(&mut self.jobs, &self.shift.stop)?;
        for place in (0..self.jobs.len()).rev() {
            if let Some(outcome) = self.trackers[place].1.absorb(&self.jobs[place]) {
                let (job, (id, tracker)) =
                    (self.jobs.swap_remove(place), self.trackers.swap_remove(place));
                let end = (self.shift.instances.keeps_ends() && job.fate == Fate::Running)
                    .then(|| Box::new(Saved::new(&job.state, &job.excitation, job.time())));
                let history = tracker.history;
                self.finished.push(Finished { id, device: self.device, outcome, history, end });
            }
        }
        Ok(())
    }

    fn snapshot(&self) {
        let running = self.jobs.iter().zip(&self.trackers);
        let snapshots = Vec::from_iter(
            running.map(|(job, (id, tracker))| (*id, Arc::new(tracker.snapshot(*id, job)))),
        );
        self.shift.lock().ledger.under_way.extend(snapshots);
    }
}
