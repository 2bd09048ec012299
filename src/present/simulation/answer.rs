//! What one trajectory comes to, in plain words.

use crate::analysis::Kind;
use crate::analysis::simulation::Simulation;
use crate::config::rounded;
use crate::ensemble::{Quantity, Status};
use crate::present::answer::{Aspect, Statement, doubt};
use crate::present::words::along_the_beam;
use crate::present::{strength, words};

fn behaviour(Simulation { course, kind, scenario, .. }: &Simulation) -> String {
    let (get, end) = (|quantity| course.outcome.get(quantity), rounded(course.last.time(), 3));
    let place = along_the_beam([get(Quantity::Position); 2]);
    match (course.outcome.status(), kind) {
        (Status::NotComputed, _) => "the run has no start that is free of the beam".to_owned(),
        (Status::Failed, _) => format!("the computation blows up after {end} s"),
        (Status::Escaped, _) => format!("the slider runs off its track after {end} s"),
        (Status::Settled, _) if !scenario.values.has_free_slider() => {
            "the vibration becomes steady".to_owned()
        }
        _ if !scenario.values.has_free_slider() => {
            format!("the vibration is not yet shown to be steady after {end} s")
        }
        (_, Kind::Steady) => format!("the slider settles at {place}"),
        (_, Kind::Stuck) => format!("the slider is stuck at its start, at {place}"),
        (_, Kind::Stop) => format!("the slider ends at a stop, at {place}"),
        (_, Kind::Cycle) => format!(
            "the slider goes back and forth over {}, once in {} s",
            along_the_beam([Quantity::CycleLow, Quantity::CycleHigh].map(get)),
            rounded(get(Quantity::CyclePeriod), 2)
        ),
        (_, Kind::None) => format!("the slider has not settled after {end} s, and is near {place}"),
    }
}

pub(super) fn of(simulation: &Simulation) -> Vec<Statement> {
    let (Simulation { course, scenario, .. }, outcome) = (simulation, &simulation.course.outcome);
    let mut statements = vec![(Aspect::Behaviour, behaviour(simulation))];
    statements.extend(doubt(
        outcome.status() == Status::Failed,
        "there is no result",
        words::BLOW_UP_ADVICE,
    ));
    if outcome.get(Quantity::Energy).is_nan() {
        return statements;
    }
    let shown = |quantity| {
        strength::amount_by(
            quantity,
            outcome.get(quantity),
            &words::Rounding::beside_limits(scenario, quantity),
        )
    };
    let power = if scenario.has_circuit() {
        format!(", and it gives {}", shown(Quantity::Power))
    } else {
        String::new()
    };
    statements.push((
        Aspect::Output,
        format!("the beam's amplitude at the probe is {}{power}", shown(Quantity::Amplitude)),
    ));
    statements.push((
        Aspect::Accuracy,
        "one run has no error bars; `beamslider basin` gives them, even for a single cell"
            .to_owned(),
    ));
    let is_cut_short = outcome.status() == Status::Drifting && course.setup.excitation.is_steady();
    statements.extend(doubt(
        is_cut_short,
        "these may not be the final values",
        "raise run.duration, so that it settles",
    ));
    for quantity in strength::quantities(scenario) {
        // A knock strains the beam most before the closing window.
        let has_knock = quantity == Quantity::Stress && scenario.has_prelude();
        let largest = if has_knock { Quantity::TransientStress } else { quantity };
        statements.extend(strength::endurance_in_plain_words(
            scenario,
            &scenario.values,
            (quantity, outcome.get(largest)),
            &shown(largest),
        ));
    }
    statements.extend(
        Quantity::limited(scenario)
            .into_iter()
            .map(|limit| strength::standing_in_plain_words(limit, outcome.get(limit.0))),
    );
    statements
}
