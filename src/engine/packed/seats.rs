//! Jobs that stay in their lanes from leg to leg.
//!
//! A card has tens of thousands of them, and waits while the host readies their next leg. They do not fit
//! the cache. So all that follows from a leg is worked out in one pass, a tile at a time, and no job is
//! unpacked for it.

use super::batch::{Batch, stamp};
use super::convert;
use super::done_tile::{BEFORE_MODES, DoneTile, START, UNITS};
use super::frame::Frame;
use super::layout::{
    Cursor, Means, ORDER_WORDS, Progress, Record, Sink, Slider, TILE, state_words, tile, tile_mut,
};
use crate::engine::{Fate, Job, Report};
use crate::model::System;
use fearless_simd::{Level, dispatch};
use std::sync::Arc;

#[derive(Default)]
pub(in crate::engine) struct Seats {
    /// For each job, whether it is in the lane of its place. Such a job is running.
    pub taken: Vec<bool>,
    /// The orders and the states of the last leg. They are kept until the next has proved sound.
    pub(super) last: Batch,
    /// For each lane: its [`Units`], and each mode's shape at the probe.
    units: Vec<f64>,
    /// That of all lanes, if they have one. The first tile's units then stand for those of the others.
    system: Option<Arc<System>>,
    /// A [`Start`] for each lane.
    starts: Vec<f64>,
    /// The step that each lane has got to.
    steps: Vec<f64>,
    /// Of each lane's last leg.
    ends: Vec<End>,
    /// Those of the next leg, but for their steps and stamps.
    orders: Vec<f32>,
}

#[derive(Clone, Copy, Default)]
struct End {
    /// x/ℓ.
    position: f64,
    means: Means<f64>,
}

impl Seats {
    /// Brings the job in a lane up to date.
    pub fn unpack(&self, job: &mut Job, lane: usize) {
        job.state.step = self.steps[lane] as u64;
        convert::unpack(job, &Frame::of(job), &self.last, lane);
    }

    #[inline(always)]
    pub fn report(&self, lane: usize) -> Report {
        let (step, End { position, means }) = (self.steps[lane] as i64 as u64, self.ends[lane]);
        Report { step, position, tally: means.tally(), fate: Fate::Running }
    }

    /// Notes what stays with the host of a job that is new in `batch`.
    pub(super) fn enter(&mut self, job: &Job, frame: &Frame, batch: &Batch, lane: usize) {
        if lane == 0 && !self.taken.contains(&true) {
            self.system = Some(job.system.clone());
        }
        self.system.take_if(|system| !Arc::ptr_eq(system, &job.system));
        self.units.resize(batch.padded_lanes() * (UNITS + batch.modes), 0.0);
        self.starts.resize(batch.padded_lanes() * START, 0.0);
        self.steps.resize(batch.padded_lanes(), 0.0);
        self.steps[lane] = job.state.step as f64;
        frame.start.write(&mut Cursor::writer(&mut self.starts, START, lane));
        let words = &mut Cursor::writer(&mut self.units, UNITS + batch.modes, lane);
        frame.units.write(words);
        (0..batch.modes).for_each(|n| words.put(job.system.probe[n]));
    }

    /// Orders each seated lane to go on in `batch` for its `steps`. The orders of others mean nothing.
    pub(super) fn go_on(&mut self, steps: &[u32], batch: &mut Batch) {
        self.orders.resize(batch.orders.len(), 0.0);
        std::mem::swap(&mut self.orders, &mut batch.orders);
        for (number, steps) in steps.chunks(TILE).enumerate() {
            let [stamps, lengths, ..] = tile_mut(&mut batch.orders, ORDER_WORDS, number) else {
                continue;
            };
            stamps.fill(stamp(batch.number));
            lengths.iter_mut().zip(steps).for_each(|(length, &steps)| *length = steps as f32);
        }
    }

    /// Works out what follows from a batch that has run. Gives its lanes, but for those that have plainly
    /// done their leg and can go on. Unless [`Self::take`] is next, every job must leave its seat.
    pub(super) fn digest(&mut self, batch: &Batch) -> Vec<usize> {
        self.orders.resize(batch.orders.len(), 0.0);
        self.ends.resize(batch.padded_lanes(), End::default());
        let (mut doubtful, mut ends) = (Vec::new(), [[0.0; TILE]; _]);
        for number in 0..batch.lanes.div_ceil(TILE) {
            let device = if self.system.is_some() { 0 } else { number };
            let units = tile(&self.units, UNITS + batch.modes, device);
            let (starts, steps) =
                (tile(&self.starts, START, number), &tile(&self.steps, 1, number)[0]);
            let done = DoneTile::new(batch, number, units, starts, steps);
            let orders = &mut self.orders.as_chunks_mut().0.as_chunks_mut().0[number];
            let sound = dispatch!(Level::new(), _simd => {
                done.go_on(orders, &mut ends);
                done.sound(stamp(batch.number))
            });
            for (lane, end) in self.ends[number * TILE..][..TILE].iter_mut().enumerate() {
                let means = Means::read(&mut Cursor::new(&ends[1..], lane));
                *end = End { position: ends[0][lane], means };
            }
            if sound != [true; TILE] {
                let lanes = number * TILE..batch.lanes.min((number + 1) * TILE);
                doubtful.extend(lanes.filter(|lane| !sound[lane % TILE]));
            }
        }
        doubtful
    }

    /// Seats every job in its lane of the batch that was digested, and takes the results from it.
    pub(super) fn take(&mut self, batch: &mut Batch) {
        batch.hand_over(&mut self.last);
        self.taken.fill(true);
        let Batch { modes, slots, lanes, .. } = self.last;
        for (number, steps) in self.steps[..lanes].chunks_mut(TILE).enumerate() {
            let states =
                &tile(&self.last.states, state_words(modes, slots), number)[..BEFORE_MODES];
            for (lane, step) in steps.iter_mut().enumerate() {
                let progress = Progress::read(Cursor::new(states, lane).skip(Slider::FIELDS.len()));
                *step += f64::from(progress.steps_done);
            }
        }
    }
}
