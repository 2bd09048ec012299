use super::regimes::Regimes;
use super::*;
use crate::ensemble::{Instances, Plan, Quantity, Results, Shard, Status};
use crate::testing::scenario_from;

/// Settled results over 40 frequencies from 100 Hz and 20 starts, from (position, energy).
fn made_up(frequencies: &str, state: impl Fn(f64, usize) -> (f64, f64)) -> (Plan, Results) {
    let text = format!(
        "[[axis]]\nparameter = 'excitation.frequency'\n{frequencies}\n[[axis]]\nparameter = 'initial.position'\nfrom = 0.1\nto = 0.9\ncount = 20"
    );
    let plan = Plan::new(scenario_from(&text, ""), Shard::WHOLE).unwrap();
    let mut results = Results::empty(&plan);
    for id in 0..plan.count() {
        let (position, energy) = state(plan.scenario.axes[0].values[id / 20], id % 20);
        let blur = ((id % 20 * 7) % 5) as f64 * 1e-3;
        results.set(Quantity::Position, id, position + blur);
        results.set(Quantity::PositionStd, id, 1e-3);
        results.set(Quantity::Energy, id, energy * (1.0 + 20.0 * blur));
        results.set(Quantity::Status, id, if position.is_nan() { 2.0 } else { 1.0 });
    }
    (plan, results)
}

const RISING: &str = "from = 100\nto = 139\ncount = 40";

fn four_branches(hertz: f64, start: usize) -> (f64, f64) {
    let offset = 0.02 + 0.005 * (hertz - 100.0);
    match start {
        0..8 => (0.5 + offset, 1e-5),
        8..13 => (0.5 + offset, 1e-3),
        13..17 if hertz != 120.0 => (0.5 - offset, 1e-5),
        17..19 if hertz > 125.0 => (0.5, 1e-6),
        _ => (f64::NAN, f64::NAN),
    }
}

#[test]
fn levels_and_mirror_images_are_branches_of_their_own() {
    let (plan, results) = made_up(RISING, four_branches);
    let found = Attractors::find(&plan, &results);
    assert_eq!(found.branches, 4);
    for (id, &label) in found.labels.iter().enumerate() {
        let expected = [8, 13, 17, 20].iter().position(|&end| id % 20 < end).unwrap() as i32;
        assert_eq!(
            label,
            if results.status(id) == Status::Settled { expected } else { NO_LABEL },
            "{id}"
        );
    }
    let shares = Vec::from_iter(
        fractions::at(&plan, &results, &found, 39).iter().map(|fraction| fraction.share()),
    );
    assert_eq!(shares, [0.4, 0.25, 0.2, 0.1, 0.05]);
}

#[test]
fn labels_do_not_depend_on_the_order_of_values_or_starts() {
    let (plan, results) = made_up(RISING, four_branches);
    let shuffled = Vec::from_iter((0..40).map(|k| 100 + k * 17 % 40));
    let (other_plan, other) =
        made_up(&format!("values = {shuffled:?}"), |hertz, start| four_branches(hertz, 19 - start));
    let (expected, found) =
        (Attractors::find(&plan, &results), Attractors::find(&other_plan, &other));
    assert!((0..800).all(
        |id| found.labels[id] == expected.labels[(shuffled[id / 20] - 100) * 20 + 19 - id % 20]
    ));
}

#[test]
fn a_swinging_and_a_resting_slider_are_different_attractors() {
    let (plan, mut results) = made_up(RISING, |_, _| (0.5, 1e-5));
    (0..800).step_by(2).for_each(|id| results.set(Quantity::PositionStd, id, 0.012));
    assert_eq!(Attractors::find(&plan, &results).branches, 2);
}

#[test]
fn regimes_are_found_from_the_data() {
    let (plan, results) = made_up(RISING, |hertz, start| match hertz as u32 {
        ..110 => (0.5, 1e-4),
        110..=125 => (
            if start < 4 {
                0.5
            } else {
                0.5 + [-1.0, 1.0][start % 2] * (0.15 + 0.004 * (hertz - 110.0))
            },
            3e-5,
        ),
        126..135 => (0.6 + 0.1 * (start % 3) as f64, 1e-5),
        _ => (f64::NAN, f64::NAN),
    });
    let regimes = Regimes::find(&plan, &results, &Attractors::find(&plan, &results)).unwrap();
    let bands =
        Vec::from_iter(regimes.bands.iter().map(|band| (band.regime, band.from_hz, band.to_hz)));
    assert_eq!(
        bands,
        [
            ("centre", 100.0, 109.0),
            ("operating", 110.0, 125.0),
            ("scatter", 126.0, 134.0),
            ("undecided", 135.0, 139.0)
        ]
    );
}
