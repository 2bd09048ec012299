//! Entries to typed values and axes, one at a time. What takes several keys to judge is in `checks`.

use super::document::{Document, Entry, Raw, Table};
use super::keys::{Key, Kind, Range, Values, WHOLE_STATE};
use super::origins::Origins;
use super::{Axis, Draw, Scenario, limits, number, units};
use crate::error::{Error, Result};

pub(super) fn load(text: &str, file: &str, overrides: &[&str]) -> Result<Scenario> {
    let mut document = Document::parse(text, file)?;
    for assignment in overrides {
        document.set(assignment)?;
    }
    let sections = || Key::ALL.iter().map(|key| key.section());
    if let Some(unknown) =
        document.empty_sections.iter().find(|entry| sections().all(|known| known != entry.name))
    {
        return Err(unknown.error(format!(
            "unknown section; did you mean [{}]?",
            nearest(&unknown.name, sections())
        )));
    }

    let mut scenario = Scenario {
        values: Values::NONE,
        whole_state: [None, None],
        axes: Vec::new(),
        draws: Vec::new(),
        origins: Origins::new(file),
        warnings: Vec::new(),
    };
    for entry in &document.entries {
        let restores_nominal = matches!(&entry.value, Raw::Text(text) if text == "default");
        match WHOLE_STATE.iter().position(|name| *name == entry.name) {
            Some(_) if restores_nominal => continue,
            Some(which) => {
                scenario.whole_state[which] =
                    Some(list(entry, |raw| quantity(raw, units::Dimension::Ratio, Range::Any))?)
            }
            None => {
                let key = key_named(&entry.name).map_err(|fault| entry.error(fault))?;
                if restores_nominal {
                    continue;
                }
                scenario
                    .values
                    .set(key, value(&entry.value, key.kind()).map_err(|fault| entry.error(fault))?);
            }
        }
        scenario.origins.of_value(&entry.name, &entry.origin);
    }

    for table in &document.tables {
        let key = parameter(table)?;
        if scenario.axis_of(key).is_some() || scenario.draws.iter().any(|draw| draw.key == key) {
            return Err(table_error(
                table,
                format!("{} is varied twice; keep one of the two", key.name()),
            ));
        }
        scenario.origins.of_range(key.name(), &table.origin);
        if table.kind == "axis" {
            scenario.axes.push(axis(table, key)?);
        } else if scenario.is_start(key) {
            scenario.draws.push(Draw {
                key,
                ends: [field_value(table, "from", key)?, field_value(table, "to", key)?],
            });
        } else {
            return Err(table_error(
                table,
                format!("{} is no part of a start here; put it on an [[axis]]", key.name()),
            ));
        }
        if scenario.axes.len() + usize::from(!scenario.draws.is_empty()) > limits::AXES {
            return Err(table_error(
                table,
                "a map has at most four axes, and random starts make one; remove one",
            ));
        }
    }
    if !scenario.draws.is_empty() {
        let values = (0..scenario.values.count(Key::Samples)).map(|sample| sample as f64).collect();
        scenario.axes.push(Axis { key: Key::Sample, values, even: true });
    }
    Ok(scenario)
}

fn nearest<'a>(typed: &str, known: impl Iterator<Item = &'a str>) -> &'a str {
    let typed: String = typed.to_lowercase().chars().take(80).collect();
    let bare = |name: &str| name.rsplit('.').next().unwrap_or_default().to_owned();
    let distance = |name: &&str| {
        let moved = 2 * strsim::damerau_levenshtein(&bare(&typed), &bare(name));
        moved + strsim::damerau_levenshtein(&typed, name).min(6)
    };
    known.min_by_key(distance).unwrap_or_default()
}

fn key_named(name: &str) -> std::result::Result<Key, String> {
    Key::named(name).ok_or_else(|| {
        if WHOLE_STATE.iter().any(|whole| name.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '(', '.']))) {
            return "name one component: initial.q1, initial.x, initial.z, initial.phi, initial.u_q1, initial.u_x and so on".to_owned();
        }
        let known = Key::ALL.iter().map(|key| key.name()).chain(WHOLE_STATE).chain(["axis", "random"]);
        format!("unknown key; did you mean {}?", nearest(name, known))
    })
}

fn quantity(
    raw: &Raw,
    dimension: units::Dimension,
    range: Range,
) -> std::result::Result<f64, String> {
    let value = match raw {
        Raw::Number(value) => *value,
        Raw::Text(text) => units::parse(text, dimension)?,
        Raw::Flag(_) => return Err("write a number, not true or false".to_owned()),
        Raw::List(_) => {
            return Err("write one number; a list of values belongs in an [[axis]]".to_owned());
        }
        Raw::Other(kind) => return Err(format!("write a number, not a {kind}")),
    };
    let wanted = match range {
        _ if !value.is_finite() => "a finite number".to_owned(),
        _ if value.abs() > 1e30 => "a number smaller than 1e30".to_owned(),
        Range::Positive if value < 1e-30 => "a number above 0".to_owned(),
        Range::AtLeast(least) if value < least => format!("{least} or more"),
        Range::Within(least, most) if value < least || value > most => {
            format!("a number from {} to {}", number(least), number(most))
        }
        // Adding zero turns -0 into 0.
        _ => return Ok(value + 0.0),
    };
    Err(format!("{} is out of range; write {wanted}", number(value)))
}

fn value(raw: &Raw, kind: Kind) -> std::result::Result<f64, String> {
    match (kind, raw) {
        (Kind::Number(dimension, range), _) => quantity(raw, dimension, range),
        (Kind::Whole(least, most), _) => {
            let value = quantity(raw, units::Dimension::Ratio, Range::Any)?;
            let fits = value.fract() == 0.0 && (least as f64..=most as f64).contains(&value);
            fits.then_some(value).ok_or_else(|| {
                format!(
                    "{} is out of range; write a whole number from {least} to {most}",
                    number(value)
                )
            })
        }
        (Kind::Flag, Raw::Flag(flag)) => Ok(f64::from(*flag)),
        (Kind::Flag, _) => Err("write true or false, without quotes".to_owned()),
        (Kind::Choice(choices), _) => {
            let place =
                choices.iter().position(|choice| matches!(raw, Raw::Text(text) if text == choice));
            place
                .map(|place| place as f64)
                .ok_or_else(|| format!("write \"{}\"", choices.join("\" or \"")))
        }
    }
}

fn list(
    entry: &Entry,
    item: impl Fn(&Raw) -> std::result::Result<f64, String>,
) -> Result<Vec<f64>> {
    let Raw::List(items) = &entry.value else {
        return Err(entry.error("write a list, as in [1, 2, 3]"));
    };
    items.iter().map(|raw| item(raw).map_err(|fault| entry.error(fault))).collect()
}

fn table_error(table: &Table, message: impl std::fmt::Display) -> Error {
    Error::input(format!("{}: [[{}]]: {message}", table.origin, table.kind))
}

/// A field, named after the key that the table varies so that errors name that too.
fn field(table: &Table, name: &str, key: Key) -> Result<Entry> {
    let Some(entry) = table.fields.iter().find(|entry| entry.name == name) else {
        let wanted =
            if table.kind == "axis" { "from, to and count, or else values" } else { "from and to" };
        return Err(table_error(table, format!("{} has no `{name}`; give {wanted}", key.name())));
    };
    Ok(Entry { name: format!("`{name}` of the {} {}", table.kind, key.name()), ..entry.clone() })
}

fn field_value(table: &Table, name: &str, key: Key) -> Result<f64> {
    let entry = field(table, name, key)?;
    value(&entry.value, key.kind()).map_err(|fault| entry.error(fault))
}

/// The key that a table varies.
fn parameter(table: &Table) -> Result<Key> {
    let known =
        &["parameter", "from", "to", "count", "values"][..if table.kind == "axis" { 5 } else { 3 }];
    if let Some(entry) = table.fields.iter().find(|entry| !known.contains(&entry.name.as_str())) {
        return Err(entry.error(format!(
            "unknown key in [[{}]]; did you mean {}?",
            table.kind,
            nearest(&entry.name, known.iter().copied())
        )));
    }
    let Some(entry @ Entry { value: Raw::Text(name), .. }) =
        table.fields.iter().find(|entry| entry.name == "parameter")
    else {
        return Err(table_error(
            table,
            "name the key to vary, as in parameter = \"initial.position\"",
        ));
    };
    let key = key_named(name.trim()).map_err(|fault| entry.error(format!("{name}: {fault}")))?;
    if !key.can_be_axis() {
        return Err(entry.error(format!("{name} is not a number of a single instance, so it cannot vary; run once for each value with --set")));
    }
    Ok(key)
}

fn axis(table: &Table, key: Key) -> Result<Axis> {
    let even = table.fields.iter().all(|entry| entry.name != "values");
    let entry = field(table, if even { "count" } else { "values" }, key)?;
    let values = if even {
        let (from, to) = (field_value(table, "from", key)?, field_value(table, "to", key)?);
        let count = value(&entry.value, Kind::Whole(1, limits::AXIS_VALUES))
            .map_err(|fault| entry.error(fault))? as usize;
        let between = |i: usize| {
            if i > 0 && i + 1 == count {
                to
            } else {
                from + (to - from) * i as f64 / (count.max(2) - 1) as f64
            }
        };
        let checked = (0..count).map(|i| {
            value(&Raw::Number(between(i)), key.kind()).map_err(|fault| entry.error(fault))
        });
        checked.collect::<Result<_>>()?
    } else if table.fields.len() > 2 {
        return Err(entry.error("give either values, or from, to and count"));
    } else {
        list(&entry, |raw| value(raw, key.kind()))?
    };
    let axis = Axis { key, values, even };
    if axis.values.is_empty() {
        return Err(entry.error("the axis is empty; give at least one value"));
    }
    if let Some(pair) =
        axis.rising().windows(2).find(|pair| axis.values[pair[0]] == axis.values[pair[1]])
    {
        let twice = number(axis.values[pair[0]]);
        return Err(entry.error(format!(
            "the value {twice} is doubled; give each once, with decimal points and not commas"
        )));
    }
    Ok(axis)
}
