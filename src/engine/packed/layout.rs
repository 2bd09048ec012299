//! The words that host and kernels exchange. The shader's structs and accessors are generated
//! from these records, so the two sides cannot drift apart.
//!
//! Units make the step short: lengths are in beam lengths, time is in steps and masses are in
//! slider masses.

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
    /// How a lane is to begin its next leg. It is all that the host writes for a lane that goes on.
    Order {
        /// These two come first, as they are filled in last.
        stamp,
        steps,
        /// That of the state which the lane goes on from.
        last_stamp,
        /// Of a new lane among the new ones; -1 for one that goes on.
        place,
        /// What else changes in the [`Leg`] under a steady excitation.
        anchor,
        off_middle,
        reach,
        probe_datum,
        phase,
        /// What changes in the [`Slider`].
        x,
        height,
    }
}

record! {
    /// What the host keeps of a lane's system, in f64.
    Units {
        /// Those of the kernels, in SI.
        length,
        time,
        modal,
        percussion,
        /// Of the circuit's state; 0 where that stays 0.
        circuit,
        /// m.
        mass_offset,
        /// See [`crate::model::System::largest_modal`].
        largest_modal,
        /// The distance from the axis, in beam lengths, at which a corner may touch.
        touching,
    }
}

record! {
    /// What it keeps of a lane's start and excitation, in f64.
    Start {
        /// The x of a pinned slider and the z of an absent one, m; otherwise NaN.
        fixed_x,
        fixed_z,
        /// Of the slider's room, which it cannot leave without escaping.
        middle,
        reach,
        /// At t = 0, in Hz and in turns.
        frequency,
        phase,
    }
}

record! {
    /// A [`crate::engine::Tally`] in numbers of one type.
    Means {
        steps,
        position,
        position_variance,
        deflection,
        deflection_variance,
        energy,
        axial_force,
        circuit_squared,
    }
}

pub(crate) const ORDER_WORDS: usize = Order::FIELDS.len();

impl Order<f32> {
    /// `rest` with this order's part of it.
    pub fn leg(&self, rest: Leg<f32>) -> Leg<f32> {
        let Self { steps, anchor, off_middle, reach, probe_datum, phase, .. } = *self;
        Leg { steps, anchor, off_middle, reach, probe_datum, phase, ..rest }
    }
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

/// The words of a tile, each for all its lanes.
#[inline(always)]
pub(crate) fn tile<T>(words: &[T], per_lane: usize, number: usize) -> &[[T; TILE]] {
    &words.as_chunks().0[number * per_lane..][..per_lane]
}

#[inline(always)]
pub(crate) fn tile_mut<T>(words: &mut [T], per_lane: usize, number: usize) -> &mut [[T; TILE]] {
    &mut words.as_chunks_mut().0[number * per_lane..][..per_lane]
}

/// Reads or writes the words of one lane in turn.
pub(crate) struct Cursor<Rows> {
    /// Of the lane's tile.
    rows: Rows,
    row: usize,
    lane: usize,
}

impl<Rows> Cursor<Rows> {
    #[inline(always)]
    pub fn new(rows: Rows, lane: usize) -> Self {
        Self { rows, row: 0, lane }
    }

    #[inline(always)]
    pub fn skip(&mut self, words: usize) -> &mut Self {
        self.row += words;
        self
    }
}

pub(crate) type Reader<'a, T = f32> = Cursor<&'a [[T; TILE]]>;
pub(crate) type Writer<'a, T = f32> = Cursor<&'a mut [[T; TILE]]>;

impl<'a, T> Reader<'a, T> {
    #[inline(always)]
    pub fn reader(words: &'a [T], per_lane: usize, lane: usize) -> Self {
        Self::new(tile(words, per_lane, lane / TILE), lane % TILE)
    }
}

impl<'a, T> Writer<'a, T> {
    #[inline(always)]
    pub fn writer(words: &'a mut [T], per_lane: usize, lane: usize) -> Self {
        Self::new(tile_mut(words, per_lane, lane / TILE), lane % TILE)
    }
}

impl<T: Copy> Source<T> for Reader<'_, T> {
    #[inline(always)]
    fn take(&mut self) -> T {
        self.row += 1;
        self.rows[self.row - 1][self.lane]
    }
}

impl<T> Sink<T> for Writer<'_, T> {
    #[inline(always)]
    fn put(&mut self, word: T) {
        self.rows[self.row][self.lane] = word;
        self.row += 1;
    }
}
