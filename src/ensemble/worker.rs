//! One thread that takes instances from the shared agenda through its engine.

use super::agenda::Agenda;
use super::instances::Instances;
use super::ledger::Ledger;
use super::outcome::{Finished, Outcome};
use super::tracker::Tracker;
use crate::config::{Saved, Setup};
use crate::engine::{Engine, Fate, Job, Meanwhile, Turn};
use crate::error::Result;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(super) struct Shared<'a> {
    pub ledger: Ledger,
    pub agenda: &'a mut dyn Agenda,
    /// For each worker, the sum of the shares that its instances have done.
    pub partial: Vec<f64>,
    /// The faults that engines have got over, until they are told.
    pub mended: Vec<String>,
}

/// One attempt at what is left, with one set of devices.
pub(super) struct Shift<'a> {
    pub instances: &'a dyn Instances,
    pub shared: Mutex<Shared<'a>>,
    pub stop: AtomicBool,
    /// The most instances that a worker holds, so that a small ensemble is shared by all.
    pub fair_share: usize,
    pub snapshot_interval: Option<Duration>,
}

impl<'a> Shift<'a> {
    pub fn lock(&self) -> MutexGuard<'_, Shared<'a>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Worker<'a, 's> {
    shift: &'a Shift<'s>,
    number: usize,
    device: usize,
    engine: Box<dyn Engine>,
    setups: Box<dyn FnMut(usize) -> Setup + 'a>,
    jobs: Vec<Job>,
    /// One for each job.
    lanes: Vec<Lane>,
    finished: Vec<Finished>,
    /// The sum of the shares that the jobs have done.
    partial: f64,
    /// Whether a leg is taken in while the device does the next. An instance that settles then runs
    /// one leg in vain, which pays where no other worker keeps the device busy.
    overlaps: bool,
}

struct Lane {
    id: usize,
    /// Whether the tracker has yet to take in the job's last leg.
    is_behind: bool,
    has_ended: bool,
    tracker: Tracker,
}

impl Lane {
    fn catch_up(&mut self, job: &Job, shift: &Shift, device: usize, finished: &mut Vec<Finished>) {
        if !std::mem::take(&mut self.is_behind) {
            return;
        }
        let Some(outcome) = self.tracker.absorb(job) else { return };
        self.has_ended = true;
        let end = (shift.instances.successor(self.id).is_some() && job.fate == Fate::Running)
            .then(|| Box::new(Saved::new(&job.state, &job.excitation, job.time())));
        let history = std::mem::take(&mut self.tracker.history);
        finished.push(Finished { id: self.id, device, outcome, history, end });
    }
}

impl<'a, 's> Worker<'a, 's> {
    /// `device` is the engine's place in the run's list of devices.
    pub fn new(
        shift: &'a Shift<'s>,
        number: usize,
        device: usize,
        engine: Box<dyn Engine>,
        overlaps: bool,
    ) -> Self {
        Self {
            shift,
            number,
            device,
            engine,
            setups: shift.instances.setups(),
            jobs: Vec::new(),
            lanes: Vec::new(),
            overlaps,
            finished: Vec::new(),
            partial: 0.0,
        }
    }

    /// A lane that an instance leaves is taken by a waiting one at the very next leg.
    pub fn work(mut self) -> Result<()> {
        let (mut snapped, mut outcome) = (Instant::now(), Ok(()));
        while outcome.is_ok() && !self.shift.stop.load(Relaxed) {
            let lanes = self.engine.capacity().min(self.shift.fair_share);
            let Some(taken) = self.exchange(lanes.saturating_sub(self.jobs.len())) else { break };
            if self.jobs.is_empty() {
                if taken == 0 {
                    // More may become due when another worker's instances end.
                    std::thread::sleep(Duration::from_millis(1));
                }
                continue;
            }
            outcome = self.leg();
            if self.shift.snapshot_interval.is_some_and(|interval| snapped.elapsed() >= interval) {
                self.snapshot();
                snapped = Instant::now();
            }
        }
        self.snapshot();
        self.exchange(0);
        outcome.or_else(|error| if error.is_cancelled() { Ok(()) } else { Err(error) })
    }

    /// Hands in what has finished, and takes up to `room` waiting instances. Returns how many,
    /// or nothing if the run is over.
    fn exchange(&mut self, room: usize) -> Option<usize> {
        let instances = self.shift.instances;
        let mut guard = self.shift.lock();
        let shared = &mut *guard;
        shared.partial[self.number] = self.partial;
        shared.mended.extend(self.engine.mended_faults());
        for finished in self.finished.drain(..) {
            shared.ledger.results.record(instances, &finished);
            shared.agenda.note(finished.id, &shared.ledger.results);
            shared.ledger.under_way.remove(&finished.id);
            if self.shift.snapshot_interval.is_some() {
                shared.ledger.unsaved.push(finished);
            }
        }
        let Ledger { results, under_way, .. } = &shared.ledger;
        let spare = self.engine.free_lanes().saturating_sub(self.jobs.len()).min(room);
        let taken =
            Vec::from_iter(shared.agenda.take(results, room, spare).into_iter().map(|id| {
                let end = |before| {
                    results.ends.get(&before).cloned().map(Box::new).ok_or(results.status(before))
                };
                (id, under_way.get(&id).cloned(), instances.predecessor(id).map(end))
            }));
        (shared.agenda.left() > 0).then_some(())?;
        drop(guard);

        for (id, snapshot, before) in &taken {
            let mut setup = (self.setups)(*id);
            if let Some(Ok(saved)) = before {
                setup.go_on_from(saved);
            }
            if let Some(&Err(status)) = before.as_ref() {
                let outcome = Outcome::after(status);
                self.finished.push(Finished {
                    id: *id,
                    device: self.device,
                    outcome,
                    ..Finished::default()
                });
                continue;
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
            job.steps = tracker.next_leg(job.state.step);
            self.jobs.push(job);
            self.lanes.push(Lane { id: *id, is_behind: false, has_ended: false, tracker });
        }
        Some(taken.len())
    }

    fn leg(&mut self) -> Result<()> {
        let Self { shift, device, engine, jobs, lanes, finished, overlaps, .. } = self;
        let mut catch_up = |jobs: &[Job]| {
            for (lane, job) in lanes.iter_mut().zip(jobs) {
                lane.catch_up(job, shift, *device, finished);
            }
        };
        let meanwhile = overlaps.then_some(&mut catch_up as Meanwhile);
        engine.take_turn(jobs, &mut Turn { stop: &shift.stop, meanwhile })?;
        self.catch_up(true, !self.overlaps);
        Ok(())
    }

    /// Takes in the last leg of all lanes, or only of those that have no further one. Frees the lanes that
    /// have ended, and gives the others their next leg. A card's lanes do not fit the cache, so all
    /// this is one pass.
    fn catch_up(&mut self, after_leg: bool, all: bool) {
        self.partial = 0.0;
        for place in (0..self.jobs.len()).rev() {
            let (job, lane) = (&mut self.jobs[place], &mut self.lanes[place]);
            lane.is_behind |= after_leg && !lane.has_ended;
            if all || job.fate != Fate::Running || job.state.step == lane.tracker.steps {
                lane.catch_up(job, self.shift, self.device, &mut self.finished);
            }
            if lane.has_ended {
                self.jobs.swap_remove(place);
                self.lanes.swap_remove(place);
            } else {
                job.steps = lane.tracker.next_leg(job.state.step);
                self.partial += job.state.step as f64 / lane.tracker.steps as f64;
            }
        }
    }

    fn snapshot(&mut self) {
        self.catch_up(false, true);
        let running = self.jobs.iter().zip(&self.lanes);
        let snapshots = Vec::from_iter(
            running.map(|(job, lane)| (lane.id, Arc::new(lane.tracker.snapshot(lane.id, job)))),
        );
        self.shift.lock().ledger.under_way.extend(snapshots);
    }
}

impl Drop for Worker<'_, '_> {
    /// The others would wait for good for the instances of a worker that has panicked.
    fn drop(&mut self) {
        self.shift.stop.fetch_or(std::thread::panicking(), Relaxed);
    }
}
