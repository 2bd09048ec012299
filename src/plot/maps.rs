//! Maps over the first two axes, at the first value of any further ones.

use super::colours::{self, Fill, PALETTE};
use super::figure::{Figure, Panel, Swatch};
use super::scale::Scale;
use crate::analysis::Map;
use crate::config::Axis;
use crate::ensemble::{Grid, Quantity, Status};

/// The stretch of a plot's axis that belongs to each value of a config's axis.
pub(super) struct Bins {
    /// Indices of the values, rising.
    order: Vec<usize>,
    /// Between successive values.
    borders: Vec<f64>,
    pub scale: Scale,
}

impl Bins {
    pub fn new(axis: &Axis) -> Self {
        let order = axis.rising();
        let values: Vec<f64> = order.iter().map(|&index| axis.values[index]).collect();
        let borders: Vec<f64> =
            values.array_windows().map(|[low, high]| (low + high) / 2.0).collect();
        let (first, last) = (values[0], values[values.len() - 1]);
        let ends = [
            2.0 * first - borders.first().unwrap_or(&first),
            2.0 * last - borders.last().unwrap_or(&last),
        ];
        Self { order, borders, scale: Scale::tight(axis.key.label(), ends) }
    }

    pub fn index(&self, value: f64) -> usize {
        self.order[self.borders.partition_point(|&border| border < value)]
    }
}

pub(super) fn branch_name(label: usize, branches: usize) -> String {
    if label < PALETTE.len() || branches == PALETTE.len() + 1 {
        format!("attractor {label}")
    } else {
        format!("{} to {}", PALETTE.len(), branches - 1)
    }
}

impl<'a> Map {
    fn plane(&self) -> Grid {
        Grid::new(&self.plan.scenario.shape(), vec![0, 1])
    }

    /// The first repeat of each cell of the plane.
    pub(super) fn plane_instances(&self) -> impl Iterator<Item = usize> {
        let (plane, repeats) = (self.plane(), self.plan.repeats);
        (0..plane.len()).map(move |point| plane.cell(point) * repeats)
    }

    pub(super) fn painted(&'a self, title: &str, fill: impl Fn(usize) -> Fill + 'a) -> Panel<'a> {
        let (axes, plane, repeats) = (&self.plan.scenario.axes, self.plane(), self.plan.repeats);
        let (across, up) = (Bins::new(&axes[0]), Bins::new(&axes[1]));
        let title = if axes.len() > 2 {
            format!("{title}, at {}", self.describe(2..axes.len(), 0))
        } else {
            title.to_owned()
        };
        let mut panel = Panel::new(title, across.scale.clone(), up.scale.clone());
        panel.background = Some(Box::new(move |x, rows| {
            let first = across.index(x) * plane.shape[1];
            rows.iter().map(|&y| fill(plane.cell(first + up.index(y)) * repeats)).collect()
        }));
        panel
    }

    fn name_statuses(&self, panel: &mut Panel) {
        for status in Status::ALL.into_iter().filter(|&status| status != Status::Settled) {
            if self.plane_instances().any(|id| self.results.status(id) == status) {
                panel.name(status.name(), Swatch::Area(Fill::of_status(status)));
            }
        }
    }

    /// A cell that still drifts keeps its colour, under stripes.
    pub fn quantity_map(&'a self, quantity: Quantity) -> Figure<'a> {
        let value = move |id: usize| self.results.get(quantity, id);
        let shown = self.plane_instances().map(value);
        let scale = if quantity.about().log {
            Scale::log(quantity.label(), shown)
        } else {
            Scale::tight(quantity.label(), shown)
        };
        let shades = scale.clone();
        let title =
            format!("Map of the {}", quantity.label().split(" (").next().unwrap_or_default());
        let mut panel = self.painted(&title, move |id| {
            let marked = Fill::of_status(self.results.status(id));
            if value(id).is_nan() {
                marked
            } else {
                Fill { colour: colours::gradient(shades.share(value(id))), ..marked }
            }
        });
        panel.colour_bar = Some(scale);
        self.name_statuses(&mut panel);
        Figure::single(panel)
    }

    pub fn attractor_map(&'a self) -> Figure<'a> {
        let labels = &self.attractors.labels;
        let fill = move |id: usize| {
            usize::try_from(labels[id]).map_or(Fill::of_status(self.results.status(id)), |label| {
                Fill::flat(colours::branch(label))
            })
        };
        let mut panel = self.painted("Basins of attraction", fill);
        let mut seen = [false; PALETTE.len() + 1];
        self.plane_instances()
            .filter_map(|id| usize::try_from(labels[id]).ok())
            .for_each(|label| seen[label.min(PALETTE.len())] = true);
        for label in (0..seen.len()).filter(|&label| seen[label]) {
            let positions = self
                .attractors
                .states
                .all
                .iter()
                .filter(|state| state.branch as usize == label)
                .map(|state| state.position);
            let (low, high) =
                positions.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
            let place = if high - low < 0.01 {
                format!("{:.2}", (low + high) / 2.0)
            } else {
                format!("{low:.2} to {high:.2}")
            };
            let name = if label < PALETTE.len() {
                format!("{label}: x/ℓ {place}")
            } else {
                branch_name(label, self.attractors.branches)
            };
            panel.name(&name, Swatch::Area(Fill::flat(colours::branch(label))));
        }
        self.name_statuses(&mut panel);
        Figure::single(panel)
    }

    /// `probabilities` has one value for each cell.
    pub fn probability_map(&'a self, probabilities: &'a [f64]) -> Figure<'a> {
        let repeats = self.plan.repeats;
        let mut panel =
            self.painted(&format!("Likeliest outcome of {repeats} perturbed runs"), move |id| {
                match probabilities[id / repeats] {
                    unknown if unknown.is_nan() => Fill::of_status(self.results.status(id)),
                    share => Fill::flat(colours::gradient(share)),
                }
            });
        panel.colour_bar = Some(Scale::tight("probability", [0.0, 1.0]));
        for id in self.plane_instances().filter(|id| probabilities[id / repeats].is_nan()) {
            panel.name(
                self.results.status(id).name(),
                Swatch::Area(Fill::of_status(self.results.status(id))),
            );
        }
        Figure::single(panel)
    }
}
