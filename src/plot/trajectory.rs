//! The pictures of one trajectory.

use super::colours::{self, Fill, WHITE};
use super::curves::{POSITION, TIME, pairs};
use super::figure::{ColourBar, Figure, Mark, Panel, Point};
use super::scale::Scale;
use crate::analysis::contact_pattern::{ContactPattern, PHASES, STATES};
use crate::analysis::poincare::Section;
use crate::analysis::timeline::{Span, Timeline};
use crate::analysis::wavelet::Wavelet;
use crate::config::Scenario;
use crate::ensemble::Quantity;
use crate::model::{PHI, System, X, Z};
use crate::present::strength;
use crate::statistics::extremes;

const ENERGY: &str = "energy (J)";
const NO_WINDOW: &str = "no closing window was reached";

fn series(timeline: &Timeline, pick: impl Fn(&Span) -> f64) -> Vec<Point> {
    timeline.spans.iter().map(|span| (span.time(), pick(span))).collect()
}

fn time_scale(timeline: &Timeline) -> Scale {
    Scale::tight(TIME, timeline.spans.iter().map(Span::time).chain([0.0]))
}

/// Named curves over time. A logarithmic scale shows the top `decades`.
fn over_time(
    title: &str,
    timeline: &Timeline,
    label: &str,
    decades: Option<i32>,
    curves: Vec<(String, Vec<Point>)>,
) -> Panel<'static> {
    let values = || curves.iter().flat_map(|curve| &curve.1).map(|point| point.1);
    let floor = |decades: i32| values().fold(0.0, f64::max) * 10_f64.powi(-decades);
    let y = decades.map(floor).map_or_else(
        || Scale::fit(label, values()),
        |floor| Scale::log(label, values().map(|value| value.max(floor))),
    );
    let mut panel = Panel::new(title, time_scale(timeline), y);
    for (index, (name, points)) in curves.into_iter().enumerate() {
        panel.line(&name, colours::line(index), points);
    }
    panel
}

/// Position, deflection and energy, and the excitation where it changes.
pub(super) fn overview(
    timeline: &Timeline,
    pinned: Option<&Timeline>,
    add_measured: impl Fn(&mut Panel, Quantity),
) -> Figure<'static> {
    let with_measured = |mut panel: Panel<'static>, quantity: Quantity| {
        add_measured(&mut panel, quantity);
        panel
    };
    let single = |label: &str, pick: &dyn Fn(&Span) -> f64| {
        over_time("", timeline, label, None, vec![(String::new(), series(timeline, pick))])
    };
    let mut panels = Vec::new();
    for (part, label) in
        ["excitation frequency (Hz)", "excitation amplitude (m)"].into_iter().enumerate()
    {
        let [least, most] = extremes(timeline.spans.iter().map(|span| span.tone()[part]));
        // The margin is far above the rounding of a mean.
        panels.extend(
            (most > least * (1.0 + 1e-9)).then(|| single(label, &|span| span.tone()[part])),
        );
    }
    let has = |pick: fn(&Span) -> f64| timeline.spans.iter().any(|span| !pick(span).is_nan());
    panels.extend(
        has(Span::position)
            .then(|| with_measured(single(POSITION, &Span::position), Quantity::Position)),
    );
    let envelope = |label: &str, pick: fn(&Span) -> [f64; 2]| {
        let spans = Vec::from_iter(timeline.spans.iter().map(|span| (span.time(), pick(span))));
        let mut panel = Panel::new(
            "",
            time_scale(timeline),
            Scale::fit(label, spans.iter().flat_map(|span| span.1)),
        );
        panel.marks.push(Mark::Band { spans, colour: colours::line(0) });
        panel
    };
    panels.push(with_measured(
        envelope("deflection at the probe (m)", |span| span.deflection),
        Quantity::Amplitude,
    ));
    panels
        .extend(has(|span| span.voltage[0]).then(|| envelope("voltage (V)", |span| span.voltage)));

    let total = |timeline: &Timeline| series(timeline, |span| span.energies().sum());
    let mut energies = vec![(pinned.map_or("", |_| "this slider").to_owned(), total(timeline))];
    energies.extend(pinned.map(|pinned| ("pinned at mid-span".to_owned(), total(pinned))));
    panels.push(over_time("", timeline, ENERGY, Some(5), energies));
    Figure {
        size: (620.0, if panels.len() > 3 { 160.0 } else { 190.0 }),
        ..Figure::stacked(panels)
    }
}

/// The largest stress, and any patch's largest strain, over some periods at a time.
pub(super) fn stresses(timeline: &Timeline, scenario: &Scenario) -> Figure<'static> {
    /// The number of stretches of time. It is a judgement: each should span several periods, so that the curve is an envelope.
    const POINTS: usize = 200;
    let panel = |quantity: Quantity| {
        let pick = |span: &Span| {
            if quantity == Quantity::Stress { span.stress } else { span.patch_strain }
        };
        let stretches = timeline.spans.chunks(timeline.spans.len().div_ceil(POINTS).max(1));
        let points = stretches.map(|spans| {
            (spans[spans.len() / 2].time(), spans.iter().map(pick).fold(0.0, f64::max))
        });
        let mut panel = over_time(
            "",
            timeline,
            quantity.label(),
            None,
            vec![(String::new(), points.collect())],
        );
        super::limits::draw(&mut panel, scenario, quantity);
        panel
    };
    Figure::stacked(strength::quantities(scenario).map(panel).collect())
}

pub(super) fn energies(timeline: &Timeline, modes: usize) -> Figure<'static> {
    let part = |name: String, index: usize| (name, series(timeline, |span| span.energies()[index]));
    let beam = (0..modes).map(|mode| part(format!("mode {}", mode + 1), mode)).collect();
    let slider =
        [("x", X), ("z", Z), ("φ", PHI)].map(|(name, index)| part(name.to_owned(), index)).into();
    let mut panels = vec![over_time("Energy of the beam's modes", timeline, ENERGY, Some(7), beam)];
    if timeline.spans.iter().any(|span| !span.position().is_nan()) {
        panels.push(over_time("Kinetic energy of the slider", timeline, ENERGY, Some(7), slider));
    }
    Figure::stacked(panels)
}

pub(super) fn contacts(pattern: &ContactPattern) -> Figure<'static> {
    let (shares, closed) = (pattern.shares(), pattern.closed_shares());
    let panel = |(corner, location): (usize, &str)| {
        let share = if closed[corner].is_nan() {
            NO_WINDOW.to_owned()
        } else {
            format!("closed {:.0}% of the time", 100.0 * closed[corner])
        };
        let title = format!("P{}, {location}: {share}", corner + 1);
        let mut panel = Panel::new(
            title,
            Scale::tight("phase of the excitation (periods)", [0.0, 1.0]),
            Scale::named(STATES.map(str::to_owned).into()),
        );
        let shares = shares.clone();
        panel.background = Some(Box::new(move |x, rows| {
            let share = |y: f64| {
                shares[(corner, y.round() as usize, (x * PHASES as f64).round() as usize % PHASES)]
            };
            // The outer tenth of each state's row stays white, which parts the rows.
            rows.iter()
                .map(|&y| {
                    Fill::flat(if (y - y.round()).abs() > 0.45 || share(y).is_nan() {
                        WHITE
                    } else {
                        colours::gradient(share(y))
                    })
                })
                .collect()
        }));
        panel.colour_bar =
            (corner == 2).then(|| ColourBar::new(Scale::tight("share of periods", [0.0, 1.0])));
        vec![panel]
    };
    let corners = [(0, "top left"), (3, "top right"), (1, "bottom left"), (2, "bottom right")];
    Figure {
        size: (380.0, 170.0),
        ..Figure::compared("Contacts of the four corners", corners.map(panel).into())
    }
}

pub(super) fn poincare(section: &Section, system: &System) -> Figure<'static> {
    let none = if section.points.is_empty() { NO_WINDOW } else { "no period found" };
    let period = section.period().map_or(none.to_owned(), |period| format!("period {period}"));
    let panel = |title: String, column: usize, label: &str| {
        let points: Vec<Point> =
            section.points.iter().map(|point| (point[0], point[column])).collect();
        let mut panel = Panel::new(
            title,
            Scale::fit("q1 (m·√kg)", points.iter().map(|point| point.0)),
            Scale::fit(label, points.iter().map(|point| point.1)),
        );
        panel.shaded_dots(
            "",
            colours::line(0),
            false,
            points.into_iter().map(|point| (point, 0.6)),
        );
        panel
    };
    let mut columns = vec![(system.modes() + 3, "velocity of q1 (m·√kg/s)")];
    columns.extend(system.slider.present.then_some((system.modes() + 1, "slider height z (m)")));
    let titles = [format!("Poincaré section: {period}"), String::new()];
    Figure::in_pairs(
        titles
            .into_iter()
            .zip(columns.into_iter().rev())
            .map(|(title, (across, up))| panel(title, across, up))
            .collect(),
    )
}

/// The scalogram. `magnitudes` is frequencies × times, both evenly spaced; `resonance` has a value for each time.
pub(super) fn wavelet(
    Wavelet { magnitudes, times, frequencies, resonance }: &Wavelet,
) -> Figure<'_> {
    let (x, y) = (
        Scale::tight(TIME, times.iter().copied()),
        Scale::tight("frequency (Hz)", frequencies.iter().copied()),
    );
    let top = magnitudes.iter().copied().fold(0.0, f64::max);
    // The colours span a factor of 500, or 54 dB.
    let shades = Scale::log("amplitude of q1 (m·√kg)", [top * 2e-3, top]);
    let mut panel = Panel::new("Wavelet transform of the first mode", x.clone(), y.clone());
    panel.colour_bar = Some(ColourBar::new(shades.clone()));
    panel.background = Some(Box::new(move |time, rows| {
        let nearest = |share: f64, count: usize| {
            ((share * (count - 1) as f64).round() as usize).min(count - 1)
        };
        let column = magnitudes.column(nearest(x.share(time), magnitudes.ncols()));
        rows.iter()
            .map(|&hertz| {
                Fill::flat(colours::gradient(
                    shades.share(column[nearest(y.share(hertz), column.len())]),
                ))
            })
            .collect()
    }));
    panel.line("resonance at x(t)", colours::line(1), pairs(times, resonance.iter().copied()));
    Figure::single(panel)
}
