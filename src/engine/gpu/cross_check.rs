//! Whether a GPU computes what the CPU does, judged on short hops of real instances.
//!
//! A few dozen hops are copied over all the lanes that the real work has used, and run by the same
//! program. The copies of a hop must have the same bits, which finds a single wrong lane. The hops must
//! also agree with the CPU, which finds a wrong program.

use super::source::Program;
use crate::engine::hops::{Agreement, Hops};
use crate::engine::packed::batch::Batch;
use crate::engine::simd::SimdLevel;
use crate::engine::{Fate, Job, LONGEST_LEG};
use crate::error::Result;
use std::collections::HashMap;
use std::time::{Duration, Instant};

/// A prime, so that the copies of one hop fall on all places of a warp.
const HOPS: usize = 61;
/// Three blocks.
const HOP_STEPS: u32 = 96;
/// A GPU's work is checked about so often, even if nothing waits for that.
const INTERVAL: Duration = Duration::from_secs(1);
/// The checks that could wait may take this time, and this share of the run besides.
const BUDGET: (Duration, f64) = (Duration::from_millis(400), 0.01);

/// Some instances that a program has stepped, as they were before that.
pub(super) struct Witnesses {
    /// They differ from each other, and there are at most [`HOPS`].
    jobs: Vec<Job>,
    /// The most lanes that the program has had since its last check.
    lanes: usize,
}

/// The programs that an engine has run since its last check.
#[derive(Default)]
pub(super) struct Unchecked(pub HashMap<Program, Witnesses>);

impl Unchecked {
    /// Notes a batch, whose lanes hold the jobs at `places`.
    pub fn note(&mut self, program: Program, batch: &Batch, places: &[usize], jobs: &[Job]) {
        let count = places.len().min(HOPS);
        let mut chosen =
            Vec::from_iter((0..count).map(|k| jobs[places[k * places.len() / count]].clone()));
        chosen.dedup_by(|a, b| a.state == b.state);
        let lanes = self.0.get(&program).map_or(0, |earlier| earlier.lanes).max(batch.lanes);
        self.0.insert(program, Witnesses { jobs: chosen, lanes });
    }
}

/// How thoroughly a program is checked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// Its first check on a device is against the reference, from the first states and far developed ones.
    First,
    /// Later ones are against the CPU engine, from the states as they are. Only a doubt goes to the reference.
    Repeat,
}

#[derive(Debug)]
pub(super) enum Finding {
    Agrees(Agreement),
    Disagrees(Agreement),
    /// So many lanes have other bits than the first lane with the same hop.
    LanesDiffer(usize),
}

impl Witnesses {
    /// The hops of one instance begin so far apart that they do not overlap, and one borderline contact
    /// cannot spoil several. `delay` steps come before all of them.
    fn starts(&self, depth: Depth, delay: u32) -> Result<Vec<Job>> {
        let start = |hop: usize| {
            let (job, round) = (&self.jobs[hop % self.jobs.len()], (hop / self.jobs.len()) as u32);
            let lead = match depth {
                Depth::First if round > 0 || !hop.is_multiple_of(4) => {
                    hop as u32 * (HOP_STEPS + 2 * hop as u32)
                }
                Depth::First | Depth::Repeat => round * HOP_STEPS,
            };
            Job { steps: (lead + delay).min(LONGEST_LEG), ..job.clone() }
        };
        let (given, mut cpu) =
            (Vec::from_iter((0..HOPS).map(start)), SimdLevel::choose(None)?.engine());
        let mut starts = given.clone();
        cpu.advance(&mut starts)?;
        // An instance that has escaped on the way hops from where it was.
        let running = starts
            .into_iter()
            .zip(given)
            .map(|(led, given)| if led.fate == Fate::Running { led } else { given });
        Ok(running.map(|job| Job { steps: HOP_STEPS, ..job }).collect())
    }

    fn compare(
        &self,
        depth: Depth,
        delay: u32,
        on_gpu: &mut dyn FnMut(&mut [Job]) -> Result<()>,
    ) -> Result<Finding> {
        let starts = self.starts(depth, delay)?;
        let mut lanes =
            Vec::from_iter(starts.iter().cycle().take(self.lanes.max(2 * HOPS)).cloned());
        on_gpu(&mut lanes)?;
        let differing = lanes
            .iter()
            .zip(lanes[..HOPS].iter().cycle())
            .filter(|(copy, first)| !copy.has_the_bits_of(first));
        if let count @ 1.. = differing.count() {
            return Ok(Finding::LanesDiffer(count));
        }
        lanes.truncate(HOPS);
        let mut sound = SimdLevel::choose(None)?.engine();
        let cpu = Hops::on_engine(starts.clone(), &mut *sound)?;
        let gpu = cpu.with_ends(lanes);
        if depth == Depth::Repeat
            && let agreement = cpu.agreement(&gpu)
            && agreement.holds()
        {
            return Ok(Finding::Agrees(agreement));
        }
        let reference = Hops::on_reference("hops", starts, HOP_STEPS)?;
        let agreement = reference.agreement_beyond_rounding(&gpu, &mut *sound)?;
        Ok(if agreement.holds() {
            Finding::Agrees(agreement)
        } else {
            Finding::Disagrees(agreement)
        })
    }

    /// `on_gpu` takes jobs through their leg with the program. Chaos can make a few hops stray by
    /// bad luck, so a disagreement counts only if other hops show it again.
    pub fn check(
        &self,
        depth: Depth,
        on_gpu: &mut dyn FnMut(&mut [Job]) -> Result<()>,
    ) -> Result<Finding> {
        match self.compare(depth, 0, on_gpu)? {
            Finding::Disagrees(_) => self.compare(depth, HOP_STEPS / 2 + 1, on_gpu),
            finding => Ok(finding),
        }
    }
}

/// When a device's work is checked.
pub(super) struct Schedule {
    opened: Instant,
    spent: Duration,
}

impl Schedule {
    pub fn new() -> Self {
        Self { opened: Instant::now(), spent: Duration::ZERO }
    }

    pub fn charge(&mut self, time: Duration) {
        self.spent += time;
    }

    /// Whether a check fits in the budget now, for an engine whose last one was at `last`. An engine's
    /// first leg is checked at once, as it is the first to fill all lanes.
    pub fn allows(&self, last: Option<Instant>, is_awaited: bool) -> bool {
        (is_awaited || last.is_none_or(|last| last.elapsed() >= INTERVAL))
            && self.spent < BUDGET.0 + self.opened.elapsed().mul_f64(BUDGET.1)
    }
}
