//! Measured points: beside the model's own values for them, and on the pictures of a map or a trajectory.

use super::colours::{self, BLACK, GREY, Rgb};
use super::curves::{POSITION, TIME};
use super::figure::{Figure, Panel, Point};
use super::scale::Scale;
use crate::analysis::Map;
use crate::analysis::lab::{Comparison, Protocol, STRAY, Subject};
use crate::config::{Key, Observable, Scenario};
use crate::ensemble::Quantity;
use crate::present::measured::noun;
use std::f64::consts::TAU;
use std::ops::Range;

/// The most columns that get a panel. It is a judgement: six rows of two are about what one still scrolls through.
const MOST_PANELS: usize = 12;
/// The largest residual that is drawn to scale, in standard deviations. Larger ones lie on the edge, so that one outlier does
/// not flatten the others. It is a judgement, well beyond the limit for an outlier, [`STRAY`].
const EDGE: f64 = 10.0;
const NAME: &str = "measured";

fn colour() -> Rgb {
    colours::line(3)
}

fn label(observable: Observable) -> String {
    match observable.unit() {
        _ if observable == Observable::Position => POSITION.to_owned(),
        "" => noun(observable),
        unit => format!("{} ({unit})", noun(observable)),
    }
}

/// What a file's rows are drawn over, and each row's value there.
fn abscissa(protocol: &Protocol) -> (String, Vec<f64>) {
    let series = &protocol.series;
    match protocol.swept.map(|swept| &series.settings[swept]) {
        _ if series.is_over_time() => (TIME.to_owned(), series.times.clone()),
        Some((key, values)) => (key.label(), values.clone()),
        None => ("row".to_owned(), (1..=series.rows()).map(|row| row as f64).collect()),
    }
}

/// The data of one column.
struct MeasuredColumn<'a> {
    comparison: &'a Comparison,
    file: usize,
    column: usize,
    group: Range<usize>,
}

impl MeasuredColumn<'_> {
    fn all(comparison: &Comparison) -> Vec<MeasuredColumn<'_>> {
        let column = |group: Range<usize>| {
            let first = &comparison.lab.data[group.start];
            let Subject::Cell { column, .. } = first.subject else { return None };
            Some(MeasuredColumn { comparison, file: first.protocol, column, group })
        };
        comparison.lab.groups().into_iter().filter_map(column).take(MOST_PANELS).collect()
    }

    fn protocol(&self) -> &Protocol {
        &self.comparison.lab.protocols[self.file]
    }

    fn observable(&self) -> Observable {
        self.protocol().series.readings[self.column].observable
    }

    /// A value for each datum, by its index among all data, over the file's abscissa.
    fn points(&self, value: impl Fn(usize) -> f64) -> Vec<Point> {
        let (_, abscissas) = abscissa(self.protocol());
        let point = |index: usize| match self.comparison.lab.data[index].subject {
            Subject::Cell { row, .. } => (abscissas[row], value(index)),
            Subject::Jump(_) => (f64::NAN, f64::NAN),
        };
        self.group.clone().map(point).collect()
    }

    /// The model's curve through a sweep or a time series.
    fn curve(&self) -> Vec<Point> {
        let (protocol, values) = (self.protocol(), self.comparison.curve(self.file, self.column));
        match protocol.swept.filter(|_| protocol.is_sweep()) {
            Some(swept) => {
                protocol.sweep().iter().map(|link| link.settings[swept]).zip(values).collect()
            }
            None if protocol.series.is_over_time() && self.group.len() > 1 => {
                self.points(|index| self.comparison.values[index])
            }
            None => Vec::new(),
        }
    }

    fn beside_model(&self, is_named: bool) -> Panel<'static> {
        let (data, named) = (&self.comparison.lab.data, |name| if is_named { name } else { "" });
        let (measured, modelled, curve) = (
            self.points(|index| data[index].measured),
            self.points(|index| self.comparison.values[index]),
            self.curve(),
        );
        let ends = [-1.0, 1.0]
            .map(|side| self.points(|index| data[index].measured + side * data[index].deviation()));
        let all = || ends.iter().flatten().chain(&modelled).chain(&curve);
        let mut panel = Panel::new(
            &self.protocol().series.name,
            Scale::fit(abscissa(self.protocol()).0, all().map(|point| point.0)),
            Scale::fit(label(self.observable()), all().map(|point| point.1)),
        );
        let bars = ends[0]
            .iter()
            .zip(&ends[1])
            .flat_map(|(low, high)| [*low, *high, (f64::NAN, f64::NAN)]);
        panel.line("", colour(), bars);
        panel.dots(named("measured, ±1 error"), colour(), false, measured);
        if curve.is_empty() {
            panel.dots(named("model"), colours::line(0), true, modelled);
        } else {
            panel.line(named("model"), colours::line(0), curve);
        }
        for jump in &self.protocol().jumps {
            panel.upright(named("measured jump"), GREY, jump.at);
        }
        panel
    }

    fn residuals(&self, is_named: bool) -> Panel<'static> {
        let title = format!("{}, {}", self.protocol().series.name, noun(self.observable()));
        residual_panel(
            title,
            abscissa(self.protocol()).0,
            self.points(|index| self.comparison.residuals[index]),
            is_named,
        )
    }
}

fn residual_panel(
    title: String,
    over: String,
    mut points: Vec<Point>,
    is_named: bool,
) -> Panel<'static> {
    points.iter_mut().for_each(|point| {
        point.1 = if point.1.is_nan() { EDGE } else { point.1.clamp(-EDGE, EDGE) }
    });
    let reach = points.iter().fold(3.0, |most, point| point.1.abs().max(most));
    let mut panel = Panel::new(
        title,
        Scale::fit(over, points.iter().map(|point| point.0)),
        Scale::fit("model − measured (standard deviations)", [-reach, reach]),
    );
    let named = |name| if is_named { name } else { "" };
    for level in [-2.0, 2.0] {
        panel.dashed(
            named("±2: 95% should lie within"),
            GREY,
            [(panel.x.low, level), (panel.x.high, level)],
        );
    }
    let (strays, others): (Vec<_>, Vec<_>) =
        points.into_iter().partition(|point| point.1.abs() > STRAY);
    panel.dots("", colours::line(0), false, others);
    panel.dots("outlier, shown up to 10", colour(), true, strays);
    panel
}

/// The envelope of the deflection over the slider's position, as the rig's authors draw a time series.
fn path(position: &MeasuredColumn, amplitude: &MeasuredColumn) -> Panel<'static> {
    let (series, comparison) = (&position.protocol().series, position.comparison);
    let [x, y] = [position, amplitude].map(|of| series.readings[of.column].values.iter().copied());
    let measured = Vec::from_iter(x.zip(y));
    let modelled = Vec::from_iter(
        comparison
            .curve(position.file, position.column)
            .zip(comparison.curve(amplitude.file, amplitude.column)),
    );
    let all = || measured.iter().chain(&modelled);
    let mut panel = Panel::new(
        &series.name,
        Scale::fit(POSITION, all().map(|point| point.0)),
        Scale::fit(label(Observable::Amplitude), all().map(|point| point.1)),
    );
    panel.dots("", colour(), false, measured);
    panel.line("", colours::line(0), modelled);
    panel
}

fn arranged(mut panels: Vec<Panel<'static>>) -> Option<Figure<'static>> {
    match panels.len() {
        0 => None,
        1 => panels.pop().map(Figure::single),
        _ => Some(Figure::in_pairs(panels)),
    }
}

pub(super) fn beside_model(comparison: &Comparison) -> Option<Figure<'static>> {
    let columns = MeasuredColumn::all(comparison);
    let named = columns.len().min(2).saturating_sub(1);
    let mut panels = Vec::from_iter(
        columns.iter().enumerate().map(|(index, column)| column.beside_model(index == named)),
    );
    let of = |observable| {
        columns.iter().filter(move |column| {
            column.observable() == observable && column.protocol().series.is_over_time()
        })
    };
    for position in of(Observable::Position) {
        panels.extend(
            of(Observable::Amplitude)
                .find(|amplitude| amplitude.file == position.file)
                .map(|amplitude| path(position, amplitude)),
        );
    }
    arranged(panels)
}

pub(super) fn residuals(comparison: &Comparison) -> Option<Figure<'static>> {
    let columns = MeasuredColumn::all(comparison);
    let named = columns.len().min(2).saturating_sub(1);
    let mut panels = Vec::from_iter(
        columns.iter().enumerate().map(|(index, column)| column.residuals(index == named)),
    );
    // The jumps have a panel for each swept key, and all else that has none shares the last.
    let (lab, mut others) = (&comparison.lab, Vec::<(&str, String, Vec<Point>)>::new());
    for (index, datum) in lab
        .data
        .iter()
        .enumerate()
        .filter(|(index, _)| columns.iter().all(|column| !column.group.contains(index)))
    {
        let (title, over, x) = match datum.subject {
            Subject::Jump(_) => (
                "the places of the jumps",
                abscissa(&lab.protocols[datum.protocol]).0,
                datum.measured,
            ),
            Subject::Cell { .. } => {
                ("the other columns", "row of comparison.csv".to_owned(), index as f64 + 1.0)
            }
        };
        match others.iter_mut().find(|panel| panel.1 == over) {
            Some(panel) => panel.2.push((x, comparison.residuals[index])),
            None => others.push((title, over, vec![(x, comparison.residuals[index])])),
        }
    }
    panels.extend(others.into_iter().map(|(title, over, points)| {
        residual_panel(title.to_owned(), over, points, columns.is_empty())
    }));
    arranged(panels)
}

/// Adds the measured values of a quantity to a panel over a key, or else over time. Only rows that were measured under the conditions
/// of that panel count: `shown` has those.
pub(super) fn add_to(
    panel: &mut Panel,
    comparison: Option<&Comparison>,
    shown: &Scenario,
    along: Option<Key>,
    quantity: Quantity,
) {
    let Some(Comparison { lab, .. }) = comparison else { return };
    let points = lab.data.iter().filter_map(|datum| {
        let (protocol, Subject::Cell { row, .. }) = (&lab.protocols[datum.protocol], datum.subject)
        else {
            return None;
        };
        let (link, series) = (protocol.link_of_row[row]?, &protocol.series);
        let value = match lab.observable_of(datum)? {
            Observable::Velocity if quantity == Quantity::Amplitude => {
                datum.measured / (TAU * protocol.setting(link, Key::Frequency))
            }
            observable => (observable.name() == quantity.name()).then_some(datum.measured)?,
        };
        // A row counts if its settings are within 1% of the panel's. It is a judgement: it lets a rounded setting pass, and no other experiment.
        let is_same = |key: Key| {
            let [measured, drawn] = [protocol.setting(link, key), shown.values.get(key)];
            let is_moot = Some(key) == along
                || shown.is_start(key)
                || matches!(key.section(), "run" | "solver");
            is_moot
                || (key == Key::Probe && quantity != Quantity::Amplitude)
                || measured.to_bits() == drawn.to_bits()
                || (measured - drawn).abs() <= 0.01 * drawn.abs()
        };
        let x = match along {
            Some(key) => (!series.is_over_time()).then(|| protocol.setting(link, key))?,
            None => *series.times.get(row)?,
        };
        (series.keys().all(is_same) && (0.0..=1.0).contains(&panel.x.share(x)))
            .then_some((x, value))
    });
    let points = Vec::from_iter(points);
    panel.y.include(points.iter().map(|point| point.1));
    panel.dots(NAME, colour(), false, points.iter().copied());
    panel.dots("", BLACK, true, points);
}

impl Map {
    /// Adds the measured points to a panel that goes along a key, through a cell.
    pub(super) fn add_measured(
        &self,
        panel: &mut Panel,
        along: Key,
        quantity: Quantity,
        cell: usize,
    ) {
        let mut shown = self.plan.scenario.clone();
        shown.values = shown.values_at(cell);
        add_to(panel, self.comparison.as_ref(), &shown, Some(along), quantity);
    }
}
