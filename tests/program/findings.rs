//! Findings that were once wrong where two features met, each held to its right value.

use crate::{Desk, near, number};
use serde_json::Value;

fn summary(desk: &Desk, line: &str) -> (Value, String) {
    let said = desk.run(&format!("basin {line} --backend cpu -o map --force"));
    (desk.summary("map"), said.stdout + &said.stderr)
}

#[test]
fn an_adaptive_map_has_the_best_load_of_the_full_one() {
    let desk = Desk::new();
    let (found, said) =
        summary(&desk, "%adaptive-best-load --set run.adaptive=true --set check.cells=0");
    near(number(&found["harvest"]["best_load"]), 31.6e3, 0.05 / 31.6);
    near(number(&found["harvest"]["peak"]["voltage"]), 15.1, 0.05 / 15.1);
    assert!(said.contains("best load: 31.6 kΩ") && said.contains("(15.1 V RMS)"), "{said}");
    desk.draw("analyze map");
    assert!(said.contains("every value of") && said.contains("circuit.load"), "{said}");
}

#[test]
fn the_peak_is_found_on_the_way_back() {
    let desk = Desk::new();
    let (found, said) = summary(&desk, "%peak-power-ignores-way-back --set check.cells=0");
    assert!(said.contains("\npeak power: 1.82 mW") && said.contains("300 Hz on the way back"));
    assert_eq!(found["harvest"]["peak"]["back"], true);
    desk.draw("analyze map");
    assert!(desk.text("map/power.svg").contains("way back"));
}

#[test]
fn a_jump_is_found_where_the_beam_begins_to_ring_down() {
    let (found, said) = summary(&Desk::new(), "%jump-hidden-by-ring-down");
    let chain = &found["stepping"]["chains"][0];
    let [up, down] = [0, 1].map(|k| &chain["jumps"][k]);
    assert!((number(&up["between"][1]) - 184.5).abs() <= 0.5 && down["back"] == true, "{said}");
    assert!(number(&up["values"][0]) > 9e-4 && number(&up["values"][1]) < 2e-5);
    assert_eq!(chain["parts"], serde_json::json!([[down["between"][0], up["between"][0]]]));
}

#[test]
fn nothing_jumps_at_rest_in_a_linear_beam_or_with_the_excitation_itself() {
    let desk = Desk::new();
    let level = "--set excitation.acceleration=default --set excitation.frequency=100 \
        --set axis.0.parameter=excitation.acceleration --set axis.0.values=[0,1,30,31,32]";
    for more in [
        "--set excitation.acceleration=0 --set initial.q1=1e-7",
        "--set excitation.acceleration=1e-6",
        "--set beam.stretching=false --set axis.0.step=7",
        level,
    ] {
        let (found, said) =
            summary(&desk, &format!("%jump-hidden-by-ring-down --set axis.0.step=1 {more}"));
        let is_lag = found["stepping"]["linear"] == true
            || found["stepping"]["chains"][0]["may_lag"] == true;
        assert!(found["stepping"]["parting"] == 0 || said.contains("only lag"), "{more}\n{said}");
        desk.draw("analyze map");
        assert!(found["stepping"]["jumping"] == 0, "{more}\n{said}");
        assert!(found["stepping"]["parting"] == 0 || is_lag, "{more}\n{said}");
    }
}

#[test]
fn repeats_and_the_pinned_twin_are_stepped_runs_too() {
    let more = "--set axis.0.step=12 --set axis.1.values=[0.1] --set ensemble.repeats=2 \
        --set output.compare_pinned=true --set check.cells=0";
    let desk = Desk::new();
    let (found, said) = summary(&desk, &format!("@stepped-frequency {more}"));
    desk.draw("analyze map");
    assert_eq!(found["stepping"]["count"], 3);
    assert!(said.contains("repeat 1:") && said.contains("pinned at mid-span:"), "{said}");
}

#[test]
fn a_range_for_the_search_changes_neither_a_map_nor_the_modes() {
    let desk = Desk::new();
    let peak =
        &summary(&desk, "%vary-table-changes-the-map --set check.cells=0").0["harvest"]["peak"];
    near(number(&peak["power"]), 14.4e-3, 0.05 / 14.4);
    near(number(&peak["at"]["excitation.frequency"]), 47.8, 1e-9);
    assert_eq!(desk.warnings("map"), [""; 0]);
    assert!(desk.run("modes %vary-table-changes-the-map").stdout.contains("resonance 47.81 Hz"));
    for (more, refusal) in [
        ("vary.0.parameter=excitation.frequency", "varied twice"),
        ("vary.0.parameter=beam.length --set output.probe=50mm", "another share"),
    ] {
        desk.run(&format!("modes %vary-table-changes-the-map --set {more}"));
        desk.refuses(&format!("search %vary-table-changes-the-map --set {more}"), &[refusal]);
    }
    let incomplete = "--set piezo.thickness=default --set vary.0.parameter=piezo.thickness \
        --set vary.0.from=0.1mm --set vary.0.to=0.4mm";
    let warning = desk.run(&format!("modes %vary-table-changes-the-map {incomplete}")).stderr;
    assert!(warning.contains("not whole without piezo.thickness = 2e-4"), "{warning}");
}

#[test]
fn a_value_that_a_search_uses_is_not_called_unused() {
    let line =
        "search %false-warning-set-not-used --set excitation.frequency=47 --set search.designs=8";
    assert!(!Desk::new().run(line).stderr.contains("not used"));
}

/// The linear frequency response has 14.3 mW at 47.8 Hz.
#[test]
fn a_probe_at_the_clamp_proves_nothing_and_the_power_converges_all_the_same() {
    let desk = Desk::new();
    let (coarse, said) = summary(&desk, "%probe-at-clamp-passes-check");
    assert!(
        coarse["uncertainty"]["amplitude"].is_null() && said.contains("depends on the time step")
    );
    let (found, said) = summary(&desk, "%probe-at-clamp-passes-check --set solver.converge=all");
    let peak = &found["harvest"]["peak"];
    assert!(found["converged"] == true && number(&found["uncertainty"]["power"]["bound"]) <= 0.05);
    assert!((number(&peak["power"]) / 14.3e-3 - 1.0).abs() < 0.01, "{said}");
    assert!((number(&peak["at"]["excitation.frequency"]) - 47.8).abs() < 0.01);
    assert!(said.lines().next().unwrap().contains(" ± "));
    desk.draw("analyze map");
    assert!(desk.text("map/power.svg").contains("error in nine cells of ten"));
}

/// The true powers are from 12 modes, 20 steps in a period and four repeats, and scatter by 5%.
#[test]
fn the_bound_covers_powers_that_are_a_third_too_high() {
    let desk = Desk::new();
    let (found, said) = summary(&desk, "%converged-with-power-off");
    let bound = number(&found["uncertainty"]["power"]["bound"]);
    for (power, truth) in desk.floats("map/power").iter().zip([82, 85, 124, 157, 109, 61, 74, 85]) {
        assert!((1e6 * power / f64::from(truth) - 1.0).abs() < bound, "{said}");
    }
    assert!(said.contains("solver.converge"), "{said}");
}

#[test]
fn converged_means_within_the_accuracy_in_every_way() {
    let desk = Desk::new();
    let run = "@harvester-unimorph --set beam.modes=1 --set solver.steps_per_period=30 \
        --set axis.1.values=[1e3,3e4,1e6] --set solver.converge=step";
    let power = |more: &str| {
        let (found, said) = summary(&desk, &format!("{run} {more}"));
        assert!(found["converged"] == false || desk.warnings("map").is_empty(), "{said}");
        (desk.floats("map/power"), found, said)
    };
    let finest =
        "--set solver.steps_per_period=960 --set solver.converge=default --set check.cells=0";
    summary(&desk, &format!("{run} {finest}"));
    let fine = desk.floats("map/power");
    // One mode leaves an error of its own, which no step mends.
    let (found, summary, said) = power("--set solver.accuracy=2%");
    assert!(summary["converged"] == false && said.contains("the number of modes"), "{said}");
    assert!(found.iter().zip(&fine).all(|(found, fine)| (found / fine - 1.0).abs() < 0.02));

    let all = "--set solver.converge=all --set solver.steps_per_period=10 --set check.cells=0";
    let (_, summary, said) = power(all);
    assert!(summary["converged"] == true && said.contains("within solver.accuracy = 5%"), "{said}");
    let (_, summary, said) =
        power(&format!("{all} --set run.duration=0.5 --set run.average_over=0.2"));
    assert!(summary["converged"] == false && said.contains("the length of the run"), "{said}");
}

#[test]
fn a_sample_that_is_too_small_cannot_tell() {
    let desk = Desk::new();
    let (found, said) = summary(&desk, "@harvester-unimorph --set check.cells=8");
    assert!(found["uncertainty"]["power"]["bound"].is_null(), "{said}");
    assert!(said.contains("power: cannot tell") && said.contains("Raise check.cells"), "{said}");
}
