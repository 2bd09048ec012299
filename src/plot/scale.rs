//! One axis of a plot: its range, its ticks and their labels.

use crate::config::{Axis, PREFIXABLE, number, prefix, prefixed, rounded, significant};

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Scale {
    label: String,
    pub low: f64,
    pub high: f64,
    pub log: bool,
    /// Names for the whole numbers from 0, in place of numbers.
    names: Vec<String>,
    /// Rising values that stand at equal distances, whatever their differences; or none.
    knots: Vec<f64>,
}

/// With more significant digits than this, tick labels would touch, so they are given as offsets from a round number.
const MOST_DIGITS: usize = 7;
/// The room beyond the data at each end, as a share of their range. It keeps a dot clear of the frame.
const MARGIN: f64 = 0.04;
/// A smaller size counts as zero. Ticks and logarithms of it would come near the end of f64's range.
const TINY: f64 = 1e-200;
/// A linear or a logarithmic axis is taken only if its narrowest cell has more than this share of the mean width. It is a
/// judgement between an axis that is easy to read and cells that can all be seen.
const LEAST_WIDTH: f64 = 0.25;

fn extremes(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .filter(|value| value.is_finite())
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Scale {
    /// From the least to the greatest finite value, and never empty. A range that is under 1e-6 of the
    /// values is only the rounding of f32, and is widened by 1% to each side.
    pub fn tight(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extremes(values.into_iter()).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let widen = if size < TINY {
            1.0
        } else if high - low < 1e-6 * size {
            0.01 * size
        } else {
            0.0
        };
        Self {
            label: label.into(),
            low: low - widen,
            high: high + widen,
            log: false,
            names: Vec::new(),
            knots: Vec::new(),
        }
    }

    /// A linear scale that holds the values with a margin.
    pub fn fit(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let tight = Self::tight(label, values);
        let margin = MARGIN * (tight.high - tight.low);
        Self { low: tight.low - margin, high: tight.high + margin, ..tight }
    }

    /// A logarithmic scale over the positive values, with a margin of a factor of 1.2. It spans at most twelve decades, so that
    /// a value that is only rounding does not flatten the others.
    pub fn log(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) =
            extremes(values.into_iter().filter(|&value| value > TINY)).unwrap_or((0.1, 1.0));
        Self {
            label: label.into(),
            low: low.max(high * 1e-12) / 1.2,
            high: high * 1.2,
            log: true,
            names: Vec::new(),
            knots: Vec::new(),
        }
    }

    /// Widens it so that it holds these values too.
    pub fn include(&mut self, values: impl IntoIterator<Item = f64>) {
        let shares = values
            .into_iter()
            .filter(|&value| value > 0.0 || !self.log)
            .map(|value| self.share(value));
        let (least, most) = extremes(shares).unwrap_or((0.5, 0.5));
        if least < 0.0 || most > 1.0 {
            (self.low, self.high) =
                (self.value((least - MARGIN).min(0.0)), self.value((most + MARGIN).max(1.0)));
        }
    }

    pub fn of_axis(axis: &Axis) -> Self {
        Self::of_values(axis.key.label(), axis.sorted(), axis.log)
    }

    /// A scale for rising values, to half a step beyond each end. It is linear, logarithmic or has equal steps: the first of
    /// these that gives each value [`LEAST_WIDTH`]. With `log`, a logarithmic scale is tried first.
    pub fn of_values(label: impl Into<String>, values: Vec<f64>, log: bool) -> Self {
        let (plain, last) = (Self::tight(label, values.iter().copied()), values.len() - 1);
        if last == 0 {
            return Self { knots: values, ..plain };
        }
        let narrowest_share = |warp: fn(f64) -> f64| {
            let steps = values.array_windows().map(|[a, b]| warp(*b) - warp(*a));
            steps.fold(f64::MAX, f64::min) * last as f64 / (warp(values[last]) - warp(values[0]))
        };
        let is_log = values[0] > 0.0 && narrowest_share(f64::ln) > LEAST_WIDTH;
        let is_linear = narrowest_share(|value| value) > LEAST_WIDTH && !(log && is_log);
        let beyond = |end: f64, next: f64| {
            if is_log && !is_linear { end * (end / next).sqrt() } else { end + (end - next) / 2.0 }
        };
        let (low, high) = (beyond(values[0], values[1]), beyond(values[last], values[last - 1]));
        let knots = if is_linear || is_log { Vec::new() } else { values };
        Self { low, high, log: is_log && !is_linear, knots, ..plain }
    }

    pub fn named(names: Vec<String>) -> Self {
        Self {
            label: String::new(),
            low: -0.5,
            high: names.len() as f64 - 0.5,
            log: false,
            names,
            knots: Vec::new(),
        }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        if let count @ 2.. = self.knots.len() {
            let below = self.knots[1..count - 1].partition_point(|&knot| knot <= value);
            let part = (value - self.knots[below]) / (self.knots[below + 1] - self.knots[below]);
            (below as f64 + 0.5 + part) / count as f64
        } else if self.log {
            (value.max(1e-300) / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    pub fn value(&self, share: f64) -> f64 {
        if let count @ 2.. = self.knots.len() {
            let index = share * count as f64 - 0.5;
            let below = (index as usize).min(count - 2);
            self.knots[below] + (index - below as f64) * (self.knots[below + 1] - self.knots[below])
        } else if self.log {
            self.low * (self.high / self.low).powf(share)
        } else {
            self.low + share * (self.high - self.low)
        }
    }

    /// The significant digits that tell neighbouring ticks apart.
    fn digits(&self) -> usize {
        let needed =
            |[a, b]: [f64; 2]| (a.abs().max(b.abs()) / (b - a)).log10().ceil() as usize + 1;
        let between_knots = self.knots.array_windows().map(|pair| needed(*pair)).max();
        between_knots.unwrap_or_else(|| needed([self.low, self.high]) + 1).min(17)
    }

    /// For a deep zoom, the round number that ticks are counted from and the scale of the rest.
    fn counted(&self) -> Option<(f64, Self)> {
        (self.digits() > MOST_DIGITS && self.knots.is_empty()).then(|| {
            let decade = 10_f64.powf((self.high - self.low).log10().ceil());
            let origin = (self.low / decade).round() * decade;
            let (shown, cut) =
                (rounded(origin, self.digits()), self.label.find(" (").unwrap_or(self.label.len()));
            let label = format!("{} − {shown}{}", &self.label[..cut], &self.label[cut..]);
            (
                origin,
                Self {
                    label,
                    low: self.low - origin,
                    high: self.high - origin,
                    log: false,
                    ..self.clone()
                },
            )
        })
    }

    /// The words and the unit of the label, if that unit takes a prefix.
    fn prefixable(&self) -> Option<(&str, &str)> {
        let (words, unit) = self.label.strip_suffix(')')?.rsplit_once(" (")?;
        PREFIXABLE.contains(&unit).then_some((words, unit))
    }

    /// The label's words and unit, if the ticks lie so far apart that each needs a prefix of its own. Here and below, a *plain*
    /// range is one whose numbers are short enough to be written out.
    fn unit_at_ticks(&self) -> Option<(&str, &str)> {
        let is_plain = self.low > 5e-2 && self.high < 1e4;
        let is_warped = self.log || (self.knots.len() > 1 && self.digits() <= MOST_DIGITS);
        self.prefixable().filter(|_| is_warped && !is_plain && self.digits() <= MOST_DIGITS)
    }

    /// The power of 1000 that is taken out of the ticks, and the label that says so.
    fn unit(&self) -> (f64, String) {
        let size = self.low.abs().max(self.high.abs());
        let plain = if self.prefixable().is_some() { 0.1..1e4 } else { 0.02..1e5 };
        if let Some((words, _)) = self.unit_at_ticks() {
            return (1.0, words.to_owned());
        } else if self.log || self.knots.len() > 1 || plain.contains(&size) {
            return (1.0, self.label.clone());
        }
        let power = 3 * (size.log10() / 3.0).floor() as i32;
        let label = match (self.prefixable(), self.label.rsplit_once(" (")) {
            (Some((words, unit)), _) if (-15..=9).contains(&power) => {
                format!("{words} ({}{unit})", prefix(10_f64.powi(power)).1)
            }
            (_, Some((words, unit))) => format!("{words} ({} {unit}", power_of_ten(power)),
            (_, None) => format!("{} (× {})", self.label, power_of_ten(power)),
        };
        (10_f64.powi(power), label)
    }

    /// The narrowest scale with round ends that holds this one.
    pub fn with_round_ends(self) -> Self {
        let unit = |end: f64| {
            10_f64.powf(if self.log { end } else { (self.high - self.low) / 3.0 }.log10().floor())
        };
        let outward =
            |end: f64, round: fn(f64) -> f64| significant(round(end / unit(end)) * unit(end), 15);
        Self { low: outward(self.low, f64::floor), high: outward(self.high, f64::ceil), ..self }
    }

    pub fn label(&self) -> String {
        self.counted().map_or_else(|| self.unit().1, |(_, rest)| rest.label())
    }

    pub fn tick_label(&self, value: f64) -> String {
        if !self.names.is_empty() {
            return self.names[value as usize].clone();
        }
        if let Some((origin, rest)) = self.counted() {
            return rounded(((value - origin) / rest.unit().0 * 100.0).round() / 100.0, 5);
        }
        if let Some((_, unit)) = self.unit_at_ticks() {
            return prefixed(value, self.digits().max(3), unit);
        }
        if !self.log || (self.low > 5e-3 && self.high < 1e5) {
            return rounded(
                value / self.unit().0,
                self.digits().max(if self.knots.len() > 1 { 3 } else { 6 }),
            );
        }
        let power = (value.log10() + 1e-9).floor() as i32;
        match number(value / 10_f64.powi(power)).as_str() {
            "1" => power_of_ten(power),
            digits => format!("{digits}·{}", power_of_ten(power)),
        }
    }

    pub fn ticks(&self, most: usize) -> Vec<f64> {
        let (low, high) = (self.low, self.high);
        if !self.names.is_empty() {
            return (0..self.names.len()).map(|index| index as f64).collect();
        }

        if !self.knots.is_empty() {
            return self.knots.iter().copied().step_by(self.knots.len().div_ceil(most)).collect();
        }
        // A range of over a factor of 6 holds at least two of the ticks 1, 2, 5, 10. A narrower one gets linear ticks.
        if self.log && high / low > 6.0 {
            let decades = (high / low).log10();
            // Three ticks a decade make at most seven in 2.3 decades.
            let digits: &[f64] = if decades < 2.3 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = (low.log10().floor() as i32..=high.log10().ceil() as i32)
                .step_by(1 + decades as usize / most);
            return powers
                .flat_map(|power| digits.iter().map(move |digit| digit * 10_f64.powi(power)))
                .filter(|tick| (low..=high).contains(tick))
                .collect();
        }
        let least = (high - low) / most as f64;
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * decade)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .take(most + 1)
            .map(|k| k as f64 * step)
            .collect()
    }
}

fn power_of_ten(power: i32) -> String {
    let raised = |c: char| {
        c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    "10".chars().chain(power.to_string().chars().map(raised)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    /// Even, logarithmic and uneven axes, at any zoom.
    #[test]
    fn every_value_of_an_axis_has_room_and_every_tick_a_label_of_its_own() {
        let steps = prop::collection::vec(0.0..1.0_f64, 1..40);
        seeded(1000, (steps, 0..4, -11..1, -7..4), |(steps, shape, zoom, size)| {
            let mut values = vec![1.37 * 10_f64.powi(size)];
            for step in steps {
                let last = values[values.len() - 1];
                let step =
                    [1.0, 0.7 * last / values[0], step + 0.01, 1e3_f64.powf(step)][shape as usize];
                values.push(last + values[0] * step * 10_f64.powi(zoom));
            }
            let scale = Scale::of_values("length (m)", values.clone(), false);
            let shares = Vec::from_iter(values.iter().map(|&value| scale.share(value)));
            let fair = 1.0 / values.len() as f64;
            assert!(shares.array_windows().all(|[a, b]| b - a > fair / 8.0), "{scale:?}");
            assert!(
                shares[0] > 0.0
                    && shares[0] < 0.3
                    && (0.7..1.0).contains(&shares[shares.len() - 1])
            );
            assert!(
                shares.iter().all(|&share| (scale.share(scale.value(share)) - share).abs() < 1e-3)
            );
            let mut labels =
                Vec::from_iter(scale.ticks(5).into_iter().map(|tick| scale.tick_label(tick)));
            let count = labels.len();
            labels.dedup();
            assert!(count >= 2 && labels.len() == count, "{labels:?} of {scale:?}");
        });
    }
}
