//! One trajectory in words and as JSON.

pub(crate) mod arrays;

use super::{NamedArray, Product, Table, device, hardware, strength, vibration, words};
use crate::analysis::Kind;
use crate::analysis::harvest::is_charging;
use crate::analysis::lab::Comparison;
use crate::analysis::simulation::Simulation;
use crate::config::{Key, Scenario, number};
use crate::engine::Job;
use crate::ensemble::{Outcome, Quantity, Status, Work};
use serde_json::{Value, json};

/// The warnings about a config that hold only for one trajectory.
pub(crate) fn config_warnings(scenario: &Scenario) -> Vec<String> {
    /// Two samples a period are the least that tell a frequency, and they show little of its amplitude.
    const LEAST_SAMPLES: f64 = 3.0;
    let (setup, every, mut warnings) =
        (scenario.single(), scenario.values.get(Key::Every), Vec::new());
    let (modes, step) = (setup.system.modes(), setup.system.time_step);
    let samples_a_period = 1.0 / (setup.highest_frequency() * step * every);
    if samples_a_period < LEAST_SAMPLES && every > 1.0 {
        let [rate, excited] = [1.0 / (step * every), setup.highest_frequency()].map(number);
        let enough = (samples_a_period * every / 8.0).floor().max(1.0);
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

/// A state in the form that `initial.q`, `initial.u` and `initial.voltage` take.
fn final_state(job: &Job) -> Value {
    let [q, u] = [&job.state.q, &job.state.u].map(|vector| arrays::in_use(&job.system, vector));
    let mut state = json!({ "time": job.time(), "q": q, "u": u });
    if let Some(voltage) = job.system.voltage(&job.state) {
        state["voltage"] = voltage.into();
    }
    state
}

/// Such as `mean power: 84.1 µW`.
fn reading(outcome: &Outcome, quantity: Quantity) -> String {
    let (about, value) = (quantity.about(), outcome.get(quantity));
    match about.label.rsplit_once(" (") {
        Some((name, _)) => format!("{name}: {}", words::prefixed(value, 3, about.unit)),
        None => format!("{}: {value:.3}", about.label),
    }
}

/// The means over the closing window. An escape and a failure have none.
fn window_lines(Simulation { course, kind, .. }: &Simulation) -> Vec<String> {
    use Quantity::*;
    let (outcome, observations) = (&course.outcome, &course.observations);
    if outcome.get(Energy).is_nan() {
        return Vec::new();
    }
    let [period, low, high] =
        [CyclePeriod, CycleLow, CycleHigh].map(|quantity| outcome.get(quantity));
    let mut lines = vec![match kind {
        Kind::Cycle => format!(
            "the slider is on a slow cycle of {period:.1} s, from x/ℓ {low:.3} to {high:.3}; means are over whole cycles:"
        ),
        Kind::Stuck => "the slider is stuck at its start; over the closing window:".to_owned(),
        Kind::Stop => "a stop holds the slider; over the closing window:".to_owned(),
        Kind::None | Kind::Steady => "over the closing window:".to_owned(),
    }];
    let shown =
        [Power, Voltage, Current, Position, Amplitude, Energy, AxialForce, StopForce].into_iter();
    let shown = shown.filter(|&quantity| !outcome.get(quantity).is_nan());
    lines.extend(shown.map(|quantity| format!("  {}", reading(outcome, quantity))));
    let place = strength::place(&course.setup.system, outcome.get(StressPosition));
    lines.push(format!("  {} {place}", reading(outcome, Stress)));
    let strain = Some(outcome.get(PatchStrain)).filter(|strain| !strain.is_nan());
    lines.extend(strain.map(|strain| {
        format!("  largest patch strain: {} millionths", crate::config::rounded(1e6 * strain, 3))
    }));
    if course.setup.system.slider.present {
        let closed = observations
            .pattern
            .closed_shares()
            .into_iter()
            .map(|share| format!("{:.0}%", 100.0 * share));
        lines.push(format!("  corners P1 to P4 closed: {}", Vec::from_iter(closed).join(", ")));
    }
    let period =
        observations.section.period().map_or("none found".to_owned(), |period| period.to_string());
    lines.push(match course.setup.excitation.has_tone {
        true => format!("  period, in excitation periods: {period}"),
        false => "the period, the Poincaré section and the contact pattern need a single frequency, and are left out".to_owned(),
    });
    lines
}

impl Product for Simulation {
    fn command(&self) -> &'static str {
        "simulate"
    }

    fn config(&self) -> toml::Table {
        self.scenario.resolved()
    }

    fn lines(&self) -> Vec<String> {
        let (outcome, end) = (&self.course.outcome, number(self.course.last.time()));
        let (status, steps, devices) =
            (outcome.status().name(), outcome.steps, self.work.device_names());
        let mut lines = vec![format!("{status} at t = {end} s, after {steps} steps on {devices}")];
        lines.extend(window_lines(self));
        if let Some(twin) = &self.pinned {
            let levels = Quantity::of(&self.scenario)
                .filter(|quantity| matches!(quantity, Quantity::Energy | Quantity::Power));
            lines.extend(
                levels.map(|level| {
                    format!("  pinned at mid-span, {}", reading(&twin.outcome, level))
                }),
            );
        }
        let fatigue = |quantity| {
            strength::fatigue(
                &self.scenario,
                &self.scenario.values,
                quantity,
                outcome.get(quantity),
            )
        };
        lines.extend(strength::quantities(&self.scenario).filter_map(fatigue));
        lines.extend(Quantity::limited(&self.scenario).into_iter().map(|(quantity, limit)| {
            format!(
                "limit of {}: {}",
                strength::limit((quantity, limit)),
                strength::standing(&limit, outcome.get(quantity))
            )
        }));
        if !outcome.get(Quantity::Energy).is_nan() {
            lines.push(
                "error: not checked; `beamslider basin` checks a map, even one of a single cell"
                    .to_owned(),
            );
        }
        if is_charging(&self.scenario.values, |quantity| outcome.get(quantity)) {
            lines.push(words::STILL_CHARGING.to_owned());
        }
        lines.extend(self.comparison.iter().flat_map(Comparison::lines));
        lines.extend(device::lines(&self.scenario, false));
        if self.deflection > 1.0 {
            lines.push(words::large_deflection(
                &format!("by {:.1} times its thickness", self.deflection),
                &self.scenario,
            ));
        }
        lines.extend(words::unconverged_line(&self.work));
        lines.extend(hardware::lines(&self.cross_checks, &self.work));
        lines
    }

    fn json(&self) -> Value {
        let observations = &self.course.observations;
        let mut summary = json!({ "period": observations.section.period(), "closed": observations.pattern.closed_shares() });
        for quantity in Quantity::of(&self.scenario) {
            let (about, value) = (quantity.about(), self.course.outcome.get(quantity));
            summary[about.name] =
                if about.kind.is_float() { value.into() } else { (value as i64).into() };
        }
        summary["cross_check"] = json!(self.cross_checks);
        summary["kind"] = (self.kind as u8).into();
        summary["final_state"] = final_state(&self.course.last);
        if let Some(twin) = &self.pinned {
            summary["pinned_final_state"] = final_state(&twin.last);
        }
        if let Some(comparison) = &self.comparison {
            summary["measured"] = comparison.json();
        }
        vibration::describe(&self.scenario, &mut summary);
        summary
    }

    fn warnings(&self) -> Vec<String> {
        self.comparison
            .iter()
            .flat_map(Comparison::doubts)
            .chain(words::unconverged_warning(&self.work))
            .collect()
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
