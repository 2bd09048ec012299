//! How the cells that were run end, and whether two of them end alike.

use crate::analysis::Kind;
use crate::analysis::agreement::{AMPLITUDE_TOLERANCE, POSITION_TOLERANCE};
use crate::config::{Key, Setup, Values};
use crate::ensemble::{Plan, Provenance, Quantity, Results, Status};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    /// It has no values.
    Lost(Status),
    Stuck,
    Cycle,
    /// Steady or still drifting.
    Place,
    AtStop,
    /// The slider cannot move, and only its amplitude tells.
    Held,
    /// Its repeats end differently.
    Divided,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Signature {
    class: Class,
    position: f32,
    spread: f32,
    energy: f32,
    amplitude: f32,
    power: f32,
    /// Whether it has settled by the evidence of its own run.
    is_proven: bool,
}

fn exceeds(a: f32, b: f32, ratio: f64) -> bool {
    f64::from(a.max(b)) > ratio * f64::from(a.min(b))
}

impl Signature {
    /// From the quantities of one run. The `analysis` keys have their nominal values here, since `analyze`
    /// can change them afterwards.
    pub fn of_run(
        plan: &Plan,
        get: impl Fn(Quantity) -> f64,
        setup: impl FnOnce() -> Setup,
    ) -> Self {
        let status = Status::from_code(get(Quantity::Status)).unwrap_or(Status::NotComputed);
        let class = match Kind::of(&get, setup, &Values::NONE) {
            _ if !matches!(status, Status::Settled | Status::Drifting) => Class::Lost(status),
            _ if !plan.scenario.values.has_free_slider() => Class::Held,
            Kind::Stuck => Class::Stuck,
            Kind::Cycle => Class::Cycle,
            Kind::Stop => Class::AtStop,
            Kind::None | Kind::Steady => Class::Place,
        };
        let [position, spread, energy, amplitude, power] = [
            Quantity::Position,
            Quantity::PositionStd,
            Quantity::Energy,
            Quantity::Amplitude,
            Quantity::Power,
        ]
        .map(|quantity| get(quantity) as f32);
        let is_proven = status == Status::Settled
            && get(Quantity::Provenance) != f64::from(Provenance::Stopped as u8);
        Self { class, position, spread, energy, amplitude, power, is_proven }
    }

    /// From the quantities of each of a cell's repeats.
    pub fn of(
        plan: &Plan,
        cell: usize,
        get: impl Fn(Quantity, usize) -> f64,
        setups: &mut dyn FnMut(usize) -> Setup,
    ) -> Self {
        let mut of = |repeat: usize| {
            Self::of_run(plan, |quantity| get(quantity, repeat), || setups(cell * plan.repeats))
        };
        let first = of(0);
        let is_divided = (1..plan.repeats).any(|repeat| of(repeat).differs(&first));
        if is_divided { Self { class: Class::Divided, ..first } } else { first }
    }

    pub fn computed(
        plan: &Plan,
        results: &Results,
        cell: usize,
        setups: &mut dyn FnMut(usize) -> Setup,
    ) -> Self {
        Self::of(
            plan,
            cell,
            |quantity, repeat| results.get(quantity, cell * plan.repeats + repeat),
            setups,
        )
    }

    /// Whether it is evidence of an attractor at which other runs may stop.
    pub fn is_witness(&self) -> bool {
        self.is_proven && matches!(self.class, Class::Place | Class::AtStop | Class::Held)
    }

    /// Whether it lies on the way from one end to another, as it does on a smooth slope.
    pub fn is_between(&self, before: &Self, after: &Self) -> bool {
        let level =
            |end: &Self| if end.class == Class::Held { end.amplitude } else { end.position };
        [before, after].iter().all(|other| other.class == self.class)
            && self.class != Class::Divided
            && before.is_unlike(after)
            && (level(self) - level(before)) * (level(after) - level(self)) > 0.0
    }

    fn is_further(&self, other: &Self, position: f64) -> bool {
        match self.class {
            _ if self.class != other.class => true,
            Class::Divided => true,
            Class::Lost(_) | Class::Stuck => false,
            Class::Cycle | Class::Place | Class::AtStop => {
                f64::from(self.position - other.position).abs() > position
            }
            Class::Held => {
                exceeds(self.amplitude, other.amplitude, 1.0 / (1.0 - AMPLITUDE_TOLERANCE))
            }
        }
    }

    /// As in the check, but a mirror image is another end, and so is another kind.
    pub fn differs(&self, other: &Self) -> bool {
        self.is_further(other, POSITION_TOLERANCE)
    }

    /// Whether they are too unlike for the cells between them to be inferred: as they would be for
    /// one attractor.
    pub fn is_unlike(&self, other: &Self) -> bool {
        let nominal = |key| Values::NONE.get(key);
        let gap = nominal(Key::PositionGap) + 2.0 * f64::from(self.spread.min(other.spread));
        self.is_further(other, gap.min(POSITION_TOLERANCE))
            || exceeds(self.energy, other.energy, nominal(Key::EnergyRatio))
            || exceeds(self.power, other.power, nominal(Key::EnergyRatio))
    }
}
