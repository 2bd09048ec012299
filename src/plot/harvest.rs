//! Power and voltage along the frequency, or else another parameter, through the peak.

use super::colours;
use super::figure::{Figure, Panel};
use super::scale::Scale;
use super::thinned;
use crate::analysis::Map;
use crate::analysis::harvest::{level, line};
use crate::config::Key;
use crate::ensemble::Quantity;

/// Further loads, beside the best.
const OTHER_LOADS: usize = 4;
/// The decades below the peak that are shown.
const DECADES: i32 = 6;

impl Map {
    /// A harvester's power or voltage over a parameter, if an axis is one.
    pub fn harvest_plot(&self, quantity: Quantity) -> Option<Figure<'static>> {
        let (plan, scenario, peak) =
            (&self.plan, &self.plan.scenario, self.harvest.as_ref()?.peak.as_ref());
        let (grid, top) = (&plan.parameters, peak.map_or(0, |peak| peak.point));
        let rank = |&&axis: &&usize| {
            (scenario.axes[axis].len() == 1, scenario.axes[axis].key != Key::Frequency)
        };
        let along = &scenario.axes[*grid.axes.iter().min_by_key(rank)?];
        let loads = line(plan, Key::Load, top)
            .filter(|points| points.len() > 1 && along.key != Key::Load)
            .unwrap_or_default();
        let curve = |point: usize, pinned: bool| {
            let shown = thinned(&line(plan, along.key, point).unwrap_or_default(), 4000);
            Vec::from_iter(
                shown
                    .into_iter()
                    .map(|(x, point)| (x, level(plan, &self.results, quantity, point, pinned))),
            )
        };
        let of_load =
            |point: usize| scenario.describe(scenario.axis_of(Key::Load), grid.cell(point));
        let name = match () {
            () if !loads.is_empty() => of_load(top) + ", the best",
            () if scenario.values.has_free_slider() => "free slider".to_owned(),
            () => "this device".to_owned(),
        };
        let mut curves = vec![(name, curve(top, false))];
        if plan.pinned_instances() > 0 {
            curves.push(("pinned at mid-span".to_owned(), curve(top, true)));
        }
        let others = thinned(&loads, OTHER_LOADS).into_iter().filter(|&(_, point)| point != top);
        curves.extend(others.map(|(_, point)| (of_load(point), curve(point, false))));

        let is_held = |&axis: &usize| {
            let key = scenario.axes[axis].key;
            key != along.key && (key != Key::Load || loads.is_empty())
        };
        let held = scenario.describe(grid.axes.iter().copied().filter(is_held), grid.cell(top));
        let mut title = if quantity == Quantity::Power {
            "Power in the load"
        } else {
            "Voltage across the load"
        }
        .to_owned();
        title += &if plan.starts.len() > 1 {
            format!(", mean of {} starts", plan.starts.len())
        } else {
            String::new()
        };
        title += &if held.is_empty() { held } else { format!(", at {held}") };
        let values = || curves.iter().flat_map(|(_, points)| points).map(|point| point.1);
        let floor = values().fold(0.0, f64::max) * 10_f64.powi(-DECADES);
        let mut panel = Panel::new(
            title,
            Scale::of_axis(along),
            Scale::log(quantity.label(), values().filter(|&value| value >= floor)),
        );
        for (place, (name, points)) in curves.into_iter().enumerate() {
            panel.line(&name, colours::line(place), points.clone());
            panel.dots(
                "",
                colours::line(place),
                false,
                points.into_iter().filter(|_| along.len() <= 60),
            );
        }
        let band = peak
            .and_then(|peak| peak.half_power_band)
            .filter(|band| band.resolved && along.key == Key::Frequency);
        for edge in band.into_iter().flat_map(|band| {
            (0..2).filter(move |&side| !band.open[side]).map(move |side| band.hz[side])
        }) {
            panel.dashed(
                "half-power band",
                colours::GREY,
                [(edge, panel.y.low), (edge, panel.y.high)],
            );
        }
        Some(Figure::single(panel))
    }
}
