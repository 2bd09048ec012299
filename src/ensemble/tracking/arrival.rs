//! Whether a run has plainly reached an attractor that other runs have established.
//!
//! Its position does not tell alone. One place can have a high and a low amplitude, and a slider can pass
//! through. So the run must stay at the place without drifting, with the attractor's energy and spread.

use crate::engine::{Statistic, Tally};
use crate::ensemble::outcomes::{Outcome, Quantity};

/// The samples of the settling test that a run must stay for, which are half a closing window or more.
pub(super) const STAY: usize = 3;
/// How far each of them may be from the attractor, in beam lengths.
const NEAR: f64 = 0.01;
/// How far they may drift, and their spread may exceed the attractor's, beyond twice that spread.
const SLACK: f64 = 0.004;
/// The ratio by which their energy may be off, with a free slider and with a held one.
const ENERGY_RATIOS: [f64; 2] = [1.35, 1.1];

/// The nearest of the `known` attractors that the last samples of a run have stayed on.
pub(super) fn reached<'a>(
    samples: &[Tally],
    known: &'a [Outcome],
    is_held: bool,
) -> Option<&'a Outcome> {
    let mut stay = Tally::default();
    samples.iter().for_each(|sample| stay.merge(sample));
    let drift =
        (samples[samples.len() - 1][Statistic::Position] - samples[0][Statistic::Position]).abs();
    let energy_gap = |attractor: &Outcome| {
        (stay[Statistic::Energy] / attractor.get(Quantity::Energy)).ln().abs()
    };
    let distance = |sample: &Tally, attractor: &Outcome| {
        (sample[Statistic::Position] - attractor.get(Quantity::Position)).abs()
    };
    let is_there = |attractor: &Outcome| {
        let leeway = SLACK + 2.0 * attractor.get(Quantity::PositionStd);
        samples.iter().all(|sample| distance(sample, attractor) <= NEAR)
            && drift.max(stay[Statistic::PositionVariance].sqrt()) <= leeway
    };
    let fitting = known.iter().filter(|attractor| {
        energy_gap(attractor) <= ENERGY_RATIOS[usize::from(is_held)].ln()
            && (is_held || is_there(attractor))
    });
    let gap = |attractor: &Outcome| {
        energy_gap(attractor) + if is_held { 0.0 } else { distance(&stay, attractor) / NEAR }
    };
    fitting.min_by(|a, b| gap(a).total_cmp(&gap(b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_must_stay_at_the_place_and_have_its_energy() {
        let attractor = |energy: f64| {
            let mut outcome = Outcome::default();
            let values = [
                (Quantity::Position, 0.3),
                (Quantity::PositionStd, 1e-3),
                (Quantity::Energy, energy),
            ];
            values.into_iter().for_each(|(quantity, value)| outcome.set(quantity, value));
            outcome
        };
        let known = [attractor(1.0), attractor(50.0)];
        let energy_reached = |positions: [f64; STAY], energy: f64| {
            let sample = |position| {
                Tally::new(1, |statistic| match statistic {
                    Statistic::Position => position,
                    Statistic::Energy => energy,
                    _ => 0.0,
                })
            };
            reached(&positions.map(sample), &known, false).map(|found| found.get(Quantity::Energy))
        };
        assert_eq!(energy_reached([0.305, 0.303, 0.304], 45.0), Some(50.0));
        assert_eq!(energy_reached([0.305, 0.303, 0.304], 1.2), Some(1.0));
        assert_eq!(energy_reached([0.305, 0.303, 0.304], 10.0), None);
        assert_eq!(energy_reached([0.293, 0.3, 0.307], 1.0), None);
        assert_eq!(energy_reached([0.312; STAY], 1.0), None);
    }
}
