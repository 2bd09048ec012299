//! Curves from ensembles: one-axis results, histories, the surrogate analysis and the modes.

use super::colours::{self, BLACK, ENDS, GREY, Rgb, end_name};
use super::figure::{Figure, Panel, Point};
use super::scale::Scale;
use super::thinned;
use crate::analysis::Map;
use crate::analysis::surrogate::Surrogate;
use crate::config::{Key, number};
use crate::ensemble::Quantity;
use crate::model::System;

pub(super) const POSITION: &str = "slider position x/ℓ";
pub(super) const TIME: &str = "time (s)";
const FREQUENCY: &str = "frequency (Hz)";

pub(super) fn pairs(x: &[f64], y: impl IntoIterator<Item = f64>) -> Vec<Point> {
    x.iter().copied().zip(y).collect()
}

impl Map {
    /// The picture of a map that has a single axis.
    pub fn curves(&self) -> Figure<'static> {
        let axis = &self.plan.scenario.axes[0];
        let instances: Vec<(f64, usize)> = thinned(&axis.rising(), 20_000)
            .into_iter()
            .map(|cell| (axis.values[cell], cell * self.plan.repeats))
            .collect();
        let panel = |quantity: Quantity| {
            let value = |id: usize| self.results.get(quantity, id);
            let shown = || instances.iter().map(|&(x, id)| (x, value(id)));
            let scale = if quantity.about().log { Scale::log } else { Scale::fit };
            let mut panel = Panel::new(
                "",
                Scale::of_axis(axis),
                scale(quantity.label(), shown().map(|point| point.1)),
            );
            if axis.key != Key::Sample {
                let is_named = quantity == Quantity::Energy && self.trust.adaptation.is_some();
                panel.line(if is_named { "inferred" } else { "" }, GREY, shown());
            }
            // What has no value is marked on the lower edge.
            let floor = panel.y.low;
            let marks = [
                (colours::line(0), false),
                (colours::line(3), true),
                (GREY, false),
                (colours::line(1), true),
                (BLACK, false),
                (colours::line(4), false),
            ];
            for (&end, (colour, hollow)) in ENDS[1..].iter().zip(marks) {
                let ending_so = instances
                    .iter()
                    .filter(|&&(_, id)| self.end_of(id) == end && !self.is_inferred(id));
                let name = if quantity == Quantity::Energy { end_name(end) } else { "" };
                panel.dots(
                    name,
                    colour,
                    hollow,
                    ending_so
                        .map(|&(x, id)| (x, if value(id).is_nan() { floor } else { value(id) })),
                );
            }
            panel
        };
        let (scenario, mut shown) =
            (&self.plan.scenario, vec![Quantity::Energy, Quantity::Amplitude]);
        if scenario.values.flag(Key::Present) {
            shown.insert(0, Quantity::Position);
            shown.push(Quantity::AxialForce);
        }
        shown.extend(
            [Quantity::Power, Quantity::Voltage].into_iter().filter(|_| scenario.has_circuit()),
        );
        Figure::in_pairs(shown.into_iter().map(panel).collect())
    }

    /// Up to eight are named in a legend; of more, a sample is coloured by the first axis.
    pub fn histories(&self) -> Figure<'static> {
        let (scenario, times) = (&self.plan.scenario, &self.plan.history_times());
        let cells: Vec<usize> = thinned(
            &Vec::from_iter(
                (0..scenario.cells()).filter(|cell| !self.is_inferred(cell * self.plan.repeats)),
            ),
            64,
        );
        let history =
            |cell: usize| self.results.history[cell * times.len()..][..times.len()].iter().copied();
        let y = Scale::fit(POSITION, cells.iter().flat_map(|&cell| history(cell)));
        let mut panel =
            Panel::new("History of the position", Scale::tight(TIME, times.iter().copied()), y);
        let first = &scenario.axes[0];
        let shades = Scale::of_axis(first);
        for (place, &cell) in cells.iter().enumerate() {
            let (name, colour) = if cells.len() <= 8 {
                (self.plan.scenario.describe(0..scenario.axes.len(), cell), colours::line(place))
            } else {
                (
                    String::new(),
                    colours::gradient(shades.share(scenario.values_at(cell).get(first.key))),
                )
            };
            panel.line(&name, colour, thinned(&pairs(times, history(cell)), 4000));
        }
        panel.colour_bar = (cells.len() > 8).then_some(shades);
        Figure::single(panel)
    }
}

pub(super) fn surrogate(found: &Surrogate) -> Figure<'static> {
    let Surrogate { frequencies, positions, .. } = found;
    let along = || Scale::of_values(POSITION, positions.clone(), false);
    let over = || Scale::of_values(FREQUENCY, frequencies.clone(), false);
    let some = |count: usize, most: usize| -> Vec<(Rgb, usize)> {
        thinned(&Vec::from_iter(0..count), most)
            .into_iter()
            .enumerate()
            .map(|(k, index)| (colours::line(k), index))
            .collect()
    };

    // Near resonance the force is a thousand times larger, and would flatten every other curve.
    let rows = some(frequencies.len(), 4);
    let mut sizes: Vec<f64> = rows
        .iter()
        .flat_map(|&(_, row)| found.force.row(row))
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
            pairs(positions, found.force.row(row).to_vec()),
        );
    }
    let kinds = [("stable zero", true), ("unstable zero", false)];
    for (name, stable) in kinds {
        let zeros = rows
            .iter()
            .flat_map(|&(_, row)| &found.zeros[row])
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
            .zip(&found.zeros)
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
        pairs(frequencies, found.predicted.clone()),
    );

    let mut response = Panel::new(
        "Pinned frequency responses",
        over(),
        Scale::log(Quantity::Energy.label(), found.energy.iter().copied()),
    );
    for (colour, column) in some(positions.len(), 5) {
        response.line(
            &format!("x/ℓ = {:.3}", positions[column]),
            colour,
            pairs(frequencies, found.energy.column(column).to_vec()),
        );
    }

    let y = Scale::fit(FREQUENCY, found.rayleigh.iter().chain(frequencies).copied());
    let mut resonance = Panel::new("Resonance frequency", along(), y);
    resonance.dashed("Rayleigh, bonded", BLACK, pairs(positions, found.rayleigh.clone()));
    resonance.dots(
        "pinned slider",
        colours::line(0),
        false,
        pairs(positions, found.resonance.clone()),
    );
    resonance.dots(
        "widest basin",
        colours::line(1),
        false,
        pairs(&found.predicted, frequencies.clone()),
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
            (0..system.modes().min(8)).flat_map(shape).map(|(_, value)| value),
        ),
    );
    for mode in 0..system.modes().min(8) {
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
