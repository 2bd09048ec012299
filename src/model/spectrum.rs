//! A recorded acceleration as one period of a Fourier series.
//!
//! Its end must join its beginning. Where it does not, a little is cut off so that the two are in phase, and
//! what is cut off is faded into the beginning.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;
use std::f64::consts::PI;

/// A join is smooth if it is no harder to predict than so many standard deviations of the other samples.
const SMOOTH: f64 = 3.0;
/// The fade takes so many periods of the median frequency, and the join is sought over four times as many.
const FADE_PERIODS: f64 = 3.0;
/// The most samples of a fade, which bounds the time of that search.
const LONGEST_FADE: usize = 8192;

/// `a(t) = Σ Re(lines[k]·exp(2πi·k·t/period))`, without an offset.
pub(crate) struct Spectrum {
    /// The length of one play, s.
    pub period: f64,
    /// The complex amplitudes below half the rate, m/s².
    pub lines: Vec<Complex<f32>>,
    /// Half of the mean square lies below this frequency, Hz.
    pub median: f64,
    /// The largest size of the acceleration, m/s².
    pub crest: f64,
}

impl Spectrum {
    /// `samples` are at least a few, without an offset, and taken at `rate`.
    pub fn of(samples: &[f32], rate: f64) -> Self {
        let mut samples = Vec::from_iter(samples.iter().copied().map(f64::from));
        let whole = Self::of_period(samples.clone(), rate);
        let period = rate / whole.median;
        let lags = [1, ((period / 4.0) as usize).clamp(1, samples.len() / 8)];
        if lags.iter().all(|&lag| joins_smoothly(&samples, lag)) {
            return whole;
        }
        close_loop(&mut samples, period);
        Self::of_period(samples, rate)
    }

    fn of_period(mut samples: Vec<f64>, rate: f64) -> Self {
        let (count, crest) =
            (samples.len(), samples.iter().fold(0.0, |most, sample| sample.abs().max(most)));
        let transform = RealFftPlanner::new().plan_fft_forward(count);
        let mut sums = transform.make_output_vec();
        transform.process(&mut samples, &mut sums).expect("the buffers have the planned lengths");
        sums.truncate(count.div_ceil(2));
        sums[0] = Complex::ZERO;
        let mut above = sums.iter().map(Complex::norm_sqr).sum::<f64>() / 2.0;
        let median = sums.iter().position(|sum| {
            above -= sum.norm_sqr();
            above < 0.0
        });
        let amplitude =
            |sum: &Complex<f64>| Complex::new(sum.re as f32, sum.im as f32) * (2.0 / count as f32);
        let period = count as f64 / rate;
        Self {
            period,
            lines: sums.iter().map(amplitude).collect(),
            median: median.unwrap_or(1) as f64 / period,
            crest,
        }
    }

    /// The mean square of each line, m²/s⁴.
    pub fn powers(&self) -> impl Iterator<Item = f64> + Clone {
        self.lines.iter().map(|line| f64::from(line.norm()).powi(2) / 2.0)
    }
}

/// Whether the samples across the join follow from those one and two `lag`s before them as well as the others do.
fn joins_smoothly(samples: &[f64], lag: usize) -> bool {
    let count = samples.len();
    let at = |place: usize| [0, lag, 2 * lag].map(|back| samples[(place + count - back) % count]);
    let (mut normal, mut right) = (nalgebra::Matrix2::zeros(), nalgebra::Vector2::zeros());
    for [now, near, far] in (2 * lag..count).map(at) {
        let past = nalgebra::Vector2::new(near, far);
        (normal, right) = (normal + past * past.transpose(), right + past * now);
    }
    let weights = normal.try_inverse().unwrap_or_default() * right;
    let mean_miss = |places: std::ops::Range<usize>| {
        let misses = places
            .clone()
            .map(at)
            .map(|[now, near, far]| (now - weights.x * near - weights.y * far).powi(2));
        misses.sum::<f64>() / places.len() as f64
    };
    mean_miss(0..2 * lag) <= SMOOTH * SMOOTH * mean_miss(2 * lag..count)
}

/// Ends the samples where what follows is most like their beginning, and fades that into it. `period` is in samples.
fn close_loop(samples: &mut Vec<f64>, period: f64) {
    let fade = ((FADE_PERIODS * period) as usize).min(samples.len() / 16).clamp(1, LONGEST_FADE);
    let last = samples.len() - fade;
    let misfit = |end: usize| {
        (0..fade).map(|place| (samples[end + place] - samples[place]).powi(2)).sum::<f64>()
    };
    let ends = (last - 4 * fade..=last).rev().map(|end| (end, misfit(end)));
    let end = ends.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(last, |(end, _)| end);
    for place in 0..fade {
        let of_end = (PI / 2.0 * (place as f64 + 0.5) / fade as f64).cos().powi(2);
        samples[place] += of_end * (samples[end + place] - samples[place]);
    }
    samples.truncate(end);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A knock spreads a tone's power over the spectrum.
    #[test]
    fn a_tone_stays_one_line_wherever_it_is_cut() {
        for count in 3200..3227 {
            let tone = |k: usize| (2.0 * PI * 122.0 * k as f64 / 3200.0 + 0.4).cos() as f32;
            let spectrum = Spectrum::of(&Vec::from_iter((0..count).map(tone)), 3200.0);
            let strongest = spectrum.powers().fold(0.0, f64::max);
            assert!(
                strongest > 0.499 && (spectrum.median - 122.0).abs() < 0.03,
                "{count}: {strongest}"
            );
            assert_eq!(spectrum.period == count as f64 / 3200.0, count == 3200);
        }
    }
}
