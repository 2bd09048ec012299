//! Numbers as a person would write them.

pub(crate) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The short decimal number that a computed value misses only by rounding, if there is one. So a
/// value that follows from others has the very bits that typing it would give.
pub(super) fn tidied(value: f64) -> f64 {
    let short = significant(value, 12);
    if (short - value).abs() <= 4.0 * f64::EPSILON * value.abs() { short } else { value }
}

/// Writes a value with so many significant digits, without needless zeros.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let rounded = significant(value, digits);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Writes a value with six significant digits.
pub(crate) fn number(value: f64) -> String {
    rounded(value, 6)
}
