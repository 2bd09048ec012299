//! The findings of one trajectory.

use super::arrays;
use crate::analysis::Kind;
use crate::analysis::harvest::is_charging;
use crate::analysis::simulation::Simulation;
use crate::config::{Scenario, number, rounded};
use crate::engine::Job;
use crate::ensemble::{BranchState, Outcome, Quantity};
use crate::present::{Finding, device, hardware, measured, solver, strength, words};
use serde_json::{Value, json};

pub(super) fn findings(simulation: &Simulation) -> Vec<Finding<'_>> {
    vec![
        ending(simulation).answer(|| super::answer::of(simulation)),
        journey(simulation),
        window(simulation),
        pinned_twin(simulation),
        endurance(simulation),
        caveats(simulation),
        measured::finding(simulation.comparison.as_ref()),
        device::finding(&simulation.scenario, false),
        large_deflection(simulation),
        solver::finding(&simulation.work),
        hardware::finding(&simulation.cross_checks, &simulation.work),
    ]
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
fn reading(scenario: &Scenario, outcome: &Outcome, quantity: Quantity) -> String {
    let (about, value) = (quantity.about(), outcome.get(quantity));
    let rounding = words::Rounding::beside_limits(scenario, quantity);
    match about.label.rsplit_once(" (") {
        Some((name, _)) => format!("{name}: {}", strength::amount_by(quantity, value, &rounding)),
        None if rounding.limits.is_empty() => format!("{}: {value:.3}", about.label),
        None => format!("{}: {}", about.label, strength::amount_by(quantity, value, &rounding)),
    }
}

/// The means over the closing window. An escape and a failure have none.
fn window_lines(Simulation { course, kind, scenario, .. }: &Simulation) -> Vec<String> {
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
    lines.extend(shown.map(|quantity| format!("  {}", reading(scenario, outcome, quantity))));
    let location = strength::location(&course.setup.system, outcome.get(StressPosition));
    lines.push(format!("  {} {location}", reading(scenario, outcome, Stress)));
    let strain = Some(outcome.get(PatchStrain)).filter(|strain| !strain.is_nan());
    lines.extend(strain.map(|strain| {
        format!(
            "  largest patch strain: {} millionths",
            words::Uncertain::Unchecked(strain).text(
                1e-6,
                3,
                &words::Rounding::beside_limits(scenario, PatchStrain)
            )
        )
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

/// How and when the run ended, and in which state.
fn ending(Simulation { course, work, .. }: &Simulation) -> Finding<'_> {
    let line = || {
        let (outcome, end) = (&course.outcome, number(course.last.time()));
        let (status, steps, devices) =
            (outcome.status().name(), outcome.steps, work.device_names());
        [format!("{status} at t = {end} s, after {steps} steps on {devices}")]
    };
    Finding::new().lines(line).json(|| json!({ "final_state": final_state(&course.last) }))
}

/// When the slider arrived, and what became of the branch of any prelude.
fn journey(Simulation { course, scenario, .. }: &Simulation) -> Finding<'_> {
    let get = |quantity| course.outcome.get(quantity);
    let is = move |state: BranchState| get(Quantity::BranchState) == f64::from(state as u8);
    let lines = move || {
        let arrival = Some(get(Quantity::ArrivalTime)).filter(|time| !time.is_nan()).map(|time| {
            format!("the slider has stayed at its end since t = {} s", rounded(time, 2))
        });
        let branch = match get(Quantity::OnBranch) {
            _ if is(BranchState::Ends) => {
                Some("the branch of the prelude does not reach the run's own values")
            }
            1.0 => Some("the run ends on the branch of its prelude"),
            0.0 => Some("the run does not end on the branch of its prelude"),
            _ => None,
        };
        let has_stress = scenario.has_prelude() && !get(Quantity::TransientStress).is_nan();
        let stress =
            has_stress.then(|| reading(scenario, &course.outcome, Quantity::TransientStress));
        arrival.into_iter().chain(branch.map(str::to_owned)).chain(stress)
    };
    let warning = "the prelude had not come to rest, and its branch is the one that it went on to; raise prelude.duration";
    Finding::new()
        .lines(lines)
        .warnings(move || is(BranchState::Unsettled).then(|| warning.to_owned()))
}

/// The kind of the motion, and every quantity over the closing window.
fn window(simulation: &Simulation) -> Finding<'_> {
    Finding::new().lines(|| window_lines(simulation)).json(|| {
        let observations = &simulation.course.observations;
        let mut entries = json!({
            "kind": simulation.kind as u8,
            "period": observations.section.period(),
            "closed": observations.pattern.closed_shares(),
        });
        for quantity in Quantity::of(&simulation.scenario) {
            let (about, value) = (quantity.about(), simulation.course.outcome.get(quantity));
            entries[about.name] =
                if about.kind.is_float() { value.into() } else { (value as i64).into() };
        }
        entries
    })
}

fn pinned_twin(Simulation { pinned, scenario, .. }: &Simulation) -> Finding<'_> {
    let Some(twin) = pinned else { return Finding::new() };
    let lines = || {
        Quantity::of(scenario)
            .filter(|quantity| matches!(quantity, Quantity::Energy | Quantity::Power))
            .map(|level| {
                format!("  pinned at mid-span, {}", reading(scenario, &twin.outcome, level))
            })
    };
    Finding::new().lines(lines).json(|| json!({ "pinned_final_state": final_state(&twin.last) }))
}

/// Whether a usual material would last, and how the run stands to the config's limits.
fn endurance(Simulation { course, scenario, .. }: &Simulation) -> Finding<'_> {
    Finding::new().lines(|| {
        let value = |quantity| course.outcome.get(quantity);
        let fatigue =
            |quantity| strength::fatigue(scenario, &scenario.values, quantity, value(quantity));
        let limits = Quantity::limited(scenario).into_iter().map(|(quantity, limit)| {
            let standing = strength::standing(&limit, value(quantity));
            format!("limit of {}: {standing}", strength::limit((quantity, limit)))
        });
        Vec::from_iter(strength::quantities(scenario).filter_map(fatigue).chain(limits))
    })
}

/// That the numbers have no error bars, and whether a store is still charging.
fn caveats(Simulation { course, scenario, .. }: &Simulation) -> Finding<'_> {
    let is_unsteady = || is_charging(&scenario.values, |quantity| course.outcome.get(quantity));
    Finding::new().answer(move || words::charging_doubt(is_unsteady())).lines(move || {
        let unchecked =
            "error: not checked; `beamslider basin` checks a map, even one of a single cell";
        let has_numbers = !course.outcome.get(Quantity::Energy).is_nan();

        let caveats =
            [has_numbers.then_some(unchecked), is_unsteady().then_some(words::STILL_CHARGING)];
        caveats.into_iter().flatten().map(str::to_owned)
    })
}

fn large_deflection(simulation: &Simulation) -> Finding<'_> {
    Finding::new()
        .answer(|| words::large_deflection_doubt(simulation.deflection > 1.0, &simulation.scenario))
        .lines(|| {
            let extent = format!("by {:.1} times its thickness", simulation.deflection);
            (simulation.deflection > 1.0)
                .then(|| words::large_deflection(&extent, &simulation.scenario))
        })
}
