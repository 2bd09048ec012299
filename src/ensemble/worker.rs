//! One thread that takes instances from the shared agenda through its engine.

use super::agenda::Agenda;
use super::instances::{Instances, spread};
use super::ledger::Ledger;
use super::outcome::{Finished, Outcome};
use super::prefetch::prefetch;
use super::tracker::Tracker;
use crate::config::{Saved, Setup};
use crate::engine::{Engine, Fate, Meanwhile, Roster, Turn};
use crate::error::Result;
use fearless_simd::{Level, dispatch};
use std::ops::Range;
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
    roster: Roster,
    books: Books,
    /// Whether a leg is taken in while the device does the next. An instance that settles then runs
    /// one leg in vain, which pays where no other worker keeps the device busy.
    overlaps: bool,
}

/// What the jobs of a roster have come to.
#[derive(Default)]
struct Books {
    /// One of each for each job. The trackers lie apart, as a card waits while the lanes are gone through.
    lanes: Vec<Lane>,
    trackers: Vec<Tracker>,
    finished: Vec<Finished>,
}

#[derive(Default)]
struct Lane {
    id: usize,
    /// Whether the tracker has yet to take in the job's last leg.
    is_behind: bool,
    has_ended: bool,
    /// The length of the leg after the roster's.
    then: u32,
}

impl Books {
    /// Takes in the last leg of the jobs at `places`, where that is yet to be done.
    fn catch_up(&mut self, roster: &Roster, places: Range<usize>, instances: &dyn Instances) {
        // Newer instruction sets need fewer instructions for it, and give the same bits.
        dispatch!(Level::new(), _simd => self.take_in(roster, places, instances));
    }

    #[inline(always)]
    fn take_in(&mut self, roster: &Roster, places: Range<usize>, instances: &dyn Instances) {
        for place in places {
            self.trackers.get(place + 8).into_iter().for_each(prefetch);
            self.trackers.get(place + 4).into_iter().for_each(Tracker::prefetch);
            let (lane, tracker) = (&mut self.lanes[place], &mut self.trackers[place]);
            if !std::mem::take(&mut lane.is_behind) {
                continue;
            }
            let leg = roster.report(place);
            let Some(outcome) = tracker.absorb(&leg) else {
                lane.then = tracker.next_leg(leg.step + u64::from(roster.steps[place]));
                continue;
            };
            lane.has_ended = true;
            let goes_on = instances.successor(lane.id).is_some() && leg.fate == Fate::Running;
            let end = goes_on.then(|| roster.job(place));
            let end = end.map(|job| Box::new(Saved::new(&job.state, &job.excitation, job.time())));
            let history = std::mem::take(&mut tracker.history);
            self.finished.push(Finished {
                id: lane.id,
                outcome,
                history,
                end,
                ..Finished::default()
            });
        }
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
            roster: Roster::default(),
            books: Books::default(),
            overlaps,
        }
    }

    /// A lane that an instance leaves is taken by a waiting one at the very next leg.
    pub fn work(mut self) -> Result<()> {
        let (mut snapped, mut outcome) = (Instant::now(), Ok(()));
        while outcome.is_ok() && !self.shift.stop.load(Relaxed) {
            let lanes = self.engine.capacity().min(self.shift.fair_share);
            let Some(taken) = self.exchange(lanes.saturating_sub(self.roster.len())) else { break };
            if self.roster.is_empty() {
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

    /// About the sum of the shares that the jobs have done, from some of them.
    fn partial(&self) -> f64 {
        let jobs = self.roster.len();
        let share =
            |place| self.roster.report(place).step as f64 / self.books.trackers[place].steps as f64;
        let shares = Vec::from_iter(spread(jobs, 64).map(share));
        shares.iter().sum::<f64>() * jobs as f64 / shares.len().max(1) as f64
    }

    /// Hands in what has finished, and takes up to `room` waiting instances. Returns how many,
    /// or nothing if the run is over.
    fn exchange(&mut self, room: usize) -> Option<usize> {
        let instances = self.shift.instances;
        let partial = self.partial();
        let mut guard = self.shift.lock();
        let shared = &mut *guard;
        shared.partial[self.number] = partial;
        shared.mended.extend(self.engine.mended_faults());
        for finished in self.books.finished.drain(..) {
            let finished = Finished { device: self.device, ..finished };
            shared.ledger.results.record(instances, &finished);
            shared.agenda.note(finished.id, &shared.ledger.results);
            shared.ledger.under_way.remove(&finished.id);
            if self.shift.snapshot_interval.is_some() {
                shared.ledger.unsaved.push(finished);
            }
        }
        let Ledger { results, under_way, .. } = &shared.ledger;
        let spare = self.engine.free_lanes().saturating_sub(self.roster.len()).min(room);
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
                self.books.finished.push(Finished { id: *id, outcome, ..Finished::default() });
                continue;
            }
            if setup.refused {
                let mut refused = Finished { id: *id, ..Finished::default() };
                refused.outcome.redraws = setup.redraws;
                self.books.finished.push(refused);
                continue;
            }
            let samples = instances.history_row(*id).map_or(0, |_| instances.history_shape()[1]);
            let (mut tracker, mut job) = Tracker::start(setup, samples);
            if let Some(snapshot) = snapshot {
                tracker.restore(&mut job, snapshot);
            }
            job.steps = tracker.next_leg(job.state.step);
            let then = tracker.next_leg(job.state.step + u64::from(job.steps));
            self.roster.push(job);
            self.books.lanes.push(Lane { id: *id, then, ..Lane::default() });
            self.books.trackers.push(tracker);
        }
        Some(taken.len())
    }

    fn leg(&mut self) -> Result<()> {
        let Self { shift, engine, roster, books, overlaps, .. } = self;
        let all = 0..roster.len();
        let mut catch_up = |roster: &Roster| books.catch_up(roster, all.clone(), shift.instances);
        let meanwhile = overlaps.then_some(&mut catch_up as Meanwhile);
        engine.take_turn(roster, &mut Turn { stop: &shift.stop, meanwhile })?;
        for place in all.clone() {
            let lane = &mut books.lanes[place];
            (lane.is_behind, roster.steps[place]) = (!lane.has_ended, lane.then);
            if lane.then == 0 || roster.has_halted(place) {
                books.catch_up(roster, place..place + 1, shift.instances);
            }
        }
        if !*overlaps {
            books.catch_up(roster, all, shift.instances);
        }
        self.free_lanes();
        Ok(())
    }

    /// Lets go of the jobs that have ended.
    fn free_lanes(&mut self) {
        let mut rest = self.roster.len();
        while let Some(place) = self.books.lanes[..rest].iter().rposition(|lane| lane.has_ended) {
            self.roster.swap_remove(place);
            self.books.lanes.swap_remove(place);
            self.books.trackers.swap_remove(place);
            rest = place;
        }
    }

    fn snapshot(&mut self) {
        self.books.catch_up(&self.roster, 0..self.roster.len(), self.shift.instances);
        self.free_lanes();
        let running = self.books.lanes.iter().zip(&self.books.trackers).enumerate();
        let snapshots = Vec::from_iter(running.map(|(place, (lane, tracker))| {
            (lane.id, Arc::new(tracker.snapshot(lane.id, &self.roster.job(place))))
        }));
        self.shift.lock().ledger.under_way.extend(snapshots);
    }
}

impl Drop for Worker<'_, '_> {
    /// The others would wait for good for the instances of a worker that has panicked.
    fn drop(&mut self) {
        self.shift.stop.fetch_or(std::thread::panicking(), Relaxed);
    }
}
