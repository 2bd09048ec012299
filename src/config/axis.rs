//! The `[[axis]]`, `[[random]]` and `[[vary]]` tables of a config.

use super::document::{Entry, Raw, RepeatedTable};
use super::keys::{Key, Range, ValueType};
use super::numbers::{interpolated, significant, tidied};
use super::units::Dimension;
use super::value::{Reader, key_named, list, require_known};
use super::{limits, number};
use crate::error::{Error, Result};

/// A key and the values that it takes along one dimension of the maps.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub key: Key,
    pub values: Vec<f64>,
    /// Whether it was given by its ends, and so is evenly spaced on its scale.
    pub(super) even: bool,
    /// Whether it has `scale = "log"`.
    pub log: bool,
    /// The passes over its values with the state carried over: 0 without `carry`, 1 with it, and 2 with `and_back`.
    pub passes: usize,
}

/// Two axes are equal if they run the same values, whether those were typed as a list or by their ends.
impl PartialEq for Axis {
    fn eq(&self, other: &Self) -> bool {
        (self.key, &self.values, self.passes) == (other.key, &other.values, other.passes)
    }
}

impl Axis {
    pub fn new(key: Key, values: Vec<f64>) -> Self {
        Self { key, values, even: false, log: false, passes: 0 }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The axis of the midpoints between neighbouring values, in rising order. An axis of whole numbers, one of a
    /// single value and a carried one stay as they are.
    pub fn between(&self) -> Self {
        let middle = |[a, b]: &[f64; 2]| if self.log { (a * b).sqrt() } else { a.midpoint(*b) };
        let values = match self.key {
            key if !key.is_continuous() || self.len() == 1 || self.passes > 0 => {
                self.values.clone()
            }
            _ => self.sorted().array_windows().map(middle).collect(),
        };
        Self { values, even: false, ..self.clone() }
    }

    pub fn sorted(&self) -> Vec<f64> {
        self.rising().into_iter().map(|index| self.values[index]).collect()
    }

    /// The indices of the values, in rising order of value.
    pub fn rising(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by(|&a, &b| self.values[a].total_cmp(&self.values[b]));
        order
    }
}

/// A free parameter of a search or a fit: a key that may take any value in a range.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Freedom {
    pub key: Key,
    pub ends: [f64; 2],
    pub log: bool,
    pub tolerance: Option<Tolerance>,
}

/// How far a value may be off to either side, when it is made or measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tolerance {
    Amount(f64),
    /// A share of the value.
    Share(f64),
}

impl Tolerance {
    /// A text with a per cent sign is a share, and anything else an amount, which must lie in `range`.
    pub(super) fn read(
        typed: &Raw,
        dimension: Dimension,
        range: Range,
        reader: &Reader,
    ) -> std::result::Result<Self, String> {
        if !matches!(typed, Raw::Text(text) if text.contains('%')) {
            return reader.quantity(typed, dimension, range).map(Self::Amount);
        }
        reader.quantity(typed, Dimension::Ratio, range)?;
        // A share must stay under 100%, or a positive value could reach zero. The 90% is a judgement.
        reader.quantity(typed, Dimension::Ratio, Range::Within(0.0, 0.9)).map(Self::Share)
    }

    pub(super) fn to_value(self) -> toml::Value {
        match self {
            Self::Amount(amount) => amount.into(),
            Self::Share(share) => format!("{} %", tidied(100.0 * share)).into(),
        }
    }
}

impl Freedom {
    /// The value at a share of the range, from 0 to 1. It is rounded to five significant digits more than tell the two
    /// ends apart, so that it is short and the same number on every machine. An f64 has 17 at most.
    pub fn value(&self, share: f64) -> f64 {
        let [from, to] = self.ends;
        let exact =
            if self.log { from * (to / from).powf(share) } else { from + share * (to - from) };
        let digits = 5.0 + (from.abs().max(to.abs()) / (to - from)).log10().ceil();
        significant(exact, digits.clamp(5.0, 17.0) as usize).clamp(from, to)
    }

    /// The value as it is manufactured, if it is off by `share` times the tolerance, with `share` from -1 to 1.
    pub fn as_made(&self, value: f64, share: f64) -> f64 {
        match self.tolerance.filter(|_| !value.is_nan()) {
            Some(Tolerance::Amount(amount)) => self.key.clamp(value + share * amount),
            Some(Tolerance::Share(of_value)) => self.key.clamp(value * (1.0 + share * of_value)),
            None => value,
        }
    }

    /// The inverse of [`Self::value`].
    pub fn share(&self, value: f64) -> f64 {
        let [from, to] = self.ends;
        if self.log { (value / from).ln() / (to / from).ln() } else { (value - from) / (to - from) }
    }
}

/// A table, with the key that it varies.
pub(super) struct Varied<'a> {
    table: &'a RepeatedTable,
    pub key: Key,
}

impl<'a> Varied<'a> {
    pub fn of(table: &'a RepeatedTable) -> Result<Self> {
        let known =
            ["parameter", "from", "to", "scale", "count", "step", "values", "carry", "and_back"];
        match table.kind {
            "random" => require_known(table, &known[..3])?,
            "vary" => require_known(table, &[&known[..4], &["tolerance"]].concat())?,
            _ => require_known(table, &known)?,
        }
        let Some(entry @ Entry { value: Raw::Text(name), .. }) = table.field("parameter") else {
            return Err(table.error("name the key to vary, as in parameter = \"initial.position\""));
        };
        let key =
            key_named(name.trim()).map_err(|fault| entry.error(format!("{name}: {fault}")))?;
        if !key.can_be_axis() {
            return Err(entry.error(format!("{name} is not a number of a single instance, so it cannot vary; run once for each value with --set")));
        }
        Ok(Self { table, key })
    }

    /// A field, named after the key so that errors name that too.
    fn field(&self, name: &str) -> Result<Entry> {
        let (kind, key) = (self.table.kind, self.key.name());
        let Some(entry) = self.table.field(name) else {
            let wanted = if kind == "axis" {
                "from, to and count or step, or else values"
            } else {
                "from and to"
            };
            return Err(self.table.error(format!("{key} has no `{name}`; give {wanted}")));
        };
        Ok(Entry { name: format!("`{name}` of the {kind} {key}"), ..entry.clone() })
    }

    fn read(&self, name: &str, kind: ValueType, reader: &Reader) -> Result<f64> {
        let entry = self.field(name)?;
        reader.value(&entry.value, kind).map_err(|fault| entry.error(fault))
    }

    pub fn ends(&self, reader: &Reader) -> Result<[f64; 2]> {
        Ok([self.read("from", self.key.kind(), reader)?, self.read("to", self.key.kind(), reader)?])
    }

    fn refuse<T>(&self, name: &str, message: impl std::fmt::Display) -> Result<T> {
        Err(self.field(name).map_or_else(|missing: Error| missing, |entry| entry.error(message)))
    }

    /// The last value and the count. As in MATLAB's `from:step:to`, no value lies beyond `to`.
    fn stepped(&self, [from, to]: [f64; 2], reader: &Reader) -> Result<(f64, f64)> {
        let kind = match self.key.kind() {
            ValueType::Number(dimension, _) => ValueType::Number(dimension, Range::Any),
            _ => ValueType::Number(Dimension::Ratio, Range::Any),
        };
        let step = self.read("step", kind, reader)?;
        if step == 0.0 || (step < 0.0 && to > from) {
            return self
                .refuse("step", "it does not lead from `from` to `to`; write a number above 0");
        }
        let exact = ((to - from) / step).abs();
        // In steps. The first term covers the rounding of a decimal step, and the second that of ends far larger than the step.
        let margin = 1e-9 + 4.0 * f64::EPSILON * (from.abs().max(to.abs()) / step).abs();
        let steps = (exact + margin).floor();
        if steps >= limits::AXIS_VALUES as f64 {
            return self.refuse(
                "step",
                format!(
                    "it makes {} values, and the limit is {}; lengthen it",
                    number(steps + 1.0),
                    limits::AXIS_VALUES
                ),
            );
        }
        let last = tidied(from + steps * step.copysign(to - from));
        Ok((if exact - steps <= margin { to } else { last }, steps + 1.0))
    }

    fn between_ends(&self, log: bool, reader: &Reader) -> Result<Vec<f64>> {
        let [from, to] = self.ends(reader)?;
        let has = |name| self.table.field(name).is_some();
        let (to, count) = match (has("step"), has("count")) {
            (true, true) => return self.refuse("step", "`count` is given too; remove one of them"),
            (true, false) if log => {
                return self.refuse("step", "a logarithmic axis has no one step; give `count`");
            }
            (true, false) => self.stepped([from, to], reader)?,
            (false, _) => {
                (to, self.read("count", ValueType::Whole(1, limits::AXIS_VALUES), reader)?)
            }
        };
        if log && from.min(to) <= 0.0 {
            return self.refuse("scale", "a logarithmic axis needs `from` and `to` above 0");
        }
        let (count, entry) =
            (count as usize, self.field(if has("step") { "step" } else { "count" })?);
        let exponent =
            |i: usize| from.log10() + (to.log10() - from.log10()) * i as f64 / (count - 1) as f64;
        let between = |i: usize| match i {
            0 => from,
            _ if i + 1 == count => to,
            // The last bits of `powf` differ between machines, and 14 digits drop them.
            _ if log => significant(10_f64.powf(exponent(i)), 14),
            _ => interpolated([from, to], i, count - 1),
        };
        let checked = |i| reader.value(&Raw::Number(between(i)), self.key.kind());
        (0..count).map(|i| checked(i).map_err(|fault| entry.error(fault))).collect()
    }

    fn is_log(&self, reader: &Reader) -> Result<bool> {
        Ok(self.table.field("scale").is_some()
            && self.read("scale", ValueType::Choice(&["linear", "log"]), reader)? == 1.0)
    }

    pub fn freedom(&self, reader: &Reader) -> Result<Freedom> {
        let (key, [from, to], log) = (self.key, self.ends(reader)?, self.is_log(reader)?);
        if !key.is_continuous() || matches!(key.section(), "solver" | "run" | "output") {
            return self.refuse(
                "parameter",
                "it sets how a design is computed, and is no part of the design",
            );
        } else if to <= from {
            return self.refuse(
                "to",
                format!(
                    "the range is empty; write a number above `from`, which is {}",
                    number(from)
                ),
            );
        } else if log && from <= 0.0 {
            return self.refuse("scale", "a logarithmic range needs `from` above 0");
        }
        let tolerance = self.table.field("tolerance").map(|_| self.tolerance(to - from, reader));
        Ok(Freedom { key, ends: [from, to], log, tolerance: tolerance.transpose()? })
    }

    fn tolerance(&self, width: f64, reader: &Reader) -> Result<Tolerance> {
        let entry = self.field("tolerance")?;
        match Tolerance::read(&entry.value, self.key.dimension(), Range::AtLeast(0.0), reader) {
            Ok(Tolerance::Amount(amount)) if amount > width => {
                Err(entry.error("it is wider than the whole range. A bare number is in SI; for a share write \"2 %\""))
            }
            read => read.map_err(|fault| entry.error(fault)),
        }
    }

    fn passes(&self, reader: &Reader) -> Result<usize> {
        let flag = |name| {
            self.table.field(name).map_or(Ok(0.0), |_| self.read(name, ValueType::Flag, reader))
        };
        let (carry, and_back) = (flag("carry")?, flag("and_back")?);
        if and_back > carry {
            return self.refuse("and_back", "only a carried axis has a way back; add carry = true");
        }
        Ok((carry + and_back) as usize)
    }

    pub fn axis(&self, reader: &Reader) -> Result<Axis> {
        let has = |name: &&str| self.table.field(name).is_some();
        let log = self.is_log(reader)?;
        let even = !has(&"values");
        let values =
            match ["from", "to", "count", "step"].into_iter().find(has) {
                _ if even => self.between_ends(log, reader)?,
                Some(other) => return self.refuse(
                    "values",
                    format!(
                        "`{other}` is given too; give either values, or from, to and count or step"
                    ),
                ),
                None => list(&self.field("values")?, |raw| reader.value(raw, self.key.kind()))?,
            };
        let source = ["values", "step"].into_iter().find(has).unwrap_or("count");
        let axis = Axis { key: self.key, values, even, log, passes: self.passes(reader)? };
        let sorted = axis.sorted();
        match sorted.first() {
            None => return self.refuse(source, "the axis is empty; give at least one value"),
            Some(..=0.0) if log => {
                return self.refuse("scale", "a logarithmic axis needs values above 0");
            }
            Some(_) => {}
        }
        if let Some([duplicate, _]) = sorted.array_windows().find(|[a, b]| a == b) {
            let message = format!(
                "the value {} is doubled; give each once, with decimal points and not commas",
                number(*duplicate)
            );
            return self.refuse(source, message);
        }
        Ok(axis)
    }
}
