//! Curves from ensembles: one-axis results, histories, the surrogate analysis and the modes.

use super::bands;
use super::colours::{self, BLACK, ENDS, GREY, Rgb, end_name};
use super::figure::{ColourBar, Figure, Panel, Point};
use super::scale::Scale;
use super::{MOST_CURVE_POINTS, thinned};
use crate::analysis::Map;
use crate::analysis::surrogate::Surrogate;
use crate::config::{Key, number};
use crate::ensemble::Quantity;
use crate::model::System;

pub(super) const POSITION: &str = "slider position x/ℓ";
pub(super) const TIME: &str = "time (s)";
const FREQUENCY: &str = "frequency (Hz)";
/// A long axis is thinned to this number of runs, but never to fewer than [`FEWEST_VALUES`] of its values. Both are
/// judgements between a true look and the size of the SVG.
const MOST_RUNS: usize = 20_000;
const FEWEST_VALUES: usize = 200;
/// The most curves with a name each: as many as [`colours::line`] takes from the palette.
const MOST_NAMED: usize = 8;
/// The most histories in one panel. It is a judgement: more cover each other.
const MOST_HISTORIES: usize = 64;

pub(super) fn pairs(x: &[f64], y: impl IntoIterator<Item = f64>) -> Vec<Point> {
    x.iter().copied().zip(y).collect()
}

impl Map {
    /// One quantity along the only axis: every run as a dot, and a line through the first repeat of each pass.
    fn curve_panel(&self, quantity: Quantity, is_named: bool) -> Panel<'static> {
        let (plan, axis) = (&self.plan, &self.plan.scenario.axes[0]);
        let indices = thinned(&axis.rising(), (MOST_RUNS / plan.repeats).max(FEWEST_VALUES));
        let value = |id: usize| self.results.get(quantity, id);
        let curve = |id: &dyn Fn(usize) -> usize| {
            Vec::from_iter(indices.iter().map(|&index| (axis.values[index], value(id(index)))))
        };
        let first_repeat = |pass: usize, index: usize| (pass * axis.len() + index) * plan.repeats;
        let mut runs = Vec::new();
        for (pass, &index) in
            (0..plan.passes).flat_map(|pass| indices.iter().map(move |index| (pass, index)))
        {
            runs.extend(
                plan.repeats_of(pass * axis.len() + index).map(|id| (axis.values[index], id)),
            );
        }
        let has_twin = plan.pinned_instances() > 0 && quantity != Quantity::Position;
        let twins = Vec::from_iter(
            (0..plan.passes)
                .filter(|_| has_twin)
                .map(|pass| curve(&|index| plan.twin_of(first_repeat(pass, index)))),
        );
        let span =
            |id: usize, index: usize| self.span(quantity, (axis.values[index], value(id)), &[id]);
        let of_pass = |pass| {
            Vec::from_iter(indices.iter().map(|&index| span(first_repeat(pass, index), index)))
        };
        let spans = Vec::from_iter((0..plan.passes).map(of_pass));
        let values = runs.iter().map(|&(_, id)| value(id));
        let values = values.chain(twins.iter().flatten().map(|point| point.1));
        let up = bands::scale(quantity, bands::with_ends(values, spans.iter().flatten()));
        let mut panel = Panel::new("", Scale::of_axis(axis), up);
        let named = |name: &str| if is_named { name.to_owned() } else { String::new() };
        for pass in (0..plan.passes).filter(|_| axis.key != Key::Sample) {
            let name = match self.trust.adaptation {
                Some(_) if plan.is_fast() => "inferred, or drawn by probability",
                Some(_) => "inferred",
                None => self.pass_remark(pass).trim_start_matches(", "),
            };
            let points = curve(&|index| first_repeat(pass, index));
            panel.band(is_named, colours::line(0), &spans[pass]);
            [Panel::line, Panel::dashed][pass](&mut panel, &named(name), GREY, points);
        }
        for (pass, points) in twins.into_iter().enumerate() {
            let name = named(&format!("pinned at mid-span{}", self.pass_remark(pass)));
            [Panel::line, Panel::dashed][pass](&mut panel, &name, colours::line(2), points);
        }
        self.add_measured(&mut panel, axis.key, quantity, 0);
        super::limits::draw(&mut panel, &plan.scenario, quantity);
        // What has no value is marked on the lower edge.
        let floor = panel.y.low;
        let marks = [
            (colours::line(0), false),
            (colours::line(3), true),
            (GREY, false),
            (colours::line(1), true),
            (BLACK, false),
            (colours::line(4), false),
            (colours::line(7), true),
        ];
        for (&end, (colour, hollow)) in ENDS[1..].iter().zip(marks) {
            let with_this_end =
                runs.iter().filter(|&&(_, id)| self.end_of(id) == end && !self.is_inferred(id));
            let dots = with_this_end
                .map(|&(x, id)| (x, if value(id).is_nan() { floor } else { value(id) }));
            panel.dots(&named(end_name(end)), colour, hollow, dots);
        }
        panel
    }

    /// The picture of a map that has a single axis.
    pub fn curves(&self) -> Figure<'static> {
        let (scenario, mut shown) =
            (&self.plan.scenario, vec![Quantity::Energy, Quantity::Amplitude]);
        if scenario.values.flag(Key::Present) {
            shown.insert(0, Quantity::Position);
            shown.push(Quantity::AxialForce);
        }
        shown.extend(
            [Quantity::Power, Quantity::Voltage].into_iter().filter(|_| scenario.has_circuit()),
        );
        Figure::in_pairs(
            shown
                .into_iter()
                .map(|quantity| self.curve_panel(quantity, quantity == Quantity::Energy))
                .collect(),
        )
    }

    /// One quantity of a map that has a single axis.
    pub fn curve(&self, quantity: Quantity) -> Figure<'static> {
        Figure::single(self.curve_panel(quantity, true))
    }

    /// The slider's position over time. A few cells are named in a legend; of more, a sample is coloured by the first axis.
    pub fn histories(&self) -> Figure<'static> {
        let (scenario, times) = (&self.plan.scenario, &self.plan.history_times());
        let cells: Vec<usize> = thinned(
            &Vec::from_iter(
                (0..self.plan.cells()).filter(|cell| !self.is_inferred(cell * self.plan.repeats)),
            ),
            MOST_HISTORIES,
        );
        let history =
            |cell: usize| self.results.history[cell * times.len()..][..times.len()].iter().copied();
        let y = Scale::fit(POSITION, cells.iter().flat_map(|&cell| history(cell)));
        let mut panel = Panel::new(
            format!("History of the position{}", self.repeat_remark()),
            Scale::tight(TIME, times.iter().copied()),
            y,
        );
        let first = &scenario.axes[0];
        let shades = Scale::of_axis(first);
        for (index, &cell) in cells.iter().enumerate() {
            let (name, colour) = if cells.len() <= MOST_NAMED {
                let direction = self.pass_remark(cell / scenario.cells());
                (scenario.describe(0..scenario.axes.len(), cell) + direction, colours::line(index))
            } else {
                (
                    String::new(),
                    colours::gradient(shades.share(scenario.values_at(cell).get(first.key))),
                )
            };
            panel.line(&name, colour, thinned(&pairs(times, history(cell)), MOST_CURVE_POINTS));
        }
        panel.colour_bar = (cells.len() > MOST_NAMED).then(|| ColourBar::new(shades));
        Figure::single(panel)
    }
}

pub(super) fn surrogate(analysis: &Surrogate) -> Figure<'static> {
    let Surrogate { frequencies, positions, .. } = analysis;
    let along = || Scale::of_values(POSITION, positions.clone(), false);
    let over = || Scale::of_values(FREQUENCY, frequencies.clone(), false);
    let some = |count: usize, most: usize| -> Vec<(Rgb, usize)> {
        thinned(&Vec::from_iter(0..count), most)
            .into_iter()
            .enumerate()
            .map(|(k, index)| (colours::line(k), index))
            .collect()
    };

    // Near resonance the force is a thousand times larger, and would flatten every other curve. So the scale ends at
    // three times the upper quartile of its size.
    let rows = some(frequencies.len(), 4);
    let mut sizes: Vec<f64> = rows
        .iter()
        .flat_map(|&(_, row)| analysis.force.row(row))
        .map(|force| force.abs())
        .filter(|size| size.is_finite())
        .collect();
    sizes.sort_by(f64::total_cmp);
    let reach = sizes
        .get(sizes.len() * 3 / 4)
        .map_or(1.0, |size| (3.0 * size).min(1.05 * sizes[sizes.len() - 1]));
    let mut force = Panel::new(
        "Mean axial force (large values cut off)",
        along(),
        Scale::tight(Quantity::AxialForce.label(), [-reach, reach]),
    );
    for &(colour, row) in &rows {
        force.line(
            &format!("{} Hz", number(frequencies[row])),
            colour,
            pairs(positions, analysis.force.row(row).to_vec()),
        );
    }
    let kinds = [("stable zero", true), ("unstable zero", false)];
    for (name, stable) in kinds {
        let zeros = rows
            .iter()
            .flat_map(|&(_, row)| &analysis.zeros[row])
            .filter(|zero| zero.stable == stable);
        force.dots(name, BLACK, !stable, zeros.map(|zero| (zero.position, 0.0)));
    }
    if frequencies.len() == 1 {
        return Figure::single(force);
    }

    let mut zeros = Panel::new("Positions that the zeros predict", over(), along());
    for (name, stable) in kinds {
        let all = frequencies
            .iter()
            .zip(&analysis.zeros)
            .flat_map(|(&hertz, zeros)| zeros.iter().map(move |zero| (hertz, zero)));
        zeros.dots(
            name,
            GREY,
            !stable,
            all.filter(|(_, zero)| zero.stable == stable)
                .map(|(hertz, zero)| (hertz, zero.position)),
        );
    }
    zeros.dots(
        "widest basin",
        colours::line(1),
        false,
        pairs(frequencies, analysis.predicted.clone()),
    );

    let mut response = Panel::new(
        "Pinned frequency responses",
        over(),
        Scale::log(Quantity::Energy.label(), analysis.energy.iter().copied()),
    );
    for (colour, column) in some(positions.len(), 5) {
        response.line(
            &format!("x/ℓ = {:.3}", positions[column]),
            colour,
            pairs(frequencies, analysis.energy.column(column).to_vec()),
        );
    }

    let y = Scale::fit(FREQUENCY, analysis.rayleigh.iter().chain(frequencies).copied());
    let mut resonance = Panel::new("Resonance frequency", along(), y);
    resonance.dashed("Rayleigh, bonded", BLACK, pairs(positions, analysis.rayleigh.clone()));
    resonance.dots(
        "pinned slider",
        colours::line(0),
        false,
        pairs(positions, analysis.resonance.clone()),
    );
    resonance.dots(
        "widest basin",
        colours::line(1),
        false,
        pairs(&analysis.predicted, frequencies.clone()),
    );
    Figure::in_pairs(vec![force, zeros, response, resonance])
}

/// The mode shapes, and the first frequency with the slider at each of `positions`.
pub(super) fn modes(system: &System, positions: &[f64]) -> Figure<'static> {
    let whole: Vec<f64> = (0..=300).map(|k| f64::from(k) / 300.0).collect();
    let scale = (system.beam.total_mass / system.beam.spec.mass).sqrt();
    let shape = |mode: usize| {
        whole.iter().map(move |&at| (at, scale * system.beam.shapes.derivatives(mode, at)[0]))
    };
    let mut shapes = Panel::new(
        "Modes of the beam without the slider",
        Scale::tight("x/ℓ", [0.0, 1.0]),
        Scale::fit(
            "shape, of mean square 1",
            (0..system.modes().min(MOST_NAMED)).flat_map(shape).map(|(_, value)| value),
        ),
    );
    for mode in 0..system.modes().min(MOST_NAMED) {
        let name = format!("{:.1} Hz", system.beam.omega[mode] / std::f64::consts::TAU);
        shapes.line(&name, colours::line(mode), shape(mode));
    }
    if positions.is_empty() {
        return Figure::stacked(vec![shapes]);
    }
    let [rayleigh, held] = [System::rayleigh_frequency, System::resonance_frequency]
        .map(|frequency| pairs(positions, positions.iter().map(|&at| frequency(system, at))));
    let y = Scale::fit(FREQUENCY, rayleigh.iter().chain(&held).map(|point| point.1));
    let mut loaded =
        Panel::new("First frequency with the slider", Scale::tight(POSITION, [0.0, 1.0]), y);
    loaded.dashed("Rayleigh, bonded", BLACK, rayleigh);
    loaded.line("all modes, ends held", colours::line(0), held);
    Figure::stacked(vec![shapes, loaded])
}
