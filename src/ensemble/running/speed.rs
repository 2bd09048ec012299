//! Short trials of some hardware on a set's instances: whether it works, and how fast.

use crate::engine::{Fate, Hardware, Job, Urgency};
use crate::ensemble::sets::{Instances, spread};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use std::sync::Barrier;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// The steps of a leg in a usual run.
const FULL_LEG: u32 = 8192;

/// Some of the instances at their starts, each with a short leg ahead.
fn starts(instances: &dyn Instances, most: usize) -> Vec<Job> {
    let setups = spread(instances.count(), most).map(instances.setups());
    setups.map(|setup| Job { steps: 32, ..Job::new(setup) }).collect()
}

/// Runs and cross-checks the kernel of some of the set's instances on the first device. The monitor
/// hears of it meanwhile.
pub(crate) fn try_out(
    instances: &dyn Instances,
    hardware: &Hardware,
    monitor: &Monitor,
) -> Result<()> {
    let (mut engine, stop) =
        (hardware.engine(0, instances.share_one_system()), monitor.cancel_flag());
    let mut work = || {
        engine.advance_unless(&mut starts(instances, 64), stop)?;
        engine.vouch(Urgency::Now, stop).map(drop)
    };
    let outcome = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, &mut work).ok()?;
        while !thread.is_finished() {
            std::thread::sleep(Duration::from_millis(2));
            hardware.report(monitor);
        }
        thread.join().ok()
    });
    hardware.report(monitor);
    engine.mended_faults().into_iter().for_each(|fault| monitor.warn(Topic::Run, fault));
    outcome.unwrap_or_else(|| Err(Error::failure("the thread for the GPU has failed")))
}

/// The steps a second of all workers together, over about `time`, with batches as full as the set
/// would make them. Packing and statistics count; compiling the shader does not. Legs grow as far
/// as the time allows, and only the longest count, since a GPU gains most from them.
pub(crate) fn steps_per_second(
    instances: &dyn Instances,
    hardware: &Hardware,
    time: Duration,
    stop: &AtomicBool,
) -> Result<f64> {
    let width = instances.width();
    let workers = hardware.workers(width);
    let ready = Barrier::new(workers.len());
    let work = |device: usize| -> Result<f64> {
        let mut engine = hardware.engine(device, instances.share_one_system());
        let lanes = engine.capacity().min(width.div_ceil(workers.len())).max(1);
        let starts = starts(instances, lanes);
        let mut jobs = starts.clone();
        let warm = engine.advance_unless(&mut jobs, stop);
        ready.wait();
        warm?;
        let (mut clock, mut steps, mut leg) = (Instant::now(), 0, FULL_LEG / 64);
        loop {
            for (job, start) in jobs.iter_mut().zip(&starts) {
                if job.fate != Fate::Running {
                    job.clone_from(start);
                }
                job.steps = leg;
            }
            engine.advance_unless(&mut jobs, stop)?;
            steps += jobs.iter().map(|job| job.tally.steps).sum::<u64>();
            let elapsed = clock.elapsed();
            if elapsed >= time {
                return Ok(steps as f64 / elapsed.as_secs_f64());
            }
            if leg < FULL_LEG {
                (clock, steps, leg) = (Instant::now(), 0, 4 * leg);
            }
        }
    };
    std::thread::scope(|scope| {
        let threads =
            Vec::from_iter(workers.iter().map(|&device| scope.spawn(move || work(device))));
        let failed = |_| Err(Error::failure("a timing thread failed"));
        threads.into_iter().map(|thread| thread.join().unwrap_or_else(failed)).sum()
    })
}
