//! The fast engines against the reference, on a user's config and machine.
//!
//! The motion is chaotic, so two correct engines part as soon as one closes a contact a step
//! earlier. Trajectories are compared over short spans and by their quantiles, long runs by their
//! statistics.

use crate::config::{Axis, Builder, Key, Scenario};
use crate::engine::Hardware;
use crate::engine::hops::{Hops, quantile};
use crate::ensemble::{Plan, Quantity, Results, Shard, compute};
use crate::error::Result;

const TRIVIAL_STARTS: usize = 216;
const MOST_STEADY_STEPS: f64 = 160_000.0;
const REFERENCE_REPEATS: usize = 3;
const FAST_REPEATS: usize = 16;

/// One line of the table.
#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub name: String,
    pub found: f64,
    pub limit: f64,
}

impl Check {
    /// NaN fails.
    pub fn passes(&self) -> bool {
        self.found <= self.limit
    }
}

/// Up to four cells from the inside of the config's grid, each run for at most a set number of steps.
fn steady_plan(scenario: &Scenario, repeats: usize) -> Result<Plan> {
    let mut cases = scenario.with(Key::Repeats, repeats as f64);
    for key in [Key::UntilSettled, Key::ComparePinned, Key::History, Key::Adaptive] {
        cases.values.set(key, 0.0);
    }
    cases.axes.retain(|axis| axis.key != Key::Duration);
    for (place, axis) in cases.axes.iter_mut().enumerate() {
        let rising = axis.rising();
        let mut picks = Vec::from_iter(
            [1, 2]
                .iter()
                .take(if place < 2 { 2 } else { 1 })
                .map(|third| axis.values[rising[third * rising.len() / 3]]),
        );
        picks.dedup();
        *axis = Axis::new(axis.key, picks);
    }
    if cases.axes.is_empty() {
        cases.axes.push(Axis::new(Key::Frequency, vec![scenario.values.get(Key::Frequency)]));
    }
    let step = Builder::new(&cases).system(&cases.values_at(0)).time_step;
    cases.values.set(Key::Duration, cases.values.get(Key::Duration).min(MOST_STEADY_STEPS * step));
    Plan::new(cases, Shard::WHOLE)
}

/// A cell can be a coin toss between attractors. So each reference run is set against the nearest
/// of the fast engine's perturbed runs; a cell counts with the median of those, and the worst cell
/// is reported.
fn steady_checks(reference: &Results, fast: &Results, has_circuit: bool) -> Vec<Check> {
    let worst = |quantity: Quantity, distance: fn(f64, f64) -> f64| {
        let apart = |a: f64, b: f64| match (a.is_nan(), b.is_nan()) {
            (false, false) if a != b => distance(a, b),
            (own, theirs) if own == theirs => 0.0,
            _ => f64::INFINITY,
        };
        let [expected, found] = [reference, fast]
            .map(|own| Vec::from_iter((0..own.device.len()).map(|id| own.get(quantity, id))));
        let cells = expected.chunks(REFERENCE_REPEATS).zip(found.chunks(FAST_REPEATS));
        let medians = cells.map(|(expected, found)| {
            let mut nearest = Vec::from_iter(
                expected
                    .iter()
                    .map(|&a| found.iter().map(|&b| apart(a, b)).fold(f64::INFINITY, f64::min)),
            );
            nearest.sort_by(f64::total_cmp);
            nearest[nearest.len() / 2]
        });
        medians.fold(0.0, f64::max)
    };
    let relative = |a: f64, b: f64| (b / a - 1.0).abs();
    let power = || Check {
        name: "long runs: mean power, relative".to_owned(),
        found: worst(Quantity::Power, relative),
        limit: 0.15,
    };
    let mut checks = vec![
        Check {
            name: "long runs: mean position x/ℓ".to_owned(),
            found: worst(Quantity::Position, |a, b| (a - b).abs()),
            limit: 0.005,
        },
        Check {
            name: "long runs: mean energy, relative".to_owned(),
            found: worst(Quantity::Energy, relative),
            limit: 0.15,
        },
    ];
    checks.extend(has_circuit.then(power));
    checks
}

/// The reference's runs of a scenario, which any number of engines are then held to.
pub(crate) struct Yardsticks<'a> {
    scenario: &'a Scenario,
    short: [Hops; 2],
    steady: Results,
}

impl<'a> Yardsticks<'a> {
    pub fn new(scenario: &'a Scenario, threads: usize) -> Result<Self> {
        let steady =
            compute(&steady_plan(scenario, REFERENCE_REPEATS)?, Hardware::Reference { threads })?;
        Ok(Self { scenario, short: Hops::of_scenario(scenario, TRIVIAL_STARTS)?, steady })
    }

    /// The table of one engine, and whether every check passed.
    pub fn verify(&self, hardware: Hardware) -> Result<(Vec<String>, bool)> {
        let (mut engine, mut checks) =
            (hardware.engine(0, !self.scenario.varies_system()), Vec::new());
        for expected in &self.short {
            let errors = expected.modal_errors(&expected.on(&mut *engine)?);
            for (name, share, limit) in [("median", 0.5, 1e-4), ("90th percentile", 0.9, 1e-3)] {
                checks.push(Check {
                    name: format!("{}: {name} error / peak", expected.name),
                    found: quantile(&errors, share),
                    limit,
                });
            }
        }
        let mut lines = vec![
            format!("{}: {}", hardware.backend().name(), hardware.device_names().join(" + ")),
            format!("  {:<60} {:>9} {:>9}", "against the reference", "found", "limit"),
        ];
        checks.extend(steady_checks(
            &self.steady,
            &compute(&steady_plan(self.scenario, FAST_REPEATS)?, hardware)?,
            self.scenario.has_circuit(),
        ));
        lines.extend(checks.iter().map(|check| {
            let verdict = if check.passes() { "ok" } else { "MISMATCH" };
            format!("  {:<60} {:>9.1e} {:>9.1e}  {verdict}", check.name, check.found, check.limit)
        }));
        Ok((lines, checks.iter().all(Check::passes)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{gpu, scenario};

    #[test]
    fn each_kind_of_check_catches_a_faulty_shader() {
        let faulty = gpu();
        faulty.sabotage.replace.set(("constants.friction * abs", "0.0 * abs")).unwrap();
        let scenario = scenario("run.duration=6; run.average_over=1");
        let (table, passed) =
            Yardsticks::new(&scenario, 2).unwrap().verify(Hardware::Gpus(vec![faulty])).unwrap();
        assert!(!passed && table[2..].iter().all(|line| line.ends_with("MISMATCH")), "{table:#?}");
    }
}
