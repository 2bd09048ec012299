//! The one rule for whether two runs come to the same end.
//!
//! An [`End`] is a class and a few quantities. Two ends differ if their classes do, or if two values
//! a and b of one quantity have |a − b| > tolerance. The tolerance is one of
//!
//! - absolute: min(base + k·σ, cap), where σ is the smaller standard deviation of the two positions;
//! - relative: max(share·max(a, b), floor), as in Python's `math.isclose`.
//!
//! Each use of the rule has its own [`Tolerances`]. They are all in this file.

use super::fields::Number;
use super::quantity::{Quantity, Status};
use crate::config::{Key, Values};

/// The quantities that an end holds. One that is added here can be given a tolerance in any set.
const COMPARED: [Quantity; 14] = [
    Quantity::Position,
    Quantity::PositionStd,
    Quantity::CycleLow,
    Quantity::CycleHigh,
    Quantity::AxialForce,
    Quantity::Energy,
    Quantity::Amplitude,
    Quantity::Power,
    Quantity::Voltage,
    Quantity::Current,
    Quantity::StopForce,
    Quantity::Stress,
    Quantity::PatchStrain,
    Quantity::CyclePeriod,
];

/// The part of an end that is no number. Ends of different classes always differ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EndClass {
    /// The run has no values: it escaped, failed or was not computed.
    Lost(Status),
    /// A free slider that is steady or still drifting, or whose kind of attractor is not asked for.
    Free,
    /// A free slider on a slow cycle.
    Cycle,
    /// A free slider that an end stop holds.
    AtStop,
    /// A free slider that friction holds at its start.
    Stuck,
    /// The slider is pinned or absent.
    Held,
    /// The repeats of a cell end differently. This differs from every end, even from itself.
    Divided,
}

impl EndClass {
    /// The class of a run that has values, without regard to its kind of attractor.
    pub fn of_slider(is_free: bool) -> Self {
        if is_free { Self::Free } else { Self::Held }
    }

    /// Whether a quantity tells two ends of this class apart. The position of a slider that has not moved
    /// is only its start. The amplitude depends on the probe, so it counts only in place of a position. The mean
    /// axial force on a slider that is free to move is only scatter.
    fn is_described_by(self, quantity: Quantity) -> bool {
        match quantity {
            Quantity::Position => matches!(self, Self::Free | Self::Cycle | Self::AtStop),
            Quantity::Amplitude | Quantity::AxialForce => self == Self::Held,
            _ => true,
        }
    }
}

/// What a run came to, as far as comparisons go. A value of NaN is unknown, and differs from nothing.
/// An adaptive map keeps an end for each of its cells, and so stores them as `End<f32>`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End<T = f64> {
    pub class: EndClass,
    values: [T; COMPARED.len()],
}

impl<T: Number> End<T> {
    #[inline]
    pub fn new(class: EndClass, get: impl Fn(Quantity) -> f64) -> Self {
        Self { class, values: COMPARED.map(|quantity| T::narrow(get(quantity))) }
    }

    /// An end of which only the listed values are known.
    #[inline]
    pub fn with(class: EndClass, known: &[(Quantity, f64)]) -> Self {
        let listed = |quantity| known.iter().find(|(listed, _)| *listed == quantity);
        Self::new(class, |quantity| listed(quantity).map_or(f64::NAN, |&(_, value)| value))
    }

    #[inline]
    pub fn get(&self, quantity: Quantity) -> f64 {
        let index = COMPARED.iter().position(|&compared| compared == quantity);
        index.map_or(f64::NAN, |index| self.values[index].widen())
    }
}

/// A quantity of a run, or of its mirror image about mid-span if it ends on the right half. On a symmetric
/// device, that makes mirror images the same end.
pub(crate) fn on_left_half(get: impl Fn(Quantity) -> f64, quantity: Quantity) -> f64 {
    let is_right = get(Quantity::Position) > 0.5;
    match quantity {
        Quantity::Position if is_right => 1.0 - get(quantity),
        Quantity::CycleLow if is_right => 1.0 - get(Quantity::CycleHigh),
        Quantity::CycleHigh if is_right => 1.0 - get(Quantity::CycleLow),
        Quantity::AxialForce if is_right => -get(quantity),
        _ => get(quantity),
    }
}

/// How far two values of one quantity may be apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum QuantityTolerance {
    /// min(`base` + `per_spread`·σ, `cap`), in the quantity's unit.
    Absolute { base: f64, per_spread: f64, cap: f64 },
    /// max(`share`·max(a, b), `floor`), for a quantity that is never negative.
    Relative { share: f64, floor: f64 },
}

use QuantityTolerance::{Absolute, Relative};

const fn within(distance: f64) -> QuantityTolerance {
    Absolute { base: distance, per_spread: 0.0, cap: f64::INFINITY }
}

/// The larger value may be up to `factor` times the smaller.
const fn within_factor(factor: f64) -> QuantityTolerance {
    Relative { share: 1.0 - 1.0 / factor, floor: 0.0 }
}

impl QuantityTolerance {
    /// `spread` is σ, and may be NaN where that is unknown.
    #[inline]
    pub fn separates(self, a: f64, b: f64, spread: f64) -> bool {
        let tolerance = match self {
            Absolute { base, per_spread, cap } => (base + per_spread * spread.max(0.0)).min(cap),
            Relative { share, floor } => (share * a.max(b)).max(floor),
        };
        (a - b).abs() > tolerance
    }

    /// A value on a scale whose unit is this tolerance, without its spread and its floor. The scale of a
    /// relative tolerance is logarithmic.
    pub fn scaled(self, value: f64) -> f64 {
        match self {
            Absolute { base, .. } => value / base,
            Relative { share, .. } => value.ln() / -(1.0 - share).ln(),
        }
    }
}

/// Positions further apart than this are never the same end, in beam lengths. It is a judgement between counting
/// scatter, which is about 0.001 on the nominal beam's operating branch, and missing a neighbouring attractor.
const POSITION_TOLERANCE: f64 = 0.03;
/// The share by which the amplitudes of a held slider may differ. It is a judgement: less would count the
/// scatter of a chaotic response, and more would merge neighbouring branches.
const AMPLITUDE_TOLERANCE: f64 = 0.1;
/// A difference of amplitudes that is rounding and no motion, m. It is far below the size of an atom.
const AMPLITUDE_FLOOR: f64 = 1e-12;

/// The positions of one attractor under the default `analysis.position_gap`.
const ONE_POSITION: QuantityTolerance =
    Absolute { base: 0.01, per_spread: 2.0, cap: POSITION_TOLERANCE };
/// The factor by which a size that was not run for may be off. It is the default of `analysis.energy_ratio`.
const SIZE_FACTOR: f64 = 1.5;

/// A tolerance for each quantity that counts in one use of the rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerances([Option<QuantityTolerance>; Quantity::COUNT]);

impl Tolerances {
    /// One cell that is run twice, in the check or in converging. It asks only whether the cell has gone to
    /// another attractor. The energy does not count, as a finer model shifts it on the same attractor, and the
    /// error bounds tell by how much.
    pub const RERUN: Self = Self::NONE
        .and(Quantity::Position, within(POSITION_TOLERANCE))
        .and(Quantity::Amplitude, Relative { share: AMPLITUDE_TOLERANCE, floor: AMPLITUDE_FLOOR });

    /// Whether a rerun still tells the error of a cell, or has gone to another attractor. At the same position that takes a
    /// factor of 2 in amplitude, by a judgement: a coarse model shifts the energy of one attractor by up to a factor of 2.
    pub const FINER: Self = Self::NONE
        .and(Quantity::Position, within(POSITION_TOLERANCE))
        .and(Quantity::Energy, within_factor(4.0));

    /// [`Self::RERUN`] for a held slider with the probe at a clamp, where there is no amplitude. The energy
    /// goes with the square of the amplitude, so its tolerance is 1 − 0.9² = 19%.
    pub const RERUN_BY_ENERGY: Self = Self::NONE.and(
        Quantity::Energy,
        Relative {
            share: 1.0 - (1.0 - AMPLITUDE_TOLERANCE) * (1.0 - AMPLITUDE_TOLERANCE),
            floor: AMPLITUDE_FLOOR * AMPLITUDE_FLOOR,
        },
    );

    /// Whether two cells of an adaptive map lie in one basin. It is [`Self::RERUN`] without the floor. A probe at a
    /// clamp reads only rounding times the motion, and within one model the ratio of two such readings still tells a
    /// high branch from a low one.
    pub const BASIN: Self =
        Self::RERUN.and(Quantity::Amplitude, Relative { share: AMPLITUDE_TOLERANCE, floor: 0.0 });

    /// What a shortcut has given a cell, beside the cell's whole run. Every quantity counts. The axial force is in
    /// units of the energy over the beam's length, which is its order of size.
    pub const PREDICTION: Self = Self::BASIN
        .and(Quantity::PositionStd, within(POSITION_TOLERANCE / 2.0))
        .and(Quantity::CycleLow, within(POSITION_TOLERANCE))
        .and(Quantity::CycleHigh, within(POSITION_TOLERANCE))
        .and(Quantity::AxialForce, within(1.0))
        .and(Quantity::Energy, within_factor(SIZE_FACTOR))
        .and(Quantity::Power, within_factor(SIZE_FACTOR))
        .and(Quantity::Voltage, within_factor(SIZE_FACTOR))
        .and(Quantity::Current, within_factor(SIZE_FACTOR))
        .and(Quantity::StopForce, within_factor(SIZE_FACTOR))
        .and(Quantity::Stress, within_factor(SIZE_FACTOR))
        .and(Quantity::PatchStrain, within_factor(SIZE_FACTOR))
        .and(Quantity::CyclePeriod, within_factor(SIZE_FACTOR));

    /// Runs that share their parameters, when they are grouped into attractors. It is tighter than
    /// [`Self::RERUN`], as nothing but the start differs, and the user sets it by the `analysis` keys. The
    /// means of two runs on a chaotic attractor may each be off by its σ, and one σ may be twice the other.
    pub fn attractor(values: &Values) -> Self {
        let gap =
            |key, per_spread| Absolute { base: values.get(key), per_spread, cap: f64::INFINITY };
        Self::NONE
            .and(Quantity::Position, gap(Key::PositionGap, 2.0))
            .and(Quantity::PositionStd, gap(Key::SpreadGap, 1.0))
            .and(Quantity::Energy, within_factor(values.get(Key::EnergyRatio)))
    }

    /// [`Self::PREDICTION`] for a run that has ended early with a slider that does not move. Its motion has little
    /// scatter, so what is left of a transient shows in smaller differences. The energy may differ by twice the change
    /// that the settling test lets pass, and a size that goes with its root by half of that.
    pub const STILL_PREDICTION: Self = Self::PREDICTION
        .and(Quantity::Energy, within_factor(1.1))
        .and(Quantity::Power, within_factor(1.1))
        .and(Quantity::Amplitude, within_factor(1.05))
        .and(Quantity::Voltage, within_factor(1.05))
        .and(Quantity::Current, within_factor(1.05))
        .and(Quantity::Stress, within_factor(1.05))
        .and(Quantity::PatchStrain, within_factor(1.05));

    /// Cells of an adaptive map between which others are interpolated. They must agree as for [`Self::PREDICTION`], and have the position of one
    /// [attractor](Self::attractor). The `analysis` keys have their defaults here, since `analyze` can change them
    /// after the cells have run.
    pub const INTERPOLATION: Self = Self::PREDICTION.and(Quantity::Position, ONE_POSITION);

    /// Runs that have ended early, when they are grouped into the places that are tested for a pause.
    pub const PLACE: Self = Self::NONE
        .and(Quantity::Position, ONE_POSITION)
        .and(Quantity::Energy, within_factor(SIZE_FACTOR));

    /// Two places at which a flow has found sliders to stay. Their energies come from short windows, and scatter more than for [`Self::PLACE`].
    pub const STATE: Self =
        Self::PLACE.and(Quantity::Energy, within_factor(SIZE_FACTOR * SIZE_FACTOR));

    /// A run under way beside an attractor at which it may stop. It is tighter than [`Self::INTERPOLATION`],
    /// since the run then takes the attractor's values unseen. It was only tuned, on the first three
    /// devices of "Fast maps" in docs/validation.md.
    pub const ARRIVAL: Self =
        Self::NONE.and(Quantity::Position, within(0.01)).and(Quantity::Energy, within_factor(1.35));

    /// Values along a stepped axis, for its jumps and its hysteresis. A run may be short and begins with the
    /// transient from the one before, so only a factor of 1.5 in amplitude is another branch, by a judgement.
    /// It is taken from the energy, so that no finding depends on the probe.
    pub const STEPPING: Self = Self::NONE
        .and(Quantity::Position, within(POSITION_TOLERANCE))
        .and(Quantity::Energy, within_factor(1.5 * 1.5));

    const NONE: Self = Self([None; Quantity::COUNT]);

    const fn and(mut self, quantity: Quantity, tolerance: QuantityTolerance) -> Self {
        self.0[quantity as usize] = Some(tolerance);
        self
    }

    /// The tolerance of one quantity, which is infinite if it does not count.
    #[inline]
    pub fn of(&self, quantity: Quantity) -> QuantityTolerance {
        self.0[quantity as usize].unwrap_or(within(f64::INFINITY))
    }

    /// Whether two ends differ.
    #[inline(always)]
    pub fn separate<T: Number>(&self, a: &End<T>, b: &End<T>) -> bool {
        let spread = a.get(Quantity::PositionStd).min(b.get(Quantity::PositionStd));
        a.class != b.class
            || a.class == EndClass::Divided
            || self.pairs(a, b).any(|(tolerance, a, b)| tolerance.separates(a, b, spread))
    }

    /// Ranks the ends of one class by how far they are from another. It is the sum of |a − b|/base over the
    /// absolute tolerances, and of |ln(a/b)| over the relative ones.
    #[inline(always)]
    pub fn distance(&self, a: &End, b: &End) -> f64 {
        let terms = self.pairs(a, b).map(|(tolerance, a, b)| match tolerance {
            Absolute { base, .. } => (a - b).abs() / base,
            Relative { .. } => ((a + f64::MIN_POSITIVE) / (b + f64::MIN_POSITIVE)).ln().abs(),
        });
        terms.sum()
    }

    /// Each quantity that counts for two ends of one class, as its tolerance and its two values.
    #[inline(always)]
    fn pairs<T: Number>(
        &self,
        a: &End<T>,
        b: &End<T>,
    ) -> impl Iterator<Item = (QuantityTolerance, f64, f64)> {
        (0..COMPARED.len()).filter_map(move |index| {
            let quantity = COMPARED[index];
            let tolerance =
                self.0[quantity as usize].filter(|_| a.class.is_described_by(quantity))?;
            Some((tolerance, a.values[index].widen(), b.values[index].widen()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::EndClass::*;
    use super::Quantity::{Amplitude, Energy, Position, PositionStd, Power};
    use super::*;

    /// Whether two ends differ that have one quantity and one σ. The answer must not depend on their order.
    fn differ(set: &Tolerances, class: EndClass, quantity: Quantity, values: [f64; 3]) -> bool {
        let [a, b, spread] = values;
        let [a, b]: [End; 2] =
            [a, b].map(|value| End::with(class, &[(quantity, value), (PositionStd, spread)]));
        assert_eq!(set.separate(&a, &b), set.separate(&b, &a));
        set.separate(&a, &b)
    }

    #[test]
    fn each_set_draws_its_line_where_the_manual_says() {
        let attractor = Tolerances::attractor(&Values::NONE);
        // A value, the largest that is the same end, and σ.
        for (set, class, quantity, [value, limit, spread]) in [
            (&Tolerances::RERUN, Free, Position, [0.7, 0.73, 0.01]),
            (&Tolerances::RERUN, Held, Amplitude, [9e-4, 1e-3, 0.0]),
            (&Tolerances::RERUN, Held, Amplitude, [0.0, 1e-12, 0.0]),
            (&Tolerances::PREDICTION, Held, Amplitude, [9e-21, 1e-20, 0.0]),
            (&Tolerances::INTERPOLATION, Held, Amplitude, [9e-21, 1e-20, 0.0]),
            (&Tolerances::RERUN_BY_ENERGY, Held, Energy, [81e-6, 1e-4, 0.0]),
            (&attractor, Free, Position, [0.7, 0.75, 0.02]),
            (&attractor, Free, Energy, [2e-5, 3e-5, 0.0]),
            (&attractor, Free, PositionStd, [0.002, 0.009, 0.002]),
            (&Tolerances::INTERPOLATION, Free, Position, [0.7, 0.714, 0.002]),
            (&Tolerances::INTERPOLATION, Free, Position, [0.7, 0.71, f64::NAN]),
            (&Tolerances::INTERPOLATION, Cycle, Position, [0.7, 0.73, 0.02]),
            (&Tolerances::INTERPOLATION, Stuck, Energy, [2e-5, 3e-5, 0.0]),
            (&Tolerances::INTERPOLATION, Free, Power, [2e-3, 3e-3, 0.0]),
            (&Tolerances::INTERPOLATION, Held, Amplitude, [9e-4, 1e-3, 0.0]),
            (&Tolerances::ARRIVAL, Free, Position, [0.7, 0.71, 0.01]),
            (&Tolerances::ARRIVAL, Free, Energy, [1e-5, 1.35e-5, 0.0]),
            (&Tolerances::PREDICTION, Free, Power, [2e-3, 3e-3, 0.0]),
            (&Tolerances::PREDICTION, Free, Quantity::Stress, [2e8, 3e8, 0.0]),
            (&Tolerances::PLACE, Free, Position, [0.7, 0.714, 0.002]),
            (&Tolerances::PLACE, Held, Energy, [2e-5, 3e-5, 0.0]),
            (&Tolerances::STEPPING, Free, Position, [0.7, 0.73, 0.0]),
            (&Tolerances::STEPPING, Held, Energy, [4e-5, 9e-5, 0.0]),
        ] {
            let at = |share: f64| [value, value + share * (limit - value), spread];
            let verdicts = [0.999, 1.001].map(|share| differ(set, class, quantity, at(share)));
            assert_eq!(verdicts, [false, true], "{quantity:?} from {value} to {limit}");
        }
    }

    #[test]
    fn classes_tell_ends_apart_and_choose_the_quantities() {
        let rerun = &Tolerances::RERUN;
        let classes = [Lost(Status::Escaped), Lost(Status::Failed), Free, Cycle, Stuck, Divided];
        for (a, b) in classes.iter().flat_map(|a| classes.map(|b| (*a, b))) {
            let [end_a, end_b]: [End; 2] = [a, b].map(|class| End::new(class, |_| 0.5));
            assert_eq!(rerun.separate(&end_a, &end_b), a != b || a == Divided, "{a:?} {b:?}");
        }
        for (class, quantity) in
            [(Stuck, Position), (Held, Position), (Free, Amplitude), (Free, Energy)]
        {
            assert!(!differ(rerun, class, quantity, [0.1, 0.9, 0.0]), "{class:?} {quantity:?}");
        }
        assert!(!differ(rerun, Free, Position, [0.1, f64::NAN, 0.0]));
    }

    #[test]
    fn a_prediction_is_held_to_every_number_that_describes_an_end() {
        let is_of_the_way = |quantity| {
            matches!(
                quantity,
                Quantity::SettleTime
                    | Quantity::Probability
                    | Quantity::ArrivalTime
                    | Quantity::TransientStress
            )
        };
        for quantity in Quantity::ALL.into_iter().filter(|&q| q.about().blends && !is_of_the_way(q))
        {
            let end = |class, value| End::<f64>::with(class, &[(quantity, value)]);
            let counts =
                |class| Tolerances::PREDICTION.separate(&end(class, 1.0), &end(class, 3.0));
            assert!(counts(Free) || counts(Held), "{quantity:?}");
        }
    }

    #[test]
    fn interpolation_has_the_defaults_of_the_analysis_keys() {
        let (attractor, fixed) = (Tolerances::attractor(&Values::NONE), Tolerances::INTERPOLATION);
        assert_eq!(attractor.of(Energy), fixed.of(Energy));
        assert_eq!(attractor.of(Position).scaled(1.0), fixed.of(Position).scaled(1.0));
    }

    #[test]
    fn a_tolerance_is_the_unit_of_its_scale_and_distances_add_up() {
        for (quantity, [a, b]) in [(Position, [0.7, 0.73]), (Energy, [4e-5, 9e-5])] {
            let tolerance = Tolerances::STEPPING.of(quantity);
            assert!((tolerance.scaled(b) - tolerance.scaled(a) - 1.0).abs() < 1e-12);
        }
        let end = |position, energy| End::with(Free, &[(Position, position), (Energy, energy)]);
        let distance = |a, b| Tolerances::ARRIVAL.distance(&a, &b);
        assert!((distance(end(0.7, 2.0), end(0.73, 1.0)) - 3.0 - 2_f64.ln()).abs() < 1e-12);
        assert_eq!(distance(end(0.7, 0.0), end(0.7, 0.0)), 0.0);
    }

    #[test]
    fn a_mirror_image_swaps_the_extremes_of_a_cycle_and_turns_the_force() {
        let quantities =
            [Position, Quantity::CycleLow, Quantity::CycleHigh, Quantity::AxialForce, Energy];
        let folded = |values: [f64; 5]| {
            let get = |asked| values[quantities.iter().position(|&q| q == asked).unwrap()];
            quantities.map(|quantity| on_left_half(get, quantity))
        };
        let left = [0.25, 0.125, 0.3125, 2.0, 3.0];
        assert_eq!([folded(left), folded([0.75, 0.6875, 0.875, -2.0, 3.0])], [left; 2]);
    }
}
