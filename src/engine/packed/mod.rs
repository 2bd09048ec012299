//! The host's half of the two f32 engines: jobs to tiles of words, a kernel, and back.

pub(super) mod batch;
mod convert;
pub(super) mod layout;
pub(super) mod table;

use super::{Engine, Job, Turn};
use crate::error::{Error, Result};
use batch::Batch;
use convert::Units;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use table::{MOST_TABLES, Table, Tables};

/// Steps between two refreshes of the local mode shapes and of the excitation's phase.
pub(super) const BLOCK: u32 = 32;

/// What the jobs of one kernel call have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Variant {
    pub modes: usize,
    /// 2: each end of the slider touches the nearer face. 4: every corner on its own.
    pub slots: usize,
    pub sweeps: u32,
    /// Of each table.
    pub cells: usize,
    pub stretching: bool,
    /// Whether stretching couples the symmetric modes with the others.
    pub lopsided: bool,
    pub circuit: bool,
    pub tilted: bool,
    /// A sweep or a modulation.
    pub unsteady: bool,
}

impl Variant {
    fn of(job: &Job, slots: usize) -> Self {
        Self {
            modes: job.system.modes(),
            slots,
            sweeps: job.system.solver.sweeps,
            cells: Table::cells(&job.system.beam.shapes),
            stretching: job.system.beam.spec.stretching,
            lopsided: job.system.beam.spec.stretching && !job.system.beam.shapes.is_plain(),
            circuit: job.system.circuit.is_some(),
            tilted: job.system.slider.tilt != 0.0,
            unsteady: !job.excitation.is_steady(),
        }
    }
}

/// The f32 step on some hardware.
pub(super) trait Kernel: Send {
    fn capacity(&self) -> usize;

    /// The number of modes, at least `variant.modes`, that batches are padded to.
    fn padded_modes(&self, variant: &Variant) -> usize;

    /// Runs every lane to the end of its leg, or of the block in which it halts. A kernel that waits
    /// for a device calls `meanwhile` first.
    fn run(
        &mut self,
        variant: &Variant,
        tables: &[Arc<Table>],
        batch: &mut Batch,
        stop: &AtomicBool,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<()>;
}

/// The batch and the lane that a job's last leg was done in, and the step that it got to.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Seat(u64, usize, u64);

pub(super) struct Packed<K> {
    kernel: K,
    batch: Batch,
    /// Those of the batch.
    variant: Option<Variant>,
    tables: Vec<Arc<Table>>,
    made: Tables,
}

/// What a turn keeps in mind from batch to batch.
#[derive(Default)]
struct Rest {
    /// The jobs that two slots cannot serve.
    pinched: Vec<usize>,
    /// Jobs as they were, while more work may yet fail.
    undo: Vec<(usize, Job)>,
}

impl<K: Kernel> Packed<K> {
    pub fn new(kernel: K) -> Self {
        let (batch, made) = (Batch::default(), Tables::default());
        Self { kernel, batch, variant: None, tables: Vec::new(), made }
    }

    /// Packs a job into a lane, unless the batch has no room for its table.
    fn enter(&mut self, job: &Job, lane: usize) -> bool {
        let table = self.made.of(&job.system.beam.shapes, self.batch.modes);
        let known = self.tables.iter().rposition(|own| Arc::ptr_eq(own, &table));
        let place = known.unwrap_or(self.tables.len());
        if place == MOST_TABLES {
            return false;
        }
        self.tables.extend(known.is_none().then_some(table));
        convert::pack(job, job.steps, place, &mut self.batch, lane);
        self.batch.count_as_new(lane);
        self.batch.longest_leg = self.batch.longest_leg.max(job.steps);
        true
    }

    /// Makes all jobs the lanes of one batch that follows the last, if they fit it. A job that is still in
    /// its lane then takes only its next leg.
    fn follow(&mut self, jobs: &[Job]) -> Option<Variant> {
        let fits = (1..=self.kernel.capacity()).contains(&jobs.len());
        let variant = self.variant.filter(|own| fits && own.slots == 2)?;
        let before = self.batch.number;
        self.batch.follow(jobs.len());
        for (lane, job) in jobs.iter().enumerate() {
            if job.seat == Seat(before, lane, job.state.step) {
                self.batch.go_on(lane, job.steps);
                self.batch.longest_leg = self.batch.longest_leg.max(job.steps);
            } else if Variant::of(job, 2) != variant
                || convert::is_pinched(&job.state)
                || !self.enter(job, lane)
            {
                return None;
            }
        }
        Some(variant)
    }

    /// Takes the jobs at `chosen` through their legs with `slots` contact slots, in batches of one variant.
    fn pass(
        &mut self,
        jobs: &mut [Job],
        mut chosen: Vec<usize>,
        slots: usize,
        rest: &mut Rest,
        turn: &mut Turn,
    ) -> Result<()> {
        chosen.sort_by_cached_key(|&index| Variant::of(&jobs[index], slots));
        let mut waiting = &chosen[..];
        while let Some(&first) = waiting.first() {
            let variant = Variant::of(&jobs[first], slots);
            let alike = waiting.partition_point(|&own| Variant::of(&jobs[own], slots) == variant);
            let most = alike.min(self.kernel.capacity());
            self.batch.reset(most, self.kernel.padded_modes(&variant), slots);
            self.tables.clear();
            let lanes =
                (0..most).take_while(|&lane| self.enter(&jobs[waiting[lane]], lane)).count();
            self.batch.set_lanes(lanes);
            let group = waiting.iter().copied().take(lanes);
            waiting = &waiting[lanes..];
            self.run(jobs, group, variant, waiting.is_empty(), rest, turn)?;
        }
        Ok(())
    }

    /// Runs the batch, whose lanes hold the jobs at `group`.
    fn run(
        &mut self,
        jobs: &mut [Job],
        group: impl Iterator<Item = usize> + Clone,
        variant: Variant,
        is_last: bool,
        rest: &mut Rest,
        turn: &mut Turn,
    ) -> Result<()> {
        let (batch, group) = (&mut self.batch, group.enumerate());
        let Some((_, first)) = group.clone().next() else { return Ok(()) };
        self.variant = Some(variant);
        batch.compare_devices();
        // Spare lanes hold sound numbers and no steps.
        (batch.lanes..batch.padded_lanes())
            .for_each(|lane| convert::pack(&jobs[first], 0, 0, batch, lane));
        self.kernel
            .run(&variant, &self.tables, batch, turn.stop, &mut || turn.use_the_time(jobs))?;
        turn.use_the_time(jobs);

        let known = rest.pinched.len();
        for (lane, index) in group.clone() {
            match convert::inspect(batch, lane) {
                convert::Leg::Done => {}
                convert::Leg::Pinched => rest.pinched.push(index),
                convert::Leg::Lost => return Err(Error::failure("the device dropped some work")),
            }
        }
        let mut pinched = rest.pinched[known..].iter().peekable();
        let (mut system, mut units) =
            (Arc::as_ptr(&jobs[first].system), Units::of(&jobs[first].system));
        for (lane, index) in group.filter(|(_, index)| pinched.next_if_eq(&index).is_none()) {
            let job = &mut jobs[index];
            if !is_last || !rest.pinched.is_empty() {
                rest.undo.push((index, job.clone()));
            }
            if system != Arc::as_ptr(&job.system) {
                (system, units) = (Arc::as_ptr(&job.system), Units::of(&job.system));
            }
            convert::unpack(job, &units, batch, lane);
            // Under a sweep or a modulation, more changes from leg to leg than an order holds.
            job.seat = if variant.unsteady {
                Seat::default()
            } else {
                Seat(batch.number, lane, job.state.step)
            };
        }
        Ok(())
    }
}

impl<K: Kernel> Engine for Packed<K> {
    fn capacity(&self) -> usize {
        self.kernel.capacity()
    }

    /// Two slots do unless one end of the slider touches both faces at once, which takes a
    /// clearance ratio near 1. The kernel notices, and that leg is done again with four.
    fn take_turn(&mut self, jobs: &mut [Job], turn: &mut Turn) -> Result<()> {
        let mut rest = Rest::default();
        let outcome = if let Some(variant) = self.follow(jobs) {
            self.run(jobs, 0..jobs.len(), variant, true, &mut rest, turn)
        } else {
            let loose;
            (rest.pinched, loose) =
                (0..jobs.len()).partition(|&index| convert::is_pinched(&jobs[index].state));
            self.pass(jobs, loose, 2, &mut rest, turn)
        };
        let pinched = std::mem::take(&mut rest.pinched);
        let outcome = outcome.and_then(|()| self.pass(jobs, pinched, 4, &mut rest, turn));
        outcome.inspect_err(|_| rest.undo.into_iter().for_each(|(index, job)| jobs[index] = job))
    }
}
