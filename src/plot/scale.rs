//! One axis of a plot: its range, its ticks and their labels.

use crate::config::number;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

#[derive(Clone, Debug)]
pub(super) struct Scale {
    label: String,
    pub low: f64,
    pub high: f64,
    pub log: bool,
    /// Names for the whole numbers from 0, in place of numbers.
    names: Vec<String>,
}

fn extremes(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values
        .filter(|value| value.is_finite())
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

impl Scale {
    /// From the least to the greatest finite value, and never empty.
    pub fn tight(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extremes(values.into_iter()).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let widen = if size < 1e-200 {
            1.0
        } else if high - low < 1e-4 * size {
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
        }
    }

    /// With a margin.
    pub fn fit(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let tight = Self::tight(label, values);
        let margin = 0.04 * (tight.high - tight.low);
        Self { low: tight.low - margin, high: tight.high + margin, ..tight }
    }

    /// Over the positive values, and at most twelve decades.
    pub fn log(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) =
            extremes(values.into_iter().filter(|&value| value > 1e-200)).unwrap_or((0.1, 1.0));
        Self {
            label: label.into(),
            low: low.max(high * 1e-12) / 1.2,
            high: high * 1.2,
            log: true,
            names: Vec::new(),
        }
    }

    pub fn named(names: Vec<String>) -> Self {
        Self { label: String::new(), low: -0.5, high: names.len() as f64 - 0.5, log: false, names }
    }

    /// Where a value lies, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        if self.log {
            (value.max(1e-300) / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    pub fn value(&self, share: f64) -> f64 {
        if self.log {
            self.low * (self.high / self.low).powf(share)
        } else {
            self.low + share * (self.high - self.low)
        }
    }

    /// The power of 1000 that is taken out of the ticks, and the label that says so.
    fn unit(&self) -> (f64, String) {
        let size = self.low.abs().max(self.high.abs());
        if self.log || (0.02..1e5).contains(&size) {
            return (1.0, self.label.clone());
        }
        let power = 3 * (size.log10() / 3.0).floor() as i32;
        let prefix = [(-3, "m"), (-6, "µ"), (-9, "n"), (-12, "p"), (3, "k"), (6, "M"), (9, "G")]
            .into_iter()
            .find(|prefix| prefix.0 == power);
        let label = match (self.label.rsplit_once(" ("), prefix) {
            (
                Some((
                    words,
                    unit @ ("m)" | "s)" | "J)" | "N)" | "Pa)" | "Hz)" | "rad)" | "m/s)" | "N/m)"),
                )),
                Some((_, prefix)),
            ) => format!("{words} ({prefix}{unit}"),
            (Some((words, unit)), _) => format!("{words} ({} {unit}", power_of_ten(power)),
            (None, _) => format!("{} (× {})", self.label, power_of_ten(power)),
        };
        (10_f64.powi(power), label)
    }

    pub fn label(&self) -> String {
        self.unit().1
    }

    pub fn tick_label(&self, value: f64) -> String {
        if !self.names.is_empty() {
            return self.names[value as usize].clone();
        }
        if !self.log || (self.low > 5e-3 && self.high < 1e5) {
            return number(value / self.unit().0);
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
        if self.log && high / low > 6.0 {
            let decades = (high / low).log10();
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

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.share(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 { Vec::new() } else { self.ticks(hint.max_num_points()) }
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.tick_label(*value)
    }
}
