//! Worker threads that share one queue of instances, each with an engine of its own.

use super::tracker::Tracker;
use super::{Finished, Outcome, Plan, Results};
use crate::config::Builder;
use crate::engine::{Engine, Hardware, Job};
use crate::error::{Error, Result};
use crate::notice::{self, Progress};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// So many finished instances are saved before their time, to bound the memory that they take.
const MOST_UNSAVED: usize = 50_000;

/// All that a run has achieved so far.
pub(crate) struct Ledger {
    pub results: Results,
    /// The latest snapshot of each instance that has begun and not finished.
    pub under_way: BTreeMap<usize, Vec<u8>>,
    /// Finished since the last save.
    pub unsaved: Vec<Finished>,
}

impl Ledger {
    pub fn new(plan: &Plan) -> Self {
        Self { results: Results::empty(plan), under_way: BTreeMap::new(), unsaved: Vec::new() }
    }
}

/// Keeps a ledger on disk.
pub(crate) trait Saver {
    /// The time between two saves.
    fn interval(&self) -> Duration;

    /// Notes what is to be saved, while the workers wait.
    fn gather(&mut self, ledger: &Ledger);

    /// Writes what was gathered, while they work on.
    fn write(&mut self) -> Result<()>;
}

pub(crate) struct Runner<'a> {
    pub plan: &'a Plan,
    pub hardware: Hardware,
    /// What takes over when every GPU has failed.
    pub fallback: Option<Hardware>,
    pub saver: Option<&'a mut dyn Saver>,
    pub interrupt: &'a AtomicBool,
    pub progress: Option<Progress>,
}

/// Runs a plan in memory, without a word.
pub(crate) fn compute(plan: &Plan, hardware: Hardware) -> Result<Results> {
    let interrupt = &AtomicBool::new(false);
    Runner { plan, hardware, fallback: None, saver: None, interrupt, progress: None }
        .run(Ledger::new(plan))
}

struct Shared {
    ledger: Ledger,
    /// The next place in the order of work.
    next: usize,
    /// For each worker, the sum of the shares that its instances have done.
    partial: Vec<f64>,
}

/// One attempt at what is left, with one set of devices.
struct Shift<'a> {
    plan: &'a Plan,
    shared: Mutex<Shared>,
    stop: AtomicBool,
    /// The most instances that a worker holds, so that a small ensemble is shared by all.
    fair_share: usize,
    snapshot_interval: Option<Duration>,
}

impl Runner<'_> {
    pub fn run(mut self, mut ledger: Ledger) -> Result<Results> {
        loop {
            let failure;
            (ledger, failure) = self.shift(ledger)?;
            if ledger.results.done() == self.plan.own_instances() {
                return Ok(ledger.results);
            }
            let Some((device, error)) = failure else {
                return Err(Error::failure("interrupted"));
            };
            match (&mut self.hardware, self.fallback.clone()) {
                (Hardware::Gpus(gpus), _) if gpus.len() > 1 => {
                    notice::warn(format!("{error}; going on with the other devices"));
                    gpus.remove(device);
                }
                (Hardware::Gpus(_), Some(cpu)) => {
                    notice::warn(format!("{error}; going on with the CPU"));
                    self.hardware = cpu;
                }
                _ => return Err(error),
            }
        }
    }

    /// Works until all is done, the user interrupts or a device fails, and saves.
    fn shift(&mut self, mut ledger: Ledger) -> Result<(Ledger, Option<(usize, Error)>)> {
        let left = self.plan.own_instances() - ledger.results.done();
        let workers = self.hardware.workers(left);
        let backend = self.hardware.backend().name();
        let places: Vec<u16> = self
            .hardware
            .device_names()
            .iter()
            .map(|name| ledger.results.device_place(name, backend))
            .collect();
        let shift = Shift {
            plan: self.plan,
            shared: Mutex::new(Shared { ledger, next: 0, partial: vec![0.0; workers.len()] }),
            stop: AtomicBool::new(false),
            fair_share: left.div_ceil(workers.len()),
            snapshot_interval: self.saver.as_ref().map(|saver| saver.interval() / 2),
        };

        let (mut failure, mut trouble) = (None, Ok(()));
        let (mut ticked, mut saved) = (Instant::now(), Instant::now());
        std::thread::scope(|scope| {
            let (sender, failures) = mpsc::channel();
            for (number, &device) in workers.iter().enumerate() {
                let (engine, sender, shift, place) =
                    (self.hardware.engine(device), sender.clone(), &shift, places[device]);
                let work = move || {
                    Worker::new(shift, number, place)
                        .work(engine)
                        .map_err(|error| sender.send((device, error)))
                };
                if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, work) {
                    trouble = Err(Error::failure(format!(
                        "cannot start a thread: {error}; try fewer --threads"
                    )));
                }
            }
            drop(sender);
            let mut working = true;
            while working {
                match failures.recv_timeout(Duration::from_millis(50)) {
                    Ok(failed) => failure = failure.take().or(Some(failed)),
                    Err(error) => working = error == mpsc::RecvTimeoutError::Timeout,
                }
                let mut shared = shift.lock();
                shared.ledger.results.compute_seconds +=
                    std::mem::replace(&mut ticked, Instant::now()).elapsed().as_secs_f64();
                let done = shared.ledger.results.done() as f64 + shared.partial.iter().sum::<f64>();
                let pressing = !working || shared.ledger.unsaved.len() >= MOST_UNSAVED;
                let due = |saver: &&mut &mut dyn Saver| {
                    trouble.is_ok() && (pressing || saved.elapsed() >= saver.interval())
                };
                if let Some(saver) = self.saver.as_mut().filter(due) {
                    saver.gather(&shared.ledger);
                    shared.ledger.unsaved = Vec::new();
                    drop(shared);
                    trouble = saver.write();
                    saved = Instant::now();
                }
                if let Some(progress) = &mut self.progress {
                    progress.show(done / self.plan.own_instances() as f64);
                }
                shift.stop.store(
                    failure.is_some() || trouble.is_err() || self.interrupt.load(Relaxed),
                    Relaxed,
                );
            }
        });
        trouble.map(|()| {
            (shift.shared.into_inner().unwrap_or_else(PoisonError::into_inner).ledger, failure)
        })
    }
}

impl Shift<'_> {
    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Worker<'a> {
    shift: &'a Shift<'a>,
    number: usize,
    device: u16,
    builder: Builder<'a>,
    jobs: Vec<Job>,
    /// The instance and the tracker of each job.
    trackers: Vec<(usize, Tracker)>,
    finished: Vec<Finished>,
}

impl<'a> Worker<'a> {
    fn new(shift: &'a Shift<'a>, number: usize, device: u16) -> Self {
        Self {
            shift,
            number,
            device,
            builder: Builder::new(&shift.plan.scenario),
            jobs: Vec::new(),
            trackers: Vec::new(),
            finished: Vec::new(),
        }
    }

    /// A lane that an instance leaves is taken by a waiting one at the very next leg.
    fn work(mut self, mut engine: Box<dyn Engine>) -> Result<()> {
        let (mut snapped, mut outcome) = (Instant::now(), Ok(()));
        while outcome.is_ok() && !self.shift.stop.load(Relaxed) {
            let room = engine.capacity().min(self.shift.fair_share).saturating_sub(self.jobs.len());
            if self.exchange(room) == 0 && self.jobs.is_empty() {
                break;
            }
            outcome = self.leg(&mut *engine);
            if self.shift.snapshot_interval.is_some_and(|interval| snapped.elapsed() >= interval) {
                self.snapshot();
                snapped = Instant::now();
            }
        }
        self.exchange(0);
        self.snapshot();
        outcome
    }

    /// Hands in what has finished, and takes up to `room` waiting instances. Returns how many.
    fn exchange(&mut self, room: usize) -> usize {
        let plan = self.shift.plan;
        let shares = self
            .jobs
            .iter()
            .zip(&self.trackers)
            .map(|(job, (_, tracker))| job.state.step as f64 / tracker.steps as f64);
        let partial = shares.sum();
        let mut taken = Vec::new();
        let mut guard = self.shift.lock();
        let shared = &mut *guard;
        shared.partial[self.number] = partial;
        for finished in self.finished.drain(..) {
            shared.ledger.results.record(plan, &finished);
            shared.ledger.under_way.remove(&finished.id);
            if self.shift.snapshot_interval.is_some() {
                shared.ledger.unsaved.push(finished);
            }
        }
        while taken.len() < room && shared.next < plan.instances() {
            let id = plan.queued(shared.next);
            shared.next += 1;
            if plan.shard.owns(id) && !shared.ledger.results.is_done(id) {
                taken.push((id, shared.ledger.under_way.get(&id).cloned()));
            }
        }
        drop(guard);

        for (id, snapshot) in &taken {
            let setup = plan.setup(*id, &mut self.builder);
            if setup.refused {
                self.finished.push(Finished {
                    id: *id,
                    device: self.device,
                    outcome: Outcome::refused(setup.redraws),
                    history: Vec::new(),
                });
                continue;
            }
            let (mut tracker, mut job) =
                Tracker::start(setup, plan.history_cell(*id).map_or(0, |_| plan.history_len()));
            if let Some(snapshot) = snapshot {
                tracker.restore(&mut job, snapshot);
            }
            self.jobs.push(job);
            self.trackers.push((*id, tracker));
        }
        taken.len()
    }

    fn leg(&mut self, engine: &mut dyn Engine) -> Result<()> {
        for (job, (_, tracker)) in self.jobs.iter_mut().zip(&self.trackers) {
            job.steps = tracker.next_leg(job.state.step);
        }
        engine.advance(&mut self.jobs)?;
        for place in (0..self.jobs.len()).rev() {
            if let Some(outcome) = self.trackers[place].1.absorb(&self.jobs[place]) {
                self.jobs.swap_remove(place);
                let (id, tracker) = self.trackers.swap_remove(place);
                self.finished.push(Finished {
                    id,
                    device: self.device,
                    outcome,
                    history: tracker.history,
                });
            }
        }
        Ok(())
    }

    fn snapshot(&self) {
        let snapshots: Vec<_> = self
            .jobs
            .iter()
            .zip(&self.trackers)
            .map(|(job, (id, tracker))| (*id, tracker.snapshot(job)))
            .collect();
        self.shift.lock().ledger.under_way.extend(snapshots);
    }
}
