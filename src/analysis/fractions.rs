//! The share of starts that comes to each end, at one parameter point.

use super::attractors::Attractors;
use super::clusters::SteadyState;
use super::kind::Kind;
use crate::ensemble::{Plan, Results, Status};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Basin<'a> {
    Attractor(&'a SteadyState),
    Stuck,
    /// Any status but settled.
    Unlabelled(Status),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Fraction<'a> {
    pub end: Basin<'a>,
    pub count: usize,
    /// All computed starts, whatever became of them. Repeats are no further starts.
    pub starts: usize,
}

impl Fraction<'_> {
    pub fn share(&self) -> f64 {
        self.count as f64 / self.starts as f64
    }

    /// Wilson's score interval at 95%.
    pub fn interval(&self) -> [f64; 2] {
        const Z: f64 = 1.959_963_984_540_054;
        let (p, n) = (self.share(), self.starts as f64);
        let half = Z * (p * (1.0 - p) / n + Z * Z / (4.0 * n * n)).sqrt();
        [-half, half]
            .map(|side| ((p + Z * Z / (2.0 * n) + side) / (1.0 + Z * Z / n)).clamp(0.0, 1.0))
    }
}

/// The attractors in order of label, then the other ends that occur.
pub(crate) fn at<'a>(
    plan: &Plan,
    results: &Results,
    attractors: &'a Attractors,
    point: usize,
) -> Vec<Fraction<'a>> {
    let mut counts = [0; 5];
    plan.cells_at(point).for_each(|cell| counts[results.status(cell * plan.repeats) as usize] += 1);
    let starts = counts[1..].iter().sum();
    let mut states: Vec<&SteadyState> = attractors.at(point).iter().collect();
    states.sort_by_key(|state| state.branch);
    let settled = states.into_iter().map(|state| (Basin::Attractor(state), state.starts as usize));
    let is_stuck = |cell: &usize| attractors.kinds[cell * plan.repeats] == Kind::Stuck;
    let stuck = (Basin::Stuck, plan.cells_at(point).filter(is_stuck).count());
    let others =
        Status::ALL[2..].iter().map(|&status| (Basin::Unlabelled(status), counts[status as usize]));
    let others = [stuck].into_iter().chain(others).filter(|other| other.1 > 0);
    settled.chain(others).map(|(end, count)| Fraction { end, count, starts }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ends of Wilson's interval are the p at which the score `(p̂ - p)/√(p(1 - p)/n)` is ±1.96.
    #[test]
    fn intervals_are_wilsons() {
        let of = |count, starts| {
            Fraction { end: Basin::Unlabelled(Status::Escaped), count, starts }.interval()
        };
        for (count, starts) in [(81, 263), (1, 29), (15, 16)] {
            for p in of(count, starts) {
                let score =
                    (count as f64 / starts as f64 - p) / (p * (1.0 - p) / starts as f64).sqrt();
                assert!((score.abs() - 1.959964).abs() < 1e-6);
            }
        }
        assert!(of(0, 20)[0] < 1e-15 && (of(0, 20)[1] - 0.16113).abs() < 1e-5);
    }
}
