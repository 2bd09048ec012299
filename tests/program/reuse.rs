//! `--reuse`: a map that takes cells from others.

use crate::{Desk, ENGINES, HARVESTER, axis, fixture, number};

fn ranged(key: &str, from: f64, to: f64, count: usize) -> String {
    format!("\n[[axis]]\nparameter = '{key}'\nfrom = {from}\nto = {to}\ncount = {count}\n")
}

fn plane(frequencies: (f64, f64, usize), starts: (f64, f64, usize)) -> String {
    ranged("excitation.frequency", frequencies.0, frequencies.1, frequencies.2)
        + &ranged("initial.position", starts.0, starts.1, starts.2)
}

/// Runs a config with and without some folders. They must give it `reused` instances, and change no file.
fn assert_reuses(desk: &Desk, config: &str, flags: &str, folders: &str, reused: u64) {
    desk.write("new.toml", config);
    desk.run(&format!("basin new.toml {flags} -o at-once --force"));
    let sources = String::from_iter(folders.split(' ').map(|folder| format!(" --reuse {folder}")));
    desk.run(&format!("basin new.toml {flags} -o reusing --force{sources}"));
    assert_eq!(desk.data("reusing"), desk.data("at-once"));
    assert_eq!(desk.summary("reusing")["largest"], desk.summary("at-once")["largest"]);
    let [reusing, at_once] = ["reusing", "at-once"].map(|folder| desk.manifest(folder));
    assert_eq!(reusing["reused_instances"], reused);
    assert!(number(&reusing["steps"]) < number(&at_once["steps"]));
}

#[test]
fn a_map_is_extended_refined_and_zoomed_with_the_bits_of_one_run_at_once() {
    let (desk, settings) = (Desk::new(), "run.duration = 0.3\ncheck.cells = 8\n");
    desk.write("first.toml", format!("{settings}{}", plane((100.0, 130.0, 4), (0.5, 0.86, 10))));
    desk.run("basin first.toml --backend cpu");
    for (frequencies, starts, reused) in [
        ((100.0, 160.0, 7), (0.5, 0.86, 10), 40),
        ((100.0, 130.0, 10), (0.5, 0.86, 28), 40),
        ((110.0, 120.0, 3), (0.54, 0.7, 13), 10),
    ] {
        assert_reuses(
            &desk,
            &format!("{settings}{}", plane(frequencies, starts)),
            "--backend cpu",
            "first",
            reused,
        );
    }
    let steps_of_a_cell = number(&desk.manifest("first")["steps"]) / 40.0;
    assert_eq!(number(&desk.manifest("reusing")["steps"]), 29.0 * steps_of_a_cell);
    desk.run("basin new.toml --reuse first --dry-run")
        .prints(&["instances: 29 (", "less 10 that are reused"]);
}

#[test]
fn every_engine_reuses_its_own_maps() {
    for engine in ENGINES {
        let (desk, settings) = (Desk::new(), "run.duration = 0.03\ncheck.cells = 0\n");
        desk.write("first.toml", format!("{settings}{}", plane((100.0, 130.0, 2), (0.6, 0.7, 2))));
        desk.run(&format!("basin first.toml --backend {engine}"));
        assert_reuses(
            &desk,
            &format!("{settings}{}", plane((100.0, 130.0, 3), (0.6, 0.7, 2))),
            &format!("--backend {engine}"),
            "first",
            4,
        );
    }
}

#[test]
fn maps_of_two_clearances_become_one_with_their_repeats_twins_and_histories() {
    let desk = Desk::new();
    let settings = format!(
        "{HARVESTER}run.duration = 0.1\noutput = {{ compare_pinned = true, history = 5 }}\n"
    );
    desk.write(
        "one.toml",
        format!("{settings}ensemble.repeats = 2\n{}", plane((100.0, 130.0, 2), (0.6, 0.7, 2))),
    );
    desk.run("basin one.toml -o narrow --set slider.clearance=50um");
    desk.run("basin one.toml -o wide");
    let axes = [
        axis("initial.position", "0.55, 0.7, 0.6"),
        axis("slider.clearance", "'0.1 mm', 5e-5"),
        axis("excitation.frequency", "130, 100"),
    ];
    assert_reuses(
        &desk,
        &format!("{settings}ensemble.repeats = 3\n{}", axes.concat()),
        "",
        "narrow wide narrow",
        2 * (8 + 2),
    );
}

#[test]
fn stepped_runs_preludes_and_random_starts_are_reused_whole() {
    let (desk, settings) = (Desk::new(), "run.duration = 0.05\ncheck.cells = 0\n");
    let stepped = axis("excitation.frequency", "100, 110, 120") + "carry = true\nand_back = true\n";
    let random = "[[random]]\nparameter = 'initial.position'\nfrom = 0.55\nto = 0.8\n";
    for (first, second, reused) in [
        (stepped.clone(), format!("{stepped}{}", axis("contact.friction", "0.2, 0.1")), 6),
        (
            format!("prelude.duration = 0.05\n{}", axis("knock.along", "0.1")),
            format!("prelude.duration = 0.05\n{}", axis("knock.along", "0.2, 0.1")),
            1,
        ),
        (format!("ensemble.samples = 3\n{random}"), format!("ensemble.samples = 7\n{random}"), 3),
    ] {
        desk.write("first.toml", format!("{settings}{first}"));
        desk.run("basin first.toml --force");
        assert_reuses(&desk, &format!("{settings}{second}"), "", "first", reused);
    }
}

#[test]
fn only_the_cells_that_a_fast_map_ran_to_their_end_are_taken() {
    let desk = Desk::new();
    let map = "basin +quick --backend cpu --set axis.0.values=[115] --set axis.1.count=129 --set run.duration=14 --set check.cells=0";
    desk.run(&format!("{map} -o fast --set run.fast=true"));
    desk.run(&format!("{map} -o full --reuse fast"));
    desk.run(&format!("{map} -o alone"));
    let computed = number(&desk.summary("fast")["adaptive"]["computed"]);
    assert!(computed < 100.0 && number(&desk.manifest("full")["reused_instances"]) == computed);
    assert_eq!(desk.data("full"), desk.data("alone"));
    desk.run(&format!("{map} -o again --set run.fast=true --reuse full"));
    let bits = |name| desk.floats(name).mapv(f64::to_bits);
    assert!(bits("again/position") == bits("full/position"));
}

#[test]
fn a_folder_whose_cells_are_other_ones_is_refused_before_anything_is_replaced() {
    let desk = Desk::new();
    desk.write(
        "map.toml",
        format!(
            "run.duration = 0.02\ncheck.cells = 0\n{}",
            plane((100.0, 130.0, 2), (0.6, 0.7, 2))
        ),
    );
    desk.run("basin map.toml -o first --backend cpu");
    desk.run("basin map.toml -o second --backend cpu");
    desk.run("modes map.toml -o modes");
    desk.copy(&fixture("format-2/finished"), "former");
    desk.copy(&fixture("format-2/unfinished"), "unfinished");
    let before = desk.data("second");
    for (flags, reason) in [
        ("--reuse first --set contact.friction=0.2", "contact.friction is 0.2 here and 0.1 there"),
        ("--reuse first --set run.duration=0.03", "run.duration"),
        ("--reuse first --set run.until_settled=true", "run.until_settled"),
        ("--reuse first --set slider.clearance=50um", "slider.clearance_ratio"),
        ("--reuse first --set excitation.acceleration=14", "excitation.acceleration"),
        ("--reuse first --set output.history=5", "output.history"),
        ("--reuse first --set axis.0.carry=true", "carried axis"),
        ("--reuse first --backend reference", "the cpu backend"),
        ("--reuse former", "whose step differs"),
        ("--reuse unfinished", "is unfinished"),
        ("--reuse modes", "holds no map"),
        ("--reuse ./second/", "the output too"),
        ("--reuse nowhere", "nowhere"),
    ] {
        desk.refuses(&format!("basin map.toml -o second --force {flags}"), &["--reuse", reason]);
    }
    assert_eq!(desk.data("second"), before);
    desk.run("basin map.toml -o apart --reuse first --set axis.0.values=[90]")
        .remarks(&["none of this map's cells"]);
}

#[test]
fn the_shards_of_an_earlier_release_merge_into_a_map_that_is_not_reused() {
    let desk = Desk::new();
    ["shard-0", "shard-1"]
        .into_iter()
        .for_each(|shard| desk.copy(&fixture(&format!("format-2/{shard}")), shard));
    desk.run("merge shard-0 shard-1 -o whole --set check.cells=0");
    desk.refuses("basin whole/resolved.toml -o more --reuse whole", &["whose step differs"]);
}

/// If this fails, the step has changed: raise `STEP_VERSION`, and store the folder anew from its `resolved.toml`.
#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn the_cells_of_a_stored_map_with_the_current_step_have_todays_bits() {
    let desk = Desk::new();
    desk.copy(&fixture("current-step"), "stored");
    desk.run("basin stored/resolved.toml -o today --backend cpu");
    desk.run("basin stored/resolved.toml -o reusing --backend cpu --reuse stored");
    assert_eq!(desk.manifest("reusing")["steps"], 0);
    for array in ["position", "energy", "power", "stress"] {
        assert_eq!(
            desk.floats(&format!("reusing/{array}")),
            desk.floats(&format!("today/{array}"))
        );
    }
}
