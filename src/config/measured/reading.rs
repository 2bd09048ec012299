//! One `[[measured]]` table and its file, to a series.

use super::headings::{self, Meaning};
use super::observable::Observable;
use super::ring_down::Expectation;
use super::rows::Rows;
use super::series::{Readings, Series};
use crate::config::document::{Entry, Raw, RepeatedTable};
use crate::config::files::FileLocator;
use crate::config::keys::{LARGEST_VALUE, Range, ValueType};
use crate::config::numbers::tidied;
use crate::config::value::{Reader, key_named, require_known};
use crate::config::{Key, Tolerance, Values, number};
use crate::error::Result;
use crate::input::units::Dimension;
use crate::input::{self, printable};

/// Each row is simulated for every design of a fit. The limit is a judgement: a longer table is more likely a time series.
const MOST_ROWS: usize = 5000;
/// A larger amplitude, in metres, is more likely in millimetres. The value is a judgement: nearly the nominal beam's length.
const LARGEST_AMPLITUDE: f64 = 0.05;
/// A larger velocity, in m/s, is more likely in mm/s. A steel beam that swings so fast bears some 2 GPa (Hunt 1960).
const LARGEST_VELOCITY: f64 = 30.0;
/// The x/ℓ at which the rig's authors measure the velocity (doi:10.18419/darus-2883).
const RIG_PROBE: f64 = 4.0 / 7.0;

/// The fields that say how a file is read. They mean nothing for the rows that come of it.
pub(in crate::config) const FILE_FIELDS: [&str; 5] = ["columns", "sheet", "from", "to", "near"];

fn text<'a>(table: &'a RepeatedTable, name: &str) -> Result<Option<&'a str>> {
    match table.field(name) {
        Some(Entry { value: Raw::Text(text), .. }) => Ok(Some(text)),
        Some(entry) => Err(entry.error("write a text, in quotes")),
        None => Ok(None),
    }
}

/// The entries of a field that is a table itself.
fn inner(table: &RepeatedTable, name: &str, example: &str) -> Result<Vec<Entry>> {
    match table.field(name) {
        Some(Entry { value: Raw::Table(pairs), origin, .. }) => {
            let entry = |(name, value): &(String, Raw)| Entry {
                name: name.clone(),
                value: value.clone(),
                origin: origin.clone(),
            };
            Ok(pairs.iter().map(entry).collect())
        }
        Some(entry) => Err(entry.error(format!("write a table, as in {name} = {{ {example} }}"))),
        None => Ok(Vec::new()),
    }
}

fn set(table: &RepeatedTable, reader: &Reader) -> Result<Vec<(Key, f64)>> {
    let pair = |entry: &Entry| {
        let key = key_named(&entry.name).map_err(|fault| entry.error(fault))?;
        if matches!(key.section(), "ensemble" | "check" | "search" | "analysis" | "figure")
            || key.is_of_a_map()
            || key.is_of_a_prelude()
        {
            return Err(entry.error("this is no condition of a measurement"));
        }
        if matches!(key, Key::RecordFrom | Key::RecordTo | Key::RecordRate) {
            return Err(entry.error("all measurements share one record; give this in [record], and use a config for each part"));
        }
        let value = if entry.value.is_default() {
            Ok(f64::NAN)
        } else {
            reader.value(&entry.value, key.kind())
        };
        Ok((key, value.map_err(|fault| entry.error(fault))?))
    };
    inner(table, "set", "\"slider.pinned\" = true")?.iter().map(pair).collect()
}

fn renamed(table: &RepeatedTable) -> Result<Vec<(String, String)>> {
    let pair = |entry: &Entry| match &entry.value {
        Raw::Text(name) => Ok((entry.name.clone(), name.clone())),
        _ => Err(entry.error("write what the column holds, in quotes")),
    };
    inner(table, "columns", "\"Freq\" = \"excitation.frequency\"")?.iter().map(pair).collect()
}

impl Series {
    /// Moves the errors that are named after its columns to those columns.
    fn take_errors(&mut self, errors: &mut Vec<Entry>, reader: &Reader) -> Result<()> {
        for column in &mut self.readings {
            let names_column = |entry: &mut Entry| {
                Observable::named(&entry.name.to_lowercase()) == Some(column.observable)
            };
            for entry in errors.extract_if(.., names_column) {
                let error = Tolerance::read(
                    &entry.value,
                    column.observable.dimension(),
                    Range::Positive,
                    reader,
                );
                column.error =
                    Some(error.map_err(|fault| entry.error(format!("of `error`: {fault}")))?);
            }
        }
        Ok(())
    }

    /// Refuses what no lab can have measured.
    fn check_rows(&self, reader: &Reader) -> std::result::Result<(), String> {
        for (key, values) in &self.settings {
            for (row, &value) in (1..).zip(values) {
                let fault = |fault: String| format!("{} in row {row}: {fault}", key.name());
                if value.is_nan() {
                    return Err(fault("it is missing, and only a result may be".to_owned()));
                }
                reader.value(&Raw::Number(value), key.kind()).map_err(fault)?;
            }
        }
        for Readings { observable, values, .. } in &self.readings {
            let (range, hint) = match observable {
                Observable::Position => {
                    (0.0..=1.0, "a position without a unit is a share of the beam's length")
                }
                Observable::Amplitude => (
                    0.0..=LARGEST_AMPLITUDE,
                    "check its unit, without which an amplitude is in metres",
                ),
                Observable::Velocity => (
                    0.0..=LARGEST_VELOCITY,
                    "a velocity is the size of a vibration, and without a unit it is in m/s",
                ),
                _ => (
                    0.0..=LARGEST_VALUE,
                    "without a column of times, it is the size of a vibration",
                ),
            };
            if let Some((row, value)) =
                (1..).zip(values).find(|(_, value)| !value.is_nan() && !range.contains(*value))
            {
                return Err(format!(
                    "{} in row {row}: {} is out of range; {hint}. Give any unit in brackets",
                    observable.name(),
                    number(*value)
                ));
            }
        }
        match self.rows() {
            _ if self
                .readings
                .iter()
                .flat_map(|column| &column.values)
                .all(|value| value.is_nan()) =>
            {
                Err("none of its rows has a result".to_owned())
            }
            rows if rows > MOST_ROWS => Err(format!(
                "it has {rows} rows, and the limit is {MOST_ROWS}; thin them, or for a time series add a column of times"
            )),
            _ => Ok(()),
        }
    }

    /// Makes the times count from the start, takes the slider's start from the first row, and reduces samples to an envelope.
    fn prepare_time_series(
        &mut self,
        at_rest: Option<Expectation>,
    ) -> std::result::Result<(), String> {
        let times = &self.times;
        if let Some(row) = times
            .array_windows()
            .position(|[before, after]| !(after - before).is_normal() || after < before)
        {
            return Err(format!("its time is missing or does not rise in row {}", row + 2));
        } else if times.len() < 3 {
            return Err("a time series needs three rows or more".to_owned());
        }
        let (first, second, last) = (times[0], times[1], times[times.len() - 1]);
        // Times that begin before zero, or later than the series lasts, are a clock's and do not count from the run's start.
        let is_clock_time = first < 0.0 || first > last - first;
        if is_clock_time {
            self.times.iter_mut().for_each(|time| *time -= first);
        }
        let (rows, positions) = (
            self.times.len(),
            self.readings_of(Observable::Position).map(|column| column.values.clone()),
        );
        if !at_rest.map_or(Ok(false), |expected| self.reduce_ring_down(expected))? {
            self.reduce()?;
        }
        // The first row is the start if its time is a clock's, a sample's, or under a quarter of the second row's. The middles of
        // windows, as in a table that was reduced before, have a ratio of a third.
        if let Some(positions) = positions.filter(|_| {
            !self.fixes(Key::Position)
                && (is_clock_time || self.times.len() < rows || 4.0 * first < second)
        }) {
            // The mean of the first 1/2000 of the samples: a judgement between the sensor's noise and the slider's drift.
            let earliest = Vec::from_iter(
                positions.into_iter().take(1 + rows / 2000).filter(|position| !position.is_nan()),
            );
            let start = earliest.iter().sum::<f64>() / earliest.len() as f64;
            self.set.extend(
                (0.0..=1.0)
                    .contains(&start)
                    .then(|| (Key::Position, crate::config::significant(start, 6))),
            );
        }
        Ok(())
    }
}

/// `config` has the values that hold where the table sets no others. `first_frequency` gives that of a device with some values.
pub(in crate::config) fn read(
    table: &RepeatedTable,
    config: &Values,
    reader: &Reader,
    files: &FileLocator,
    first_frequency: &dyn Fn(&Values) -> Option<f64>,
) -> Result<Series> {
    require_known(
        table,
        &[&["file", "rows", "error", "carry", "step", "set"][..], &FILE_FIELDS].concat(),
    )?;
    let (file, rows) = (text(table, "file")?, text(table, "rows")?);
    let name = &printable(file.unwrap_or("the rows"));
    let refusal = |fault: String| table.error(format!("{name}: {fault}"));
    let channels = match (rows, table.field("file")) {
        (Some(rows), _) => input::channels(rows.as_bytes(), rows.len() as u64),
        (None, Some(entry)) => files
            .channels(file.unwrap_or_default(), &entry.origin)
            .map_err(|fault| entry.error(fault))?,
        (None, None) => return Err(table.error("name its table, as in file = \"sweep.csv\"")),
    };
    let channels = channels.map_err(refusal)?;
    let flag = table.field("carry").map(|entry| {
        reader.value(&entry.value, ValueType::Flag).map_err(|fault| entry.error(fault))
    });
    let mut series = Series {
        name: name.to_owned(),
        times: Vec::new(),
        settings: Vec::new(),
        readings: Vec::new(),
        carry: flag.transpose()? == Some(1.0),
        step: None,
        set: set(table, reader)?,
        mode: None,
        notes: Vec::new(),
        warnings: Vec::new(),
        origin: table.origin.clone(),
    };
    let mut renamed = renamed(table)?;
    if renamed.is_empty() && headings::is_of_the_rig(&channels) {
        renamed.extend(
            (1..)
                .zip(["time", "velocity", "position"])
                .map(|(number, name)| (format!("{number}"), name.to_owned())),
        );
        series.set.extend((!series.fixes(Key::Probe)).then_some((Key::Probe, RIG_PROBE)));
    }
    let values = series.applied_to(config);
    let sheet = match table.field("sheet") {
        Some(Entry { value: Raw::Number(sheet), .. }) => Some(number(*sheet)),
        _ => text(table, "sheet")?.map(str::to_owned),
    };
    let quantity = |name: &str, dimension: Dimension| {
        let value = table
            .field(name)
            .map(|entry| reader.quantity(&entry.value, dimension, Range::AtLeast(0.0)));
        value.transpose().map_err(|fault| format!("`{name}`: {fault}"))
    };
    let part = |dimension| Ok([quantity("from", dimension)?, quantity("to", dimension)?]);
    let (columns, left_out) =
        headings::columns(&channels, sheet.as_deref(), &renamed, reader).map_err(refusal)?;
    let Rows { columns, notes, warnings, level } =
        Rows::of(&columns, &channels, &part, &values).map_err(refusal)?;
    drop(channels);
    let locate = |warning: &String| table.origin.locate(format!("[[measured]] {name}: {warning}"));
    (series.notes, series.warnings) =
        (notes, left_out.iter().chain(&warnings).map(locate).collect());
    series.set.extend(level.filter(|level| !series.fixes(level.0)));
    // With the base at rest, samples of an acceleration are the beam's own.
    let is_at_rest = values.is_at_rest() && columns.iter().any(|column| column.0 == Meaning::Time);
    let has_start = columns.iter().any(|column| column.0 == Meaning::Setting(Key::Position));
    for (meaning, column) in columns {
        match meaning {
            Meaning::Time => series.times = column,
            Meaning::Setting(key)
                if series.fixes(key)
                    && !(is_at_rest
                        && key == Key::Acceleration
                        && super::envelope::are_samples(&column)) =>
            {
                return Err(refusal(format!(
                    "{} is given twice, in a column and in another one or in `set`",
                    key.name()
                )));
            }
            Meaning::Setting(key) => series.settings.push((key, column)),
            // A pinned slider is where the lab has put it.
            Meaning::Reading(Observable::Position)
                if values.flag(Key::Pinned) && !has_start && !series.fixes(Key::Position) =>
            {
                series.settings.push((Key::Position, column));
            }
            Meaning::Reading(observable) => {
                series.readings.push(Readings { observable, values: column, error: None })
            }
            Meaning::Transmissibility => unreachable!("the rows have it as an amplitude"),
        }
    }

    // An error may be named after the column as it is read, or as it is reduced.
    let mut errors = inner(table, "error", "position = 0.002, amplitude = \"3 %\"")?;
    series.take_errors(&mut errors, reader)?;
    if series.is_over_time() {
        series.carry = true;
        let expected = match quantity("near", Dimension::Frequency).map_err(refusal)? {
            Some(hertz) => Expectation::Given(hertz),
            None => Expectation::OfConfig(is_at_rest.then(|| first_frequency(&values)).flatten()),
        };
        series.prepare_time_series(is_at_rest.then_some(expected)).map_err(refusal)?;
        series.take_errors(&mut errors, reader)?;
    }
    if series.readings.is_empty() {
        let names = Vec::from_iter(Observable::names()).join(", ");
        return Err(refusal(format!(
            "it has no column of results, which are {names}; name one in `columns`. For a ring-down, add set = {{ \"excitation.amplitude\" = 0 }}"
        )));
    } else if let Some(entry) = table.field("near").filter(|_| !is_at_rest) {
        return Err(entry.error("only a ring-down has a mode to choose; it needs times, and set = { \"excitation.amplitude\" = 0 }"));
    }
    if let Some(entry) = errors.first() {
        return Err(
            entry.error(format!("`error` names it, and {name} has no such column of results"))
        );
    }
    let columns = series
        .settings
        .iter_mut()
        .map(|column| &mut column.1)
        .chain(series.readings.iter_mut().map(|column| &mut column.values));
    columns.flatten().for_each(|value| *value = tidied(*value));
    series.check_rows(reader).map_err(refusal)?;
    if let Some(entry) = table.field("step") {
        let swept = series.swept().filter(|_| series.carry && !series.is_over_time());
        let swept = swept.ok_or_else(|| {
            entry.error("only a sweep has steps; it needs carry = true and a column that is a key")
        })?;
        let step =
            reader.quantity(&entry.value, series.settings[swept].0.dimension(), Range::Positive);
        series.step = Some(step.map_err(|fault| entry.error(fault))?);
    }
    series.set.sort_by_key(|pair| pair.0);
    Ok(series)
}
