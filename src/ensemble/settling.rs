//! Whether an instance's slow motion has stopped, judged against its own scatter.
//!
//! The run is cut into samples, each a mean over many excitation periods. Chaos makes successive
//! samples scatter, and their second differences measure that scatter while being blind to smooth
//! drift. A span of samples is *still* if the means of its three thirds differ by no more than a
//! small floor plus a multiple of the scatter. Three parts also see the turn of a slow cycle, where
//! a fitted slope is zero.

use super::fields::{Fields, Stored};
use super::prefetch::prefetch;
use crate::config::Setup;
use crate::engine::Tally;

/// The samples that are kept, and the longer span of the strict test.
const LONG_SPAN: usize = 18;
const SHORT_SPAN: usize = 12;
/// Multiples of the scatter: to stop a run, and to judge one that has come to its end anyway.
const STRICT: f64 = 1.5;
const LENIENT: f64 = 6.0;
/// Drift that never counts, in beam lengths over so many excitation periods or more.
const DRIFT_FLOOR: (f64, f64) = (1e-4, 1125.0);
/// Drift that always counts, in beam lengths.
const DRIFT_CEILING: f64 = 0.01;
/// A slider whose standard deviation is larger has no fixed position, however regular its swing.
const WIDEST_SPREAD: f64 = 0.015;
/// A change of the mean energy that never counts.
const ENERGY_FLOOR: f64 = 0.05;

/// How one instance is sampled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sampling {
    /// Steps a sample.
    pub stride: u64,
    periods: f64,
    /// The [`drift_floor`] of the short span, which most samples are tested with.
    short_floor: f64,
    /// The samples that make up a closing window.
    window: usize,
}

impl Sampling {
    pub fn of(setup: &Setup) -> Self {
        let period = 1.0 / (setup.excitation.frequency * setup.system.time_step);
        // A pinned slider has no slow motion to be told from the fast one.
        let least_periods = if setup.system.slider.pinned { 8.0 } else { 48.0 };
        let sixth = (setup.window_steps / 6).min(setup.steps / LONG_SPAN as u64);
        let stride = sixth.max((least_periods * period) as u64).max(256);
        let window = (setup.window_steps as f64 / stride as f64).round() as usize;
        let periods = stride as f64 / period;
        let short_floor = drift_floor(SHORT_SPAN, periods);
        Self { stride, periods, short_floor, window: window.clamp(1, LONG_SPAN) }
    }
}

/// A [`Tally`] but for its position and energy, in little room, as a GPU has many instances under way.
#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    position_std: f32,
    deflection: f32,
    deflection_std: f32,
    axial_force: f32,
    /// The root of its mean square.
    circuit: f32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Watch {
    /// Those of the samples, with the newest last. Most tests need no more. Positions count from the first one's.
    positions: [f32; LONG_SPAN],
    energies: [f32; LONG_SPAN],
    /// A ring, in which `count` points to the oldest.
    samples: Box<[Sample; LONG_SPAN]>,
    count: u64,
    origin: f64,
    /// The step at which the strict test first passed for the present stay; 0 without one.
    settled_at: u64,
    /// Where that stay is, and how far a window's mean may be from there.
    stay: [f64; 2],
}

impl Stored for Watch {
    fn fields(&mut self, fields: &mut dyn Fields) {
        let (oldest, samples) = (self.oldest(), &mut self.samples[..]);
        // A checkpoint has the newest last.
        samples.rotate_left(oldest);
        fields.all(("samples", "position"), &mut self.positions);
        fields.each(("samples", "position_std"), samples, |own| &mut own.position_std);
        fields.each(("samples", "deflection"), samples, |own| &mut own.deflection);
        fields.each(("samples", "deflection_std"), samples, |own| &mut own.deflection_std);
        fields.all(("samples", "energy"), &mut self.energies);
        fields.each(("samples", "axial_force"), samples, |own| &mut own.axial_force);
        fields.each(("samples", "circuit"), samples, |own| &mut own.circuit);
        fields.one(("settling", "samples"), &mut self.count);
        fields.one(("settling", "origin"), &mut self.origin);
        fields.one(("settling", "settled_at"), &mut self.settled_at);
        fields.all(("settling", "stay"), &mut self.stay);
        let oldest = self.oldest();
        self.samples.rotate_right(oldest);
    }
}

impl Watch {
    fn oldest(&self) -> usize {
        (self.count % LONG_SPAN as u64) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch(&self.samples[self.oldest()]);
    }

    /// So many of the last samples, with the newest last.
    fn last(&self, span: usize) -> impl Iterator<Item = &Sample> {
        let (newer, older) = self.samples.split_at(self.oldest());
        older.iter().chain(newer).skip(LONG_SPAN - span)
    }

    #[inline(always)]
    pub fn push(&mut self, tally: &Tally, sampling: &Sampling) {
        if self.count == 0 {
            self.origin = tally.position;
        }
        self.positions.copy_within(1.., 0);
        self.positions[LONG_SPAN - 1] = (tally.position - self.origin) as f32;
        self.energies.copy_within(1.., 0);
        self.energies[LONG_SPAN - 1] = tally.energy as f32;
        self.samples[self.oldest()] = Sample {
            position_std: tally.position_variance.sqrt() as f32,
            deflection: tally.deflection as f32,
            deflection_std: tally.deflection_variance.sqrt() as f32,
            axial_force: tally.axial_force as f32,
            circuit: tally.circuit_squared.sqrt() as f32,
        };
        self.count += 1;

        // A stay outlasts the test, which scatter alone often fails, until the slider leaves.
        let position = || self.origin + mean(&self.positions[LONG_SPAN - sampling.window..]);
        if self.settled_at > 0 && (position() - self.stay[0]).abs() > self.stay[1] {
            self.settled_at = 0;
        }
        if self.settled_at == 0
            && self.is_still(SHORT_SPAN, STRICT, sampling)
            && self.is_still(LONG_SPAN, STRICT, sampling)
        {
            self.settled_at = self.count * sampling.stride;
            let span = self.merged(LONG_SPAN);
            self.stay = [
                span.position,
                (2.0 * DRIFT_FLOOR.0 + 4.0 * span.position_variance.sqrt())
                    .min(2.0 * DRIFT_CEILING),
            ];
        }
    }

    /// The step at which the evidence sufficed to stop.
    pub fn settled_at(&self) -> Option<u64> {
        (self.settled_at > 0).then_some(self.settled_at)
    }

    /// For a run at its end: whether its last two thirds, or at least its closing window, show no
    /// drift. Fewer than six samples show nothing.
    pub fn ends_still(&self, sampling: &Sampling) -> bool {
        let count = (self.count as usize).min(LONG_SPAN);
        let span = (count * 2 / 9 * 3).max(sampling.window.next_multiple_of(3)).min(count / 3 * 3);
        self.is_still(span.max(6), LENIENT, sampling)
    }

    /// The last closing window's worth of samples.
    pub fn window(&self, sampling: &Sampling) -> Tally {
        self.merged(sampling.window)
    }

    /// Inlined, so that only what the caller uses is computed.
    #[inline(always)]
    fn merged(&self, span: usize) -> Tally {
        let mut all = Tally::default();
        for (sample, place) in self.last(span).zip(LONG_SPAN - span..LONG_SPAN) {
            all.merge(&Tally {
                steps: 1,
                unconverged: 0,
                position: self.origin + f64::from(self.positions[place]),
                position_variance: f64::from(sample.position_std).powi(2),
                deflection: f64::from(sample.deflection),
                deflection_variance: f64::from(sample.deflection_std).powi(2),
                energy: f64::from(self.energies[place]),
                axial_force: f64::from(sample.axial_force),
                circuit_squared: f64::from(sample.circuit).powi(2),
            });
        }
        all
    }

    /// Inlined, so that its sums are unrolled for each span.
    #[inline(always)]
    fn is_still(&self, span: usize, scatters: f64, sampling: &Sampling) -> bool {
        if self.count < span as u64 {
            return false;
        }
        let floor = if span == SHORT_SPAN {
            sampling.short_floor
        } else {
            drift_floor(span, sampling.periods)
        };
        let (drift, scatter) = drift_and_scatter(&self.positions[LONG_SPAN - span..]);
        if drift > (floor + scatters * scatter).min(DRIFT_CEILING) {
            return false;
        }
        let energies = &self.energies[LONG_SPAN - span..];
        let (change, scatter) = drift_and_scatter(energies);
        change <= ENERGY_FLOOR * mean(energies) + scatters * scatter
            && self.merged(span).position_variance.sqrt() < WIDEST_SPREAD
    }
}

/// The drift that never counts over a span of samples, each of so many excitation periods.
fn drift_floor(span: usize, periods: f64) -> f64 {
    DRIFT_FLOOR.0 * (span as f64 * periods / DRIFT_FLOOR.1).min(1.0)
}

#[inline(always)]
fn mean(values: &[f32]) -> f64 {
    values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64
}

/// The range of the three thirds' means, and the standard deviation that white noise would need to
/// give these second differences.
#[inline(always)]
fn drift_and_scatter(samples: &[f32]) -> (f64, f64) {
    let third = samples.len() / 3;
    let part = |number: usize| mean(&samples[number * third..][..third]);
    let (a, b, c) = (part(0), part(1), part(2));
    let bends = samples.windows(3).map(|three| {
        (f64::from(three[0]) - 2.0 * f64::from(three[1]) + f64::from(three[2])).powi(2)
    });
    (
        a.max(b).max(c) - a.min(b).min(c),
        (bends.sum::<f64>() / (6 * (samples.len() - 2)) as f64).sqrt(),
    )
}
