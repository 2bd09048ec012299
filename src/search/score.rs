//! One number for a design, from the objective in all its cells.

use crate::config::{Key, Scenario};
use crate::ensemble::Quantity;
use crate::error::{Error, Result};

/// A cell without a value counts as so many times worse than the design's worst one with a value.
const PENALTY: f64 = 1000.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub quantity: Quantity,
    pub is_max: bool,
    /// The word of `search.over`.
    pub over: &'static str,
}

#[derive(Clone, Debug)]
pub(crate) enum Score {
    /// `bad` counts the design's cells that have no value. If none has one, `value` is NaN.
    Of { value: f64, bad: usize },
    /// The design was not run, and why.
    Refused(Error),
}

/// What became of a design. The numbers are those of a search's `status.npy`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DesignStatus {
    Scored,
    /// None of its runs gave a value.
    Lost,
    Impossible,
    /// The time step is too long for it.
    Unstable,
}

impl DesignStatus {
    pub const ALL: [Self; 4] = [Self::Scored, Self::Lost, Self::Impossible, Self::Unstable];

    pub fn name(self) -> &'static str {
        ["scored", "lost", "impossible", "unstable"][self as usize]
    }
}

impl Score {
    pub fn value(&self) -> f64 {
        if let Self::Of { value, .. } = self { *value } else { f64::NAN }
    }

    pub fn bad(&self) -> usize {
        if let Self::Of { bad, .. } = self { *bad } else { 0 }
    }

    pub fn status(&self) -> DesignStatus {
        match self {
            Self::Of { value, .. } if value.is_nan() => DesignStatus::Lost,
            Self::Of { .. } => DesignStatus::Scored,
            Self::Refused(refusal) if refusal.is_unstable() => DesignStatus::Unstable,
            Self::Refused(_) => DesignStatus::Impossible,
        }
    }
}

impl Goal {
    pub(super) fn of(scenario: &Scenario) -> Result<Self> {
        let (values, name) = (&scenario.values, scenario.values.word(Key::Objective));
        let refusal = |why: &str| Error::input(format!("search.objective = \"{name}\": {why}"));
        let quantity = Quantity::named(name).ok_or_else(|| refusal("there is no such map"))?;
        let of_beam = [
            Quantity::Energy,
            Quantity::Amplitude,
            Quantity::Power,
            Quantity::Voltage,
            Quantity::Current,
            Quantity::SettleTime,
        ];
        let over = values.word(Key::Over);
        if !(quantity.about().applies)(scenario) {
            return Err(refusal(match quantity {
                Quantity::Current => "the device has no rectifier; set circuit.rectifier = true",
                Quantity::StopForce => "the device has no free slider with an end stop",
                _ => "the device has no transducer; add a [piezo] or a [coil] section",
            }));
        } else if !values.flag(Key::Present) && !of_beam.contains(&quantity) {
            return Err(refusal("the device has no slider, as slider.present is false"));
        } else if quantity == Quantity::AxialForce && over == "geometric-mean" {
            return Err(refusal(
                "it can be negative, and has no geometric mean; set search.over = \"mean\"",
            ));
        }
        Ok(Self { quantity, is_max: values.word(Key::Direction) == "max", over })
    }

    /// Higher is better, whatever the direction.
    pub fn merit(&self, score: &Score) -> f64 {
        let merit = if self.is_max { score.value() } else { -score.value() };
        merit.max(f64::NEG_INFINITY)
    }

    /// How many times better `value` is than `other`.
    pub fn gain(&self, value: f64, other: f64) -> f64 {
        if value.min(other) <= 0.0 {
            f64::NAN
        } else if self.is_max {
            value / other
        } else {
            other / value
        }
    }

    /// From the objective in each cell, which is NaN after an escape or a failure.
    pub fn score(&self, cells: &[f64]) -> Score {
        let worse = if self.is_max { f64::min } else { f64::max };
        let worst = cells.iter().copied().fold(f64::NAN, worse);
        let largest = cells.iter().map(|cell| cell.abs()).fold(0.0, f64::max);
        let penalty = match (self.is_max, worst >= 0.0) {
            (true, true) => worst / PENALTY,
            (true, false) => worst - PENALTY * largest,
            (false, _) => worst + PENALTY * largest,
        };
        let (all, count) = (
            cells.iter().map(|&cell| if cell.is_nan() { penalty } else { cell }),
            cells.len() as f64,
        );
        let value = match self.over {
            "mean" => all.sum::<f64>() / count,
            "worst" => all.fold(f64::NAN, worse),
            _ => (all.map(f64::ln).sum::<f64>() / count).exp(),
        };
        Score::Of { value, bad: cells.iter().filter(|cell| cell.is_nan()).count() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_cell_is_worse_than_any_other_and_never_missing() {
        for (over, max, min) in
            [("geometric-mean", 4.0, 4.0), ("mean", 7.0, 7.0), ("worst", 1.0, 16.0)]
        {
            for (is_max, expected) in [(true, max), (false, min)] {
                let goal = Goal { quantity: Quantity::Energy, is_max, over };
                assert!((goal.score(&[1.0, 4.0, 16.0]).value() - expected).abs() < 1e-12);
                let merit = |cells: [f64; 3]| goal.merit(&goal.score(&cells));
                assert!(
                    [0.1, 100.0]
                        .iter()
                        .all(|&third| merit([1.0, 4.0, f64::NAN]) < merit([1.0, 4.0, third]))
                );
                assert_eq!(merit([f64::NAN; 3]), f64::NEG_INFINITY);
            }
        }
    }

    #[test]
    fn every_map_of_numbers_is_an_objective() {
        let is_number = |quantity: &&Quantity| quantity.about().kind.is_float();
        for quantity in Quantity::ALL
            .iter()
            .filter(is_number)
            .filter(|quantity| **quantity != Quantity::Probability)
        {
            let keys = format!(
                "search.objective={}; search.over=mean; piezo.to=0.2; piezo.thickness=1e-5; circuit.rectifier=true; slider.stop_high=0.8",
                quantity.name()
            );
            assert_eq!(Goal::of(&crate::testing::scenario(&keys)).unwrap().quantity, *quantity);
        }
    }
}
