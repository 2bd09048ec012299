//! Power and voltage along the frequency, or else another parameter, through the peak.

use super::bands::{self, Span};
use super::colours;
use super::figure::{Figure, Panel};
use super::limits;
use super::scale::Scale;
use super::{MOST_CURVE_POINTS, thinned};
use crate::analysis::Map;
use crate::analysis::cases::Case;
use crate::analysis::harvest::{Peak, mean_level};
use crate::analysis::slices::{Slice, line};
use crate::config::Key;
use crate::ensemble::Quantity;
use crate::present::map::mean_of;

/// The most curves for other loads than the best. It is a judgement: more crowd the legend.
const OTHER_LOADS: usize = 4;
/// The decades below the peak that are shown, so that a power near zero does not flatten the curve. It is a judgement.
const DECADES: i32 = 6;
/// Each value gets a dot on an axis of up to this length, where the dots are still about their own width apart.
const MOST_MARKED: usize = 60;

impl Map {
    /// A harvester's power or voltage over a parameter, if an axis is one.
    /// Each case has a panel through its own peak, unless the cases are loads, which share one.
    pub fn harvest_plot(&self, quantity: Quantity) -> Option<Figure<'static>> {
        let (plan, scenario, whole) = (&self.plan, &self.plan.scenario, Slice::whole(&self.plan));
        let is_of_loads =
            |case: &&Case| case.slice.held.iter().all(|&axis| scenario.axes[axis].key == Key::Load);
        let cases = self.cases.iter().filter(|case| !is_of_loads(case));
        let mut parts =
            Vec::from_iter(cases.filter_map(|case| Some((&case.slice, case.harvest.as_ref()?))));
        if parts.is_empty() {
            parts.push((&whole, self.harvest.as_ref()?));
        }
        let title = match quantity {
            Quantity::Power if scenario.has_battery() => "Power into the battery",
            Quantity::Power => "Power in the load",
            _ => "Voltage across the load",
        };
        let title =
            format!("{title}{}", mean_of(plan).map_or(String::new(), |runs| format!(", {runs}")));
        let stacks = parts.into_iter().map(|(slice, harvest)| {
            Some(vec![self.harvest_panel(quantity, slice, harvest.peak.as_ref())?])
        });
        Some(Figure::compared(&title, stacks.collect::<Option<_>>()?))
    }

    fn harvest_panel(
        &self,
        quantity: Quantity,
        slice: &Slice,
        peak: Option<&Peak>,
    ) -> Option<Panel<'static>> {
        let (plan, scenario) = (&self.plan, &self.plan.scenario);
        let (grid, top) = (&plan.parameters, peak.map_or(slice.points[0], |peak| peak.point));
        let rank = |&&axis: &&usize| {
            (
                scenario.axes[axis].len() == 1,
                slice.held.contains(&axis),
                scenario.axes[axis].key != Key::Frequency,
            )
        };
        let along = &scenario.axes[*grid.axes.iter().min_by_key(rank)?];
        let is_load_held =
            scenario.axis_of(Key::Load).is_some_and(|axis| slice.held.contains(&axis));
        let loads = line(plan, Key::Load, top)
            .filter(|points| points.len() > 1 && along.key != Key::Load && !is_load_held)
            .unwrap_or_default();
        let curve = |point: usize, pinned: bool| {
            let shown =
                thinned(&line(plan, along.key, point).unwrap_or_default(), MOST_CURVE_POINTS);
            let level =
                |point| mean_level(&self.results, quantity, &plan.instances_at(point, pinned));
            Vec::from_iter(shown.into_iter().map(|(x, point)| (x, level(point))))
        };
        let of_load =
            |point: usize| scenario.describe(scenario.axis_of(Key::Load), grid.cell(point));
        let name = match () {
            () if !loads.is_empty() && slice.held.is_empty() => of_load(top) + ", the best",
            () if !loads.is_empty() => "the best load".to_owned(),
            () if scenario.values.has_free_slider() => "free slider".to_owned(),
            () => "this device".to_owned(),
        };
        let twin = (plan.pinned_instances() > 0).then(|| ("pinned at mid-span".to_owned(), true));
        let spans_of = |point: usize, pinned: bool| {
            let span = |(x, point): (f64, usize)| {
                let ids = plan.instances_at(point, pinned);
                let level = mean_level(&self.results, quantity, &ids);
                let share = self.error_of(quantity, level, &[ids]).unwrap_or(f64::NAN);
                (x, [level / (1.0 + share), level * (1.0 + share)])
            };
            thinned(&line(plan, along.key, point).unwrap_or_default(), MOST_CURVE_POINTS)
                .into_iter()
                .map(span)
                .collect()
        };
        let (mut curves, mut spans) = (Vec::new(), Vec::<Vec<Span>>::new());
        for (name, pinned) in [(name, false)].into_iter().chain(twin) {
            for pass in 0..plan.passes {
                let point = pass * grid.len() + top % grid.len();
                curves.push((name.clone() + self.pass_remark(pass), curve(point, pinned)));
                spans.push(spans_of(point, pinned));
            }
        }
        // Panels that are compared share one legend, so each shows only its best load.
        let others = thinned(&loads, OTHER_LOADS)
            .into_iter()
            .filter(|&(_, point)| point != top && slice.held.is_empty());
        curves.extend(others.map(|(_, point)| {
            (of_load(point) + self.pass_remark(top / grid.len()), curve(point, false))
        }));

        let is_held = |&axis: &usize| {
            let key = scenario.axes[axis].key;
            key != along.key && (key != Key::Load || loads.is_empty() || !slice.held.is_empty())
        };
        let mut title =
            scenario.describe(grid.axes.iter().copied().filter(is_held), grid.cell(top));
        let values = || curves.iter().flat_map(|(_, points)| points).map(|point| point.1);
        let floor = values().fold(0.0, f64::max) * 10_f64.powi(-DECADES);
        if values().any(|value| value == 0.0) {
            title += if title.is_empty() { "" } else { "; " };
            title += "zero lies on the lower edge";
        }
        let mut panel = Panel::new(
            title,
            Scale::of_axis(along),
            bands::scale(
                quantity,
                bands::with_ends(values(), spans.iter().flatten()).filter(|&value| value >= floor),
            ),
        );
        for (index, (name, points)) in curves.into_iter().enumerate() {
            panel.line(&name, colours::line(index), points.clone());
            if let Some(of_curve) = spans.get(index) {
                panel.band(index + 1 == spans.len(), colours::line(index), of_curve);
            }
            panel.dots(
                "",
                colours::line(index),
                false,
                points.into_iter().filter(|_| along.len() <= MOST_MARKED),
            );
        }
        for (pass, pinned) in (0..plan.passes).flat_map(|pass| [(pass, false), (pass, true)]) {
            let points = line(plan, along.key, pass * grid.len() + top % grid.len())
                .filter(|_| !pinned || plan.pinned_instances() > 0);
            let runs = thinned(&points.unwrap_or_default(), MOST_CURVE_POINTS)
                .into_iter()
                .map(|(x, point)| (x, plan.instances_at(point, pinned)));
            let beyond = runs.filter(|(_, ids)| ids.iter().any(|&id| self.is_beyond_limits(id)));
            panel.dots(
                limits::BEYOND,
                colours::BLACK,
                true,
                beyond.map(|(x, ids)| (x, mean_level(&self.results, quantity, &ids))),
            );
        }
        self.add_measured(&mut panel, along.key, quantity, grid.cell(top));
        let band = peak
            .and_then(|peak| peak.half_power_band)
            .filter(|band| band.resolved && along.key == Key::Frequency);
        for edge in band.into_iter().flat_map(|band| {
            (0..2).filter(move |&side| !band.open[side]).map(move |side| band.edges[side])
        }) {
            panel.upright("half-power band", colours::GREY, edge);
        }
        Some(panel)
    }
}
