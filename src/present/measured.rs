//! How far the model is from the measurements, in words, as a table and as JSON.

use super::Finding;
use super::answer::{Aspect, doubt};
use super::table::{Cell, Table};
use super::words::{MOST_UNSETTLED, counted, percent, prefixed};
use crate::analysis::lab::{Comparison, Datum, GoodnessOfFit, Protocol, STRAY, Subject};
use crate::config::{Key, Observable, Tolerance, rounded, with_unit};
use crate::statistics::median;
use serde_json::{Value, json};
use std::ops::Range;

pub(crate) fn noun(observable: Observable) -> String {
    observable.name().replace('_', " ")
}

/// How far a value is from the measured one: as a share if the datum's error is relative, and else in its unit.
fn distance(datum: &Datum, value: f64) -> f64 {
    match datum.error {
        Tolerance::Share(share) => (share * datum.residual(value)).exp_m1().abs(),
        Tolerance::Amount(_) => (value - datum.measured).abs(),
    }
}

fn sized(datum: &Datum, size: f64, unit: &str) -> String {
    match (datum.error, unit) {
        (Tolerance::Share(_), _) => format!("{}%", rounded(100.0 * size, 2)),
        (_, "") => rounded(size, 2),
        _ => prefixed(size, 2, unit),
    }
}

fn conditions_of(protocol: &Protocol, row: usize) -> String {
    let series = &protocol.series;
    let settings = series.settings.iter().map(|(key, values)| {
        format!("{} = {}", key.short_name(), with_unit(values[row], key.unit()))
    });
    match Vec::from_iter(settings).join(", ") {
        _ if series.is_over_time() => format!("at {} s", rounded(series.times[row], 3)),
        settings if settings.is_empty() => format!("in row {}", row + 1),
        settings => format!("at {settings}"),
    }
}

/// How far the model is from the measurements, if there are any.
pub(super) fn finding(comparison: Option<&Comparison>) -> Finding<'_> {
    let Some(comparison) = comparison else { return Finding::new() };
    Finding::new()
        .answer(|| match comparison.verdict() {
            GoodnessOfFit::Good => {
                vec![(Aspect::Accuracy, "The model meets your measurements".to_owned())]
            }
            GoodnessOfFit::Poor => doubt(
                true,
                "the model misses your measurements",
                "see where it misses them, in residuals.png",
            ),
            GoodnessOfFit::TooFewValues => {
                vec![(Aspect::Doubt, "the measurements are too few to test the model".to_owned())]
            }
        })
        .lines(|| comparison.lines())
        .json(|| json!({ "measured": comparison.json() }))
        .warnings(|| comparison.doubts())
}

impl Comparison {
    fn distances(&self, group: Range<usize>) -> impl Iterator<Item = f64> {
        group.map(|index| distance(&self.lab.data[index], self.values[index]))
    }

    fn group_line(&self, group: Range<usize>) -> String {
        let (first, value) = (&self.lab.data[group.start], self.values[group.start]);
        let protocol = &self.lab.protocols[first.protocol];
        let column = match first.subject {
            Subject::Cell { column, .. } => &protocol.series.readings[column],
            Subject::Jump(number) => {
                let unit =
                    protocol.swept.map_or("", |swept| protocol.series.settings[swept].0.unit());
                let [measured, modelled] = [first.measured, value].map(|at| {
                    if at.is_nan() {
                        "none".to_owned()
                    } else {
                        with_unit(crate::config::significant(at, 4), unit)
                    }
                });
                let direction = if protocol.jumps[number].is_fall { "down" } else { "up" };
                return format!(
                    "  {}: it jumps {direction} at {measured}, and the model at {modelled}",
                    protocol.series.name
                );
            }
        };
        let size = |size: f64| sized(first, size, column.observable.unit());
        let (Tolerance::Amount(error) | Tolerance::Share(error)) = first.error;
        let error = format!(
            "error {}{}",
            size(error),
            if column.error.is_none() { ", assumed" } else { "" }
        );
        let worst = group
            .clone()
            .zip(self.distances(group.clone()))
            .filter(|pair| !pair.1.is_nan())
            .max_by(|a, b| a.1.total_cmp(&b.1));
        let extent = match worst.map(|(worst, largest)| (self.lab.data[worst].subject, largest)) {
            Some((_, largest)) if group.len() == 1 => format!("off by {}", size(largest)),
            Some((Subject::Cell { row, .. }, largest)) => format!(
                "half of {} within {}, the worst off by {} {}",
                group.len(),
                size(median(self.distances(group.clone()))),
                size(largest),
                conditions_of(protocol, row)
            ),
            _ => "the model has no value".to_owned(),
        };
        let lost = self.values[group].iter().filter(|value| value.is_nan()).count();
        let lost = if lost > 0 {
            format!("; in {} the model's slider escapes or its run fails", counted(lost, "row"))
        } else {
            String::new()
        };
        format!("  {}, {} ({error}): {extent}{lost}", protocol.series.name, noun(column.observable))
    }

    /// The root mean square of the standardised residuals, and how many of them are outliers.
    fn distance_words(&self) -> String {
        let (count, strays) = (self.residuals.len(), self.strays());
        let usual = format!("off by {} standard deviations RMS", rounded(self.misfit(), 2));
        match strays {
            0 => format!("{}, {usual}", counted(count, "value")),
            _ if strays == count => {
                format!("{}, all off by over {STRAY} standard deviations", counted(count, "value"))
            }
            _ => format!(
                "{strays} of {count} values off by over {STRAY} standard deviations, and the others {usual}"
            ),
        }
    }

    fn lines(&self) -> Vec<String> {
        let verdict = match self.verdict() {
            GoodnessOfFit::Good => "the model meets them within their errors and its own scatter",
            GoodnessOfFit::Poor => {
                "the model misses them by more than their errors and its own scatter explain"
            }
            GoodnessOfFit::TooFewValues => "they are too few to tell whether the model is right",
        };
        let mut lines = vec![format!("measurements: {verdict} ({})", self.distance_words())];
        let missed = self.missed_groups();
        lines.extend(self.lab.groups().into_iter().map(|group| {
            let mark = if missed.contains(&group) { "; this is missed" } else { "" };
            self.group_line(group) + mark
        }));
        let is_filled = |protocol: &&Protocol| {
            protocol.is_sweep()
                && protocol.series.step.is_none()
                && protocol.link_of_row.last() >= Some(&Some(protocol.series.rows()))
        };
        let filled = Vec::from_iter(
            self.lab
                .protocols
                .iter()
                .filter(is_filled)
                .map(|protocol| protocol.series.name.as_str()),
        );
        if !filled.is_empty() {
            lines.push(format!(
                "  where the rows of {} lie far apart, the model sweeps slowly between them; `step` gives the lab's own steps",
                filled.join(", ")
            ));
        }
        lines
    }

    /// What may be wrong with how the measurements were described.
    fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.prediction.unsettled > MOST_UNSETTLED {
            doubts.push(format!(
                "{} of the model's runs for steady rows have not settled, so they may not stand for what was measured; raise run.duration",
                percent(self.prediction.unsettled)
            ));
        }
        for protocol in self
            .lab
            .protocols
            .iter()
            .filter(|protocol| protocol.series.is_over_time() && !protocol.is_ring_down())
        {
            let levels = protocol
                .series
                .readings
                .iter()
                .find(|column| column.observable.is_level())
                .map(|column| &column.values);
            // A fall to a fifth is a judgement: a smaller fall may be a transient of a shaken beam, and is no sign of a ring-down.
            let has_died = levels.is_some_and(|levels| levels[levels.len() - 1] < levels[0] / 5.0);
            if has_died
                && self.verdict() == GoodnessOfFit::Poor
                && !protocol.series.fixes(Key::Amplitude)
            {
                doubts.push(format!(
                    "{} dies away, and the model is shaken; for a ring-down, add set = {{ \"excitation.amplitude\" = 0 }}",
                    protocol.series.name
                ));
            }
        }
        doubts
    }

    /// `summary.measured` in `run.json`.
    fn json(&self) -> Value {
        let group = |group: Range<usize>| {
            let first = &self.lab.data[group.start];
            json!({
                "file": self.lab.protocols[first.protocol].series.name,
                "quantity": self.lab.observable_of(first).map_or("jump", Observable::name),
                "values": group.len(),
                "is_share": matches!(first.error, Tolerance::Share(_)),
                "median_distance": median(self.distances(group.clone())),
                "largest_distance": self.distances(group).fold(f64::NAN, f64::max),
            })
        };
        json!({
            "verdict": self.verdict(),
            "values": self.residuals.len(),
            "misfit": self.misfit(),
            "strays": self.strays(),
            "columns": Vec::from_iter(self.lab.groups().into_iter().map(group)),
        })
    }

    /// The table `comparison`, with a row for each measured value.
    pub(super) fn table(&self) -> Table<'_> {
        let mut keys = Vec::from_iter(
            self.lab
                .protocols
                .iter()
                .flat_map(|protocol| &protocol.series.settings)
                .map(|column| column.0),
        );
        keys.sort();
        keys.dedup();
        let header = ["file", "time"].into_iter().chain(keys.iter().map(|key| key.name()));
        let header = Vec::from_iter(
            header.chain(["quantity", "measured", "error", "model", "scatter", "residual"]),
        );
        let rows = self.lab.data.iter().enumerate().map(move |(index, datum)| {
            let protocol = &self.lab.protocols[datum.protocol];
            let row = if let Subject::Cell { row, .. } = datum.subject { Some(row) } else { None };
            let time = row.and_then(|row| protocol.series.times.get(row).copied());
            let settings =
                keys.iter().map(|&key| Some(protocol.setting(protocol.link_of_row[row?]?, key)));
            let conditions = [time]
                .into_iter()
                .chain(settings)
                .map(|value| Cell::Number(value.unwrap_or(f64::NAN)));
            let scatter = self.prediction.scatters[index] * datum.deviation();
            let numbers = [
                datum.measured,
                datum.deviation(),
                self.values[index],
                scatter,
                self.residuals[index],
            ]
            .map(Cell::Number);
            let quantity =
                Cell::Word(self.lab.observable_of(datum).map_or("jump", Observable::name));
            [Cell::Whole(datum.protocol as i64)]
                .into_iter()
                .chain(conditions)
                .chain([quantity])
                .chain(numbers)
                .collect()
        });
        Table::new("comparison", header, rows)
    }
}
