//! From the samples of a time series to its envelope, which a chaotic model can be compared with.

use super::observable::Observable;
use super::series::{Readings, Series};
use crate::config::{Tolerance, significant};
use crate::statistics::{extremes, mean};
use realfft::RealFftPlanner;
use std::f64::consts::{PI, SQRT_2, TAU};
use std::ops::Range;

/// A series with more rows is cut into windows.
const MOST_ROWS: usize = 200;
const MOST_WINDOWS: f64 = 100.0;
/// The periods that a window has at least: of a shaken beam, and of one that rings down.
const LEAST_PERIODS: [f64; 2] = [10.0, 3.0];
/// A ring-down is followed to this share of its first amplitude. Below it, noise would count.
const TAIL: f64 = 0.1;

/// The intercept and the slope of the straight line through some points.
fn line(points: impl Iterator<Item = (f64, f64)> + Clone) -> (f64, f64) {
    let (x, y) =
        (mean(points.clone().map(|point| point.0)), mean(points.clone().map(|point| point.1)));
    let slope = mean(points.clone().map(|point| (point.0 - x) * (point.1 - y)))
        / mean(points.map(|point| (point.0 - x).powi(2)));
    (y - slope * x, slope)
}

/// Whether it is a vibration itself, and not its size, which is never negative.
pub(super) fn swings(values: &[f64]) -> bool {
    10 * values.iter().filter(|&&value| value < 0.0).count() > values.len()
}

/// The frequency of the strongest line of a signal, in turns a sample.
fn strongest(values: &[f64]) -> f64 {
    let middle = mean(values.iter().copied());
    let mut padded = Vec::from_iter(
        values.iter().map(|value| if value.is_nan() { 0.0 } else { value - middle }),
    );
    padded.resize((2 * values.len()).next_power_of_two(), 0.0);
    let (length, transform) = (padded.len(), RealFftPlanner::new().plan_fft_forward(padded.len()));
    let mut lines = transform.make_output_vec();
    let found = transform.process(&mut padded, &mut lines).ok().and_then(|()| {
        // A drift fills the lowest lines.
        (4 * length / values.len()..lines.len())
            .max_by(|&a, &b| lines[a].norm_sqr().total_cmp(&lines[b].norm_sqr()))
    });
    found.map_or(f64::NAN, |line| line as f64 / length as f64)
}

/// The root mean square of a signal about its mean. A velocity is first integrated, and loses the drift that an offset gives.
fn swing(times: &[f64], values: &[f64], is_velocity: bool) -> f64 {
    let mut signal = values.to_vec();
    if is_velocity {
        signal[0] = 0.0;
        for k in 1..values.len() {
            signal[k] =
                signal[k - 1] + (times[k] - times[k - 1]) * values[k].midpoint(values[k - 1]);
        }
    }
    let points = times.iter().copied().zip(signal.iter().copied());
    let (level, slope) =
        if is_velocity { line(points.clone()) } else { (mean(signal.iter().copied()), 0.0) };
    let is_whole = values.iter().all(|value| !value.is_nan());
    if is_whole {
        mean(points.map(|(time, value)| (value - level - slope * time).powi(2))).sqrt()
    } else {
        f64::NAN
    }
}

/// The frequency from the first to the last rise through the mean, Hz. A rise counts after the signal has been well below.
fn frequency(times: &[f64], values: &[f64]) -> f64 {
    let (middle, depth) = (mean(values.iter().copied()), swing(times, values, false) / 2.0);
    let (mut rises, mut was_low) = (Vec::new(), false);
    for ([early, late], [before, after]) in times.array_windows().zip(values.array_windows()) {
        was_low |= *before < middle - depth;
        if was_low && *after >= middle {
            rises.push(early + (late - early) * (middle - before) / (after - before));
            was_low = false;
        }
    }
    if let [first, .., last] = rises[..] {
        (rises.len() - 1) as f64 / (last - first)
    } else {
        f64::NAN
    }
}

/// The frequency that a ring-down tends to. Stretching raises its square in proportion to that of the amplitude.
fn natural_frequency(times: &[f64], signal: &[f64], windows: &[Range<usize>]) -> f64 {
    let point = |window: &Range<usize>| {
        let (times, values) = (&times[window.clone()], &signal[window.clone()]);
        (swing(times, values, false).powi(2), frequency(times, values).powi(2))
    };
    let points =
        Vec::from_iter(windows.iter().map(point).filter(|point| (point.0 + point.1).is_finite()));
    let [least, most] = extremes(points.iter().map(|point| point.0));
    if most > 4.0 * least { line(points.into_iter()).0.sqrt() } else { f64::NAN }
}

impl Series {
    /// Turns samples into one row for each window: means, and of a vibration its amplitude or its RMS voltage. A
    /// velocity becomes the amplitude of the deflection. A ring-down begins at its largest swing, and also gives its natural frequency.
    pub(super) fn reduce(&mut self, is_ring_down: bool) -> Result<(), String> {
        let is_signal = Vec::from_iter(
            self.readings
                .iter()
                .map(|column| column.observable.is_level() && swings(&column.values)),
        );
        let signal = is_signal
            .iter()
            .position(|&swings| swings)
            .map(|place| self.readings[place].values.clone());
        if signal.is_none() && (self.rows() <= MOST_ROWS || !self.settings.is_empty()) {
            return Ok(());
        }
        let first = signal.as_ref().filter(|_| is_ring_down).map_or(0, |values| {
            let middle = mean(values.iter().copied());
            let size = |row: usize| (values[row] - middle).abs().max(0.0);
            (0..values.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0)
        });
        let times = Vec::from_iter(self.times.iter().map(|time| time - self.times[first]));
        let (length, count) = (times[times.len() - 1], (times.len() - first) as f64);
        let turns = signal.as_ref().map_or(0.0, |values| strongest(&values[first..]));
        if turns > 0.25 {
            return Err("its vibration has under four samples in a period, which is too few to tell an amplitude".to_owned());
        }
        let hertz = turns * (count - 1.0) / length;
        let width = match (&signal, is_ring_down) {
            (None, _) => length / MOST_WINDOWS,
            (_, true) => LEAST_PERIODS[1].max((hertz * length / (MOST_ROWS as f64)).ceil()) / hertz,
            (_, false) => LEAST_PERIODS[0].max((hertz * length / MOST_WINDOWS).ceil()) / hertz,
        };
        let edge = |number: usize| times.partition_point(|&time| time < number as f64 * width);
        let mut windows = Vec::from_iter(
            (0..(length / width + 1e-9) as usize).map(|number| edge(number)..edge(number + 1)),
        );
        if let Some(values) = signal.as_ref().filter(|_| is_ring_down && !windows.is_empty()) {
            let size = |window: &Range<usize>| {
                swing(&times[window.clone()], &values[window.clone()], false)
            };
            let floor = TAIL * size(&windows[0]);
            windows.truncate(
                windows.iter().position(|window| size(window) < floor).unwrap_or(windows.len()),
            );
        }
        if windows.len() < 3 {
            return Err("it has too few periods of vibration for an envelope".to_owned());
        }

        let each = |value: &dyn Fn(Range<usize>) -> f64| {
            let of_window = |window: &Range<usize>| {
                if window.len() < 2 { f64::NAN } else { significant(value(window.clone()), 6) }
            };
            Vec::from_iter(windows.iter().map(of_window))
        };
        for (column, swings) in self.readings.iter_mut().zip(is_signal) {
            let (values, is_velocity) =
                (&column.values, swings && column.observable == Observable::Velocity);
            let factor = match column.observable {
                Observable::Voltage | Observable::Current => 1.0,
                // The trapezoidal rule loses this much of a sine.
                Observable::Velocity => SQRT_2 * (PI * turns).tan() / (PI * turns),
                _ => SQRT_2,
            };
            column.values = each(&|window| match swings {
                true => factor * swing(&times[window.clone()], &values[window], is_velocity),
                false => mean(values[window].iter().copied()),
            });
            if is_velocity {
                column.observable = Observable::Amplitude;
                if let Some(Tolerance::Amount(amount)) = &mut column.error {
                    *amount /= TAU * hertz;
                }
            }
        }
        for (_, values) in &mut self.settings {
            *values = each(&|window| mean(values[window].iter().copied()));
        }
        self.times = (0..windows.len())
            .map(|number| significant((number as f64 + 0.5) * width, 9))
            .collect();
        let natural = signal
            .filter(|_| is_ring_down)
            .map(|values| natural_frequency(&times, &values, &windows));
        if let Some(hertz) = natural.filter(|hertz| hertz.is_finite()) {
            let mut values = vec![f64::NAN; windows.len()];
            values[windows.len() - 1] = significant(hertz, 6);
            self.readings.push(Readings {
                observable: Observable::NaturalFrequency,
                values,
                error: None,
            });
        }
        Ok(())
    }
}
