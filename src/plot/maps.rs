//! Maps over the first two axes. Each of a few values of a further axis has a panel of its own, and so has a way back.

use super::colours::{self, ENDS, Fill, PALETTE, end_name};
use super::figure::{ColourBar, Figure, Panel, Swatch};
use super::limits;
use super::scale::Scale;
use crate::analysis::slices::MOST_CASES;
use crate::analysis::{Kind, Map};
use crate::config::{Axis, Key};
use crate::ensemble::{Grid, Provenance, Quantity, Status};
use crate::present::map::basins;

pub(super) const OPERATING_BAND: &str = "operating band: the slider tunes itself";

/// The stretch of a plot's axis that belongs to each value of a config's axis.
pub(super) struct Bins {
    /// Indices of the values, rising.
    order: Vec<usize>,
    /// The borders between the cells of successive values.
    borders: Vec<f64>,
    pub scale: Scale,
}

impl Bins {
    pub fn new(axis: &Axis) -> Self {
        let order = axis.rising();
        let scale = Scale::of_axis(axis);
        let middle =
            |[low, high]: &[f64; 2]| scale.value((scale.share(*low) + scale.share(*high)) / 2.0);
        Self { order, borders: axis.sorted().array_windows().map(middle).collect(), scale }
    }

    pub fn index(&self, value: f64) -> usize {
        self.order[self.borders.partition_point(|&border| border < value)]
    }
}

impl<'a> Map {
    pub(super) fn end_of(&self, id: usize) -> (Status, Kind) {
        (self.results.status(id), self.attractors.kinds[id])
    }

    fn end_fill(&self, id: usize) -> Fill {
        Fill::of_end(self.results.status(id), self.attractors.kinds[id])
    }

    /// The name and the fill of a label. Those past the palette share theirs.
    pub(super) fn branch_legend(&self, label: usize) -> (String, Fill) {
        let (branches, fill) = (&self.attractors.branches, Fill::flat(colours::branch(label)));
        if label < PALETTE.len() || branches.len() == PALETTE.len() + 1 {
            (basins::branch_name(self, label), fill.marked(branches[label].kind))
        } else {
            (format!("{} to {}", PALETTE.len(), branches.len() - 1), fill)
        }
    }

    /// The further axes whose values each get a panel. Any other is held at its first value.
    fn panel_axes(&self) -> Vec<usize> {
        let (axes, mut panels) = (&self.plan.scenario.axes, 1);
        let fits = |&axis: &usize| {
            let count = axes[axis].len();
            let fits = count > 1 && panels * count <= MOST_CASES;
            panels *= if fits { count } else { 1 };
            fits
        };
        // This is the order of the cases, so that all pictures have their panels alike.
        let mut further = Vec::from_iter(2..axes.len());
        further.sort_by_key(|&axis| (axes[axis].len(), axes[axis].key));
        further.into_iter().filter(fits).collect()
    }

    /// The first cell of each plane that is shown, by rising values.
    fn planes(&self) -> Vec<usize> {
        let (scenario, mut firsts) = (&self.plan.scenario, vec![0]);
        for axis in self.panel_axes() {
            let (stride, rising) = (
                scenario.shape()[axis + 1..].iter().product::<usize>(),
                scenario.axes[axis].rising(),
            );
            firsts = firsts
                .iter()
                .flat_map(|first| rising.iter().map(move |index| first + index * stride))
                .collect();
        }
        firsts
            .into_iter()
            .flat_map(|first| {
                (0..self.plan.passes).map(move |pass| first + pass * scenario.cells())
            })
            .collect()
    }

    fn plane(&self) -> Grid {
        Grid::new(&self.plan.scenario.shape(), vec![0, 1])
    }

    /// The first repeat of each cell that is shown.
    pub(super) fn plane_instances(&self) -> impl Iterator<Item = usize> {
        let (plane, planes, repeats) = (self.plane(), self.planes(), self.plan.repeats);
        (0..planes.len() * plane.len())
            .map(move |point| (planes[point / plane.len()] + plane.cell(point)) * repeats)
    }

    /// What a title or a name ends with, to tell the forward pass along a carried axis from the pass back.
    pub(super) fn pass_remark(&self, pass: usize) -> &'static str {
        if self.plan.passes > 1 { [", way there", ", way back"][pass] } else { "" }
    }

    /// What a title ends with where only the first repeat is shown in the picture.
    pub(super) fn repeat_remark(&self) -> String {
        match self.plan.repeats {
            1 => String::new(),
            repeats => format!(", first of {repeats} repeats"),
        }
    }

    /// Marks the operating band on the plane that begins with a cell, if all of the plane has that band.
    fn mark_operating_band(&self, panel: &mut Panel, first: usize) {
        let Some(axis) = self.plan.scenario.axis_of(Key::Frequency).filter(|&axis| axis < 2) else {
            return;
        };
        let point = self.plan.parameters.point(first);
        let has_one_line = !self.plan.parameters.axes.contains(&(1 - axis));
        let of_plane = self
            .all_regimes()
            .find(|regimes| has_one_line && regimes.line.iter().any(|&(_, other)| other == point));
        for edge in of_plane.and_then(|regimes| regimes.operating_band_hz).into_iter().flatten() {
            let ends =
                [f64::MIN, f64::MAX].map(|end| if axis == 0 { (edge, end) } else { (end, edge) });
            panel.line("", colours::WHITE, ends);
            panel.dashed(OPERATING_BAND, colours::BLACK, ends);
        }
    }

    /// A panel of the cells for each plane. `finish` gives the last one its key.
    pub(super) fn of_each_plane(
        &'a self,
        title: &str,
        fill: impl Fn(usize) -> Fill + Clone + 'a,
        finish: impl FnOnce(&mut Panel<'a>),
    ) -> Figure<'a> {
        let (scenario, panel_axes) = (&self.plan.scenario, self.panel_axes());
        let held = scenario
            .describe((2..scenario.axes.len()).filter(|axis| !panel_axes.contains(axis)), 0);
        let of_plane = |first: usize| {
            let name = scenario.describe(panel_axes.iter().copied(), first)
                + self.pass_remark(first / scenario.cells());
            let mut panel = self.painted(name.trim_start_matches(", "), first, fill.clone());
            self.mark_operating_band(&mut panel, first);
            vec![panel]
        };
        let mut stacks = Vec::from_iter(self.planes().into_iter().map(of_plane));
        if let Some(last) = stacks.iter_mut().flatten().last() {
            finish(last);
        }
        Figure::compared(&format!("{title}{}", super::at(&held)), stacks)
    }

    /// As [`Self::of_each_plane`], for a picture of outcomes. It says if some are inferred, and mixes those of a coin toss.
    fn of_outcomes(
        &'a self,
        title: &str,
        fill: impl Fn(usize) -> Fill + Clone + 'a,
        finish: impl FnOnce(&mut Panel<'a>),
    ) -> Figure<'a> {
        let inferred = if self.trust.adaptation.is_some() { ", partly inferred" } else { "" };
        let with_tosses = |last: &mut Panel<'a>| {
            finish(last);
            self.name_tosses(last);
        };
        self.of_each_plane(
            &format!("{title}{inferred}"),
            move |id| self.mixed_fill(id, &fill),
            with_tosses,
        )
    }

    /// A panel of the plane that begins with the cell `before`. Each cell has the `fill` of its first repeat.
    pub(super) fn painted(
        &'a self,
        title: &str,
        before: usize,
        fill: impl Fn(usize) -> Fill + 'a,
    ) -> Panel<'a> {
        let (axes, plane, repeats) = (&self.plan.scenario.axes, self.plane(), self.plan.repeats);
        let (across, up) = (Bins::new(&axes[0]), Bins::new(&axes[1]));
        let mut panel = Panel::new(title, across.scale.clone(), up.scale.clone());
        panel.background = Some(Box::new(move |x, rows| {
            let (first, mut last) = (across.index(x) * plane.shape[1], None);
            // Many pixels show the same cell.
            let fill_at = |&y: &f64| {
                let point = first + up.index(y);
                let known = last.filter(|&(above, _)| above == point);
                last.insert(
                    known.unwrap_or_else(|| (point, fill((before + plane.cell(point)) * repeats))),
                )
                .1
            };
            rows.iter().map(fill_at).collect()
        }));
        panel
    }

    /// Names the ends that occur in the plane, each with the fill that `fill` gives it.
    fn name_ends(&self, panel: &mut Panel, fill: impl Fn(Status, Kind) -> Option<Fill>) {
        for end in ENDS {
            if let Some(fill) = fill(end.0, end.1)
                && self.plane_instances().any(|id| self.end_of(id) == end)
            {
                panel.name(end_name(end), Swatch::Area(fill));
            }
        }
    }

    /// A cell that drifts, cycles, is stuck or lies beyond a limit keeps its colour, under stripes.
    pub fn quantity_map(&'a self, quantity: Quantity) -> Figure<'a> {
        let value = move |id: usize| self.results.get(quantity, id);
        let ends = [0.0, 1.0].into_iter().filter(|_| quantity == Quantity::Probability);
        let shown = self.plane_instances().map(value).chain(ends);
        let scale = if quantity.about().log {
            Scale::log(quantity.label(), shown)
        } else {
            Scale::tight(quantity.label(), shown)
        };
        let shades = scale.clone();
        let name = quantity.label().split(" (").next().unwrap_or_default();
        let fill = move |id| {
            let marked = if self.is_beyond_limits(id) {
                limits::marked(self.end_fill(id))
            } else {
                self.end_fill(id)
            };
            if value(id).is_nan() {
                marked
            } else {
                Fill { colour: colours::gradient(shades.share(value(id))), ..marked }
            }
        };
        self.of_outcomes(&format!("Map of the {name}{}", self.repeat_remark()), fill, |panel| {
            limits::give_bar(panel, &self.plan.scenario, quantity, scale);
            self.name_ends(panel, |status, kind| {
                (kind != Kind::Steady).then(|| Fill::of_status(status).marked(kind))
            });
            if self.plane_instances().any(|id| self.is_beyond_limits(id)) {
                panel
                    .name(limits::BEYOND, Swatch::Area(limits::marked(Fill::flat(colours::WHITE))));
            }
        })
    }

    pub fn kind_map(&'a self) -> Figure<'a> {
        let title = format!("How each start ends{}", self.repeat_remark());
        self.of_outcomes(
            &title,
            |id| self.end_fill(id),
            |panel| {
                self.name_ends(panel, |status, kind| Some(Fill::of_end(status, kind)));
            },
        )
    }

    pub fn computed_map(&'a self) -> Figure<'a> {
        let fill = |source: Provenance| Fill::flat(colours::SOURCES[source as usize]);
        self.of_each_plane(
            "Cells that were run, and inferred ones",
            move |id| fill(self.results.provenance(id)),
            |panel| {
                self.source_names()
                    .for_each(|(source, name)| panel.name(name, Swatch::Area(fill(source))));
            },
        )
    }

    /// The sources that the cells of an adaptive or a fast map can have.
    pub(super) fn source_names(&self) -> impl Iterator<Item = (Provenance, &'static str)> {
        let other = if self.trust.adaptation.is_some() { "inferred" } else { "not in this shard" };
        let names = [other, "run", "stopped at a known attractor", "coin toss, not run"];
        Provenance::ALL.into_iter().zip(names).take(if self.plan.is_fast() { 4 } else { 2 })
    }

    pub fn attractor_map(&'a self) -> Figure<'a> {
        let label = move |id: usize| usize::try_from(self.attractors.labels[id]).ok();
        let fill = move |id| {
            let end = self.end_fill(id);
            label(id).map_or(end, |label| Fill { colour: colours::branch(label), ..end })
        };
        let mut seen = [false; PALETTE.len() + 1];
        self.plane_instances()
            .filter_map(label)
            .for_each(|label| seen[label.min(PALETTE.len())] = true);
        self.of_outcomes(&format!("Basins of attraction{}", self.repeat_remark()), fill, |panel| {
            for label in (0..seen.len()).filter(|&label| seen[label]) {
                let (name, fill) = self.branch_legend(label);
                panel.name(&name, Swatch::Area(fill));
            }
            self.name_ends(panel, |status, kind| {
                matches!(kind, Kind::None | Kind::Stuck).then(|| Fill::of_end(status, kind))
            });
        })
    }

    /// `probabilities` has one value for each cell.
    pub fn probability_map(&'a self, probabilities: &'a [f64]) -> Figure<'a> {
        let repeats = self.plan.repeats;
        let fill = move |id: usize| match probabilities[id / repeats] {
            unknown if unknown.is_nan() => Fill::of_status(self.results.status(id)),
            share => Fill::flat(colours::gradient(share)),
        };
        self.of_outcomes(&format!("Likeliest outcome of {repeats} perturbed runs"), fill, |panel| {
            panel.colour_bar = Some(ColourBar::new(Scale::tight("probability", [0.0, 1.0])));
            for id in self.plane_instances().filter(|id| probabilities[id / repeats].is_nan()) {
                let status = self.results.status(id);
                panel.name(status.name(), Swatch::Area(Fill::of_status(status)));
            }
        })
    }
}
