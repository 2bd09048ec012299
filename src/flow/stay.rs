//! Copies of a state side by side: whether it is one, where it lies, and how long a slider stays.

use super::problem::{FlowProblem, Leg, Order, Workshop};
use crate::config::Saved;
use crate::ensemble::{End, EndClass, Quantity, Status, Tolerances};
use crate::statistics::{Z_95, mean, median, standard_deviation};
use serde::Serialize;

/// With this many copies, a lifetime at which all leave is known to a factor of 1.4.
pub(crate) const COPIES: usize = 32;
/// The periods of a round, after each of which the copies are looked at. It is 16 s at 125 Hz, in which a nominal slider crosses the beam.
pub(super) const ROUND_PERIODS: f64 = 2000.0;
/// The samples of the position in a round, which time a departure to 3% of it.
pub(super) const ROUND_SAMPLES: usize = 33;
/// Every state gets this many rounds. The nominal beam's longest known pause, of 580 s, then shows in 98 of 100 trials.
pub(super) const LEAST_ROUNDS: usize = 5;
/// One that some copies have left gets up to this many, until [`ENOUGH_DEPARTURES`] have.
pub(super) const MOST_ROUNDS: usize = 20;
/// These give a lifetime to a factor of 1.7.
const ENOUGH_DEPARTURES: usize = 16;
/// The most copies that are followed to their destination.
const MOST_FOLLOWED: usize = 8;
/// The times of departure from a state are exponential, with a standard deviation of one mean. With under this share of
/// that, the copies have only passed through.
const REGULAR: f64 = 0.4;
/// So have they if they stay for under this share of a round, or if those that stay creep on by this many beam lengths. Both are judgements.
const BRIEF: f64 = 0.25;
const CREEP: f64 = 0.01;
/// Or if they are there for under this share of the time before they leave, as at the turning point of a swing. It is a judgement too.
const STEADY: f64 = 0.8;

/// The mean time until a slider leaves, s, with its 95% interval. Where none has left, it has only the lower end.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Lifetime {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Lifetime {
    /// The total time over the number k of departures. The interval is that of a Poisson count, by Byar's approximation:
    /// k·(1 − 1/9k ± z/3√k)³, with k + 1 at its upper end.
    fn of(total_time: f64, departures: usize) -> Self {
        let count = |k: f64, z: f64| k * (1.0 - 1.0 / (9.0 * k) + z / (3.0 * k.sqrt())).powi(3);
        let (k, if_any) = (departures as f64, if departures > 0 { total_time } else { f64::NAN });
        Self {
            mean: if_any / k,
            low: total_time / count(k + 1.0, Z_95),
            high: if_any / count(k, -Z_95),
        }
    }
}

/// Where some of the copies go that leave.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Destination {
    /// `steady`, `cycle`, `moving`, `escaped` or `failed`.
    pub kind: &'static str,
    pub place: f64,
    pub share: f64,
}

/// A place at which sliders may stay.
pub(super) struct Stay {
    /// The place and the logarithm of the energy.
    pub at: [f64; 2],
    pub amplitude: f64,
    /// Whether only a dip of the drift speaks for it. It then counts only as a pause, since a very slow creep has such dips too.
    pub is_dip: bool,
    /// The last state of each copy that is still there, and the last time at which it was within the state's own scatter.
    copies: Vec<(Saved, f64)>,
    /// The mean place of those in each round.
    course: Vec<f64>,
    /// The time after which each other copy left, and its state at the end of that round.
    departures: Vec<(f64, Option<Saved>)>,
    round_seconds: f64,
    /// The samples of the copies before they left that lay at it, and all of them.
    samples: [usize; 2],
    pub destinations: Vec<Destination>,
}

fn end([place, level]: [f64; 2]) -> End {
    End::with(EndClass::Free, &[(Quantity::Position, place), (Quantity::Energy, level.exp())])
}

/// Whether two places are one within the tolerance for a finer model, whatever their levels.
pub(super) fn are_near(a: f64, b: f64) -> bool {
    are_alike(&Tolerances::FINER, [a, 0.0], [b, 0.0])
}

/// Whether two places with their levels are one state, by some tolerances.
pub(super) fn are_alike(tolerances: &Tolerances, a: [f64; 2], b: [f64; 2]) -> bool {
    !tolerances.separate(&end(a), &end(b))
}

impl Stay {
    pub fn new(at: [f64; 2], state: &Saved, is_dip: bool) -> Self {
        Self {
            at,
            amplitude: f64::NAN,
            is_dip,
            copies: vec![(state.clone(), 0.0); COPIES],
            course: Vec::new(),
            departures: Vec::new(),
            round_seconds: 0.0,
            samples: [0; 2],
            destinations: Vec::new(),
        }
    }

    pub fn rounds(&self) -> usize {
        self.course.len()
    }

    fn needs_a_round(&self) -> bool {
        let (rounds, departures) = (self.rounds(), self.departures.len());
        // One departure in twice the least rounds stands for a lifetime that the most rounds would not pin down.
        let is_promising = departures * LEAST_ROUNDS * 2 > rounds && departures < ENOUGH_DEPARTURES;
        !self.copies.is_empty() && (rounds < LEAST_ROUNDS || (is_promising && rounds < MOST_ROUNDS))
    }

    pub fn order_round(&self, workshop: &mut Workshop) -> Vec<Order> {
        let copies = self.copies.iter().filter(|_| self.needs_a_round());
        copies
            .map(|(state, _)| Order {
                setup: workshop.copy(workshop.timed(ROUND_PERIODS, 0.25), state, None),
                runs: 1,
            })
            .collect()
    }

    /// Takes the runs of its round from `legs`.
    pub fn take_round(
        &mut self,
        legs: &mut impl Iterator<Item = Leg>,
        problem: &FlowProblem,
        workshop: &Workshop,
    ) {
        if !self.needs_a_round() {
            return;
        }
        let legs = Vec::from_iter(legs.take(self.copies.len()));
        self.round_seconds = workshop.seconds(&workshop.timed(ROUND_PERIODS, 1.0));
        let (rounds, before) = (self.rounds() as f64, self.at);
        let end_of = |leg: &Leg| {
            problem.locate(&leg.outcome).filter(|&end| are_alike(&Tolerances::FINER, before, end))
        };
        let staying = || legs.iter().filter(|leg| end_of(leg).is_some());
        let at = [0, 1].map(|part| median(legs.iter().filter_map(end_of).map(|end| end[part])));
        self.course.push(at[0]);
        if staying().count() > 0 {
            // The first round gives way to the second, as its copies may still be arriving. Later ones count as much as they have copies.
            let weight =
                if rounds == 0.0 { 1.0 } else { staying().count() as f64 / COPIES as f64 / rounds };
            self.at = [0, 1].map(|part| before[part] + weight * (at[part] - before[part]));
            self.amplitude = median(staying().map(|leg| leg.outcome.get(Quantity::Amplitude)));
        }
        let spread = median(staying().map(|leg| leg.outcome.get(Quantity::PositionStd)));
        let is_within = |&position: &f64| {
            !position.is_nan()
                && !Tolerances::STATE.of(Quantity::Position).separates(
                    problem.place(position),
                    self.at[0],
                    spread,
                )
        };
        for (leg, (_, last_within)) in legs.iter().zip(std::mem::take(&mut self.copies)) {
            let share = match leg.history.iter().rposition(is_within) {
                // A copy that has changed only its level has left at some time in the round.
                Some(last) if last + 1 == ROUND_SAMPLES && end_of(leg).is_none() => Some(0.5),
                last => last.map(|last| (last as f64 + 0.5) / (ROUND_SAMPLES - 1) as f64),
            };
            let stayed =
                &leg.history[..leg.history.iter().rposition(is_within).map_or(0, |last| last + 1)];
            let is_near = |position: &&f64| {
                are_alike(&Tolerances::FINER, [problem.place(**position), self.at[1]], self.at)
            };
            self.samples = [
                self.samples[0] + stayed.iter().filter(is_near).count(),
                self.samples[1] + stayed.len(),
            ];
            let time = share.map_or(last_within, |share| (rounds + share) * self.round_seconds);
            match leg.state.clone() {
                Some(state) if end_of(leg).is_some() => self.copies.push((state, time)),
                state => self.departures.push((time, state)),
            }
        }
    }

    /// Whether the copies have shown that sliders only pass through here.
    pub fn is_passage(&self) -> bool {
        let times = || self.departures.iter().map(|departure| departure.0);
        let have_all_left = 8 * self.copies.len() <= COPIES;
        let is_regular = standard_deviation(times()) < REGULAR * mean(times());
        let creeps = matches!(self.course[..], [_, second, .., last] if (last - second).abs() > CREEP)
            && 2 * self.copies.len() >= COPIES;
        let is_mere_dip = self.is_dip && self.rounds() > 1 && self.departures.is_empty();
        let swings = (self.samples[0] as f64) < STEADY * self.samples[1] as f64;
        swings
            || creeps
            || is_mere_dip
            || (have_all_left && (is_regular || median(times()) < BRIEF * self.round_seconds))
    }

    pub fn lifetime(&self) -> Lifetime {
        let of_staying = (self.copies.len() * self.rounds()) as f64 * self.round_seconds;
        Lifetime::of(
            of_staying + self.departures.iter().map(|departure| departure.0).sum::<f64>(),
            self.departures.len(),
        )
    }

    fn followed(&self) -> impl Iterator<Item = Option<&Saved>> {
        self.departures.iter().take(MOST_FOLLOWED).map(|departure| departure.1.as_ref())
    }

    pub fn order_journeys(&self, workshop: &mut Workshop) -> Vec<Order> {
        self.followed()
            .flatten()
            .map(|state| Order { setup: workshop.copy(workshop.direct(), state, None), runs: 1 })
            .collect()
    }

    pub fn take_journeys(&mut self, legs: &mut impl Iterator<Item = Leg>, problem: &FlowProblem) {
        let end = |state: Option<&Saved>| {
            let Some(Leg { outcome, .. }) = state.and_then(|_| legs.next()) else {
                return ("escaped", f64::NAN);
            };
            let kind = match outcome.status() {
                Status::Settled if outcome.get(Quantity::CyclePeriod).is_nan() => "steady",
                Status::Settled => "cycle",
                Status::Drifting => "moving",
                Status::Escaped => "escaped",
                _ => "failed",
            };
            (kind, problem.place(outcome.get(Quantity::Position)))
        };
        let mut ends = Vec::from_iter(self.followed().map(end));
        ends.sort_by(|a, b| a.0.cmp(b.0).then(a.1.total_cmp(&b.1)));
        let groups = ends.chunk_by(|a, b| a.0 == b.0 && are_near(a.1, b.1));
        let destination = |group: &[(&'static str, f64)]| Destination {
            kind: group[0].0,
            place: mean(group.iter().map(|end| end.1)),
            share: group.len() as f64 / ends.len() as f64,
        };
        self.destinations = groups.map(destination).collect();
        self.destinations.sort_by(|a, b| b.share.total_cmp(&a.share));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact ends are halves of the quantiles of χ² (Garwood 1936).
    #[test]
    fn a_lifetime_has_the_exact_poisson_interval() {
        for (departures, [fewest, most]) in
            [(4, [1.090, 10.242]), (16, [9.145, 25.983]), (32, [21.888, 45.174])]
        {
            let Lifetime { mean, low, high } = Lifetime::of(1000.0, departures);
            assert_eq!(mean, 1000.0 / departures as f64);
            assert!(
                (low * most / 1000.0 - 1.0).abs() < 0.02
                    && (high * fewest / 1000.0 - 1.0).abs() < 0.02
            );
        }
        let none = Lifetime::of(1000.0, 0);
        assert!(
            (none.low * 3.689 / 1000.0 - 1.0).abs() < 0.01
                && none.mean.is_nan()
                && none.high.is_nan()
        );
    }
}
