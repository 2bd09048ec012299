//! How fast some hardware steps a plan's instances.

use super::instances::Instances;
use super::plan::Plan;
use super::tracker::Tracker;
use crate::engine::{Fate, Hardware, Job};
use crate::error::{Error, Result};
use std::sync::Barrier;
use std::time::{Duration, Instant};

/// The steps a second of all workers together, over about `time`, with batches as full as the plan
/// would make them. Packing and statistics count; compiling the shader does not.
pub(crate) fn steps_per_second(plan: &Plan, hardware: &Hardware, time: Duration) -> Result<f64> {
    let workers = hardware.workers(plan.own_count());
    let ready = Barrier::new(workers.len());
    let work = |device: usize| -> Result<(u64, Duration)> {
        let (mut engine, mut setups) =
            (hardware.engine(device, plan.share_one_system()), plan.setups());
        let lanes = engine.capacity().min(plan.own_count().div_ceil(workers.len())).max(1);
        let starts: Vec<Job> = plan
            .spread(lanes)
            .map(|id| Job { steps: 256, ..Tracker::start(setups(id), 0).1 })
            .collect();
        let mut jobs = starts.clone();
        let warm = engine.advance(&mut jobs);
        ready.wait();
        warm?;
        let (clock, mut steps, mut leg) = (Instant::now(), 0, 512);
        while steps == 0 || clock.elapsed() < time {
            for (job, start) in jobs.iter_mut().zip(&starts) {
                if job.fate != Fate::Running {
                    job.clone_from(start);
                }
                job.steps = leg;
            }
            let before = clock.elapsed();
            engine.advance(&mut jobs)?;
            steps += jobs.iter().map(|job| job.tally.steps).sum::<u64>();
            // Up to the legs of a usual run, where the time allows.
            if leg < 8192 && 16 * (clock.elapsed() - before) < time {
                leg *= 4;
            }
        }
        Ok((steps, clock.elapsed()))
    };
    let done: Vec<(u64, Duration)> = std::thread::scope(|scope| {
        let threads: Vec<_> =
            workers.iter().map(|&device| scope.spawn(move || work(device))).collect();
        threads
            .into_iter()
            .map(|thread| {
                thread.join().unwrap_or_else(|_| Err(Error::failure("a timing thread failed")))
            })
            .collect::<Result<_>>()
    })?;
    let longest = done.iter().map(|worker| worker.1).max().unwrap_or(time);
    Ok(done.iter().map(|worker| worker.0).sum::<u64>() as f64 / longest.as_secs_f64())
}
