//! What follows from one tile's leg, in loops over its lanes that the compiler turns into vector code. For
//! that they have no branch and no call, and every array in them has a fixed length.

use super::batch::Batch;
use super::frame::Frame;
use super::layout::{
    Circuit, Cursor, Means, Modal, ORDER_WORDS, Order, Progress, Record, Sink, Slider, Start, Sums,
    TILE, Units, state_words, tile,
};
use crate::model::MAX_MODES;

pub(super) const UNITS: usize = Units::FIELDS.len();
pub(super) const START: usize = Start::FIELDS.len();
/// The words of a state before those of its modes.
pub(super) const BEFORE_MODES: usize = state_words(0, 0) - 1;

type Rows<T, const WORDS: usize> = [[T; TILE]; WORDS];

pub(super) struct DoneTile<'a> {
    units: &'a Rows<f64, UNITS>,
    /// Each mode's shape at the probe.
    probe: &'a [[f64; TILE]],
    starts: &'a Rows<f64, START>,
    /// At the start of the leg.
    steps: &'a [f64; TILE],
    legs: &'a Rows<f32, ORDER_WORDS>,
    /// The words of the states before the modes, those of the modes, and the last.
    states: &'a Rows<f32, BEFORE_MODES>,
    modes: &'a [Rows<f32, { Modal::FIELDS.len() }>],
    stamps: &'a [f32; TILE],
}

impl<'a> DoneTile<'a> {
    /// After `units` come the shapes at the probe.
    pub fn new(
        batch: &'a Batch,
        number: usize,
        units: &'a [[f64; TILE]],
        starts: &'a [[f64; TILE]],
        steps: &'a [f64; TILE],
    ) -> Self {
        let words = tile(&batch.states, state_words(batch.modes, batch.slots), number);
        Self {
            units: &units.as_chunks().0[0],
            probe: &units[UNITS..],
            starts: &starts.as_chunks().0[0],
            steps,
            legs: &tile(&batch.orders, ORDER_WORDS, number).as_chunks().0[0],
            states: &words.as_chunks().0[0],
            modes: &words[BEFORE_MODES..].as_chunks().0[..batch.modes],
            stamps: &words[words.len() - 1],
        }
    }

    #[inline(always)]
    fn frame(&self, lane: usize) -> Frame {
        Frame { units: read(self.units, lane), start: read(self.starts, lane) }
    }

    /// Writes the orders of the next leg. In `ends` it writes the slider's x/ℓ, and the [`Means`] of this leg.
    #[inline(always)]
    pub fn go_on(
        &self,
        orders: &mut Rows<f32, ORDER_WORDS>,
        ends: &mut Rows<f64, { 1 + Means::FIELDS.len() }>,
    ) {
        let mut at_probe = [[0.0; TILE]; MAX_MODES];
        for ((parts, shapes), mode) in at_probe.iter_mut().zip(self.probe).zip(self.modes) {
            let mut own = [0.0; TILE];
            for lane in 0..TILE {
                let Modal { q, .. } = read(mode, lane);
                own[lane] = shapes[lane] * (f64::from(q) * self.frame(lane).units.modal);
            }
            *parts = own;
        }
        for (lane, start) in self.steps.iter().enumerate() {
            let (frame, leg) = (self.frame(lane), read(self.legs, lane));
            let words = &mut Cursor::new(&self.states[..], lane);
            let (slider, steps) = (Slider::read(words), Progress::read(words).steps_done);
            let (step, x, z) = (start + f64::from(steps), frame.x(&slider, &leg), frame.z(&slider));
            let order = frame.order(
                step,
                x,
                z,
                #[inline(always)]
                |n| at_probe[n][lane],
            );
            Order { last_stamp: leg.stamp, place: -1.0, ..order }
                .write(&mut Cursor::new(&mut orders[..], lane));
            let end = &mut Cursor::new(&mut ends[..], lane);
            end.put(x / frame.units.length);
            frame.means(&Sums::read(words), steps, &leg).write(end);
        }
    }

    /// Whether each lane has done its leg with two slots, and neither escaped nor blown up. In doubt, no.
    #[inline(always)]
    pub fn sound(&self, stamp: f32) -> [bool; TILE] {
        let mut sound = [false; TILE];
        for (lane, sound) in sound.iter_mut().enumerate() {
            let Order { steps, reach, .. } = read(self.legs, lane);
            let words = &mut Cursor::new(&self.states[..], lane);
            let (Slider { x, height, phi, u_x, u_z, u_phi }, progress) =
                (Slider::read(words), Progress::read(words));
            let circuit = Circuit::read(words.skip(Sums::FIELDS.len())).state;
            *sound = (self.stamps[lane] == stamp)
                & (progress.steps_done == steps)
                & (progress.halted == 0.0)
                & (progress.farthest <= reach)
                & (f64::from(progress.nearest_other) > self.frame(lane).units.touching)
                & (phi.abs() <= 1.0)
                & (x + height + u_x + u_z + u_phi + circuit).is_finite();
        }
        for mode in self.modes {
            for (lane, sound) in sound.iter_mut().enumerate() {
                let (Modal { q, u }, units) = (read(mode, lane), self.frame(lane).units);
                *sound &=
                    ((f64::from(q) * units.modal).abs() <= units.largest_modal) & u.is_finite();
            }
        }
        sound
    }
}

#[inline(always)]
fn read<T: Copy, R: Record<T>>(rows: &[[T; TILE]], lane: usize) -> R {
    R::read(&mut Cursor::new(rows, lane))
}
