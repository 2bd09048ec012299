//! Whether an instance's slow motion has stopped, judged against its own scatter.
//!
//! The run is cut into samples, each a mean over many excitation periods or whole plays of a record. Chaos
//! makes successive samples scatter, and their second differences measure that scatter σ while being blind to
//! smooth drift. A span of samples is *still* if the means of its three thirds differ by no more than a
//! small floor plus a multiple of σ. Three parts also see the turn of a slow cycle, where a fitted slope is zero.
//!
//! Thresholds without a derivation are judgements between stopping a creeping slider too early and running a
//! settled one too long. docs/validation.md, under "Fast maps", gives how often a longer run overturns them.

use crate::config::Setup;
use crate::engine::{Statistic, Tally, prefetch};
use crate::ensemble::outcomes::{Fields, Stored};
use crate::model::Circuit;

/// The samples in a closing window, and the fewest that can be judged: two for each third.
const WINDOW_SAMPLES: usize = 6;
/// The two spans of the strict test, which are three and two closing windows. The longer is all that is kept.
const LONG_SPAN: usize = 18;
const SHORT_SPAN: usize = 12;
/// The fewest excitation periods in a sample, which must average out the rattling and leave the slow motion.
const LEAST_PERIODS: f64 = 48.0;
/// The same for a pinned slider, which has no slow motion to tell from the fast one.
const LEAST_PERIODS_PINNED: f64 = 8.0;
/// The fewest steps in a sample. Each sample ends a leg, and a leg has a fixed cost on the host.
const LEAST_STEPS: u64 = 256;
/// The multiple of σ that stops a run. Under white noise the mean of a third has a standard deviation of at
/// most σ/2, so this is three of those. It may fail by chance, as it is tried again at every sample.
const STRICT: f64 = 1.5;
/// The multiple of σ for a run that has come to its end. That has one try, which scatter should not fail.
const LENIENT: f64 = 6.0;
/// Drift that never counts, in beam lengths. At 5e-4 the slow creep of the rig's slider passed for rest.
const DRIFT_FLOOR: f64 = 1e-4;
/// The floor shrinks in proportion for a span of fewer excitation periods than this. It is the long span
/// under the default keys, 9 s at 125 Hz.
const DRIFT_FLOOR_PERIODS: f64 = 1125.0;
/// Drift that always counts, in beam lengths. It is the default gap between two attractors.
const DRIFT_CEILING: f64 = 0.01;
/// A slider whose standard deviation is larger has no fixed position, however regular its swing. A sine of
/// the narrowest slow cycle's range, 0.04, has about this much.
const WIDEST_SPREAD: f64 = 0.015;
/// A relative change of the mean energy that never counts.
const ENERGY_FLOOR: f64 = 0.05;
/// A store has charged when its voltage has less than this share still to go, which is 1% of its power.
const STORE_FLOOR: f64 = 0.005;

/// How one instance is sampled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampling {
    /// The steps in a sample.
    pub stride: u64,
    /// The excitation periods in a sample.
    periods: f64,
    /// The samples that make up a closing window.
    window: usize,
    /// The time constant of a bridge's store, in samples.
    pub charging: f64,
    /// Whether a record or a noise may push the slider to and fro within a sample.
    is_jostled: bool,
}

impl Sampling {
    pub fn of(setup: &Setup) -> Self {
        let period = 1.0 / (setup.excitation.frequency * setup.system.time_step);
        let is_pinned = setup.system.slider.pinned;
        let least_periods = if is_pinned { LEAST_PERIODS_PINNED } else { LEAST_PERIODS };
        let wanted =
            (setup.window_steps / WINDOW_SAMPLES as u64).min(setup.steps / LONG_SPAN as u64);
        let stride = wanted.max((least_periods * period) as u64).max(LEAST_STEPS);
        // Rounding down lets a run of n times the plays of one sample hold n whole samples.
        let stride =
            setup.excitation.whole_plays(stride as f64, f64::MAX, setup.system.time_step) as u64;
        let window = (setup.window_steps as f64 / stride as f64).round() as usize;
        let periods = stride as f64 / period;
        let charging_time = setup.system.circuit.as_ref().map_or(0.0, Circuit::charging_time);
        let charging = charging_time / (stride as f64 * setup.system.time_step);
        let is_jostled = setup.excitation.playbacks().next().is_some();
        Self { stride, periods, window: window.clamp(1, LONG_SPAN), charging, is_jostled }
    }
}

/// One statistic of the last samples. They are f32, to save memory for the many instances that a GPU has under
/// way. To fit that, positions are measured from the first sample's, and squares are kept as their roots.
type SampleSeries = [f32; LONG_SPAN];

/// The last samples of one instance, and whether they have shown it to be steady.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// For each statistic, sample number k is at index k modulo the length.
    samples: Box<[SampleSeries; Statistic::COUNT]>,
    /// The samples so far.
    count: u64,
    /// The position of the first sample.
    origin: f64,
    /// The step at which the strict test first passed for the present stay; 0 without one.
    settled_at: u64,
    /// The mean position of that stay, and how far a window's mean may be from it.
    stay: [f64; 2],
}

impl Stored for Watch {
    fn fields(&mut self, fields: &mut dyn Fields) {
        fields.one(("settling", "samples"), &mut self.count);
        fields.one(("settling", "origin"), &mut self.origin);
        fields.one(("settling", "settled_at"), &mut self.settled_at);
        fields.all(("settling", "stay"), &mut self.stay);
        for statistic in Statistic::ALL {
            let (about, mut series) = (statistic.about(), self.series(LONG_SPAN, statistic));
            fields.statistic(("samples", about.root.unwrap_or(about.name)), &mut series);
            for (slot, value) in self.slots(LONG_SPAN).zip(series) {
                self.samples[statistic as usize][slot] = value;
            }
        }
    }
}

impl Watch {
    /// The indices of the last `span` samples, with the newest last.
    fn slots(&self, span: usize) -> impl Iterator<Item = usize> + use<> {
        let oldest = (self.count % LONG_SPAN as u64) as usize;
        (LONG_SPAN - span..LONG_SPAN).map(move |age| (oldest + age) % LONG_SPAN)
    }

    /// An array that begins with one statistic of the last `span` samples, in the form in which they are kept.
    fn series(&self, span: usize, statistic: Statistic) -> SampleSeries {
        let mut series = [0.0; LONG_SPAN];
        for (value, slot) in series.iter_mut().zip(self.slots(span)) {
            *value = self.samples[statistic as usize][slot];
        }
        series
    }

    pub fn prefetch(&self) {
        prefetch(&*self.samples);
    }

    pub fn push(&mut self, sample: &Tally, sampling: &Sampling) {
        if self.count == 0 {
            self.origin = sample[Statistic::Position];
        }
        let slot = (self.count % LONG_SPAN as u64) as usize;
        Statistic::each(
            #[inline(always)]
            |statistic| {
                self.samples[statistic as usize][slot] = match sample[statistic] {
                    position if statistic == Statistic::Position => position - self.origin,
                    square if statistic.about().root.is_some() => square.sqrt(),
                    value => value,
                } as f32;
            },
        );
        self.count += 1;

        // Scatter alone often fails the test. So once it has passed, the instance counts as settled until
        // the slider leaves that position.
        let position = || {
            self.origin
                + mean(&self.series(sampling.window, Statistic::Position)[..sampling.window])
        };
        if self.settled_at > 0 && (position() - self.stay[0]).abs() > self.stay[1] {
            self.settled_at = 0;
        }
        if self.settled_at == 0
            && self.is_still(SHORT_SPAN, STRICT, sampling)
            && self.is_still(LONG_SPAN, STRICT, sampling)
        {
            self.settled_at = self.count * sampling.stride;
            let span = self.merged(LONG_SPAN);
            // A stay ends beyond four standard deviations, held between twice the floor and twice the ceiling.
            self.stay = [
                span[Statistic::Position],
                (2.0 * DRIFT_FLOOR + 4.0 * span[Statistic::PositionVariance].sqrt())
                    .min(2.0 * DRIFT_CEILING),
            ];
        }
    }

    /// The step at which the evidence sufficed to stop.
    pub fn settled_at(&self) -> Option<u64> {
        (self.settled_at > 0).then_some(self.settled_at)
    }

    /// For a run at its end: whether its last two thirds, or at least its closing window, show no
    /// drift. A run of fewer than [`WINDOW_SAMPLES`] is never still.
    pub fn ends_still(&self, sampling: &Sampling) -> bool {
        let count = (self.count as usize).min(LONG_SPAN);
        let span = (count * 2 / 9 * 3).max(sampling.window.next_multiple_of(3)).min(count / 3 * 3);
        self.is_still(span.max(WINDOW_SAMPLES), LENIENT, sampling)
    }

    /// The last closing window's worth of samples.
    pub fn window(&self, sampling: &Sampling) -> Tally {
        self.merged(sampling.window)
    }

    fn sample(&self, slot: usize) -> Tally {
        Tally::new(
            1,
            #[inline(always)]
            |statistic| match f64::from(self.samples[statistic as usize][slot]) {
                offset if statistic == Statistic::Position => self.origin + offset,
                root if statistic.about().root.is_some() => root.powi(2),
                value => value,
            },
        )
    }

    /// The last `span` samples, with the newest last, once there are that many.
    pub fn last_samples(&self, span: usize) -> Option<Vec<Tally>> {
        (self.count >= span as u64)
            .then(|| self.slots(span).map(|slot| self.sample(slot)).collect())
    }

    /// The last `span` samples as one tally.
    fn merged(&self, span: usize) -> Tally {
        let mut all = Tally::default();
        self.slots(span).for_each(|slot| all.merge(&self.sample(slot)));
        all
    }

    /// The test of the module's header on the last `span` samples, with this multiple of σ.
    fn is_still(&self, span: usize, multiple: f64, sampling: &Sampling) -> bool {
        if self.count < span as u64 {
            return false;
        }
        let floor = drift_floor(span, sampling.periods);
        let (drift, scatter) = drift_and_scatter(&self.series(span, Statistic::Position)[..span]);
        if drift > (floor + multiple * scatter).min(DRIFT_CEILING) {
            return false;
        }
        let energies = &self.series(span, Statistic::Energy)[..span];
        let (change, scatter) = drift_and_scatter(energies);
        change <= ENERGY_FLOOR * mean(energies) + multiple * scatter
            && self.spread(span, sampling) < WIDEST_SPREAD
            && (sampling.charging == 0.0 || self.has_charged(span, multiple, sampling))
    }

    /// The position's standard deviation. Under a record or a noise, only that between the samples counts.
    fn spread(&self, span: usize, sampling: &Sampling) -> f64 {
        let within = self.series(span, Statistic::PositionVariance).map(|spread| spread * spread);
        let forced = if sampling.is_jostled { mean(&within[..span]) } else { 0.0 };
        (self.merged(span)[Statistic::PositionVariance] - forced).max(0.0).sqrt()
    }

    /// A store's voltage goes on drifting for about its time constant, which may be far longer than the span. So
    /// the drift between the first and the last third is extrapolated over that time.
    fn has_charged(&self, span: usize, multiple: f64, sampling: &Sampling) -> bool {
        let voltages = &self.series(span, Statistic::StoreSquared)[..span];
        let (drift, scatter) = drift_and_scatter(voltages);
        let spans_to_go = (sampling.charging / (2 * span / 3) as f64).max(1.0);
        drift <= STORE_FLOOR * mean(voltages) / spans_to_go + multiple * scatter
    }
}

/// The drift that never counts over `span` samples, each of `periods` excitation periods.
fn drift_floor(span: usize, periods: f64) -> f64 {
    DRIFT_FLOOR * (span as f64 * periods / DRIFT_FLOOR_PERIODS).min(1.0)
}

/// Unlike [`crate::statistics::mean`] it does not look for NaN, as it runs for every sample of every instance.
fn mean(values: &[f32]) -> f64 {
    values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64
}

/// The range of the three thirds' means, and σ = √(Σ(x₋ − 2x + x₊)² / (6·(n − 2))). That is the difference-based
/// estimate of Gasser, Sroka and Jennen-Steinmetz (1986): a second difference of white noise has the variance 6σ².
fn drift_and_scatter(samples: &[f32]) -> (f64, f64) {
    let third = samples.len() / 3;
    let part = |number: usize| mean(&samples[number * third..][..third]);
    let (a, b, c) = (part(0), part(1), part(2));
    let second_differences = samples.windows(3).map(|three| {
        (f64::from(three[0]) - 2.0 * f64::from(three[1]) + f64::from(three[2])).powi(2)
    });
    (
        a.max(b).max(c) - a.min(b).min(c),
        (second_differences.sum::<f64>() / (6 * (samples.len() - 2)) as f64).sqrt(),
    )
}
