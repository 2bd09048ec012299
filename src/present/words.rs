//! Phrases that the summaries of several tasks share.

use super::answer::{Statement, doubt};
pub(super) use crate::config::prefixed;
use crate::config::{Scenario, prefix, rounded, significant};
use crate::ensemble::{Quantity, Work};
use crate::monitor::duration;

pub(super) const STILL_CHARGING: &str = "the store is still charging or draining, so the power and the voltage are not the steady \
    ones. Those hardly depend on its size: lower circuit.storage, or lengthen run.duration";

pub(crate) const BLOW_UP_ADVICE: &str =
    "after a numerical failure, try a shorter solver.time_step or a weaker excitation";

/// The most bands of frequencies that a line lists, so that it stays readable. `run.json` has them all.
pub(super) const MOST_BANDS: usize = 8;

/// A summary advises longer runs where more than this share of them has not settled. It is a judgement: a few runs
/// near a basin's border always settle late, and should not raise the advice.
pub(super) const MOST_UNSETTLED: f64 = 0.25;

/// The decimal exponent of the last digit to which an error is given. As is usual for uncertainties, an error keeps two
/// significant digits if it begins with 1 or 2, and otherwise one.
fn last_exponent(error: f64) -> i32 {
    (error / 3.0).log10().floor() as i32
}

/// `multiple` × 10^`exponent` as text, with trailing zeros down to that digit.
fn scaled_text(multiple: f64, exponent: i32) -> String {
    format!("{:.*}", (-exponent).max(0) as usize, multiple * 10_f64.powi(exponent))
}

/// An error, rounded up to one or two significant digits. The 1e-9 keeps f64's rounding from raising a round value.
pub(super) fn rounded_up(error: f64) -> String {
    if error <= 0.0 {
        return "0".to_owned();
    }
    let exponent = last_exponent(error);
    scaled_text((error / 10_f64.powi(exponent) - 1e-9).ceil(), exponent)
}

/// What the rounding of a value must respect.
#[derive(Default)]
pub(super) struct Rounding {
    /// It gets as many digits as keep it on its side of each of these.
    pub limits: Vec<f64>,
    /// A largest value is rounded up, and keeps three digits, so that it is below no other value of its map.
    pub is_largest: bool,
}

impl Rounding {
    pub fn beside_limits(scenario: &Scenario, quantity: Quantity) -> Self {
        let limits = scenario.limits.iter().filter(|limit| limit.quantity == quantity.name());
        Self { limits: limits.map(|limit| limit.bound).collect(), is_largest: false }
    }

    /// A value in units of `size`, rounded to the digit with a decimal exponent or further, and the exponent of its last digit.
    fn apply(&self, value: f64, size: f64, exponent: i32) -> (f64, i32) {
        let exponent = if self.is_largest {
            exponent.min(exponent_of_digit(value / size, 3))
        } else {
            exponent
        };
        let at = |exponent: i32| {
            // The 1e-9 keeps f64's rounding from raising a round value.
            let multiple = value / size / 10_f64.powi(exponent);
            let multiple =
                if self.is_largest { (multiple - 1e-9).ceil() } else { multiple.round() };
            (multiple * 10_f64.powi(exponent), exponent)
        };
        let side =
            |value: f64, limit: f64| significant(value, 12).partial_cmp(&significant(limit, 12));
        let keeps_its_side = |(shown, _): &(f64, i32)| {
            self.limits.iter().all(|&limit| side(shown * size, limit) == side(value, limit))
        };
        (exponent - 9..=exponent).rev().map(at).find(keeps_its_side).unwrap_or_else(|| at(exponent))
    }
}

/// The decimal exponent of a value's significant digit with this number.
fn exponent_of_digit(value: f64, digit: usize) -> i32 {
    if value.is_normal() { value.abs().log10().floor() as i32 + 1 - digit as i32 } else { 0 }
}

/// A value, with what is known of its error.
#[derive(Clone, Copy)]
pub(super) enum Uncertain {
    /// The value is within this error.
    Within(f64, f64),
    /// The check could not bound its error.
    Unbounded(f64),
    Unchecked(f64),
}

impl Uncertain {
    pub fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Within(value, error) => Self::Within(factor * value, factor * error),
            Self::Unbounded(value) => Self::Unbounded(factor * value),
            Self::Unchecked(value) => Self::Unchecked(factor * value),
        }
    }

    pub fn error(self) -> Option<f64> {
        if let Self::Within(_, error) = self { Some(error) } else { None }
    }

    /// In units of `size`.
    pub fn text(self, size: f64, digits: usize, rounding: &Rounding) -> String {
        let plain = |value: f64, digits| {
            rounded(rounding.apply(value, size, exponent_of_digit(value / size, digits)).0, 12)
        };
        match self {
            Self::Within(value, error) if error > 0.0 => {
                let (shown, exponent) = rounding.apply(value, size, last_exponent(error / size));
                format!("{shown:.*} ± {}", (-exponent).max(0) as usize, rounded_up(error / size))
            }
            Self::Unbounded(value) => format!("roughly {}", plain(value, digits - 1)),
            Self::Within(value, _) | Self::Unchecked(value) => plain(value, digits),
        }
    }

    /// Such as `47.8 ± 0.3`. Without an error, the value has `digits` significant digits.
    pub fn digits(self, digits: usize) -> String {
        self.text(1.0, digits, &Rounding::default())
    }

    /// Such as `160 ± 15 µW`. An error that exceeds the value is given as a factor.
    pub fn with_unit_by(self, unit: &str, rounding: &Rounding) -> String {
        let (Self::Within(value, _) | Self::Unbounded(value) | Self::Unchecked(value)) = self;
        let (size, prefix) = prefix(significant(value, 3));
        match self {
            Self::Within(_, error) if error >= value && value > 0.0 => {
                let (value, factor) = (
                    Self::Unchecked(value).text(size, 2, rounding),
                    rounded_up(1.0 + error / value),
                );
                format!("{value} {prefix}{unit} within a factor of {factor}")
            }
            _ => format!("{} {prefix}{unit}", self.text(size, 3, rounding)),
        }
    }
}

/// In whole percent, or with one decimal for a share that is below 1% and not zero.
pub(crate) fn percent(share: f64) -> String {
    // From 0.95% on, one decimal would read 1.0%.
    let digits = usize::from(share > 0.0 && share < 0.0095);
    format!("{:.digits$}%", 100.0 * share)
}

/// `first to last`, or the one text if they are the same.
pub(super) fn range(first: String, last: String) -> String {
    if first == last { first } else { format!("{first} to {last}") }
}

/// A range of x/ℓ in words, such as `66 to 80% of the beam's length`.
pub(super) fn along_the_beam(ends: [f64; 2]) -> String {
    let [first, last] = ends.map(|share| format!("{:.0}", 100.0 * share));
    format!("{}% of the beam's length", range(first, last))
}

/// A stretch of an axis, such as `105 to 150`.
pub(super) fn stretch(ends: [f64; 2]) -> String {
    let [first, last] = ends.map(|end| rounded(end, 4));
    range(first, last)
}

/// Such as `1 cell` or `3 cells`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn speed(work: &Work) -> String {
    let (steps, seconds) = (work.steps() as f64, work.compute_seconds);
    let (time, devices, rate) = (duration(seconds), work.device_names(), steps / seconds.max(1e-9));
    format!("{steps:.3e} steps in {time} on {devices} ({rate:.2e} steps/s)")
}

/// `extent` says how far, as in `by up to 3 times its thickness`.
pub(super) fn large_deflection(extent: &str, scenario: &Scenario) -> String {
    let remark = match scenario.is_cantilever() {
        true => "its tip then moves by over a fifth of its length",
        false => "beam.stretching = true adds the missing stiffness",
    };
    format!("the beam deflects {extent}, where linear theory is doubtful; {remark}")
}

pub(super) fn large_deflection_doubt(is_large: bool, scenario: &Scenario) -> Vec<Statement> {
    let remedy = match scenario.is_cantilever() {
        true => "shake it more gently, or stiffen the beam, to stay within the model",
        false => "if the clamps hold the beam's ends firmly, set beam.stretching = true",
    };
    doubt(is_large, "the beam bends further than its linear model covers", remedy)
}

pub(super) fn charging_doubt(is_charging: bool) -> Vec<Statement> {
    doubt(
        is_charging,
        "the store is still charging, so the power is not the steady one",
        "lower circuit.storage, or raise run.duration",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_has_no_more_digits_than_its_error_supports() {
        for (value, expected) in [
            (Uncertain::Within(160.3e-6, 14.2e-6), "160 ± 15 µW"),
            (Uncertain::Within(184.3e-6, 61e-6), "180 ± 70 µW"),
            (Uncertain::Within(14.312e-3, 0.041e-3), "14.31 ± 0.05 mW"),
            (Uncertain::Within(2.0, 0.3), "2.0 ± 0.3 W"),
            (Uncertain::Within(1.84e-4, 3.1e-4), "180 µW within a factor of 2.7"),
            (Uncertain::Unbounded(184.3e-6), "roughly 180 µW"),
            (Uncertain::Unchecked(999.7e-6), "1 mW"),
        ] {
            assert_eq!(value.with_unit_by("W", &Rounding::default()), expected);
        }
    }

    #[test]
    fn rounding_crosses_no_limit_and_lowers_no_largest_value() {
        for (value, limit, is_largest, expected) in [
            (Uncertain::Within(140.2e6, 5e8), 1e8, true, "141 MPa within a factor of 5"),
            (Uncertain::Within(96e6, 31e6), 98e6, false, "96 ± 40 MPa"),
            (Uncertain::Unchecked(100.04e6), 1e8, false, "100.04 MPa"),
            (Uncertain::Unchecked(99.96e6), 1e8, true, "99.96 MPa"),
            (Uncertain::Unchecked(1e8), 1e8, true, "100 MPa"),
        ] {
            assert_eq!(
                value.with_unit_by("Pa", &Rounding { limits: vec![limit], is_largest }),
                expected
            );
        }
    }
}
