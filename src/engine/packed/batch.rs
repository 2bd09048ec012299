//! The words of many lanes, and what stays of them from one leg to the next.

use super::layout::{
    Constants, Cursor, Leg, ORDER_WORDS, Order, Progress, Reader, Record, Sink, Slider, Source,
    Sums, TILE, Writer, input_words, state_words,
};
use std::sync::atomic::{AtomicU64, Ordering};

/// The words of a batch, tile by tile, and within a tile word by word.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    /// For each lane: [`Constants`], [`Leg`], each mode, and the stamp.
    pub inputs: Vec<f32>,
    /// For each lane: [`Slider`], [`Progress`], [`Sums`], the circuit, each mode, each slot, and the stamp.
    pub states: Vec<f32>,
    /// An [`Order`] for each lane. The leg and the state of a lane that goes on mean nothing until a
    /// device or [`Self::carry_out_orders`] has applied it.
    pub orders: Vec<f32>,
    /// Among all batches of the process.
    pub number: u64,
    /// That of the batch before, if some lanes may go on from it.
    pub before: Option<u64>,
    /// The lanes whose job was not in the batch before, rising.
    pub new_lanes: Vec<usize>,
    /// Whether all lanes have the [`Constants`] and the modes of the first.
    pub has_one_device: bool,
    pub longest_leg: u32,
    pub lanes: usize,
    pub modes: usize,
    pub slots: usize,
}

/// Tells a batch from the millions before it: a whole number from 1 that f32 holds exactly.
pub(crate) fn stamp(batch: u64) -> f32 {
    (batch % (1 << 23) + 1) as f32
}

impl Batch {
    /// Makes way for lanes that are all new.
    pub fn reset(&mut self, lanes: usize, modes: usize, slots: usize) {
        (self.modes, self.slots) = (modes, slots);
        self.follow(lanes);
        (self.before, self.has_one_device) = (None, false);
    }

    /// Becomes the next batch, with the inputs of each lane left in their places.
    pub fn follow(&mut self, lanes: usize) {
        static BATCHES: AtomicU64 = AtomicU64::new(0);
        let number = BATCHES.fetch_add(1, Ordering::Relaxed) + 1;
        (self.before, self.number) = (Some(self.number), number);
        self.longest_leg = 0;
        self.new_lanes.clear();
        self.set_lanes(lanes);
    }

    pub fn set_lanes(&mut self, lanes: usize) {
        self.lanes = lanes;
        self.inputs.resize(self.padded_lanes() * input_words(self.modes), 0.0);
        self.states.resize(self.padded_lanes() * state_words(self.modes, self.slots), 0.0);
        self.orders.resize(self.padded_lanes() * ORDER_WORDS, 0.0);
    }

    pub fn padded_lanes(&self) -> usize {
        self.lanes.next_multiple_of(TILE)
    }

    #[inline(always)]
    pub fn input(&self, lane: usize) -> Reader<'_> {
        Cursor::reader(&self.inputs, input_words(self.modes), lane)
    }

    pub fn input_mut(&mut self, lane: usize) -> Writer<'_> {
        Cursor::writer(&mut self.inputs, input_words(self.modes), lane)
    }

    #[inline(always)]
    pub fn state(&self, lane: usize) -> Reader<'_> {
        Cursor::reader(&self.states, state_words(self.modes, self.slots), lane)
    }

    pub fn state_mut(&mut self, lane: usize) -> Writer<'_> {
        Cursor::writer(&mut self.states, state_words(self.modes, self.slots), lane)
    }

    #[inline(always)]
    pub fn order(&self, lane: usize) -> Order<f32> {
        Order::read(&mut Cursor::reader(&self.orders, ORDER_WORDS, lane))
    }

    #[inline(always)]
    pub fn set_order(&mut self, lane: usize, order: &Order<f32>) {
        order.write(&mut Cursor::writer(&mut self.orders, ORDER_WORDS, lane));
    }

    /// Gives the orders and the states to `keeper`, and takes the memory of those that it had.
    pub fn hand_over(&mut self, keeper: &mut Self) {
        std::mem::swap(&mut self.orders, &mut keeper.orders);
        std::mem::swap(&mut self.states, &mut keeper.states);
        (keeper.number, keeper.lanes) = (self.number, self.lanes);
        (keeper.modes, keeper.slots) = (self.modes, self.slots);
    }

    /// Makes a lane whose words have been written in full the next of the new ones.
    pub fn count_as_new(&mut self, lane: usize) {
        self.set_order(lane, &Order { place: self.new_lanes.len() as f32, ..self.order(lane) });
        self.new_lanes.push(lane);
    }

    /// Writes the words of the lanes that go on from `last`, and counts all lanes as new. Twin of
    /// `shaders/begin.wgsl`.
    pub fn carry_out_orders(&mut self, last: &Self) {
        let (inputs, states) = (input_words(self.modes), state_words(self.modes, self.slots));
        self.new_lanes.clear();
        for lane in 0..self.lanes {
            let order = self.order(lane);
            if order.place < 0.0 {
                let leg = order.leg(Leg::read(self.input(lane).skip(Constants::FIELDS.len())));
                leg.write(self.input_mut(lane).skip(Constants::FIELDS.len()));
                let (mut from, mut to) = (last.state(lane), self.state_mut(lane));
                (0..states).for_each(|_| to.put(from.take()));
                let slider = Slider::read(&mut self.state(lane));
                let words = &mut self.state_mut(lane);
                Slider { x: order.x, height: order.height, ..slider }.write(words);
                Progress { nearest_other: 1.0, ..Progress::default() }.write(words);
                Sums::default().write(words);
                self.input_mut(lane).skip(inputs - 1).put(order.stamp);
                self.state_mut(lane).skip(states - 1).put(order.stamp);
            }
            self.count_as_new(lane);
        }
    }

    /// Sets [`Self::has_one_device`], once the new lanes are in.
    pub fn compare_devices(&mut self) {
        let constants = Constants::FIELDS.len();
        let words =
            (0..constants).chain(constants + Leg::FIELDS.len()..input_words(self.modes) - 1);
        let word = |lane: usize, word: usize| self.input(lane).skip(word).take();
        let is_like_first = |lane| words.clone().all(|own| word(lane, own) == word(0, own));
        self.has_one_device = if self.has_one_device && self.new_lanes.first() != Some(&0) {
            self.new_lanes.iter().copied().all(is_like_first)
        } else {
            (1..self.lanes).all(is_like_first)
        };
    }

    /// Whether a lane's state comes from this batch.
    pub fn is_stamped(&self, lane: usize) -> bool {
        self.state(lane).skip(state_words(self.modes, self.slots) - 1).take() == stamp(self.number)
    }
}
