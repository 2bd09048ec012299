//! Short legs from many states, which another engine must do as the reference does them.
//!
//! The motion is chaotic, so two correct engines part as soon as one closes a contact a step
//! earlier. A hop is so short that this happens in few lanes. Every other lane must agree in its
//! coordinates, in each [`Variable`] and in each [`Statistic`].

use super::{Engine, Fate, Job, Reference, Statistic, Tally};
use crate::config::{Builder, Key, Scenario};
use crate::error::Result;
use crate::model::{MAX_MODES, PHI, Variable, X, Z};

/// Sound f32 engines have median errors of about 1e-6.
pub(crate) const MEDIAN_ERROR: f64 = 1e-4;
/// A hop strays if it is off by more than this in any respect.
pub(crate) const STRAY_ERROR: f64 = 1e-3;
/// The share of the hops that may stray. Chaos parts one or two in a hundred.
pub(crate) const MOST_STRAYS: f64 = 1.0 / 16.0;
/// Two sound f32 engines have errors within this factor of each other.
const ROUNDING_MARGIN: f64 = 30.0;
/// A few units in the last place of an f32.
const NUDGE: f64 = 5e-7;
const NUDGES: usize = 16;

const TRIVIAL_STEPS: u32 = 200;
/// The steps from a trivial start to a developed state, which end within a round of the strain gauges.
const DEVELOPMENT: u32 = 2003;
/// The steps of a hop from a developed state.
const DEVELOPED_STEPS: u32 = 40;

/// The same short leg from many states, as one engine did it.
pub(crate) struct Hops {
    /// What they start from and how long they are, in words.
    pub name: String,
    pub starts: Vec<Job>,
    pub ends: Vec<Job>,
    /// For each hop, the largest modal coordinate on the reference's way.
    peaks: Vec<f64>,
}

/// How closely another engine's hops follow the expected ones in all respects.
#[derive(Clone, Debug)]
pub(crate) struct Agreement {
    pub hops: usize,
    /// The hops that are off by more than [`STRAY_ERROR`] in some respect.
    pub strays: usize,
    /// The largest median error of any respect.
    pub median_error: f64,
}

impl Agreement {
    fn of(respects: &[Vec<f64>]) -> Self {
        let hops = respects[0].len();
        let is_close = |hop: usize| respects.iter().all(|errors| errors[hop] <= STRAY_ERROR);
        let medians = respects.iter().map(|errors| quantile(errors, 0.5));
        Self {
            hops,
            strays: (0..hops).filter(|&hop| !is_close(hop)).count(),
            median_error: medians.max_by(f64::total_cmp).unwrap_or(f64::NAN),
        }
    }

    pub fn stray_share(&self) -> f64 {
        self.strays as f64 / self.hops as f64
    }

    pub fn holds(&self) -> bool {
        self.median_error <= MEDIAN_ERROR && self.stray_share() <= MOST_STRAYS
    }
}

/// The value that this share of `values` stay within. NaN counts as the largest.
pub(crate) fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = Vec::from_iter(values.iter().map(|value| value.abs()));
    sorted.sort_by(f64::total_cmp);
    sorted.get((share * sorted.len() as f64) as usize).copied().unwrap_or(f64::NAN)
}

impl std::fmt::Display for Agreement {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { hops, strays, median_error } = self;
        write!(
            f,
            "{strays} of {hops} short runs stray from the f64 reference, and the median error is {median_error:.0e}"
        )
    }
}

fn largest_modal(job: &Job) -> f64 {
    job.state.q.rows(0, MAX_MODES).amax().max(f64::MIN_POSITIVE)
}

impl Hops {
    pub fn on_reference(name: &str, mut starts: Vec<Job>, steps: u32) -> Result<Self> {
        let (mut ends, mut peaks) = (Vec::new(), Vec::new());
        for start in &mut starts {
            let (mut job, mut tally, mut peak) =
                ([Job { steps: 1, ..start.clone() }], Tally::default(), 0.0);
            for _ in 0..steps {
                Reference.advance(&mut job)?;
                tally.merge(&job[0].tally);
                peak = largest_modal(&job[0]).max(peak);
            }
            start.steps = steps;
            ends.extend(job.map(|job| Job { steps, tally, ..job }));
            peaks.push(peak);
        }
        Ok(Self { name: format!("{} {name}, {steps} steps", starts.len()), starts, ends, peaks })
    }

    /// The legs of `starts` on any engine. It shows only their ends, so the peaks are taken from those.
    pub fn on_engine(starts: Vec<Job>, engine: &mut dyn Engine) -> Result<Self> {
        let mut ends = starts.clone();
        engine.advance(&mut ends)?;
        let peaks = starts
            .iter()
            .zip(&ends)
            .map(|(start, end)| largest_modal(start).max(largest_modal(end)))
            .collect();
        Ok(Self { name: String::new(), starts, ends, peaks })
    }

    /// Hops from `count` trivial starts, and from the states that a third of them develop into.
    pub fn of_scenario(scenario: &Scenario, count: usize) -> Result<[Self; 2]> {
        let starts = trivial_starts(scenario, count);
        let chosen = || starts.iter().step_by(3);
        let mut developed =
            Vec::from_iter(chosen().map(|start| Job { steps: DEVELOPMENT, ..start.clone() }));
        Reference.advance(&mut developed)?;
        // What has escaped by then is compared from its start instead.
        for (job, start) in developed.iter_mut().zip(chosen()) {
            if job.fate != Fate::Running {
                job.clone_from(start);
            }
        }
        Ok([
            Self::on_reference("starts", starts, TRIVIAL_STEPS)?,
            Self::on_reference("developed states", developed, DEVELOPED_STEPS)?,
        ])
    }

    /// The same legs as another engine does them.
    pub fn on(&self, engine: &mut dyn Engine) -> Result<Self> {
        let mut ends = self.starts.clone();
        engine.advance(&mut ends)?;
        Ok(self.with_ends(ends))
    }

    pub fn with_ends(&self, ends: Vec<Job>) -> Self {
        Self {
            name: self.name.clone(),
            starts: self.starts.clone(),
            ends,
            peaks: self.peaks.clone(),
        }
    }

    /// For each hop, `error` if both engines have run it to its end, and else whether their fates differ.
    fn errors(&self, other: &Self, error: impl Fn(usize) -> f64) -> Vec<f64> {
        let of_hop = |hop: usize| match (self.ends[hop].fate, other.ends[hop].fate) {
            (Fate::Running, Fate::Running) => error(hop),
            (expected, found) if expected == found => 0.0,
            _ => f64::INFINITY,
        };
        (0..self.ends.len()).map(of_hop).collect()
    }

    /// For each hop, the largest error of a modal coordinate as a share of the peak.
    pub fn modal_errors(&self, other: &Self) -> Vec<f64> {
        self.errors(other, |hop| {
            let difference = self.ends[hop].state.q - other.ends[hop].state.q;
            difference.rows(0, MAX_MODES).amax() / self.peaks[hop]
        })
    }

    /// For each hop, the error of a value that follows from its start and its end, as a share of that
    /// value. One that is near zero is measured against its median size among the hops.
    fn relative_errors(&self, other: &Self, value: impl Fn(&Job, &Job) -> f64) -> Vec<f64> {
        let [expected, found] = [self, other].map(|hops| {
            Vec::from_iter(hops.starts.iter().zip(&hops.ends).map(|(start, end)| value(start, end)))
        });
        let usual = quantile(&expected, 0.5).max(f64::MIN_POSITIVE);
        self.errors(other, |hop| {
            (found[hop] - expected[hop]).abs() / expected[hop].abs().max(usual)
        })
    }

    /// For each coordinate, velocity, variable and statistic, the error of each hop.
    fn errors_by_respect(&self, other: &Self) -> Vec<Vec<f64>> {
        let mut respects = vec![
            self.modal_errors(other),
            self.relative_errors(other, |_, end| end.state.u.rows(0, MAX_MODES).norm()),
        ];
        for index in [X, Z, PHI] {
            respects.push(
                self.relative_errors(other, |start, end| end.state.q[index] - start.state.q[index]),
            );
            respects.push(self.relative_errors(other, |_, end| end.state.u[index]));
        }
        respects.extend(
            Variable::ALL.map(|variable| self.relative_errors(other, |_, end| end.state[variable])),
        );
        respects.extend(Statistic::ALL.map(|statistic| {
            self.relative_errors(other, |start, end| match end.tally[statistic] {
                mean if statistic == Statistic::Position => {
                    mean - start.state.q[X] / start.system.length()
                }
                square if statistic.about().root.is_some() => square.sqrt(),
                value => value,
            })
        }));
        respects
    }

    pub fn agreement(&self, other: &Self) -> Agreement {
        Agreement::of(&self.errors_by_respect(other))
    }

    /// The same legs on `engine`, from starts that are moved by about as much as f32 rounds. Each
    /// `pattern` moves them in another way.
    fn nudged(&self, pattern: usize, engine: &mut dyn Engine) -> Result<Self> {
        let mut ends = self.starts.clone();
        let nudge = |place: usize| NUDGE * ((64 * pattern + place + 1) as f64).powi(2).sin();
        for Job { state, system, .. } in &mut ends {
            for index in (0..MAX_MODES).chain([PHI]) {
                state.q[index] *= 1.0 + nudge(index);
            }
            state.q[Z] += nudge(Z) * system.hole_height();
            for (index, velocity) in state.u.iter_mut().enumerate() {
                *velocity *= 1.0 + nudge(32 + index);
            }
        }
        engine.advance(&mut ends)?;
        Ok(self.with_ends(ends))
    }

    /// Where the plain agreement fails, this leaves out the numbers that f32 cannot tell, such as the speed of a slider at rest or the end of a hop
    /// with a borderline contact. Those are the ones in which `sound`, an f32 engine that is known to be
    /// right, has large errors too, from the same starts or from nudged ones.
    pub fn agreement_beyond_rounding(
        &self,
        other: &Self,
        sound: &mut dyn Engine,
    ) -> Result<Agreement> {
        let plain = self.agreement(other);
        if plain.holds() {
            return Ok(plain);
        }
        let mut roundings = self.errors_by_respect(&self.on(sound)?);
        for errors in &mut roundings {
            let usual = quantile(errors, 0.75);
            errors.iter_mut().for_each(|error| *error = error.max(usual));
        }
        for pattern in 0..NUDGES {
            let errors = self.errors_by_respect(&self.nudged(pattern, sound)?);
            for (largest, error) in roundings.iter_mut().flatten().zip(errors.concat()) {
                *largest = largest.max(error);
            }
        }
        let mut respects = self.errors_by_respect(other);
        for (error, rounding) in respects.iter_mut().flatten().zip(roundings.concat()) {
            if *error > MEDIAN_ERROR && *error <= ROUNDING_MARGIN * rounding {
                *error = 0.0;
            }
        }
        Ok(Agreement::of(&respects))
    }
}

/// Instances from all over the config's axes. Where those give too few, the starts are spread over
/// the beam.
pub(crate) fn trivial_starts(scenario: &Scenario, count: usize) -> Vec<Job> {
    let mut builder = Builder::new(scenario);
    let cells: f64 = scenario.shape().iter().map(|&length| length as f64).product();
    let start = |k: usize| {
        let mut values = scenario.values.clone();
        // A different irrational stride along each axis fills the grid evenly.
        for (axis, prime) in scenario.axes.iter().zip([2.0_f64, 3.0, 5.0, 7.0]) {
            values.set(
                axis.key,
                axis.values[((k as f64 * prime.sqrt()).fract() * axis.len() as f64) as usize],
            );
        }
        if cells < count as f64 {
            let setup = builder.setup(&values);
            let room = setup.system.room_at(setup.state.q[X] / setup.system.length());
            values.set(
                Key::Position,
                room.middle + 0.9 * room.reach * (2.0 * (k as f64 + 0.5) / count as f64 - 1.0),
            );
        }
        Job::new(builder.setup(&values))
    };
    (0..count).map(start).collect()
}
