//! Which pictures the result of each task has.

use super::figure::{Figure, Panel};
use super::report::Setting;
use super::{animation, curves, fit, measured, report, search, thinned, trajectory, vibration};
use crate::analysis::Map;
use crate::analysis::lab::Comparison;
use crate::analysis::modes::NaturalModes;
use crate::analysis::simulation::Simulation;
use crate::analysis::strength::largest;
use crate::config::{Key, Values};
use crate::ensemble::{Quantity, Shard};
use crate::error::Result;
use crate::fit::Fit;
use crate::flow::Flow;
use crate::present::{Product, strength};
use crate::search::SearchResult;

/// The most parameter points that the report of a flow steps through. Each takes about 40 kB.
const MOST_STEPS: usize = 140;

/// Makes a figure, or nothing if the result turns out to have no data for it.
type Drawing<'a> = Box<dyn FnOnce() -> Option<Figure<'a>> + 'a>;

/// A figure under the name of its files. It is made only when it is taken.
pub(crate) struct Exhibit<'a> {
    pub name: &'static str,
    pub drawing: Drawing<'a>,
    /// Whether it shows errors, and so changes once the result has been checked.
    pub has_bands: bool,
}

#[derive(Default)]
pub(crate) struct Gallery<'a>(pub Vec<Exhibit<'a>>);

impl<'a> Gallery<'a> {
    fn add<F: Into<Option<Figure<'a>>>>(
        &mut self,
        name: &'static str,
        draw: impl FnOnce() -> F + 'a,
    ) {
        self.0.push(Exhibit { name, drawing: Box::new(|| draw().into()), has_bands: false });
    }

    fn add_comparison(&mut self, comparison: Option<&'a Comparison>) {
        self.add("measured", move || measured::beside_model(comparison?));
        self.add("residuals", move || measured::residuals(comparison?));
    }

    /// All figures that have data, by their names.
    pub(super) fn figures(self) -> Vec<(&'static str, Figure<'a>)> {
        self.0
            .into_iter()
            .filter_map(|exhibit| Some((exhibit.name, (exhibit.drawing)()?)))
            .collect()
    }

    fn add_with_bands(
        &mut self,
        name: &'static str,
        draw: impl FnOnce() -> Option<Figure<'a>> + 'a,
    ) {
        self.0.push(Exhibit { name, drawing: Box::new(draw), has_bands: true });
    }
}

/// A task's result that a folder shows in pictures.
pub(crate) trait Illustrated: Product {
    fn gallery(&self) -> Gallery<'_>;

    /// The name and the bytes of each film.
    fn films(&self) -> Result<Vec<(&'static str, Vec<u8>)>> {
        Ok(Vec::new())
    }

    /// The values of its config, which say how large the pictures are.
    fn values(&self) -> &Values;

    /// The parts of `report.html`, if there is to be one.
    fn report(&self, _setting: &Setting) -> Option<Vec<String>> {
        None
    }
}

impl Illustrated for Map {
    fn values(&self) -> &Values {
        &self.plan.scenario.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let (plan, scenario, mut gallery) = (&self.plan, &self.plan.scenario, Gallery::default());
        let (has_slider, has_plane) = (scenario.values.flag(Key::Present), scenario.axes.len() > 1);
        if has_plane {
            let main = match () {
                () if scenario.values.has_free_slider() => Quantity::Position,
                () if has_slider => Quantity::AxialForce,
                () => Quantity::Amplitude,
            };
            gallery.add("basin", move || self.quantity_map(main));
            gallery.add("kind", || self.kind_map());
            gallery.add("energy", || self.quantity_map(Quantity::Energy));
        } else {
            gallery.add_with_bands("basin", || Some(self.curves()));
        }
        if has_plane && plan.lattice.is_some() {
            gallery.add("computed", || self.computed_map());
        }
        gallery.add("kept", || self.kept_plot());
        gallery.add_with_bands("stepped", || self.stepped_plot());
        for (quantity, plane) in
            [(Quantity::Power, "power_map"), (Quantity::Voltage, "voltage_map")]
        {
            if quantity == Quantity::Voltage && scenario.has_battery() {
                continue;
            }
            gallery.add_with_bands(quantity.name(), move || self.harvest_plot(quantity));
            if has_plane && scenario.has_circuit() {
                gallery.add(plane, move || self.quantity_map(quantity));
            }
        }
        // An earlier release's folder has no values for these.
        for quantity in strength::quantities(scenario)
            .filter(|&quantity| largest(plan, &self.results, quantity).is_some())
        {
            if has_plane {
                gallery.add(quantity.name(), move || self.quantity_map(quantity));
            } else {
                gallery.add_with_bands(quantity.name(), move || Some(self.curve(quantity)));
            }
        }
        if plan.history_len() > 0 && has_slider {
            gallery.add("history", || self.histories());
        }
        gallery.add("surrogate", || self.surrogate.as_ref().map(curves::surrogate));
        if plan.shard == Shard::WHOLE {
            if has_slider {
                gallery.add("characteristic", || self.characteristic());
                gallery.add_with_bands("branches", || Some(self.branch_plot()));
            }
            gallery.add("fractions", || self.fraction_plot());
            if has_plane {
                gallery.add("attractors", || self.attractor_map());
                gallery.add("probability", || {
                    let of_fast_map =
                        || plan.is_fast().then(|| self.quantity_map(Quantity::Probability));
                    self.probabilities
                        .as_ref()
                        .map(|shares| self.probability_map(shares))
                        .or_else(of_fast_map)
                });
            }
        }
        gallery.add("record", || vibration::record(scenario, true));
        gallery.add("plausible", || self.plausible_plot());
        gallery.add_comparison(self.comparison.as_ref());
        gallery.add("check", || self.check_plot());
        gallery
    }

    fn report(&self, setting: &Setting) -> Option<Vec<String>> {
        // The explorer shows the maps themselves, and the branches and fractions.
        let mut curves = self.gallery();
        curves.0.retain(|exhibit| report::caption(exhibit.name).is_some());
        Some(report::map::page(self, &curves.figures(), setting))
    }
}

impl Illustrated for Simulation {
    fn values(&self) -> &Values {
        &self.scenario.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let (setup, observations, mut gallery) =
            (&self.course.setup, &self.course.observations, Gallery::default());
        let beside = self.pinned.as_ref().map(|twin| &twin.observations.timeline);
        gallery.add("trajectory", move || {
            let add_measured = |panel: &mut Panel, quantity| {
                measured::add_to(panel, self.comparison.as_ref(), &self.scenario, None, quantity)
            };
            trajectory::overview(&observations.timeline, beside, add_measured)
        });
        gallery.add_comparison(self.comparison.as_ref());
        gallery
            .add("energy", || trajectory::energies(&observations.timeline, setup.system.modes()));
        gallery.add("stress", || trajectory::stresses(&observations.timeline, &self.scenario));
        if setup.excitation.has_tone {
            gallery.add("contacts", || {
                setup.system.slider.present.then(|| trajectory::contacts(&observations.pattern))
            });
            gallery.add("poincare", || trajectory::poincare(&observations.section, &setup.system));
        }
        gallery.add("record", || vibration::record(&self.scenario, false));
        gallery.add("wavelet", || trajectory::wavelet(&self.wavelet));
        gallery
    }

    fn films(&self) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let observations = &self.course.observations;
        let last_periods = Vec::from_iter(observations.frames.iter().map(|job| (job.time(), job)));
        let journey = Vec::from_iter(observations.journey.frames());
        let travels = self.scenario.values.has_free_slider();
        let films = [("animation.gif", last_periods, true), ("journey.gif", journey, travels)];
        let wanted = films.into_iter().filter(|film| self.extras.animate && film.2);
        wanted.map(|(name, frames, _)| Ok((name, animation::gif(&frames)?))).collect()
    }
}

impl Illustrated for NaturalModes {
    fn values(&self) -> &Values {
        &self.scenario.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let mut gallery = Gallery::default();
        gallery.add("modes", || curves::modes(&self.setup.system, &self.positions));
        gallery.add("record", || vibration::record(&self.scenario, false));
        gallery
    }
}

impl Illustrated for SearchResult {
    fn values(&self) -> &Values {
        &self.scenario.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let mut gallery = Gallery::default();
        gallery.add("progress", || search::progress(self));
        gallery.add("parameters", || search::parameters(self));
        gallery.add("response", || search::response(self));
        gallery.add("tradeoff", || search::trade_offs(self));
        gallery.add("record", || vibration::record(&self.best_config, true));
        gallery
    }

    fn report(&self, setting: &Setting) -> Option<Vec<String>> {
        Some(report::study::page(
            self,
            &self.gallery().figures(),
            &report::leaders::table(self),
            setting,
        ))
    }
}

impl Illustrated for Fit {
    fn values(&self) -> &Values {
        &self.problem.given.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let mut gallery = Gallery::default();
        gallery.add_comparison(Some(&self.comparison));
        gallery.add("parameters", || fit::parameters(self));
        gallery
    }

    fn report(&self, setting: &Setting) -> Option<Vec<String>> {
        Some(report::study::page(self, &self.gallery().figures(), "", setting))
    }
}

impl Illustrated for Flow {
    fn values(&self) -> &Values {
        &self.problem.plan.scenario.values
    }

    fn gallery(&self) -> Gallery<'_> {
        let mut gallery = Gallery::default();
        gallery.add("flow", || self.diagram());
        gallery.add("levels", || self.levels(self.richest_point()));
        gallery
    }

    fn report(&self, setting: &Setting) -> Option<Vec<String>> {
        let points = thinned(&Vec::from_iter(0..self.portraits.len()), MOST_STEPS);
        let richest = self.richest_point();
        let steps = points
            .into_iter()
            .map(|point| (self.problem.describe(point), self.levels(point), point == richest));
        let steps = report::study::steps("The levels of vibration", steps);
        Some(report::study::page(self, &[("flow", self.diagram())], &steps, setting))
    }
}
