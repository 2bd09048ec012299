//! The plausible devices: their parameters, and what they give in a map.

use super::colours::{self, BLACK, GREY};
use super::figure::{Figure, Panel};
use super::scale::Scale;
use super::{MOST_DOTS, thinned};
use crate::analysis::Map;
use crate::analysis::harvest::mean_level;
use crate::analysis::slices::line;
use crate::config::Key;
use crate::ensemble::Quantity;
use crate::fit::Fit;

/// The most panels of two parameters: all pairs of five.
const MOST_PAIRS: usize = 10;
/// The most points of each device's curve, about one for each pixel, as there are dozens of curves.
const MOST_POINTS_EACH: usize = 1000;

/// The loss against each parameter over its whole range, and then the posterior samples for each pair of parameters.
pub(super) fn parameters(fit: &Fit) -> Figure<'static> {
    let (freedoms, best) = (fit.problem.freedoms(), fit.design());
    let scale = |k: usize, values: Vec<f64>| {
        if freedoms[k].log {
            Scale::log(freedoms[k].key.label(), values)
        } else {
            Scale::fit(freedoms[k].key.label(), values)
        }
    };
    let attempts = thinned(&Vec::from_iter(&fit.attempts), MOST_DOTS);
    let losses = |k: usize| {
        let up = Scale::log(
            "misfit (negative log-likelihood)",
            attempts.iter().map(|attempt| attempt.loss),
        );
        let mut panel = Panel::new("", scale(k, freedoms[k].ends.into()), up);
        let named = |name| if k + 1 == freedoms.len().min(2) { name } else { "" };
        panel.shaded_dots(
            named("a device that was run"),
            colours::line(0),
            false,
            attempts.iter().map(|attempt| ((attempt.design[k], attempt.loss), 0.3)),
        );
        for end in fit.parameters[k].interval {
            panel.upright(named("95% interval"), BLACK, end);
        }
        panel
    };
    let pair = |(a, b): (usize, usize)| {
        let [across, up] = [a, b].map(|k| {
            Scale::fit(
                freedoms[k].key.label(),
                fit.plausible.iter().map(|design| design[k]).chain([best[k]]),
            )
        });
        let mut panel = Panel::new("Plausible devices, and the best", across, up);
        panel.shaded_dots(
            "",
            GREY,
            false,
            fit.plausible.iter().map(|design| ((design[a], design[b]), 0.4)),
        );
        panel.dots("", colours::line(1), false, [(best[a], best[b])]);
        panel
    };
    let pairs = (0..best.len()).flat_map(|b| (0..b).map(move |a| (a, b))).take(MOST_PAIRS);
    Figure::in_pairs((0..best.len()).map(losses).chain(pairs.map(pair)).collect())
}

impl Map {
    /// A curve for each plausible device, over the frequency or else the first other parameter. It goes through any peak of the power.
    pub fn plausible_plot(&self) -> Option<Figure<'static>> {
        let (plan, scenario) = (&self.plan, &self.plan.scenario);
        let peak = self.harvest.as_ref().and_then(|harvest| harvest.peak.as_ref());
        let through = peak.map_or(0, |peak| peak.point % plan.parameters.len());
        let devices = line(plan, Key::Device, through).filter(|_| !self.plausible.is_empty())?;
        let others = plan
            .parameters
            .axes
            .iter()
            .map(|&axis| &scenario.axes[axis])
            .filter(|axis| axis.key != Key::Device && axis.len() > 1);
        let along = others.min_by_key(|axis| axis.key != Key::Frequency)?;
        let is_held = |axis: &usize| ![along.key, Key::Device].contains(&scenario.axes[*axis].key);
        let cell = plan.parameters.cell(through);
        let held = scenario.describe(plan.parameters.axes.iter().copied().filter(is_held), cell);
        let held = super::at(&held);
        let panel = |quantity: Quantity| {
            let curve = |first: usize| {
                let points =
                    thinned(&line(plan, along.key, first).unwrap_or_default(), MOST_POINTS_EACH);
                Vec::from_iter(points.into_iter().map(|(x, point)| {
                    (x, mean_level(&self.results, quantity, &plan.instances_at(point, false)))
                }))
            };
            let firsts = (0..plan.passes).flat_map(|pass| {
                devices.iter().map(move |device| (pass, pass * plan.parameters.len() + device.1))
            });
            let curves = Vec::from_iter(firsts.map(|(pass, first)| (pass, curve(first))));
            let values = curves.iter().flat_map(|curve| &curve.1).map(|point| point.1);
            let title = if quantity == Quantity::Amplitude {
                format!("{} plausible devices{held}", devices.len())
            } else {
                String::new()
            };
            let mut panel =
                Panel::new(title, Scale::of_axis(along), Scale::fit(quantity.label(), values));
            for (pass, points) in curves {
                panel.line(
                    self.pass_remark(pass).trim_start_matches(", "),
                    colours::line(pass),
                    points,
                );
            }
            self.add_measured(&mut panel, along.key, quantity, cell);
            panel
        };
        Some(Figure::stacked(
            [Quantity::Amplitude]
                .into_iter()
                .chain(scenario.has_circuit().then_some(Quantity::Power))
                .map(panel)
                .collect(),
        ))
    }
}
