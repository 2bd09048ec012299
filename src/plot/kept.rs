//! The probability of staying on the branch of a prelude.

use super::colours::{self, Fill, GREY};
use super::figure::{ColourBar, Figure, Panel};
use super::scale::Scale;
use crate::analysis::Map;
use crate::analysis::disturbances::Disturbances;
use crate::ensemble::Status;

const TITLE: &str = "Runs that end on the branch of their prelude";
const SHARE: &str = "share of the runs";

impl Map {
    fn kept_curve(&self, found: &Disturbances) -> Panel<'static> {
        let axis = &self.plan.scenario.axes[0];
        let cells = || axis.rising().into_iter().map(|cell| (axis.values[cell], cell));
        let mut panel = Panel::new(TITLE, Scale::of_axis(axis), Scale::fit(SHARE, [0.0, 1.0]));
        let shares = || cells().map(|(value, cell)| (value, found.kept(cell)));
        panel.dashed("", GREY, [(panel.x.low, 0.5), (panel.x.high, 0.5)]);
        panel.line("", colours::line(0), shares());
        panel.dots(
            &format!("share of {} runs, with its 95% interval", self.plan.repeats),
            colours::line(0),
            false,
            shares(),
        );
        panel.bars(colours::line(0), cells().map(|(value, cell)| (value, found.interval(cell))));
        let thresholds =
            found.thresholds.iter().filter_map(|threshold| Some((threshold.value?, 0.5)));
        panel.dots("half are first thrown out", colours::line(1), true, thresholds);
        panel
    }

    pub fn kept_plot(&self) -> Option<Figure<'_>> {
        let found = self.disturbances.as_ref()?;
        if self.plan.scenario.axes.len() == 1 {
            return Some(Figure::single(self.kept_curve(found)));
        }
        let fill = |id: usize| match found.kept(id / self.plan.repeats) {
            unknown if unknown.is_nan() => Fill::of_status(Status::NotComputed),
            share => Fill::flat(colours::gradient(share)),
        };
        let scale = Scale::tight(format!("share of {} runs", self.plan.repeats), [0.0, 1.0]);
        Some(
            self.of_each_plane(TITLE, fill, |panel| panel.colour_bar = Some(ColourBar::new(scale))),
        )
    }
}
