//! Numbers with units, as people type them.

use super::numbers::tidied;
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dimension {
    Ratio,
    /// A share of the beam's length, which may be written as a length.
    Position,
    Length,
    Mass,
    Time,
    Frequency,
    Density,
    Pressure,
    Inertia,
    Acceleration,
    Stiffness,
    RotationalStiffness,
    Angle,
    Velocity,
    AngularVelocity,
    Modal,
    ModalVelocity,
    Resistance,
    Inductance,
    Capacitance,
    Permittivity,
    Piezoelectric,
    ForceFactor,
    Voltage,
    Current,
    Power,
    Energy,
    Force,
}

/// A unit's [`normalised`] spelling, a power and a factor. Its size in SI is factor × 10^power.
type Unit = (&'static str, i32, f64);

const STANDARD_GRAVITY: f64 = 9.80665;
const DEGREE: f64 = std::f64::consts::PI / 180.0;
/// A pound-force on a square inch, Pa.
const PSI: f64 = 0.453_592_37 * STANDARD_GRAVITY / (0.0254 * 0.0254);

/// Other ways to write a unit, in any letter case.
#[rustfmt::skip]
const SYNONYMS: [(&str, &[&str]); 25] = [
    ("ppm", &["microstrain", "ustrain", "uε", "ue"]),
    ("m/s2", &["m/s/s", "ms-2", "m/sec2", "ms2", "mps2", "ms⁻2"]),
    ("m/s", &["m/sec", "ms-1", "ms⁻¹", "mps"]),
    ("mm/s", &["mm/sec", "mms", "mms-1", "mms⁻¹"]),
    ("in/s", &["ips", "in/sec"]),
    ("g", &["gs", "g's", "gn", "g0", "g_0", "gravity"]),
    ("m", &["meter", "meters", "metre", "metres"]),
    ("mm", &["millimeter", "millimeters", "millimetre", "millimetres"]),
    ("um", &["micron", "microns", "micrometer", "micrometers", "micrometre", "micrometres"]),
    ("V", &["volt", "volts"]),
    ("mV", &["millivolt", "millivolts"]),
    ("A", &["amps", "ampere", "amperes"]),
    ("W", &["watt", "watts"]),
    ("min", &["minute", "minutes"]),
    ("kHz", &["kS/s", "kSa/s", "ksps"]),
    ("ms", &["msec", "millis", "milliseconds"]),
    ("us", &["usec", "micros", "microseconds"]),
    ("ns", &["nsec", "nanos", "nanoseconds"]),
    ("in", &["inch", "inches", "\"", "″"]),
    ("mil", &["mils", "thou"]),
    ("s", &["sec", "second", "seconds"]),
    ("Hz", &["hertz", "1/s", "S/s", "Sa/s", "sps"]),
    ("rpm", &["1/min", "rev/min"]),
    ("rad/s", &["rad/sec"]),
    ("deg", &["degree", "degrees"]),
];

/// The prefixes that may stand alone after a number, as in `50k`. An `m` or a `G` could be metres or gravity.
const BARE_PREFIXES: [Unit; 3] = [("k", 3, 1.0), ("K", 3, 1.0), ("M", 6, 1.0)];

/// For each dimension: its name, its SI unit as printed, and the units that it takes.
#[rustfmt::skip]
const TABLE: [(Dimension, &str, &str, &[Unit]); 28] = [
    (Dimension::Ratio, "a plain number", "", &[("%", -2, 1.0), ("ppm", -6, 1.0)]),
    (Dimension::Position, "a position", "", &[]),
    (Dimension::Length, "a length", "m", &[("m", 0, 1.0), ("cm", -2, 1.0), ("mm", -3, 1.0), ("um", -6, 1.0), ("nm", -9, 1.0), ("in", -4, 254.0), ("mil", -7, 254.0), ("ft", -4, 3048.0), ("pt", -4, 254.0 / 72.0)]),
    (Dimension::Mass, "a mass", "kg", &[("kg", 0, 1.0), ("g", -3, 1.0), ("mg", -6, 1.0), ("ug", -9, 1.0)]),
    (Dimension::Time, "a time", "s", &[("s", 0, 1.0), ("ms", -3, 1.0), ("us", -6, 1.0), ("ns", -9, 1.0), ("min", 0, 60.0)]),
    (Dimension::Frequency, "a frequency", "Hz", &[("Hz", 0, 1.0), ("kHz", 3, 1.0), ("mHz", -3, 1.0), ("rpm", 0, 1.0 / 60.0), ("rad/s", 0, 1.0 / TAU)]),
    (Dimension::Density, "a density", "kg/m³", &[("kg/m3", 0, 1.0), ("g/cm3", 3, 1.0), ("kg/dm3", 3, 1.0)]),
    (Dimension::Pressure, "a modulus or a stress", "Pa", &[("Pa", 0, 1.0), ("kPa", 3, 1.0), ("MPa", 6, 1.0), ("GPa", 9, 1.0), ("N/m2", 0, 1.0), ("N/mm2", 6, 1.0), ("psi", 0, PSI), ("ksi", 3, PSI), ("Mpsi", 6, PSI)]),
    (Dimension::Inertia, "a moment of inertia", "kg·m²", &[("kgm2", 0, 1.0), ("kgcm2", -4, 1.0), ("kgmm2", -6, 1.0), ("gcm2", -7, 1.0), ("gmm2", -9, 1.0)]),
    (Dimension::Acceleration, "an acceleration", "m/s²", &[("m/s2", 0, 1.0), ("mm/s2", -3, 1.0), ("in/s2", -4, 254.0), ("ft/s2", -4, 3048.0), ("cm/s2", -2, 1.0), ("g", 0, STANDARD_GRAVITY), ("mg", -3, STANDARD_GRAVITY), ("Gal", -2, 1.0)]),
    (Dimension::Stiffness, "a stiffness", "N/m", &[("N/m", 0, 1.0), ("kN/m", 3, 1.0), ("MN/m", 6, 1.0), ("N/mm", 3, 1.0), ("kN/mm", 6, 1.0), ("N/um", 6, 1.0)]),
    (Dimension::RotationalStiffness, "a rotational stiffness", "N·m/rad", &[("Nm/rad", 0, 1.0), ("kNm/rad", 3, 1.0), ("Nmm/rad", -3, 1.0)]),
    (Dimension::Angle, "an angle", "rad", &[("rad", 0, 1.0), ("mrad", -3, 1.0), ("deg", 0, DEGREE), ("°", 0, DEGREE)]),
    (Dimension::Velocity, "a velocity", "m/s", &[("m/s", 0, 1.0), ("mm/s", -3, 1.0), ("um/s", -6, 1.0), ("cm/s", -2, 1.0), ("in/s", -4, 254.0)]),
    (Dimension::AngularVelocity, "an angular velocity", "rad/s", &[("rad/s", 0, 1.0), ("deg/s", 0, DEGREE), ("rpm", 0, TAU / 60.0)]),
    (Dimension::Modal, "a modal coordinate", "m·√kg", &[("m√kg", 0, 1.0)]),
    (Dimension::ModalVelocity, "a modal velocity", "m·√kg/s", &[("m√kg/s", 0, 1.0)]),
    (Dimension::Resistance, "a resistance", "Ω", &[("ohm", 0, 1.0), ("kohm", 3, 1.0), ("Mohm", 6, 1.0), ("Gohm", 9, 1.0), ("mohm", -3, 1.0)]),
    (Dimension::Inductance, "an inductance", "H", &[("H", 0, 1.0), ("mH", -3, 1.0), ("uH", -6, 1.0)]),
    (Dimension::Capacitance, "a capacitance", "F", &[("F", 0, 1.0), ("mF", -3, 1.0), ("uF", -6, 1.0), ("nF", -9, 1.0), ("pF", -12, 1.0)]),
    (Dimension::Permittivity, "a permittivity", "F/m", &[("F/m", 0, 1.0), ("nF/m", -9, 1.0), ("pF/m", -12, 1.0)]),
    (Dimension::Piezoelectric, "a piezoelectric constant", "m/V", &[("m/V", 0, 1.0), ("pm/V", -12, 1.0), ("C/N", 0, 1.0), ("pC/N", -12, 1.0)]),
    (Dimension::ForceFactor, "a force for each ampere", "T·m", &[("Tm", 0, 1.0), ("N/A", 0, 1.0), ("Vs/m", 0, 1.0), ("Wb/m", 0, 1.0)]),
    (Dimension::Voltage, "a voltage", "V", &[("V", 0, 1.0), ("mV", -3, 1.0), ("uV", -6, 1.0)]),
    (Dimension::Current, "a current", "A", &[("A", 0, 1.0), ("mA", -3, 1.0), ("uA", -6, 1.0), ("nA", -9, 1.0)]),
    (Dimension::Power, "a power", "W", &[("W", 0, 1.0), ("mW", -3, 1.0), ("uW", -6, 1.0), ("nW", -9, 1.0)]),
    (Dimension::Energy, "an energy", "J", &[("J", 0, 1.0), ("mJ", -3, 1.0), ("uJ", -6, 1.0), ("nJ", -9, 1.0)]),
    (Dimension::Force, "a force", "N", &[("N", 0, 1.0), ("mN", -3, 1.0), ("uN", -6, 1.0)]),
];

impl Dimension {
    pub fn si(self) -> &'static str {
        TABLE[self as usize].2
    }
}

/// One spelling for the many ways to type a unit.
fn normalised(unit: &str) -> String {
    let mut unit = unit.replace(['\u{3a9}', '\u{2126}'], "ohm");
    if let Some(start) = unit.to_ascii_lowercase().find("ohm") {
        let plural = usize::from(unit[start + 3..].starts_with(['s', 'S']));
        unit.replace_range(start..start + 3 + plural, "ohm");
    }
    let letters = unit.chars().filter(|c| !c.is_whitespace() && !"*·⋅^".contains(*c));
    let unit: String = letters
        .map(|c| match c {
            'µ' | 'μ' => 'u',
            '²' => '2',
            '³' => '3',
            other => other,
        })
        .collect();
    let is_meant = |(_, others): &&(&str, &[&str])| {
        others.iter().any(|other| other.eq_ignore_ascii_case(&unit))
    };
    SYNONYMS.iter().find(is_meant).map_or(unit.clone(), |(usual, _)| (*usual).to_owned())
}

/// The unit of a dimension that a normalised spelling means. Its letter case counts only where `m` and `M` could
/// be milli and mega.
fn unit_of(spelling: &str, dimension: Dimension) -> Option<Unit> {
    let units = TABLE[dimension as usize].3;
    let has_mega =
        matches!(dimension, Dimension::Frequency | Dimension::Resistance | Dimension::Stiffness);
    let matches_in_any_case = |known: &&Unit| {
        known.0.eq_ignore_ascii_case(spelling)
            && (known.0.starts_with('m') == spelling.starts_with('m')
                || !has_mega
                || !spelling.starts_with(['m', 'M']))
    };
    // After a length, an M is more likely metres.
    let bare = BARE_PREFIXES.iter().filter(|_| dimension != Dimension::Length);
    let exact = units.iter().chain(bare).find(|known| known.0 == spelling);
    exact.or_else(|| units.iter().find(matches_in_any_case)).copied()
}

/// The size in SI of a unit that stands alone, if it has this dimension.
pub(crate) fn size_of(unit: &str, dimension: Dimension) -> Option<f64> {
    let (spelling, power, factor) = unit_of(&normalised(unit), dimension)?;
    BARE_PREFIXES.iter().all(|bare| bare.0 != spelling).then(|| factor * 10_f64.powi(power))
}

/// Whether a text is a unit of any dimension.
pub(crate) fn is_known(unit: &str) -> bool {
    TABLE.iter().any(|row| size_of(unit, row.0).is_some())
}

/// The SI value of a text such as `0.2 mm`, or what is wrong with it.
pub(crate) fn parse(text: &str, dimension: Dimension) -> Result<f64, String> {
    let typed = text.trim().replace('−', "-");
    if typed.contains(',') {
        return Err(format!(
            "\"{text}\" has a comma. Write a decimal point and no thousands separator, as in \"{}\"",
            typed.replace(',', ".")
        ));
    }
    let digits =
        typed.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(typed.len());
    let (number, unit) = (&typed[..digits], normalised(&typed[digits..]));
    let (_, kind, si, units) = TABLE[dimension as usize];
    let Ok(value) = number.parse::<f64>() else {
        let example = if si.is_empty() { "1.5".to_owned() } else { format!("\"1.5 {si}\"") };
        return Err(format!("\"{text}\" is not a number. Write {kind}, such as {example}"));
    };
    if unit.is_empty() {
        return Ok(value);
    }
    let Some((_, power, factor)) = unit_of(&unit, dimension) else {
        let other = TABLE.iter().find(|row| row.3.iter().any(|known| known.0 == unit));
        let fault = other.map_or("has an unknown unit".to_owned(), |row| format!("is {}", row.1));
        let names: Vec<&str> = units.iter().map(|known| known.0).collect();
        let fix = if si.is_empty() {
            "without a unit".to_owned()
        } else {
            format!("in {}", names.join(", "))
        };
        return Err(format!("\"{text}\" {fault}. Write {kind}, {fix}"));
    };
    // Moving the decimal exponent, unlike multiplying, makes "0.2 mm" the very f64 that 2e-4 is.
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let exponent = exponent.parse::<i32>().ok().and_then(|exponent| exponent.checked_add(power));
    let shifted =
        exponent.and_then(|exponent| format!("{mantissa}e{exponent}").parse::<f64>().ok());
    let product = shifted.unwrap_or(value) * factor;
    // An inch is a short decimal number of metres, and a multiple of 60 rpm one of hertz.
    Ok(if [254.0, 1.0 / 60.0].contains(&factor) { tidied(product) } else { product })
}
