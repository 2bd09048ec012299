//! The words that host and kernels exchange. The shader's structs and accessors are generated
//! from these records, so the two sides cannot drift apart.
//!
//! Units make the step short: lengths are in beam lengths, time is in steps and masses are in
//! slider masses.

use std::sync::atomic::{AtomicU64, Ordering};

/// Instances whose words lie side by side, so that a vector or a GPU warp reads one run of memory.
pub(crate) const TILE: usize = 32;

macro_rules! record {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub(crate) struct $name<T> { $($(#[$field_doc])* pub $field: T,)* }

        impl $name<f32> {
            pub const FIELDS: &[&str] = &[$(stringify!($field)),*];
        }

        impl<T: Copy> Record<T> for $name<T> {
            #[inline(always)]
            fn read(words: &mut impl Source<T>) -> Self {
                Self { $($field: words.take(),)* }
            }

            #[inline(always)]
            fn write(&self, words: &mut impl Sink<T>) {
                $(words.put(self.$field);)*
            }
        }
    };
}

pub(crate) trait Source<T> {
    fn take(&mut self) -> T;
}

pub(crate) trait Sink<T> {
    fn put(&mut self, word: T);
}

pub(crate) trait Record<T> {
    fn read(words: &mut impl Source<T>) -> Self;
    fn write(&self, words: &mut impl Sink<T>);
}

record! {
    /// The slider, the contact laws and the circuit.
    Constants {
        /// b/2.
        half_spacing,
        /// d.
        mass_offset,
        /// R/2.
        half_hole,
        /// r.
        half_thickness,
        /// 1, or 0 for a pinned slider.
        axial_mobility,
        inertia,
        inverse_inertia,
        gravity,
        /// Gravity along -x; 0 for a pinned slider.
        pull,
        friction,
        normal_restitution,
        tangential_restitution,
        /// √(m/m_beam): from the table's shapes to those of unit modal mass.
        shape_scale,
        /// k/2, for the table's slope products.
        stretching,
        /// The place of the beam's table among the batch's.
        table,
        /// The share of its state that the circuit loses in a step.
        leak,
        /// The circuit's force on a mode, over its state and the mode's coupling.
        gain,
    }
}

record! {
    /// One mode of the beam.
    Mode {
        /// ω².
        stiffness,
        /// 2Dω.
        damping,
        /// Γ.
        participation,
        /// The shape at the probe.
        probe,
        /// θ/|θ|.
        coupling,
    }
}

record! {
    /// The leg ahead. Phases are in turns, at the midpoint of its first step.
    Leg {
        steps,
        /// The slider's x is counted from here, so that f32 resolves its creep.
        anchor,
        /// The anchor, from the middle of the slider's room.
        off_middle,
        /// The distance from that middle at which the slider has escaped.
        reach,
        /// The probe's deflection is summed from here.
        probe_datum,
        amplitude,
        phase,
        /// Turns a block, cut to so few bits that its multiples are exact.
        coarse_rate,
        /// The rest of the turns a block.
        fine_rate,
        /// Radians a step.
        omega,
        /// sin(omega).
        turn_sin,
        /// 1 - cos(omega).
        turn_versine,
        /// The growth of omega a step.
        chirp,
        /// 1 where the acceleration is held through a sweep, 0 where the amplitude is.
        holds_acceleration,
        modulation_depth,
        modulation_phase,
        /// Turns a step.
        modulation_rate,
    }
}

record! {
    /// The slider's coordinates and velocities.
    Slider {
        /// From the anchor.
        x,
        /// z + d, which is as small as the gaps.
        height,
        phi,
        u_x,
        u_z,
        u_phi,
    }
}

record! {
    /// How far a leg has got, and what it has met.
    Progress {
        steps_done,
        /// The largest distance from the middle of the slider's room.
        farthest,
        /// The least distance from the axis of a corner that had no slot.
        nearest_other,
        /// 1 after an escape or a blow-up.
        halted,
    }
}

record! {
    /// Sums over steps.
    Sums {
        x,
        x_squared,
        deflection,
        deflection_squared,
        twice_energy,
        axial_percussion,
        circuit_squared,
    }
}

record! {
    /// The sum of the coupled velocities, less what has leaked.
    Circuit {
        state,
    }
}

record! {
    /// One mode's coordinate and velocity.
    Modal {
        q,
        u,
    }
}

record! {
    /// One slot's percussions on the beam: upward, and along the tangent to the left.
    Percussion {
        normal,
        tangential,
    }
}

record! {
    /// How a lane on a GPU is to begin its next leg. A [`Leg`] follows it.
    Order {
        stamp,
        /// That of the state which the lane goes on from.
        last_stamp,
        /// Of a new lane among the new ones; -1 for one that goes on.
        place,
        /// Those of [`Slider`], from the leg's anchor.
        x,
        height,
    }
}

pub(crate) const ORDER_WORDS: usize = Order::FIELDS.len() + Leg::FIELDS.len();

/// The words of a batch, tile by tile, and within a tile word by word.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    /// For each lane: [`Constants`], [`Leg`], a [`Mode`] for each mode, and the stamp.
    pub inputs: Vec<f32>,
    /// For each lane: [`Slider`], [`Progress`], [`Sums`], [`Circuit`], a [`Modal`] for each mode, a
    /// [`Percussion`] for each slot, and the stamp.
    pub states: Vec<f32>,
    /// Among all batches of the process.
    pub number: u64,
    /// That of the batch before, if its words are still in their places.
    pub before: Option<u64>,
    /// The lanes whose job was not in the batch before, rising.
    pub new_lanes: Vec<usize>,
    pub longest_leg: u32,
    pub lanes: usize,
    pub modes: usize,
    pub slots: usize,
}

/// Tells a batch from the millions before it: a whole number from 1 that f32 holds exactly.
pub(crate) fn stamp(batch: u64) -> f32 {
    (batch % (1 << 23) + 1) as f32
}

pub(crate) const fn input_words(modes: usize) -> usize {
    Constants::FIELDS.len() + Leg::FIELDS.len() + modes * Mode::FIELDS.len() + 1
}

pub(crate) const fn state_words(modes: usize, slots: usize) -> usize {
    Slider::FIELDS.len()
        + Progress::FIELDS.len()
        + Sums::FIELDS.len()
        + Circuit::FIELDS.len()
        + modes * Modal::FIELDS.len()
        + slots * Percussion::FIELDS.len()
        + 1
}

/// Reads or writes the words of one lane in turn.
pub(crate) struct Cursor<W> {
    words: W,
    at: usize,
}

impl<W> Cursor<W> {
    pub fn new(words: W, per_lane: usize, lane: usize) -> Self {
        Self { words, at: lane / TILE * TILE * per_lane + lane % TILE }
    }

    pub fn skip(&mut self, words: usize) -> &mut Self {
        self.at += words * TILE;
        self
    }
}

impl Source<f32> for Cursor<&[f32]> {
    fn take(&mut self) -> f32 {
        self.at += TILE;
        self.words[self.at - TILE]
    }
}

impl Sink<f32> for Cursor<&mut [f32]> {
    fn put(&mut self, word: f32) {
        self.words[self.at] = word;
        self.at += TILE;
    }
}

impl Batch {
    pub fn reset(&mut self, lanes: usize, modes: usize, slots: usize) {
        static BATCHES: AtomicU64 = AtomicU64::new(0);
        self.before = ((self.modes, self.slots) == (modes, slots)).then_some(self.number);
        (self.number, self.longest_leg) = (BATCHES.fetch_add(1, Ordering::Relaxed) + 1, 0);
        self.new_lanes.clear();
        (self.lanes, self.modes, self.slots) = (lanes, modes, slots);
        self.inputs.resize(self.padded_lanes() * input_words(modes), 0.0);
        self.states.resize(self.padded_lanes() * state_words(modes, slots), 0.0);
    }

    pub fn padded_lanes(&self) -> usize {
        self.lanes.next_multiple_of(TILE)
    }

    pub fn input(&self, lane: usize) -> Cursor<&[f32]> {
        Cursor::new(&self.inputs, input_words(self.modes), lane)
    }

    pub fn input_mut(&mut self, lane: usize) -> Cursor<&mut [f32]> {
        Cursor::new(&mut self.inputs, input_words(self.modes), lane)
    }

    pub fn state(&self, lane: usize) -> Cursor<&[f32]> {
        Cursor::new(&self.states, state_words(self.modes, self.slots), lane)
    }

    pub fn state_mut(&mut self, lane: usize) -> Cursor<&mut [f32]> {
        Cursor::new(&mut self.states, state_words(self.modes, self.slots), lane)
    }

    /// Whether all lanes have the [`Constants`] and [`Mode`]s of the first.
    pub fn has_one_device(&self) -> bool {
        let (words, constants) = (input_words(self.modes), Constants::FIELDS.len());
        let of_leg = constants..constants + Leg::FIELDS.len();
        self.inputs.chunks(TILE).zip((0..words).cycle()).all(|(lanes, word)| {
            of_leg.contains(&word)
                || word + 1 == words
                || lanes
                    .iter()
                    .fold(true, |same, &value| same & (value == self.inputs[word * TILE]))
        })
    }

    /// Whether a lane's state comes from this batch.
    pub fn is_stamped(&self, lane: usize) -> bool {
        self.state(lane).skip(state_words(self.modes, self.slots) - 1).take() == stamp(self.number)
    }

    #[inline(always)]
    pub fn leg(&self, lane: usize) -> Leg<f32> {
        Leg::read(self.input(lane).skip(Constants::FIELDS.len()))
    }
}
