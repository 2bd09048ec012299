//! The host's half of the two f32 engines: jobs to tiles of words, a kernel, and back.

pub(super) mod batch;
mod convert;
mod done_tile;
mod frame;
pub(super) mod layout;
pub(super) mod seats;
pub(super) mod table;

use super::{Engine, Job, Roster, Turn};
use crate::error::{Error, Result};
use batch::Batch;
use frame::Frame;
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
    fn run(&mut self, work: Work, stop: &AtomicBool, meanwhile: &mut dyn FnMut()) -> Result<()>;
}

pub(super) struct Work<'a> {
    pub variant: &'a Variant,
    pub tables: &'a [Arc<Table>],
    pub batch: &'a mut Batch,
    /// The batch whose states the lanes that are not new go on from.
    pub last: &'a Batch,
}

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
    fn enter(&mut self, roster: &Roster, place: usize, lane: usize) -> Option<Frame> {
        let (job, steps) = (&roster.jobs[place], roster.steps[place]);
        let table = self.made.of(&job.system.beam.shapes, self.batch.modes);
        let known = self.tables.iter().rposition(|own| Arc::ptr_eq(own, &table));
        let number = Some(known.unwrap_or(self.tables.len())).filter(|&own| own < MOST_TABLES)?;
        self.tables.extend(known.is_none().then_some(table));
        let frame = Frame::of(job);
        convert::pack(job, &frame, steps, number, &mut self.batch, lane);
        self.batch.count_as_new(lane);
        self.batch.longest_leg = self.batch.longest_leg.max(steps);
        Some(frame)
    }

    fn reset(&mut self, variant: Variant, lanes: usize) {
        self.batch.reset(lanes, self.kernel.padded_modes(&variant), variant.slots);
        self.variant = Some(variant);
        self.tables.clear();
    }

    /// Makes all jobs the lanes of one batch with two slots, if they fit it. A job that has its seat in the
    /// batch before then takes only its next leg.
    fn gather(&mut self, roster: &mut Roster) -> Option<Variant> {
        let first = roster.jobs.first().filter(|_| roster.len() <= self.kernel.capacity())?;
        let variant = Variant::of(first, 2);
        if self.variant != Some(variant) || roster.seats.last.number != self.batch.number {
            roster.unseat_all();
        }
        let new = Vec::from_iter((0..roster.len()).filter(|&place| !roster.seats.taken[place]));
        let fits = |job: &Job| Variant::of(job, 2) == variant && !convert::is_pinched(&job.state);
        new.iter().all(|&place| fits(&roster.jobs[place])).then_some(())?;
        if self.variant == Some(variant) {
            self.batch.follow(roster.len());
        } else {
            self.reset(variant, roster.len());
        }
        roster.seats.go_on(&roster.steps, &mut self.batch);
        self.batch.longest_leg = roster.steps.iter().copied().fold(0, u32::max);
        for place in new {
            let frame = self.enter(roster, place, place)?;
            roster.seats.enter(&roster.jobs[place], &frame, &self.batch, place);
        }
        Some(variant)
    }

    /// Runs what [`Self::gather`] has gathered, and leaves the jobs in their seats where it can.
    fn run_gathered(
        &mut self,
        roster: &mut Roster,
        variant: Variant,
        rest: &mut Rest,
        turn: &mut Turn,
    ) -> Result<()> {
        self.run(roster, 0, variant, turn)?;
        let doubtful = roster.seats.digest(&self.batch);
        let is_done = |&lane: &usize| {
            matches!(
                convert::inspect(&Frame::of(&roster.jobs[lane]), &self.batch, lane),
                convert::Leg::Done
            )
        };
        // Under a sweep or a modulation, more changes from leg to leg than an order holds.
        if variant.unsteady || !doubtful.iter().all(is_done) {
            roster.unseat_all();
            let group = Vec::from_iter(0..roster.len());
            return self.unpack(&mut roster.jobs, &group, true, rest);
        }
        roster.seats.take(&mut self.batch);
        doubtful.into_iter().for_each(|place| roster.unseat(place));
        Ok(())
    }

    /// Takes the jobs at `chosen`, which have no seats, through their legs with `slots` contact slots, in
    /// batches of one variant.
    fn pass(
        &mut self,
        roster: &mut Roster,
        mut chosen: Vec<usize>,
        slots: usize,
        rest: &mut Rest,
        turn: &mut Turn,
    ) -> Result<()> {
        chosen.sort_by_cached_key(|&place| Variant::of(&roster.jobs[place], slots));
        let mut waiting = &chosen[..];
        while let Some(&first) = waiting.first() {
            let variant_at = |place: usize| Variant::of(&roster.jobs[place], slots);
            let variant = variant_at(first);
            let alike = waiting.partition_point(|&own| variant_at(own) == variant);
            let most = alike.min(self.kernel.capacity());
            self.reset(variant, most);
            let lanes = (0..most).map_while(|lane| self.enter(roster, waiting[lane], lane)).count();
            self.batch.set_lanes(lanes);
            let group;
            (group, waiting) = waiting.split_at(lanes);
            self.run(roster, first, variant, turn)?;
            self.unpack(&mut roster.jobs, group, waiting.is_empty(), rest)?;
        }
        Ok(())
    }

    /// Runs the batch, whose first lane holds the job at `first`.
    fn run(
        &mut self,
        roster: &Roster,
        first: usize,
        variant: Variant,
        turn: &mut Turn,
    ) -> Result<()> {
        let (batch, job) = (&mut self.batch, &roster.jobs[first]);
        batch.compare_devices();
        // Spare lanes hold sound numbers and no steps.
        (batch.lanes..batch.padded_lanes())
            .for_each(|lane| convert::pack(job, &Frame::of(job), 0, 0, batch, lane));
        let work =
            Work { variant: &variant, tables: &self.tables, batch, last: &roster.seats.last };
        self.kernel.run(work, turn.stop, &mut || turn.use_the_time(roster))?;
        turn.use_the_time(roster);
        Ok(())
    }

    /// Takes the jobs at `group` to where the batch's lanes have got.
    fn unpack(
        &self,
        jobs: &mut [Job],
        group: &[usize],
        is_last: bool,
        rest: &mut Rest,
    ) -> Result<()> {
        let mut done = Vec::with_capacity(group.len());
        for (lane, &place) in group.iter().enumerate() {
            let frame = Frame::of(&jobs[place]);
            match convert::inspect(&frame, &self.batch, lane) {
                convert::Leg::Done => done.push((lane, place, frame)),
                convert::Leg::Pinched => rest.pinched.push(place),
                convert::Leg::Lost => return Err(Error::failure("the device dropped some work")),
            }
        }
        for (lane, place, frame) in done {
            let job = &mut jobs[place];
            if !is_last || !rest.pinched.is_empty() {
                rest.undo.push((place, job.clone()));
            }
            convert::unpack(job, &frame, &self.batch, lane);
            job.state.step += job.tally.steps;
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
    fn take_turn(&mut self, roster: &mut Roster, turn: &mut Turn) -> Result<()> {
        let mut rest = Rest::default();
        let outcome = if let Some(variant) = self.gather(roster) {
            self.run_gathered(roster, variant, &mut rest, turn)
        } else {
            roster.unseat_all();
            let loose;
            (rest.pinched, loose) = (0..roster.len())
                .partition(|&place| convert::is_pinched(&roster.jobs[place].state));
            self.pass(roster, loose, 2, &mut rest, turn)
        };
        let pinched = std::mem::take(&mut rest.pinched);
        let outcome = outcome.and_then(|()| self.pass(roster, pinched, 4, &mut rest, turn));
        outcome.inspect_err(|_| {
            rest.undo.into_iter().for_each(|(place, job)| roster.jobs[place] = job)
        })
    }
}
