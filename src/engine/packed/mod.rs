//! The host's half of the two f32 engines: jobs to tiles of words, a kernel, and back.

mod convert;
pub(super) mod layout;
pub(super) mod table;

use super::{Engine, Job, Turn};
use crate::error::{Error, Result};
use layout::Batch;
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
    tables: Vec<Arc<Table>>,
    made: Tables,
}

impl<K: Kernel> Packed<K> {
    pub fn new(kernel: K) -> Self {
        Self { kernel, batch: Batch::default(), tables: Vec::new(), made: Tables::default() }
    }

    /// Packs the first of some jobs of one variant, as many as a batch holds, and returns how many. One
    /// that is still in its lane takes only its next leg.
    fn pack(&mut self, jobs: &[Job], waiting: &[usize], variant: &Variant) -> usize {
        let padded_modes = self.kernel.padded_modes(variant);
        let (mut tables, mut places) = (Vec::<Arc<Table>>::new(), Vec::new());
        let waiting = &waiting[..waiting.len().min(self.kernel.capacity())];
        let shapes = |index: &usize| &jobs[*index].system.beam.shapes;
        for run in waiting.chunk_by(|a, b| Arc::ptr_eq(shapes(a), shapes(b))) {
            let table = self.made.of(shapes(&run[0]), padded_modes);
            let place =
                tables.iter().rposition(|own| Arc::ptr_eq(own, &table)).unwrap_or(tables.len());
            if place == MOST_TABLES {
                break;
            }
            tables.extend((place == tables.len()).then_some(table));
            places.extend(std::iter::repeat_n(place, run.len()));
        }
        let batch = &mut self.batch;
        batch.reset(places.len(), padded_modes, variant.slots);
        // A lane that stays must find its table in the same place.
        batch.before.take_if(|_| {
            !tables.iter().zip(&self.tables).all(|(a, b)| Arc::ptr_eq(a, b))
                || tables.len() != self.tables.len()
        });
        self.tables = tables;
        for (lane, (job, &table)) in
            waiting.iter().map(|&index| &jobs[index]).zip(&places).enumerate()
        {
            batch.longest_leg = batch.longest_leg.max(job.steps);
            if batch.before.is_some_and(|before| job.seat == Seat(before, lane, job.state.step)) {
                convert::repack(job, batch, lane);
            } else {
                convert::pack(job, job.steps, table, batch, lane);
                batch.new_lanes.push(lane);
            }
        }
        // Spare lanes hold sound numbers and no steps.
        (places.len()..batch.padded_lanes())
            .for_each(|lane| convert::pack(&jobs[waiting[0]], 0, 0, batch, lane));
        places.len()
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
        let kind = |job: &Job| Variant::of(job, slots);
        let like = |a: &Job, b: &Job| {
            (Arc::ptr_eq(&a.system, &b.system)
                && a.excitation.is_steady() == b.excitation.is_steady())
                || kind(a) == kind(b)
        };
        if !chosen.iter().all(|&index| like(&jobs[index], &jobs[chosen[0]])) {
            chosen.sort_by_key(|&index| kind(&jobs[index]));
        }
        let mut alike = Vec::from_iter(chosen.chunk_by(|&a, &b| like(&jobs[a], &jobs[b])));
        while let Some(waiting) = alike.pop() {
            let variant = Variant::of(&jobs[waiting[0]], slots);
            let (group, rest) = waiting.split_at(self.pack(jobs, waiting, &variant));
            alike.extend((!rest.is_empty()).then_some(rest));
            let (tables, batch) = (&self.tables, &mut self.batch);
            self.kernel.run(&variant, tables, batch, turn.stop, &mut || turn.use_the_time(jobs))?;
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
            if !alike.is_empty() || !pinched.is_empty() {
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
