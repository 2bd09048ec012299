//! The cross-check catches a wrong shader, and passes one that only rounds differently.

use crate::config::Scenario;
use crate::engine::hops::trivial_starts;
use crate::engine::{Job, Urgency};
use crate::error::Result;
use crate::testing::{gpu, scenario, seeded};
use proptest::sample::{select, subsequence};
use proptest::strategy::Strategy;
use std::sync::atomic::AtomicBool;

/// What a card's compiler may do: reorder sums and products, and divide and take roots to a few ulp.
const OTHER_ROUNDING: [(&str, &str); 7] = [
    ("inverseSqrt(1.0 + slope * slope)", "1.0000002 * inverseSqrt(fma(slope, slope, 1.0))"),
    ("= -1.0 / (delassus", "= -0.9999997 / (delassus"),
    ("cubic[0] + first * at,", "(cubic[0] + cubic[1] * at) + (at * at) * second,"),
    ("modal[0].u - modes[0].damping * modal[0].u", "modal[0].u * (1.0 - modes[0].damping)"),
    (
        "slider.height - base - versine * constants.mass_offset",
        "slider.height - (base + versine * constants.mass_offset)",
    ),
    ("(cos - sin) * (cos + sin)", "cos * cos - sin * sin"),
    (
        "carrier.sin - leg.turn_versine * carrier.sin + leg.turn_sin * carrier.cos",
        "carrier.sin + (leg.turn_sin * carrier.cos - leg.turn_versine * carrier.sin)",
    ),
];

/// Does three legs of so many instances on an edited shader, and a cross-check after each.
fn checked_legs(
    scenario: &Scenario,
    instances: usize,
    edits: &[(&'static str, &'static str)],
) -> Result<Vec<Job>> {
    let gpu = gpu();
    gpu.sabotage.edits.set(edits.to_vec()).unwrap();
    let (mut engine, mut jobs) = (gpu.engine(true), trivial_starts(scenario, instances));
    for _ in 0..3 {
        jobs.iter_mut().for_each(|job| job.steps = 1500);
        engine.advance(&mut jobs)?;
        jobs.retain(|job| job.fate == crate::engine::Fate::Running);
        assert!(engine.vouch(Urgency::Now, &AtomicBool::new(false))?);
    }
    Ok(jobs)
}

#[test]
fn an_error_of_two_in_a_thousand_is_caught() {
    let harvester = "coil.position=0.3; coil.coupling=1.5; circuit.load=30; beam.stretching=true";
    for (overrides, edit) in [
        ("", ("modal[0].u * 0.5", "modal[0].u * 0.501")),
        ("", ("slider.u_x * 0.5", "slider.u_x * 0.499")),
        ("", ("constants.friction * abs", "1.002 * constants.friction * abs")),
        ("", ("const PI = 3.14159265358979", "const PI = 3.148")),
        ("", ("sin * cos * 2.0", "sin * cos * 2.004")),
        ("", ("slider.u_z -= constants.gravity", "slider.u_z -= 1.002 * constants.gravity")),
        ("", ("sums.energy += energy", "sums.energy += 1.002 * energy")),
        (harvester, ("let force = constants.gain", "let force = 1.002 * constants.gain")),
        (harvester, ("-= constants.stretching", "-= 1.002 * constants.stretching")),
        (
            "excitation.sweep_to=200; run.duration=1",
            ("const TAU = 6.28318530717959", "const TAU = 6.296"),
        ),
        ("slider.clearance_ratio=1", ("let drop = push", "let drop = 1.002 * push")),
        ("slider.present=false", ("- modes[0].stiffness", "- 1.002 * modes[0].stiffness")),
    ] {
        for instances in [1, 70] {
            let error = checked_legs(&scenario(overrides), instances, &[edit]).err();
            assert!(
                error.is_some_and(|error| error.to_string().contains("wrong numbers")),
                "{edit:?}, {instances}"
            );
        }
    }
}

#[test]
fn the_last_bit_of_a_single_lane_is_caught() {
    let edit = (
        "progress.stamp = dispatch.stamp;",
        "progress.stamp = dispatch.stamp; if lane == 500u { slider.u_z *= 1.0000001; }",
    );
    assert!(checked_legs(&scenario(""), 700, &[edit]).unwrap_err().to_string().contains("1 lanes"));
}

/// The devices include those in which f32 resolves little: at rest, stuck, without friction or clearance.
/// `BEAMSLIDER_DEVICES` sets their number.
#[test]
fn a_shader_that_only_rounds_differently_passes_on_any_device() {
    let [plain, other] =
        [&[][..], &OTHER_ROUNDING].map(|edits| checked_legs(&scenario(""), 8, edits).unwrap());
    assert!(plain.iter().zip(&other).all(|(plain, other)| plain.state != other.state));

    // In these, rounding alone opens or closes a contact in many hops.
    for (overrides, instances) in [
        ("beam.modes=1; excitation.amplitude=0; contact.friction=1", 5),
        (
            "beam.modes=1; excitation.amplitude=1e-7; excitation.frequency=196.82975127676673; slider.clearance_ratio=1.05",
            5,
        ),
        (
            "beam.modes=9; excitation.amplitude=3e-5; excitation.frequency=299.6104826453794; slider.clearance_ratio=1",
            70,
        ),
    ] {
        checked_legs(&scenario(overrides), instances, &OTHER_ROUNDING).expect(overrides);
    }

    let features = vec![
        "beam.stretching=true",
        "slider.pinned=true",
        "slider.tilt=5deg",
        "slider.mass_offset=0",
        "slider.gravity=0",
        "contact.normal_restitution=0",
        "contact.tangential_restitution=0.5",
        "solver.sweeps=1",
        "excitation.sweep_to=180; run.duration=2",
        "coil.position=0.3; coil.coupling=1.5; circuit.load=30",
        "beam.support=cantilever; beam.thickness=0.4mm",
    ];
    let devices = (
        subsequence(features, 0..=3).prop_filter("a cantilever does not stretch", |chosen| {
            chosen.iter().filter(|feature| feature.starts_with("beam.")).count() < 2
        }),
        select(vec![1, 3, 5, 5, 9]),
        (select(vec![0.0, 1e-7, 3e-5, 1e-4, 1e-4, 3e-4]), 60.0..300.0),
        (select(vec![0.0, 0.1, 0.1, 0.3, 1.0]), select(vec![1.0, 1.003, 1.05, 1.25, 1.25, 2.0])),
        select(vec![1, 5, 70]),
    );
    let cases = std::env::var("BEAMSLIDER_DEVICES").map_or(40, |cases| cases.parse().unwrap());
    let failures = std::cell::RefCell::new(Vec::new());
    seeded(
        cases,
        devices,
        |(features, modes, (amplitude, hertz), (friction, clearance), instances)| {
            let overrides = format!(
                "beam.modes={modes}; excitation.amplitude={amplitude:e}; excitation.frequency={hertz}; \
             contact.friction={friction}; slider.clearance_ratio={clearance}; {}",
                features.join("; ")
            );
            let error = checked_legs(&scenario(&overrides), instances, &OTHER_ROUNDING).err();
            failures
                .borrow_mut()
                .extend(error.map(|error| format!("{overrides}, {instances}: {error}")));
        },
    );
    assert_eq!(failures.into_inner(), [""; 0]);
}
