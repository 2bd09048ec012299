//! The pictures of a flow: its bifurcation diagram, and its levels of vibration at one parameter point.

use super::colours::{self, BLACK, Fill, GREY, Rgb, WHITE};
use super::curves::POSITION;
use super::figure::{ColourBar, Figure, Mark, Panel, Swatch};
use super::maps::Bins;
use super::scale::Scale;
use crate::flow::{BIN, Branches, Cell, Flow, FlowProblem, Point, Portrait, Sheet};
use crate::statistics::quantile;

const UNKNOWN: Fill = Fill { colour: [215, 215, 215], stripes: None };
const HELD: Fill = Fill { colour: [235, 222, 195], stripes: Some([160, 120, 70]) };
const CYCLE: Rgb = colours::PALETTE[2];
const FOLD: Rgb = colours::PALETTE[1];
/// The distance between the arrows on a level, in bins.
const ARROW_BINS: usize = 6;
/// The lowest level gets a panel of its own where it differs from the highest at over this share of the positions. It is a judgement.
const SECOND_LEVEL: f64 = 0.05;

/// A scale for the drift with equal room for each of three decades to either side. It ends at the decade of the faster tenth.
fn drift_scale(flow: &Flow) -> Scale {
    let cells =
        flow.portraits.iter().flat_map(|portrait| &portrait.sheets).flat_map(|sheet| &sheet.0);
    let top =
        10_f64.powf(quantile(cells.map(|cell| cell.drift.abs()), 0.9).max(1e-4).log10().ceil());
    Scale::of_values(
        "drift of x/ℓ (1/s)",
        [-1.0, -0.1, -0.01, 0.0, 0.01, 0.1, 1.0].map(|share| share * top).into(),
        false,
    )
}

fn colour_of_sign(sign: f64) -> Rgb {
    if sign == 0.0 { GREY } else { colours::diverging(0.5 + 0.5 * sign) }
}

impl Flow {
    /// `level` tells whether it is of the highest level or of the lowest, if each has a panel.
    fn diagram_panel(&self, found: &Branches, level: Option<bool>, title: &str) -> Panel<'_> {
        let is_highest = level.unwrap_or(true);
        let (axis, [low, high]) = (self.problem.main_axis(), self.extent());
        let (bins, shades) = (Bins::new(&axis), drift_scale(self));
        let mut panel =
            Panel::new(title, bins.scale.clone(), Scale::tight(POSITION, [low - BIN, high + BIN]));
        let mut points = vec![0; axis.len()];
        axis.rising()
            .into_iter()
            .zip(&found.line)
            .for_each(|(index, &(_, point))| points[index] = point);
        panel.background = Some(Box::new(move |x, rows| {
            let portrait = &self.portraits[points[bins.index(x)]];
            let stripes = (!portrait.is_confirmed()).then_some(GREY);
            let fill = |&position: &f64| match self.cell_at(portrait, position, is_highest) {
                None => match self.fleeting_at(portrait, position) {
                    Some((cell, side)) => Fill {
                        colour: colours::diverging(shades.share(side * cell.drift)),
                        stripes: stripes.or(Some(WHITE)),
                    },
                    None => Fill { stripes, ..UNKNOWN },
                },
                Some((cell, _)) if cell.is_held => HELD,
                Some((cell, side)) => {
                    Fill { colour: colours::diverging(shades.share(side * cell.drift)), stripes }
                }
            };
            rows.iter().map(fill).collect()
        }));
        // Where each of two levels has a panel, a state goes into that of the nearer one.
        let is_shown = |point: &Point, position: f64| {
            let portrait = &self.portraits[found.line[point.index].1];
            let distance = |is_highest| {
                let cell = self.cell_at(portrait, position, is_highest);
                cell.map_or(0.0, |(cell, _)| (cell.energy() / point.equilibrium.energy).ln().abs())
            };
            level.is_none() || distance(is_highest) <= distance(!is_highest)
        };
        for &side in self.problem.sides() {
            let at = |point: &Point| {
                let position = FlowProblem::position(point.equilibrium.place, side);
                (point.value, if is_shown(point, position) { position } else { f64::NAN })
            };
            for (ends, value) in &found.folds {
                let tip = (*value, at(&ends[0]).1.midpoint(at(&ends[1]).1));
                panel.line("", BLACK, [at(&ends[0]), tip]);
                panel.dashed("", BLACK, [at(&ends[1]), tip]);
            }
            for branch in &found.branches {
                if branch.len() > 1 {
                    let draw = if branch[0].is_stable() { Panel::line } else { Panel::dashed };
                    draw(&mut panel, "", BLACK, Vec::from_iter(branch.iter().map(at)));
                }
                panel.dots(
                    "",
                    BLACK,
                    !branch[0].is_stable(),
                    branch.iter().filter(|_| branch.len() == 1).map(at),
                );
            }
            let is_pause =
                |point: &&Point| point.equilibrium.lifetime.is_some_and(|time| !time.mean.is_nan());
            panel.dots(
                "pause: sliders leave",
                colours::PALETTE[3],
                false,
                found.branches.iter().flatten().filter(is_pause).map(at),
            );
            panel.dots(
                "fold",
                FOLD,
                false,
                found
                    .folds
                    .iter()
                    .map(|(ends, value)| (*value, at(&ends[0]).1.midpoint(at(&ends[1]).1))),
            );
            for &(value, point) in &found.line {
                for cycle in &self.portraits[point].cycles {
                    let ends =
                        cycle.places.map(|place| (value, FlowProblem::position(place, side)));
                    panel.line("range of a slow cycle", CYCLE, ends);
                    panel.dots("", CYCLE, false, ends);
                }
            }
        }
        panel
    }

    /// The drift over the main axis and the position, with the branches.
    pub(super) fn diagram(&self) -> Figure<'_> {
        let found = Branches::find(&self.problem, &self.portraits);
        let portraits = || found.line.iter().map(|&(_, point)| &self.portraits[point]);
        let cells =
            |portrait: &Portrait| portrait.sheets.iter().map(|sheet| sheet.0.len()).sum::<usize>();
        let has_two_levels = portraits().map(Portrait::overlap).sum::<usize>() as f64
            > SECOND_LEVEL * portraits().map(cells).sum::<usize>() as f64;
        let mut panels = match has_two_levels {
            true => vec![
                self.diagram_panel(&found, Some(false), "lowest level of vibration"),
                self.diagram_panel(&found, Some(true), "highest level of vibration"),
            ],
            false => {
                vec![self.diagram_panel(&found, None, "")]
            }
        };

        if let Some(last) = panels.last_mut() {
            last.colour_bar =
                Some(ColourBar { is_diverging: true, ..ColourBar::new(drift_scale(self)) });
            let lines = [("stable", false), ("unstable", true)]
                .map(|(name, dashed)| (name.to_owned(), Swatch::Line { colour: BLACK, dashed }));
            last.legend.splice(..0, lines);
            if portraits().any(|portrait| !portrait.fleeting.is_empty()) {
                last.name(
                    "gone before a level forms",
                    Swatch::Area(Fill { colour: colour_of_sign(-1.0), stripes: Some(WHITE) }),
                );
            }
            last.name("not reached", Swatch::Area(UNKNOWN));
            if portraits()
                .flat_map(|portrait| &portrait.sheets)
                .any(|sheet| sheet.0.iter().any(|cell| cell.is_held))
            {
                last.name("held by friction", Swatch::Area(HELD));
            }
            if portraits().any(|portrait| !portrait.is_confirmed()) {
                last.name("cannot tell", Swatch::Area(Fill { colour: WHITE, stripes: Some(GREY) }));
            }
        }
        Figure::compared(
            "The slider's drift, and where it vanishes",
            panels.into_iter().map(|panel| vec![panel]).collect(),
        )
    }

    /// The parameter point with the most to show: a cycle, then several levels, then equilibria.
    pub(super) fn richest_point(&self) -> usize {
        let richness = |&point: &usize| {
            let portrait = &self.portraits[point];
            (
                portrait.is_confirmed(),
                !portrait.cycles.is_empty(),
                portrait.overlap() / ARROW_BINS,
                portrait.equilibria.len(),
            )
        };
        (0..self.portraits.len()).rev().max_by_key(richness).unwrap_or(0)
    }

    /// The levels of vibration over the position at one parameter point, with the direction of travel.
    pub(super) fn levels(&self, point: usize) -> Figure<'static> {
        let (portrait, sees_motion) =
            (&self.portraits[point], self.problem.plan.scenario.probe_sees_motion());
        let size = |cell: &Cell| if sees_motion { cell.amplitude } else { cell.energy() };
        let all =
            self.portraits.iter().flat_map(|portrait| &portrait.sheets).flat_map(|sheet| &sheet.0);
        let all = all.chain(self.portraits.iter().flat_map(|portrait| &portrait.fleeting));
        let up = Scale::log(
            if sees_motion { "amplitude (m)" } else { "mean energy (J)" },
            all.map(size),
        );
        let doubt = if portrait.is_confirmed() { "" } else { "; direct runs contradict this" };
        let title = format!("Levels of vibration at {}{doubt}", self.problem.describe(point));
        let mut panel = Panel::new(title, Scale::fit(POSITION, self.extent()), up);
        for (name, sign) in
            [("drifts to the right", 1.0), ("drifts to the left", -1.0), ("no clear drift", 0.0)]
        {
            panel.name(name, Swatch::Line { colour: colour_of_sign(sign), dashed: false });
        }
        for &side in self.problem.sides() {
            let at = |cell: &Cell| (FlowProblem::position(cell.place, side), size(cell));
            for cycle in &portrait.cycles {
                let spans = cycle
                    .places
                    .map(|place| (FlowProblem::position(place, side), [panel.y.low, panel.y.high]));
                let colour = colours::PALETTE[8];
                panel.marks.insert(0, Mark::Band { spans: spans.into(), colour });
                panel.name("range of a slow cycle", Swatch::Area(Fill::flat(colour)));
            }
            for Sheet(cells) in &portrait.sheets {
                for (index, [before, after]) in cells.array_windows().enumerate() {
                    let sign = if before.sign * after.sign < 0.0 {
                        0.0
                    } else {
                        (before.sign + after.sign).clamp(-1.0, 1.0)
                    };
                    let colour = colour_of_sign(side * sign);
                    panel.line("", colour, [at(before), at(after)]);
                    if sign != 0.0 && index % ARROW_BINS == ARROW_BINS / 2 {
                        let around = [
                            &cells[index.saturating_sub(2)],
                            &cells[(index + 3).min(cells.len() - 1)],
                        ]
                        .map(at);
                        let toward = if sign > 0.0 { around } else { [around[1], around[0]] };
                        panel.marks.push(Mark::Arrowhead { tip: at(after), along: toward, colour });
                    }
                }
            }
            for cell in &portrait.fleeting {
                let colour = colour_of_sign(side * cell.drift.signum());
                let along = [at(cell), (at(cell).0 + side * BIN.copysign(cell.drift), at(cell).1)];
                panel.marks.push(Mark::Arrowhead { tip: along[0], along, colour });
            }
            for jump in &portrait.jumps {
                let ends = [at(&jump.from), (at(&jump.from).0, size(&jump.to))];
                panel.dashed("jump that bursts have made", BLACK, ends);
                panel.marks.push(Mark::Arrowhead { tip: ends[1], along: ends, colour: BLACK });
            }
        }
        for (name, is_stable) in [("stable", true), ("unstable", false)] {
            let equilibria = self
                .equilibria(portrait)
                .into_iter()
                .filter(|(.., found)| found.lifetime.is_some() == is_stable);
            panel.dots(
                name,
                BLACK,
                !is_stable,
                equilibria.map(|(_, position, found)| {
                    (position, if sees_motion { found.amplitude } else { found.energy })
                }),
            );
        }
        Figure::single(panel)
    }
}
