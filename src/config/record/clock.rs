//! When a channel's samples were taken.

use super::choice::{is_rising, unit_size, words};
use crate::config::numbers::tidied;
use crate::config::units::{self, Dimension};
use crate::config::{number, rounded, significant};
use crate::input::Channel;
use std::borrow::Cow;
use std::f64::consts::PI;
use std::ops::Range;

/// A time without a unit is in seconds if its steps lie between these. Longer ones could be in any unit.
const STEPS_IN_SECONDS: Range<f64> = 1e-6..0.021;
/// A step that is so many times as long as nearly all others is a gap.
const GAP: f64 = 1.75;
/// Uneven samples are interpolated from so many on each side.
const LOBES: isize = 8;

pub(super) enum Clock {
    /// So many samples a second.
    Even(f64),
    /// The seconds from the first sample to each.
    Stamped(Vec<f64>),
}

/// The time from a column's first row to its last number, over the rows between.
fn mean_step(values: &[f64]) -> f64 {
    let last = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0);
    (values[last] - values[0]) / last as f64
}

/// The step that half of a column's first steps stay within, so that a pause does not count. Stamps that are
/// coarser than the samples have only their mean.
fn usual_step(values: &[f64]) -> f64 {
    let mut steps =
        Vec::from_iter(values.array_windows().take(1000).map(|[before, after]| after - before));
    steps.sort_by(f64::total_cmp);
    Some(steps[steps.len() / 2]).filter(|step| *step > 0.0).unwrap_or_else(|| mean_step(values))
}

/// The seconds that a 1 in a rising column stands for, where its label says.
fn stated_second(channel: &Channel) -> Option<f64> {
    let in_words = || words(&channel.label).find_map(|word| units::size_of(&word, Dimension::Time));
    unit_size(channel, Dimension::Time).or_else(in_words)
}

/// The same where only one unit can be meant: for the time since 1970, and for short steps.
fn evident_second(channel: &Channel) -> Option<f64> {
    let since_1970 = [1.0, 1e-3, 1e-6, 1e-9]
        .into_iter()
        .find(|size| (1.3e9..2.6e9).contains(&(channel.values[0] * size)));
    let step = usual_step(&channel.values);
    since_1970
        .filter(|size| STEPS_IN_SECONDS.contains(&(step * size)))
        .or(STEPS_IN_SECONDS.contains(&step).then_some(1.0))
}

impl Clock {
    /// A column of times goes before an interval in the header, and the `given` rate before both.
    pub fn find(
        channels: &[Channel],
        place: usize,
        given: Option<f64>,
        doubts: &mut Vec<String>,
    ) -> Result<Self, String> {
        let (before, after) = channels.split_at(place);
        let fits =
            |other: &&Channel| other.values.len() == after[0].values.len() && is_rising(other);
        let rising = Vec::from_iter(before.iter().rev().chain(after).filter(fits));
        let with_second = |second: fn(&Channel) -> Option<f64>| {
            rising.iter().find_map(|column| Some((*column, second(column)?)))
        };
        // Times of an unknown unit still show their gaps, once the rate tells that unit.
        let by_rate = || {
            let (column, rate) = rising.last().zip(given)?;
            let size = 1000_f64.powf((-(rate * usual_step(&column.values)).log10() / 3.0).round());
            ((size * rate * usual_step(&column.values) - 1.0).abs() < 0.02)
                .then_some((*column, size))
        };
        let stamps =
            with_second(stated_second).or_else(|| with_second(evident_second)).or_else(by_rate);
        let of_header = after[0]
            .interval
            .map(|interval| tidied(interval.recip()))
            .filter(|rate| rate.is_normal() && *rate > 0.0);
        let of_file = stamps.map(|(column, second)| {
            [mean_step(&column.values), usual_step(&column.values)]
                .map(|step| (step * second).recip())
        });
        let of_file = of_file.or(of_header.map(|rate| [rate; 2]));
        match (given, of_file, stamps) {
            (Some(rate), Some(found), _) if found.iter().all(|found| (found / rate - 1.0).abs() > 0.02) => {
                doubts.push(format!("the file has a rate of {} Hz, and record.rate takes its place", rounded(found[0], 4)));
                Ok(Self::Even(rate))
            }
            (_, _, Some((column, second))) => {
                Ok(Self::Stamped(column.values.iter().map(|stamp| (stamp - column.values[0]) * second).collect()))
            }
            _ => given.or(of_header).map(Self::Even).ok_or_else(|| match rising.last() {
                Some(column) => {
                    let step = usual_step(&column.values);
                    let [milli, micro] = [1e3, 1e6].map(|count| rounded(count / step, 4));
                    format!("its times have steps of {} and no unit; give record.rate, which is {milli} Hz if they are milliseconds and {micro} Hz if microseconds", rounded(step, 4))
                }
                None => "it has no times and does not say its rate; give record.rate, such as \"3200 Hz\"".to_owned(),
            }),
        }
    }

    /// The samples from one time up to another, among the first `count`.
    pub fn part(&self, count: usize, [from, to]: [Option<f64>; 2]) -> Result<Range<usize>, String> {
        let time = |place: usize| match self {
            Self::Even(rate) => place as f64 / rate,
            Self::Stamped(times) => times[place],
        };
        let (step, end) = (time(count - 1) / (count - 1) as f64, time(count - 1));
        let first_at = |limit: f64| {
            (0..count).position(|place| time(place) >= limit - 1e-3 * step).unwrap_or(count)
        };
        match (from, to) {
            (Some(from), Some(to)) if from >= to => {
                Err("record.to must lie after record.from".to_owned())
            }
            _ if from.is_some_and(|from| from >= end)
                || to.is_some_and(|to| to > 1.01 * end + 2.0 * step) =>
            {
                Err(format!(
                    "it lasts {} s, and record.from and record.to count from its first sample",
                    number(end + step)
                ))
            }
            _ => {
                let first = from.map_or(0, first_at);
                Ok(first..to.map_or(count, first_at).max(first))
            }
        }
    }

    /// The samples from the one at `first` on, at an even rate, and that rate. Stamps that stay within a step
    /// or their own rounding of an even rate are taken for that.
    pub fn evened<'a>(
        &self,
        values: &'a [f64],
        first: usize,
    ) -> Result<(Cow<'a, [f64]>, f64), String> {
        let times = match self {
            Self::Even(rate) => return Ok((values.into(), *rate)),
            Self::Stamped(times) => &times[first..first + values.len()],
        };
        const AVOID: &str = "choose a part without that with record.from and record.to";
        let steps = || times.array_windows().map(|[before, after]| after - before);
        if let Some(place) = steps().position(|step| step < 0.0 || !step.is_finite()) {
            return Err(format!(
                "its time is missing or goes back at sample {}, after {} s; {AVOID}",
                first + place + 2,
                number(times[place])
            ));
        }
        let mut rises = Vec::from_iter(steps().filter(|step| *step > 0.0));
        let rank = rises
            .len()
            .checked_sub(1 + rises.len().div_ceil(100))
            .ok_or("its time stands still")?;
        let long_step = *rises.select_nth_unstable_by(rank, f64::total_cmp).1;
        if let Some(place) = steps().position(|step| step > GAP * long_step) {
            let [before, after] = [times[place], times[place + 1]].map(number);
            return Err(format!("it has a gap in time from {before} s to {after} s; {AVOID}"));
        }
        let step = mean_step(times);
        let even_time = |place: usize| times[0] + place as f64 * step;
        let is_even =
            (0..times.len()).all(|place| (times[place] - even_time(place)).abs() <= long_step);
        let has_twins = rises.len() + 1 < times.len();
        let mut before = 0;
        let interpolated = |place: usize| {
            while before + 2 < times.len() && times[before + 1] <= even_time(place) {
                before += 1;
            }
            between(
                values,
                before,
                (even_time(place) - times[before]) / (times[before + 1] - times[before]),
            )
        };
        let even = if is_even || has_twins {
            values.into()
        } else {
            (0..times.len()).map(interpolated).collect()
        };
        Ok((even, significant(step.recip(), 9)))
    }
}

/// The value that lies a share of the way from one sample to the next, by Lanczos' windowed sinc.
fn between(values: &[f64], before: usize, share: f64) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let weighted = (1 - LOBES..=LOBES).filter_map(|offset| {
        let distance = offset as f64 - share;
        Some((
            values.get(before.checked_add_signed(offset)?)?,
            sinc(distance) * sinc(distance / LOBES as f64),
        ))
    });
    let (sum, weights) = weighted
        .fold((0.0, 0.0), |sums, (value, weight)| (sums.0 + value * weight, sums.1 + weight));
    sum / weights
}
