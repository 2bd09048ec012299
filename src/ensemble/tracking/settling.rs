//! Whether an instance's slow motion has stopped, judged against its own scatter.
//!
//! The run is cut into samples, each a mean over many excitation periods or whole plays of a record. Chaos makes successive
//! samples scatter, and their second differences measure that scatter while being blind to smooth
//! drift. A span of samples is *still* if the means of its three thirds differ by no more than a
//! small floor plus a multiple of the scatter. Three parts also see the turn of a slow cycle, where
//! a fitted slope is zero.

use crate::config::Setup;
use crate::engine::{Statistic, Tally};
use crate::ensemble::outcomes::{Fields, Stored};
use crate::model::Circuit;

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
/// A store has charged when its voltage has less than this share still to go.
const STORE_FLOOR: f64 = 0.005;

/// How one instance is sampled.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampling {
    /// Steps a sample.
    pub stride: u64,
    /// Excitation periods a sample.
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
        // A pinned slider has no slow motion to be told from the fast one.
        let least_periods = if setup.system.slider.pinned { 8.0 } else { 48.0 };
        let sixth = (setup.window_steps / 6).min(setup.steps / LONG_SPAN as u64);
        let stride = sixth.max((least_periods * period) as u64).max(256);
        // It is rounded down, so that a run of so many plays has so many samples.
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

/// One statistic of the last samples. They are f32, as a GPU has many instances under way. So the position
/// counts from that of the first sample, and squares are kept as their roots.
type Series = [f32; LONG_SPAN];

/// The last samples of one instance, and whether they have shown it to be steady.
#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// For each statistic, sample number k is at place k modulo the length.
    samples: Box<[Series; Statistic::COUNT]>,
    /// The samples so far.
    count: u64,
    /// The position of the first sample.
    origin: f64,
    /// The step at which the strict test first passed for the present stay; 0 without one.
    settled_at: u64,
    /// Where that stay is, and how far a window's mean may be from there.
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
            for (place, value) in self.places(LONG_SPAN).zip(series) {
                self.samples[statistic as usize][place] = value;
            }
        }
    }
}

impl Watch {
    /// The places of so many of the last samples, with the newest last.
    fn places(&self, span: usize) -> impl Iterator<Item = usize> + use<> {
        let oldest = (self.count % LONG_SPAN as u64) as usize;
        (LONG_SPAN - span..LONG_SPAN).map(move |age| (oldest + age) % LONG_SPAN)
    }

    /// Begins with one statistic of so many of the last samples, as it is kept.
    fn series(&self, span: usize, statistic: Statistic) -> Series {
        let mut series = [0.0; LONG_SPAN];
        for (value, place) in series.iter_mut().zip(self.places(span)) {
            *value = self.samples[statistic as usize][place];
        }
        series
    }

    pub fn push(&mut self, sample: &Tally, sampling: &Sampling) {
        if self.count == 0 {
            self.origin = sample[Statistic::Position];
        }
        let place = (self.count % LONG_SPAN as u64) as usize;
        Statistic::each(
            #[inline(always)]
            |statistic| {
                self.samples[statistic as usize][place] = match sample[statistic] {
                    position if statistic == Statistic::Position => position - self.origin,
                    square if statistic.about().root.is_some() => square.sqrt(),
                    value => value,
                } as f32;
            },
        );
        self.count += 1;

        // Scatter alone often fails the test. So once it has passed, the instance counts as settled until
        // the slider leaves the place of that stay.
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
            self.stay = [
                span[Statistic::Position],
                (2.0 * DRIFT_FLOOR.0 + 4.0 * span[Statistic::PositionVariance].sqrt())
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

    fn sample(&self, place: usize) -> Tally {
        Tally::new(
            1,
            #[inline(always)]
            |statistic| match f64::from(self.samples[statistic as usize][place]) {
                offset if statistic == Statistic::Position => self.origin + offset,
                root if statistic.about().root.is_some() => root.powi(2),
                value => value,
            },
        )
    }

    /// So many of the last samples, with the newest last, once there are that many.
    pub fn last_samples(&self, span: usize) -> Option<Vec<Tally>> {
        (self.count >= span as u64)
            .then(|| self.places(span).map(|place| self.sample(place)).collect())
    }

    /// So many of the last samples as one tally.
    fn merged(&self, span: usize) -> Tally {
        let mut all = Tally::default();
        self.places(span).for_each(|place| all.merge(&self.sample(place)));
        all
    }

    fn is_still(&self, span: usize, scatters: f64, sampling: &Sampling) -> bool {
        if self.count < span as u64 {
            return false;
        }
        let floor = drift_floor(span, sampling.periods);
        let (drift, scatter) = drift_and_scatter(&self.series(span, Statistic::Position)[..span]);
        if drift > (floor + scatters * scatter).min(DRIFT_CEILING) {
            return false;
        }
        let energies = &self.series(span, Statistic::Energy)[..span];
        let (change, scatter) = drift_and_scatter(energies);
        change <= ENERGY_FLOOR * mean(energies) + scatters * scatter
            && self.spread(span, sampling) < WIDEST_SPREAD
            && (sampling.charging == 0.0 || self.has_charged(span, scatters, sampling))
    }

    /// The position's standard deviation. What it does within a sample of a record or a noise does not count.
    fn spread(&self, span: usize, sampling: &Sampling) -> f64 {
        let within = self.series(span, Statistic::PositionVariance).map(|spread| spread * spread);
        let forced = if sampling.is_jostled { mean(&within[..span]) } else { 0.0 };
        (self.merged(span)[Statistic::PositionVariance] - forced).max(0.0).sqrt()
    }

    /// A store's voltage goes on drifting for about its time constant, which may be far longer than the span.
    fn has_charged(&self, span: usize, scatters: f64, sampling: &Sampling) -> bool {
        let voltages = &self.series(span, Statistic::StoreSquared)[..span];
        let (drift, scatter) = drift_and_scatter(voltages);
        let spans_to_go = (sampling.charging / (2 * span / 3) as f64).max(1.0);
        drift <= STORE_FLOOR * mean(voltages) / spans_to_go + scatters * scatter
    }
}

/// The drift that never counts over a span of samples, each of so many excitation periods.
fn drift_floor(span: usize, periods: f64) -> f64 {
    DRIFT_FLOOR.0 * (span as f64 * periods / DRIFT_FLOOR.1).min(1.0)
}

fn mean(values: &[f32]) -> f64 {
    values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64
}

/// The range of the three thirds' means, and the standard deviation that white noise would need to
/// give these second differences.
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
