//! One trajectory as arrays, tables and lines of text.

mod answer;
pub(crate) mod arrays;
mod summary;

use super::{Finding, NamedArray, Product, Table, words};
use crate::analysis::lab::Comparison;
use crate::analysis::simulation::Simulation;
use crate::config::{Key, Scenario, number};
use crate::ensemble::{Status, Work};

/// The warnings about a config that hold only for one trajectory.
pub(crate) fn config_warnings(scenario: &Scenario) -> Vec<String> {
    /// The fewest samples a period. The Nyquist limit is two, and those show little of the amplitude.
    const LEAST_SAMPLES: f64 = 3.0;
    /// The samples a period that are advised. They miss a sine's peak by at most 1 - cos(π/8), or 8%.
    const ADVISED_SAMPLES: f64 = 8.0;
    let (setup, every, mut warnings) =
        (scenario.single(), scenario.values.get(Key::Every), Vec::new());
    let (modes, step) = (setup.system.modes(), setup.system.time_step);
    let samples_a_period = 1.0 / (setup.highest_frequency() * step * every);
    if samples_a_period < LEAST_SAMPLES && every > 1.0 {
        let [rate, excited] = [1.0 / (step * every), setup.highest_frequency()].map(number);
        let enough = (samples_a_period * every / ADVISED_SAMPLES).floor().max(1.0);
        warnings.push(format!(
            "output.every = {every} samples at {rate} Hz, too slowly for an excitation at {excited} Hz: the samples \
             show its vibration at a false frequency or size (aliasing). To resolve it, set output.every = {enough}"
        ));
    }
    if scenario.values.given(Key::Converge).is_some() {
        warnings.push(format!(
            "solver.converge acts on maps only, so this trajectory has {modes} modes and a step of {} s. \
             For the converged values, simulate the resolved.toml of the map",
            number(step)
        ));
    }
    warnings
}

impl Product for Simulation {
    fn command(&self) -> &'static str {
        "simulate"
    }

    fn config(&self) -> toml::Table {
        self.scenario.resolved()
    }

    fn findings(&self) -> Vec<Finding<'_>> {
        summary::findings(self)
    }

    fn arrays(&self) -> Vec<NamedArray<'_>> {
        arrays::of(self)
    }

    fn tables(&self) -> Vec<Table<'_>> {
        let of_samples = if self.extras.csv { arrays::tables(self) } else { Vec::new() };
        of_samples.into_iter().chain(self.comparison.as_ref().map(Comparison::table)).collect()
    }

    fn work(&self) -> Option<Work> {
        Some(self.work.clone())
    }

    fn failure(&self) -> Option<String> {
        let end = number(self.course.last.time());
        (self.course.outcome.status() == Status::Failed)
            .then(|| format!("numerical failure at t = {end} s; {}", words::BLOW_UP_ADVICE))
    }
}
