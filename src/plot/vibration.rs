//! The picture of a record: its course, and its spectrum with the beam's tuning range.

use super::colours::{self, GREY};
use super::curves::TIME;
use super::figure::{Figure, Mark, Panel, Swatch};
use super::scale::Scale;
use crate::analysis::vibration::{Vibration, densities};
use crate::config::{Record, Scenario, rounded};

/// A record with more samples is cut into this number of stretches, about one for each pixel, and drawn as their ranges.
const STRETCHES: usize = 1200;
/// The decades of the power spectral density that are shown below its peak. It is a judgement: more would show
/// mostly the noise floor, and flatten the peaks.
const DECADES: i32 = 8;

fn course(record: &Record) -> Panel<'static> {
    let length = record.samples.len().div_ceil(STRETCHES);
    let range = |stretch: &[f32]| {
        [f32::min, f32::max].map(|pick| f64::from(stretch.iter().copied().fold(stretch[0], pick)))
    };
    let stretches = record.samples.chunks(length).enumerate();
    let spans = Vec::from_iter(
        stretches.map(|(index, stretch)| ((index * length) as f64 / record.rate, range(stretch))),
    );
    let mut panel = Panel::new(
        format!("The record as it was read, at {} Hz", rounded(record.rate, 4)),
        Scale::tight(TIME, [0.0, record.samples.len() as f64 / record.rate]),
        Scale::fit("acceleration (m/s²)", spans.iter().flat_map(|span| span.1)),
    );
    if length == 1 {
        panel.line("", colours::line(0), spans.iter().map(|span| (span.0, span.1[0])));
    } else {
        panel.marks.push(Mark::Band { spans, colour: colours::line(0) });
    }
    panel
}

/// With `first_cell`, axes have their first values.
pub(super) fn record(scenario: &Scenario, first_cell: bool) -> Option<Figure<'static>> {
    let (record, vibration) = (scenario.record.as_ref()?, Vibration::of(scenario, first_cell)?);
    let (playback, tuning) =
        (vibration.setup.excitation.record.as_ref()?, vibration.tuning_range());
    let mut points = densities(&record.spectrum, playback);
    let floor = points.iter().fold(f64::MIN_POSITIVE, |top, point| point.1.max(top))
        * 10_f64.powi(-DECADES);
    points.iter_mut().for_each(|point| point.1 = point.1.max(floor));
    let is_varied = first_cell
        && scenario
            .axes
            .iter()
            .any(|axis| axis.key.section() == "record" || axis.key.shapes_system());
    let mut panel = Panel::new(
        if is_varied {
            "Its spectrum as the first cell plays it"
        } else {
            "Its spectrum as it is played"
        },
        Scale::log("frequency (Hz)", points.iter().map(|point| point.0).chain(tuning)),
        Scale::log("density ((m/s²)²/Hz)", points.iter().map(|point| point.1)),
    );
    let ([low, high], heights) =
        (tuning.map(|hertz| rounded(hertz, 3)), [panel.y.low, panel.y.high]);
    if low == high {
        panel.upright(&format!("first resonance, {low} Hz"), GREY, tuning[0]);
    } else {
        let colour = [250, 225, 170];
        panel.marks.push(Mark::Band { spans: tuning.map(|hertz| (hertz, heights)).into(), colour });
        panel.name(
            &format!("tuning range, {low} to {high} Hz"),
            Swatch::Area(colours::Fill::flat(colour)),
        );
    }
    panel.line("", colours::line(0), points);
    Some(Figure::stacked(vec![course(record), panel]))
}
