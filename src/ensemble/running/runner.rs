//! The one way to run a set of instances: worker threads that share a queue, while the calling
//! thread saves, reports and watches for cancelling.

use super::agenda::{Agenda, Queue};
use super::ledger::{Ledger, Saver};
use super::preludes::{Preludes, Starts};
use super::results::Results;
use super::worker::{Attempt, Shared, Worker};
use crate::engine::Hardware;
use crate::ensemble::sets::Instances;
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// Once this many instances have finished, they are saved before the interval is over. That bounds their memory to some 10 MB.
const MOST_UNSAVED: usize = 50_000;

pub(crate) struct Runner<'a, 'm> {
    pub instances: &'a dyn Instances,
    /// Their preludes, if they have any.
    pub starts: Option<&'a Starts>,
    /// The name under which progress is told.
    pub stage: &'a str,
    pub hardware: Hardware,
    /// What takes over when every GPU has failed.
    pub fallback: Option<Hardware>,
    pub saver: Option<&'a mut dyn Saver>,
    pub monitor: &'a Monitor<'m>,
}

/// Runs instances in memory, without a word.
pub(crate) fn compute(instances: &dyn Instances, hardware: Hardware) -> Result<Results> {
    let monitor = &Monitor::default();
    let run_first = |preludes: Preludes| {
        Ok(Starts { results: compute(&preludes.chains, hardware.clone())?, preludes })
    };
    let starts = Preludes::of(instances, |_| true).map(run_first).transpose()?;
    Runner {
        instances,
        starts: starts.as_ref(),
        stage: "",
        hardware,
        fallback: None,
        saver: None,
        monitor,
    }
    .run(&mut Queue::new(instances), Ledger::new(instances))
}

impl Runner<'_, '_> {
    /// Computes what is on the agenda and `ledger` lacks.
    pub fn run(mut self, agenda: &mut dyn Agenda, mut ledger: Ledger) -> Result<Results> {
        loop {
            let failure;
            (ledger, failure) = self.attempt(agenda, ledger)?;
            if agenda.left() == 0 {
                return Ok(ledger.results);
            }
            let Some((device, error)) = failure else { return Err(Error::cancelled()) };
            self.hardware.give_up(device, error, self.fallback.clone(), self.monitor)?;
        }
    }

    /// Works until all is done, the caller cancels or a device fails, and saves.
    fn attempt(
        &mut self,
        agenda: &mut dyn Agenda,
        mut ledger: Ledger,
    ) -> Result<(Ledger, Option<(usize, Error)>)> {
        let (instances, monitor) = (self.instances, self.monitor);
        agenda.begin(&ledger.results);
        let work = &mut ledger.results.work;
        let width = instances.width().min(instances.count() - work.instances());
        let workers = self.hardware.workers(width);
        let backend = self.hardware.backend().name();
        let device_indices = Vec::from_iter(
            self.hardware.device_names().iter().map(|name| work.place_of(name, backend)),
        );
        let partial = vec![0.0; workers.len()];
        let attempt = Attempt {
            instances,
            starts: self.starts,
            shared: Mutex::new(Shared { ledger, agenda, partial, mended: Vec::new() }),
            stop: AtomicBool::new(monitor.is_cancelled()),
            fair_share: width.div_ceil(workers.len()),
            saves: self.saver.is_some(),
        };
        // After a GPU's fault or an interruption, the work goes on from its last cross-check.
        let snapshot_interval = match self.hardware {
            Hardware::Gpus(_) => Some(Duration::ZERO),
            _ => self.saver.as_ref().map(|saver| saver.interval() / 2),
        };

        let (mut failure, mut host_outcome) = (None, Ok(()));
        let (mut ticked, mut saved) = (Instant::now(), Instant::now());
        std::thread::scope(|scope| {
            let (sender, failures) = mpsc::channel();
            for (number, &device) in workers.iter().enumerate() {
                let engine = self.hardware.engine(device, instances.share_one_system());
                let (sender, attempt, device_index) =
                    (sender.clone(), &attempt, device_indices[device]);
                let work = move || {
                    Worker::new(attempt, number, device_index, engine, snapshot_interval)
                        .work()
                        .map_err(|error| sender.send((device, error)))
                };
                if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, work) {
                    host_outcome = Err(Error::failure(format!(
                        "cannot start a thread: {error}; try fewer --threads"
                    )));
                }
            }
            drop(sender);
            let (mut working, mut share) = (true, 0.0_f64);
            while working {
                match failures.recv_timeout(Duration::from_millis(50)) {
                    Ok(failed) => failure = failure.take().or(Some(failed)),
                    Err(error) => working = error == mpsc::RecvTimeoutError::Timeout,
                }
                let mut shared = attempt.lock();
                let work = &mut shared.ledger.results.work;
                work.compute_seconds +=
                    std::mem::replace(&mut ticked, Instant::now()).elapsed().as_secs_f64();
                let (done, left) = (work.instances() as f64, shared.agenda.left() as f64);
                // The agenda can grow, and what is shown should not fall.
                let under_way = shared.partial.iter().sum::<f64>().min(left);
                share = share.max(
                    (done + under_way) / (done + left + shared.agenda.outlook() as f64).max(1.0),
                );
                let must_save = !working || shared.ledger.unsaved.len() >= MOST_UNSAVED;
                let mended = std::mem::take(&mut shared.mended);
                drop(shared);

                self.hardware.report(monitor);
                mended.into_iter().for_each(|fault| monitor.warn(Topic::Run, fault));
                if let Some(saver) = &mut self.saver
                    && host_outcome.is_ok()
                    && (must_save || saved.elapsed() >= saver.interval())
                {
                    let save = attempt.lock().ledger.next_save(monitor.log());
                    host_outcome = saver.save(save);
                    saved = Instant::now();
                }
                monitor.progress(self.stage, share);
                let stop = failure.is_some() || host_outcome.is_err() || monitor.is_cancelled();
                attempt.stop.fetch_or(stop, Relaxed);
            }
        });
        host_outcome.map(|()| {
            (attempt.shared.into_inner().unwrap_or_else(PoisonError::into_inner).ledger, failure)
        })
    }
}
