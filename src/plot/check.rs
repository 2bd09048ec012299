//! Where on a map the checked cells differ: one panel for each way.

use super::colours::{self, BLACK, Fill, Rgb};
use super::figure::{Figure, Panel};
use super::scale::Scale;
use crate::analysis::Map;
use crate::analysis::trust::Verdict;
use crate::present::map::trust::verb;
use crate::present::words::percent;

pub(super) const DIFFERS: Rgb = [204, 0, 0];

impl Map {
    fn has_further_axes(&self) -> bool {
        self.plan.scenario.axes.iter().skip(2).any(|axis| axis.len() > 1)
    }

    /// The map in pale colours. With further axes it is blank, since the checked cells of all planes are drawn on it.
    fn pale_plane(&self) -> Panel<'_> {
        let quantity = self.yardstick().quantity;
        let value = move |id: usize| self.results.get(quantity, id);
        let shades = Scale::tight("", self.plane_instances().map(value));
        let mut panel = self.painted("", 0, move |id| {
            let colour =
                if value(id).is_nan() { BLACK } else { colours::gradient(shades.share(value(id))) };
            // About one part of the colour to two of white.
            Fill::flat(colour.map(|part| 165 + part / 3))
        });
        panel.background.take_if(|_| self.has_further_axes());
        panel
    }

    fn check_panel(&self, cells: &[usize], verdict: &Verdict) -> Panel<'_> {
        let (scenario, quantity) = (&self.plan.scenario, self.yardstick().quantity);
        let axes = &scenario.axes;
        let in_map = |cell: usize| self.results.get(quantity, cell * self.plan.repeats);
        let mut panel = if axes.len() > 1 {
            self.pale_plane()
        } else {
            let up = Scale::fit(quantity.label(), cells.iter().map(|&cell| in_map(cell)));
            Panel::new("", Scale::of_axis(&axes[0]), up)
        };
        let beyond = if verdict.beyond_chance { ": beyond chance" } else { "" };
        panel.title =
            format!("{} {} {}{beyond}", percent(verdict.share()), verb(self), verdict.words);
        // What has no value is marked on the lower edge.
        let floor = panel.y.low;
        let point = |cell: usize| {
            let values = scenario.values_at(cell);
            let up = axes.get(1).map_or(in_map(cell).max(floor), |axis| values.get(axis.key));
            (values.get(axes[0].key), up)
        };
        for (name, colour, differs) in [("the same", BLACK, false), ("differs", DIFFERS, true)] {
            let chosen = cells.iter().zip(&verdict.differs).filter(|&(_, &flag)| flag == differs);
            panel.dots(name, colour, !differs, chosen.map(|(&cell, _)| point(cell)));
        }
        panel
    }

    pub fn check_plot(&self) -> Option<Figure<'_>> {
        let cells = &self.trust.check.as_ref()?.cells;
        let panels = Vec::from_iter(
            self.verdicts().iter().map(|verdict| vec![self.check_panel(cells, verdict)]),
        );
        let of_all =
            if self.has_further_axes() { ", at all values of the further axes" } else { "" };
        (!panels.is_empty())
            .then(|| Figure::compared(&format!("Cells that were run again{of_all}"), panels))
    }
}
