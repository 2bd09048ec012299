//! Stress, strain and limits in words, for a map, a trajectory and a search alike.

use super::answer::{Aspect, Statement, Urgency};
use super::words::{Rounding, Uncertain, percent, prefixed};
use crate::analysis::strength::endurance;
use crate::config::{Limit, Scenario, Values, rounded};
use crate::ensemble::Quantity;
use crate::model::System;

/// The quantities that tell whether a device lasts.
pub(crate) fn quantities(scenario: &Scenario) -> impl Iterator<Item = Quantity> {
    Quantity::of(scenario)
        .filter(|quantity| matches!(quantity, Quantity::Stress | Quantity::PatchStrain))
}

pub(crate) fn noun(quantity: Quantity) -> String {
    quantity.name().replace('_', " ")
}

/// Such as `165 MPa`.
pub(crate) fn amount(quantity: Quantity, value: f64) -> String {
    match quantity.about().unit {
        _ if value.is_nan() => "none".to_owned(),
        "" => rounded(value, 3),
        unit => prefixed(value, 3, unit),
    }
}

/// With the digits that keep it on its side of the limits.
pub(super) fn amount_by(quantity: Quantity, value: f64, rounding: &Rounding) -> String {
    match quantity.about().unit {
        "" => Uncertain::Unchecked(value).text(1.0, 3, rounding),
        unit => Uncertain::Unchecked(value).with_unit_by(unit, rounding),
    }
}

pub(crate) fn amount_beside((quantity, limit): (Quantity, Limit), value: f64) -> String {
    amount_by(quantity, value, &Rounding { limits: vec![limit.bound], is_largest: false })
}

/// Such as `stress at most 165 MPa`.
pub(crate) fn limit((quantity, limit): (Quantity, Limit)) -> String {
    format!(
        "{} {} {}",
        noun(quantity),
        limit.side().replace('_', " "),
        amount_beside((quantity, limit), limit.bound)
    )
}

/// How a value stands to a limit, such as `12% beyond`.
pub(super) fn standing(limit: &Limit, value: f64) -> String {
    match limit.excess(value) {
        excess if excess.is_nan() => "no value".to_owned(),
        excess if excess > 0.0 => format!("{} beyond", percent(excess)),
        excess => format!("{} to spare", percent(-excess)),
    }
}

/// A position x/ℓ on the beam in words, such as `at the left clamp`.
pub(super) fn location(system: &System, position: f64) -> String {
    // A gauge lies just beside a patch's end. The tolerance covers that, and is below the two decimals that are shown.
    let is_near = |other: f64| (position - other).abs() < 1e-3;
    match () {
        () if is_near(0.0) && system.beam.spec.cantilever => "at the clamp".to_owned(),
        () if is_near(0.0) => "at the left clamp".to_owned(),
        () if is_near(1.0) => "at the right clamp".to_owned(),
        () if system.beam.spec.cover().spans().flatten().any(is_near) => {
            format!("at the patch's end, x/ℓ {position:.2}")
        }
        () => format!("near x/ℓ {position:.2}"),
    }
}

/// Warns of a value that no usual material bears, unless the config has a limit of its own on it.
pub(super) fn fatigue(
    scenario: &Scenario,
    values: &Values,
    quantity: Quantity,
    value: f64,
) -> Option<String> {
    let most = endurance(quantity, values);
    let is_unlimited = scenario.limits.iter().all(|limit| limit.quantity != quantity.name());
    let (part, material) = if quantity == Quantity::Stress {
        ("beam", "usual metal")
    } else {
        ("patch", "piezoceramic")
    };
    let in_percent = |value: f64| {
        100.0 * value
            / if quantity == Quantity::Stress {
                values.get(crate::config::Key::YoungsModulus)
            } else {
                1.0
            }
    };
    let upward = Rounding { is_largest: true, ..Rounding::default() };
    (value > most && is_unlimited).then(|| format!(
        "the {part} would not last: it is strained by up to {}%, and no {material} bears over {}% for long. A [[limit]] on {} states what yours bears",
        Uncertain::Unchecked(in_percent(value)).text(1.0, 3, &upward), rounded(in_percent(most), 2), quantity.name()
    ))
}

/// Whether a usual material bears a largest stress or strain, which reads as `shown`. With a limit of the config's own on that
/// quantity, this says nothing.
pub(super) fn endurance_in_plain_words(
    scenario: &Scenario,
    values: &Values,
    (quantity, value): (Quantity, f64),
    shown: &str,
) -> Vec<Statement> {
    let times = value / endurance(quantity, values);
    let text = match quantity {
        _ if value.is_nan()
            || scenario.limits.iter().any(|limit| limit.quantity == quantity.name()) =>
        {
            return Vec::new();
        }
        Quantity::PatchStrain if times > 1.0 => format!(
            "The patch would crack: its strain is {} times what a piezoceramic bears",
            rounded(times, 2)
        ),
        Quantity::PatchStrain => "The best piezoceramics bear the patch's strain".to_owned(),
        _ if times > 1.0 => format!(
            "The beam would break: its stress reaches {shown}, which no usual metal bears for long"
        ),
        _ => format!(
            "The beam's stress reaches {shown}. The best steels bear bending that far; a [[limit]] tests your material"
        ),
    };
    let remedy =
        "shake it more gently, or let `beamslider search` find a design within a [[limit]]";
    match times > 1.0 {
        true => vec![(Aspect::Failure, text), (Aspect::Next(Urgency::Widen), remedy.to_owned())],
        false => vec![(Aspect::Strength, text)],
    }
}

/// How a largest or a least value stands to its limit.
pub(super) fn standing_in_plain_words(
    (quantity, bound): (Quantity, Limit),
    value: f64,
) -> Statement {
    let name = limit((quantity, bound));
    let text = match bound.excess(value) {
        excess if excess.is_nan() => format!("For the limit of {name}, it has no value"),
        excess if excess > 0.0 => format!("It breaks the limit of {name}, by {}", percent(excess)),
        excess => format!("It keeps the limit of {name}, with {} to spare", percent(-excess)),
    };
    (if bound.excess(value) > 0.0 { Aspect::Failure } else { Aspect::Strength }, text)
}
