//! The host's half of the two f32 engines: jobs to tiles of words, a kernel, and back.

mod convert;
pub(super) mod layout;
pub(super) mod table;

use super::{Engine, Job, Turn};
use crate::error::{Error, Result};
use crate::model::Shapes;
use layout::Batch;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use table::Table;

/// Steps between two refreshes of the local mode shapes and of the excitation's phase.
pub(super) const BLOCK: u32 = 32;

/// What the jobs of one kernel call have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Variant {
    pub modes: usize,
    /// 2: each end of the slider touches the nearer face. 4: every corner on its own.
    pub slots: usize,
    pub sweeps: u32,
    pub stretching: bool,
    /// A sweep or a modulation.
    pub unsteady: bool,
}

impl Variant {
    fn of(job: &Job, slots: usize) -> Self {
        Self {
            modes: job.system.modes(),
            slots,
            sweeps: job.system.solver.sweeps,
            stretching: job.system.beam.spec.stretching,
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
        table: &Table,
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
    /// The most recently used last.
    tables: Vec<Table>,
}

impl<K: Kernel> Packed<K> {
    pub fn new(kernel: K) -> Self {
        Self { kernel, batch: Batch::default(), tables: Vec::new() }
    }

    fn bring_table_last(&mut self, shapes: &Shapes, padded_modes: usize) {
        const MOST_TABLES: usize = 64;
        let table = match self.tables.iter().position(|table| table.serves(shapes, padded_modes)) {
            Some(place) => self.tables.remove(place),
            None => Table::new(shapes, padded_modes),
        };
        if self.tables.len() == MOST_TABLES {
            self.tables.remove(0);
        }
        self.tables.push(table);
    }

    /// Packs a group of jobs of one variant. One that is still in its lane takes only its next leg.
    fn pack(&mut self, jobs: &[Job], group: &[usize], variant: &Variant) {
        let (first, padded_modes) = (&jobs[group[0]], self.kernel.padded_modes(variant));
        self.bring_table_last(&first.system.beam.shapes, padded_modes);
        let batch = &mut self.batch;
        batch.reset(group.len(), padded_modes, variant.slots);
        for (lane, job) in group.iter().map(|&index| &jobs[index]).enumerate() {
            batch.longest_leg = batch.longest_leg.max(job.steps);
            if batch.before.is_some_and(|before| job.seat == Seat(before, lane, job.state.step)) {
                convert::repack(job, batch, lane);
            } else {
                convert::pack(job, job.steps, batch, lane);
                batch.new_lanes.push(lane);
            }
        }
        // Spare lanes hold sound numbers and no steps.
        (group.len()..batch.padded_lanes()).for_each(|lane| convert::pack(first, 0, batch, lane));
    }

    /// Takes the jobs at `chosen` through their legs with `slots` contact slots, and adds to `pinched`
    /// those that two slots could not serve. While more work may yet fail, `undo` gets each job as it was.
    fn pass(
        &mut self,
        jobs: &mut [Job],
        mut chosen: Vec<usize>,
        slots: usize,
        (pinched, undo): (&mut Vec<usize>, &mut Vec<(usize, Job)>),
        turn: &mut Turn,
    ) -> Result<()> {
        let kind =
            |job: &Job| (Variant::of(job, slots), job.system.beam.shapes.flexibility.to_bits());
        let like = |a: &Job, b: &Job| {
            (Arc::ptr_eq(&a.system, &b.system)
                && a.excitation.is_steady() == b.excitation.is_steady())
                || kind(a) == kind(b)
        };
        if !chosen.iter().all(|&index| like(&jobs[index], &jobs[chosen[0]])) {
            chosen.sort_by_key(|&index| kind(&jobs[index]));
        }
        let (alike, capacity) =
            (chosen.chunk_by(|&a, &b| like(&jobs[a], &jobs[b])), self.kernel.capacity());
        let groups = Vec::from_iter(alike.flat_map(|all| all.chunks(capacity)));
        for (number, group) in (1..).zip(&groups) {
            let variant = Variant::of(&jobs[group[0]], slots);
            self.pack(jobs, group, &variant);
            let (table, batch) = (&self.tables[self.tables.len() - 1], &mut self.batch);
            self.kernel.run(&variant, table, batch, turn.stop, &mut || turn.use_the_time(jobs))?;
            turn.use_the_time(jobs);

            let mut done = Vec::with_capacity(group.len());
            for (lane, &index) in group.iter().enumerate() {
                match convert::inspect(&jobs[index], batch, lane) {
                    convert::Leg::Done => done.push((lane, index)),
                    convert::Leg::Pinched => pinched.push(index),
                    convert::Leg::Lost => {
                        return Err(Error::failure("the device dropped some work"));
                    }
                }
            }
            if number < groups.len() || !pinched.is_empty() {
                undo.extend(done.iter().map(|&(_, index)| (index, jobs[index].clone())));
            }
            for (lane, index) in done {
                let job = &mut jobs[index];
                convert::unpack(job, batch, lane);
                job.seat = Seat(batch.number, lane, job.state.step);
            }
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
        let (mut pinched, loose): (Vec<usize>, Vec<usize>) =
            (0..jobs.len()).partition(|&index| convert::is_pinched(&jobs[index].state));
        let mut undo = Vec::new();
        let outcome = self
            .pass(jobs, loose, 2, (&mut pinched, &mut undo), turn)
            .and_then(|()| self.pass(jobs, pinched, 4, (&mut Vec::new(), &mut undo), turn));
        outcome.inspect_err(|_| undo.into_iter().for_each(|(index, job)| jobs[index] = job))
    }
}
