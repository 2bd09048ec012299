//! The host's half of the two f32 engines: jobs to tiles of words, a kernel, and back.

mod convert;
pub(super) mod layout;
pub(super) mod table;

use super::{Engine, Job};
use crate::error::{Error, Result};
use crate::model::Shapes;
use layout::Batch;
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

    /// Runs every lane to the end of its leg, or of the block in which it halts.
    fn run(
        &mut self,
        variant: &Variant,
        table: &Table,
        batch: &mut Batch,
        stop: &AtomicBool,
    ) -> Result<()>;
}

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

    /// Runs the jobs at `chosen` with `slots` contact slots into `done`, and returns those that
    /// two slots could not serve.
    fn pass(
        &mut self,
        jobs: &[Job],
        mut chosen: Vec<usize>,
        slots: usize,
        done: &mut Vec<(usize, Job)>,
        stop: &AtomicBool,
    ) -> Result<Vec<usize>> {
        let kind = |&index: &usize| {
            let job = &jobs[index];
            (Variant::of(job, slots), job.system.beam.shapes.flexibility.to_bits())
        };
        chosen.sort_by_key(kind);
        let capacity = self.kernel.capacity();
        let mut pinched = Vec::new();
        for group in chosen.chunk_by(|a, b| kind(a) == kind(b)).flat_map(|all| all.chunks(capacity))
        {
            let first = &jobs[group[0]];
            let variant = Variant::of(first, slots);
            let padded_modes = self.kernel.padded_modes(&variant);
            self.bring_table_last(&first.system.beam.shapes, padded_modes);
            self.batch.reset(group.len(), padded_modes, slots);
            for lane in 0..self.batch.padded_lanes() {
                // Spare lanes hold sound numbers and no steps.
                let job = group.get(lane).map(|&index| &jobs[index]);
                convert::pack(
                    job.unwrap_or(first),
                    job.map_or(0, |job| job.steps),
                    &mut self.batch,
                    lane,
                );
            }
            self.kernel.run(
                &variant,
                &self.tables[self.tables.len() - 1],
                &mut self.batch,
                stop,
            )?;
            for (lane, &index) in group.iter().enumerate() {
                match convert::unpack(&jobs[index], &self.batch, lane) {
                    convert::Leg::Done(job) => done.push((index, job)),
                    convert::Leg::Pinched => pinched.push(index),
                    convert::Leg::Lost => {
                        return Err(Error::failure("the device dropped some work"));
                    }
                }
            }
        }
        Ok(pinched)
    }
}

impl<K: Kernel> Engine for Packed<K> {
    fn capacity(&self) -> usize {
        self.kernel.capacity()
    }

    /// Two slots do unless one end of the slider touches both faces at once, which takes a
    /// clearance ratio near 1. The kernel notices, and that leg is done again with four.
    fn advance_unless(&mut self, jobs: &mut [Job], stop: &AtomicBool) -> Result<()> {
        let (mut pinched, loose): (Vec<usize>, Vec<usize>) =
            (0..jobs.len()).partition(|&index| convert::is_pinched(&jobs[index].state));
        let mut done = Vec::with_capacity(jobs.len());
        pinched.extend(self.pass(jobs, loose, 2, &mut done, stop)?);
        self.pass(jobs, pinched, 4, &mut done, stop)?;
        for (index, job) in done {
            jobs[index] = job;
        }
        Ok(())
    }
}
