//! Steady states and their basin fractions along one parameter axis: the frequency if it is an
//! axis, or else the first, with a column for each case that the map compares. Any other parameter has its first value.

use super::bands;
use super::colours::{self, BLACK, ENDS, Fill, PALETTE, end_name};
use super::figure::{Figure, Panel, Swatch};
use super::maps::{Bins, OPERATING_BAND};
use super::scale::Scale;
use crate::analysis::SteadyState;
use crate::analysis::fractions::Basin;
use crate::analysis::slices::Slice;
use crate::analysis::{Kind, Map};
use crate::config::{Axis, Key};
use crate::ensemble::{Instances, Quantity, Status};

/// The parameter points along one axis.
struct Sweep<'a> {
    axis: Option<&'a Axis>,
    /// The point at the axis' first value, and the distance to the next.
    first: usize,
    stride: usize,
    /// The name of its case.
    name: String,
}

impl Sweep<'_> {
    /// The points of the parameter grid that are plotted, each with its value on the axis, rising.
    fn points(&self) -> Vec<(f64, usize)> {
        self.axis.map_or(vec![(0.0, 0)], |axis| {
            axis.rising()
                .into_iter()
                .map(|index| (axis.values[index], self.first + index * self.stride))
                .collect()
        })
    }

    fn scale(&self) -> Scale {
        self.axis.map_or(Scale::named(vec!["all starts".to_owned()]), Scale::of_axis)
    }
}

impl<'a> Map {
    /// A figure with the `panels` of each sweep.
    fn of_each_sweep(
        &'a self,
        title: &str,
        panels: impl Fn(&Sweep<'a>) -> Vec<Vec<Panel<'a>>>,
    ) -> Figure<'a> {
        let (plan, slices) = (&self.plan, Slice::compared(&self.plan));
        let (grid, axes) = (&plan.parameters, &plan.scenario.axes);
        let free = || {
            (0..grid.axes.len())
                .filter(|&dimension| !slices[0].held.contains(&grid.axes[dimension]))
        };
        let along = free().min_by_key(|&dimension| {
            (grid.shape[dimension] == 1, axes[grid.axes[dimension]].key != Key::Frequency)
        });
        let held = plan.scenario.describe(
            free().filter(|&other| Some(other) != along).map(|other| grid.axes[other]),
            0,
        );
        let sweep = |slice: &Slice| Sweep {
            axis: along.map(|dimension| &axes[grid.axes[dimension]]),
            first: slice.points[0],
            stride: along.map_or(0, |dimension| grid.stride(dimension)),
            name: slice.name(plan),
        };
        Figure::compared(
            &format!("{title}{}", super::at(&held)),
            slices.iter().flat_map(|slice| panels(&sweep(slice))).collect(),
        )
    }

    fn states_along(&'a self, sweep: &Sweep) -> Vec<(f64, &'a SteadyState)> {
        sweep
            .points()
            .into_iter()
            .flat_map(|(x, point)| self.attractors.at(point).iter().map(move |state| (x, state)))
            .collect()
    }

    /// Position above and energy below, wide enough for `states` and `more`.
    fn state_panels(
        sweep: &Sweep,
        states: &[(f64, &SteadyState)],
        more: [&[f64]; 2],
    ) -> [Panel<'a>; 2] {
        let values = |which: usize| {
            states
                .iter()
                .map(move |(_, state)| [state.position, state.energy][which])
                .chain(more[which].iter().copied())
        };
        [
            Panel::new(
                &sweep.name,
                sweep.scale(),
                Scale::fit(Quantity::Position.label(), values(0)),
            ),
            Panel::new("", sweep.scale(), Scale::log(Quantity::Energy.label(), values(1))),
        ]
    }

    pub fn branch_plot(&'a self) -> Figure<'a> {
        let errors = if self.has_cell_errors() { ", with their errors" } else { "" };
        self.of_each_sweep(&format!("Branches of steady states{errors}"), |sweep| {
            vec![self.branch_panels(sweep)]
        })
    }

    fn branch_panels(&'a self, sweep: &Sweep) -> Vec<Panel<'a>> {
        let states = self.states_along(sweep);
        let spans_of = |&(x, state): &(f64, &SteadyState)| {
            let ids = if self.has_cell_errors() { self.instances_on(state) } else { Vec::new() };
            [(Quantity::Position, state.position), (Quantity::Energy, state.energy)]
                .map(|(quantity, value)| self.span(quantity, (x, value), &ids))
        };
        let spans = Vec::from_iter(states.iter().map(spans_of));
        let ends = [0, 1].map(|which| {
            Vec::from_iter(bands::with_ends(
                std::iter::empty(),
                spans.iter().map(|both| &both[which]),
            ))
        });

        let [mut position, mut energy] = Self::state_panels(sweep, &states, [&ends[0], &ends[1]]);
        for shade in (0..=PALETTE.len()).rev() {
            let of_branch = || {
                states
                    .iter()
                    .filter(move |(_, state)| (state.branch as usize).min(PALETTE.len()) == shade)
            };
            for (which, panel) in [&mut position, &mut energy].into_iter().enumerate() {
                let shown = states
                    .iter()
                    .zip(&spans)
                    .filter(|((_, state), _)| (state.branch as usize).min(PALETTE.len()) == shade);
                if of_branch().next().is_some() {
                    panel.bars(
                        self.branch_legend(shade).1.colour,
                        shown.map(|(_, both)| both[which]),
                    );
                }
            }
            // A cycle and a slider at a stop are rings.
            for (kind, hollow) in [(Kind::Steady, false), (Kind::Cycle, true), (Kind::Stop, true)] {
                let of_kind = || of_branch().filter(|(_, state)| state.kind == kind);
                if of_kind().next().is_some() {
                    let (name, Fill { colour, .. }) = self.branch_legend(shade);
                    position.dots(
                        &name,
                        colour,
                        hollow,
                        of_kind().map(|(x, state)| (*x, state.position)),
                    );
                    energy.dots("", colour, hollow, of_kind().map(|(x, state)| (*x, state.energy)));
                }
            }
        }
        position.legend.reverse();
        vec![position, energy]
    }

    /// The paper's operating characteristic.
    pub fn characteristic(&'a self) -> Figure<'a> {
        self.of_each_sweep("Operating characteristic", |sweep| {
            vec![self.characteristic_panels(sweep)]
        })
    }

    fn characteristic_panels(&'a self, sweep: &Sweep) -> Vec<Panel<'a>> {
        let states = self.states_along(sweep);
        let twins =
            (self.plan.map_instances()..self.plan.count()).step_by(self.plan.parameters.len());
        let pinned = Vec::from_iter(twins.map(|first| {
            let energy = |(x, point)| (x, self.results.get(Quantity::Energy, first + point));
            Vec::from_iter(sweep.points().into_iter().map(energy))
        }));
        let levels: Vec<f64> = pinned.iter().flatten().map(|point| point.1).collect();
        let [mut position, mut energy] = Self::state_panels(sweep, &states, [&[0.5], &levels]);
        // The opacity grows with the basin fraction, from a least one at which a dot can still be seen.
        let shade = |state: &SteadyState| {
            0.12 + 0.88 * f64::from(state.starts) / self.plan.starts.len() as f64
        };
        for (kind, names) in [
            (Kind::Steady, ["darker: more starts", "free slider"]),
            (Kind::Cycle, ["mean of a slow cycle"; 2]),
            (Kind::Stop, ["held by a stop"; 2]),
        ] {
            let (shown, hollow) =
                (|| states.iter().filter(|(_, state)| state.kind == kind), kind != Kind::Steady);
            position.shaded_dots(
                names[0],
                BLACK,
                hollow,
                shown().map(|(x, state)| ((*x, state.position), shade(state))),
            );
            energy.shaded_dots(
                names[1],
                BLACK,
                hollow,
                shown().map(|(x, state)| ((*x, state.energy), shade(state))),
            );
        }
        for (pass, points) in pinned.into_iter().enumerate() {
            let name = format!("pinned at mid-span{}", self.pass_remark(pass));
            [Panel::line, Panel::dashed][pass](&mut energy, &name, colours::line(1), points);
        }
        if let Some(axis) = sweep.axis {
            self.add_measured(
                &mut position,
                axis.key,
                Quantity::Position,
                self.plan.parameters.cell(sweep.first),
            );
        }
        let of_sweep = self
            .all_regimes()
            .find(|regimes| regimes.line.iter().any(|&(_, point)| point == sweep.first));
        for edge in of_sweep.and_then(|regimes| regimes.operating_band_hz).into_iter().flatten() {
            position.upright("", colours::line(0), edge);
            energy.upright(OPERATING_BAND, colours::line(0), edge);
        }
        vec![position, energy]
    }

    pub fn fraction_plot(&'a self) -> Figure<'a> {
        self.of_each_sweep("Basin fractions", |sweep| {
            (0..self.plan.passes).map(|pass| vec![self.fraction_panel(sweep, pass)]).collect()
        })
    }

    fn fraction_panel(&'a self, sweep: &Sweep, pass: usize) -> Panel<'a> {
        let mut panel = Panel::new(
            format!("{}{}", sweep.name, self.pass_remark(pass)).trim_start_matches(", "),
            sweep.scale(),
            Scale::tight("share of starts", [0.0, 1.0]),
        );
        let at = move |point: usize| self.fractions_at(pass * self.plan.parameters.len() + point);
        // A shade is a label of the palette, the shared one after those, or else an index in `ENDS` after that.
        let unlabelled =
            |end| PALETTE.len() + 1 + ENDS.iter().position(|listed| *listed == end).unwrap_or(0);
        let shade = move |end: Basin| match end {
            Basin::Attractor(state) => (state.branch as usize).min(PALETTE.len()),
            Basin::Stuck => unlabelled((Status::Settled, Kind::Stuck)),
            Basin::Unlabelled(status) => unlabelled((status, Kind::None)),
        };
        let legend =
            move |shade: usize| match shade.checked_sub(PALETTE.len() + 1).map(|index| ENDS[index])
            {
                Some(end) => (end_name(end).to_owned(), Fill::of_end(end.0, end.1)),
                None => self.branch_legend(shade),
            };
        let seen: std::collections::BTreeSet<usize> = sweep
            .points()
            .into_iter()
            .flat_map(|(_, point)| at(point))
            .map(|fraction| shade(fraction.end))
            .collect();
        seen.into_iter().map(legend).for_each(|(name, fill)| panel.name(&name, Swatch::Area(fill)));
        let (bins, first, stride) = (sweep.axis.map(Bins::new), sweep.first, sweep.stride);
        panel.background = Some(Box::new(move |x, rows| {
            let mut top = 0.0;
            let stack: Vec<(f64, Fill)> =
                at(first + bins.as_ref().map_or(0, |bins| bins.index(x)) * stride)
                    .into_iter()
                    .map(|fraction| {
                        top += fraction.share_of_runs;
                        (top, legend(shade(fraction.end)).1)
                    })
                    .collect();
            rows.iter()
                .map(|&y| {
                    stack
                        .iter()
                        .find(|layer| y <= layer.0)
                        .map_or(Fill::flat(colours::WHITE), |layer| layer.1)
                })
                .collect()
        }));
        panel
    }
}
