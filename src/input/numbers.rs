//! Numbers as a person would write them.

/// The value rounded to `digits` significant decimal digits.
pub(crate) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The short decimal number that a computed value misses only by rounding, if there is one. So a
/// value that follows from others has the very bits that typing it would give.
pub(crate) fn tidied(value: f64) -> f64 {
    // Twelve digits hold any typed value, and 4 ε covers the few roundings of a unit's conversion.
    let short = significant(value, 12);
    if (short - value).abs() <= 4.0 * f64::EPSILON * value.abs() { short } else { value }
}

/// Writes a value with `digits` significant digits and no trailing zeros. Below 0.001 and from 1e7 on it has an
/// exponent, which is then easier to read.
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

/// The units that take a prefix.
pub(crate) const PREFIXABLE: [&str; 15] =
    ["m", "s", "J", "N", "Pa", "Hz", "rad", "m/s", "N/m", "W", "V", "A", "Ω", "F", "H"];

/// The power of 1000 that suits a value, and its prefix.
pub(crate) fn prefix(value: f64) -> (f64, &'static str) {
    let thousands = if value == 0.0 {
        0
    } else {
        // The margin keeps an exact power of 1000 from falling below its prefix by rounding.
        ((value.abs().log10() + 1e-9) / 3.0).floor().clamp(-5.0, 3.0) as i32
    };
    (
        1000_f64.powi(thousands),
        ["f", "p", "n", "µ", "m", "", "k", "M", "G"][(thousands + 5) as usize],
    )
}

/// A value with `digits` significant digits and a prefixed unit, such as `84.1 µW`.
pub(crate) fn prefixed(value: f64, digits: usize, unit: &str) -> String {
    let (size, prefix) = prefix(significant(value, digits));
    format!("{} {prefix}{unit}", rounded(value / size, digits))
}

/// Whether a value's unit takes a prefix, and the value is easier to read with one: below 0.01, or from 10,000 on.
pub(crate) fn needs_prefix(value: f64, unit: &str) -> bool {
    value != 0.0 && !(0.01..1e4).contains(&value.abs()) && PREFIXABLE.contains(&unit)
}

/// A value of a config with its unit, such as `125 Hz` or `50 kΩ`.
pub(crate) fn with_unit(value: f64, unit: &str) -> String {
    if needs_prefix(value, unit) {
        prefixed(value, 6, unit)
    } else {
        format!("{} {unit}", number(value)).trim_end().to_owned()
    }
}

/// The value `step` of `steps` from `from` to `to`, which are taken as the decimal numbers that they print as. It is rounded
/// only once, so evenly spaced axes have the very same bits wherever they meet, and 0.54 is not 0.5399999999999999.
pub(crate) fn interpolated([from, to]: [f64; 2], step: usize, steps: usize) -> f64 {
    let decimal = |value: f64| {
        let text = format!("{value:e}");
        let (digits, exponent) = text.split_once('e')?;
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
        Some((
            digits.replace('.', "").parse::<i128>().ok()?,
            exponent.parse::<i32>().ok()? - decimals,
        ))
    };
    let exact = || {
        let ends = [decimal(from)?, decimal(to)?];
        let exponent = ends[0].1.min(ends[1].1);
        let weighted = |(digits, power): (i128, i32), weight: usize| {
            digits
                .checked_mul(10_i128.checked_pow((power - exponent) as u32)?)?
                .checked_mul(weight as i128)
        };
        let sum = weighted(ends[0], steps - step)?.checked_add(weighted(ends[1], step)?)?;
        // The division gets 37 digits to work with, which is what an i128 holds.
        let shift = 36_u32.checked_sub(sum.unsigned_abs().max(1).ilog10())?;
        format!("{}e{}", sum * 10_i128.pow(shift) / steps as i128, exponent - shift as i32)
            .parse()
            .ok()
    };
    exact().unwrap_or(from + (to - from) * step as f64 / steps as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evenly_spaced_axes_have_the_same_bits_where_they_meet() {
        for step in 0..=18 {
            let typed = format!("0.{}", 50 + 2 * step).parse::<f64>().unwrap();
            assert_eq!(interpolated([0.5, 0.86], step, 18), typed);
        }
        for step in 0..=21 {
            let value = interpolated([70.0, 200.0], step, 21);
            assert_eq!(value, interpolated([200.0, -60.0], 3 * (21 - step), 126));
            assert!((value / (70.0 + 130.0 * step as f64 / 21.0) - 1.0).abs() < 4e-16);
        }
        assert_eq!(interpolated([-1e-4, 1e-4], 1, 2).to_bits(), 0);
        assert_eq!(interpolated([1e-30, 1e30], 1, 2), 5e29);
    }
}
