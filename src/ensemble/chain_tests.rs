//! Instances that go on from each other.

use super::tests::{Kept, bits, gpus, plan, run};
use super::*;
use crate::engine::Hardware;
use crate::testing::cpu;

fn all_hardware() -> [Hardware; 3] {
    [Hardware::Reference { threads: 2 }, cpu(2), gpus(1)]
}

/// The probe changes nothing, so two runs of 60 steps are one of 120, which chaos has no time to part.
/// The second begins in the middle of a period, of the excitation and of its modulation.
#[test]
fn a_carried_state_goes_on_as_if_unbroken() {
    let lasting = |steps: u32, probes: &str| {
        let modulated = "excitation.modulation_depth=0.5; excitation.modulation_frequency=30";
        let run =
            format!("solver.time_step=5e-5; run.duration={}e-5; run.average_over=1e-3", 5 * steps);
        plan(
            &[("output.probe", probes), ("initial.position", "values = [0.55, 0.7]")],
            &format!("{modulated}; {run}"),
        )
    };
    let (halves, whole) =
        (lasting(60, "values = [0.3, 0.5]; carry = true"), lasting(120, "values = [0.5]"));
    for hardware in all_hardware() {
        let [carried, unbroken] =
            [&halves, &whole].map(|plan| compute(plan, hardware.clone()).unwrap());
        for (quantity, start) in [Quantity::Energy, Quantity::Amplitude].into_iter().zip([0, 1]) {
            let ratio = carried.get(quantity, 2 + start) / unbroken.get(quantity, start);
            assert!((ratio - 1.0).abs() < 1e-3, "{quantity:?}: {ratio}");
        }
    }
}

#[test]
fn chains_have_the_same_bits_in_shards_and_from_any_save() {
    let axes = [
        ("initial.position", "values = [0.6, 0.7, 0.91]"),
        ("excitation.frequency", "values = [120, 110, 130]; carry = true; and_back = true"),
    ];
    let whole = plan(
        &axes,
        "run.duration=0.1; ensemble.repeats=2; output.compare_pinned=true; output.history=3",
    );
    for hardware in all_hardware() {
        let mut kept = Kept::default();
        let expected = run(&whole, hardware.clone(), None, &mut kept, Ledger::new(&whole)).unwrap();
        let mut merged = Results::empty(&whole);
        for index in 0..4 {
            let part = Plan::new(whole.scenario.clone(), Shard { index, count: 4 }).unwrap();
            merged.absorb(&part, &compute(&part, hardware.clone()).unwrap());
        }
        assert!(bits(&merged) == bits(&expected));

        // As after a kill, and after the loss of a checkpoint from the middle.
        for lost in [10..42, 5..20] {
            let (mut save, mut ledger) = (kept.0[0].clone(), Ledger::new(&whole));
            save.finished.drain(lost);
            ledger.restore(&whole, save).unwrap();
            let resumed =
                run(&whole, hardware.clone(), None, &mut Kept::default(), ledger).unwrap();
            assert!(bits(&resumed) == bits(&expected));
        }
    }
}

#[test]
fn after_an_escape_the_later_values_are_marked_and_not_run() {
    let axis =
        [("excitation.frequency", "values = [110, 120, 130]; carry = true; and_back = true")];
    let thrown = plan(&axis, "initial.position=0.9; initial.u_x=1; run.duration=1");
    for hardware in all_hardware() {
        let results = compute(&thrown, hardware).unwrap();
        assert!((0..6).all(|id| results.status(id) == Status::Escaped
            && results.get(Quantity::Position, id).is_nan()));
        assert!(results.work.steps() < 200);
    }
}

/// Under a held acceleration, a step of the frequency changes the base's amplitude by more than the
/// clearance.
#[test]
fn the_slider_keeps_its_place_on_the_beam_through_a_step() {
    use crate::{config::Saved, testing::setup};
    let start = |more: &str| {
        setup(&format!("slider.pinned=true; excitation.acceleration=200; initial.q1=2e-5; {more}"))
    };
    let (before, mut after) = (
        start("excitation.frequency=80"),
        start("excitation.frequency=160; initial.position=0.75"),
    );
    after.go_on_from(&Saved::new(&before.state, &before.excitation, 0.0));
    assert_eq!(after.state.q[crate::model::X], 0.75 * 0.06);
    for contact in after.system.contacts(&after.state.q, &after.excitation.base_motion(0.0)) {
        assert!((contact.normal_gap - 5e-5).abs() < 2e-5, "{}", contact.normal_gap);
    }
}
