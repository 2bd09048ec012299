//! The library beside the program.

use crate::{Desk, ROOT};
use beamslider::{Backend, Event, Options, Scenario, basin_with};
use std::sync::atomic::{AtomicBool, Ordering};

const RICH: [&str; 6] = [
    "run.duration=8",
    "axis.0.count=3",
    "ensemble.samples=4",
    "ensemble.repeats=2",
    "output.history=5",
    "output.compare_pinned=true",
];

fn preset(name: &str, overrides: &[&str]) -> Scenario {
    Scenario::from_file(format!("{ROOT}/configs/{name}.toml"), overrides).unwrap()
}

fn on_cpu<'a>() -> Options<'a> {
    Options::new().backend(Backend::Cpu)
}

#[test]
fn the_library_gives_all_that_the_program_writes() {
    let (desk, scenario) = (Desk::new(), preset("basin-stability", &RICH));
    desk.run(&format!(
        "basin @basin-stability -o map --backend cpu --set {}",
        RICH.join(" --set ")
    ));
    let (maps, run) = (basin_with(&scenario, on_cpu()).unwrap(), desk.manifest("map"));
    for file in desk.data("map").into_keys() {
        let (name, ending) = file.split_once('.').unwrap();
        if ending == "csv" {
            assert_eq!(maps.table(name).unwrap(), desk.text(&format!("map/{file}")));
            continue;
        }
        let (array, entry, path) =
            (maps.array(name).unwrap(), &run["arrays"][name], &format!("map/{name}"));
        let stored = match array.dtype {
            "uint8" => desk.array::<u8>(path).mapv(f64::from),
            "int32" => desk.array::<i32>(path).mapv(f64::from),
            _ => desk.floats(path),
        };
        assert_eq!(array.values.mapv(f64::to_bits), stored.mapv(f64::to_bits), "{name}");
        assert!(entry["type"] == array.dtype && entry["unit"] == array.unit, "{name}");
        assert!(entry["meaning"] == array.meaning && array.dimensions.len() == stored.ndim());
    }
    for name in ["history", "pinned_energy", "position_repeats", "probability", "starts"] {
        assert!(maps.array_names().iter().any(|own| own == name), "{name}");
    }
    assert_eq!(maps.array("pinned_energy").unwrap().dimensions, ["excitation.frequency"]);
    assert_eq!(maps.array("energy").unwrap().unit, "J");
    assert_eq!(maps.energy.mapv(f64::to_bits), desk.floats("map/energy").mapv(f64::to_bits));
    assert_eq!(maps.summary_json(), run["summary"].to_string());

    for index in 0..2 {
        let folder = desk.path(&format!("part-{index}"));
        basin_with(&scenario, on_cpu().shard(index, 2).threads(1).output(folder)).unwrap();
    }
    desk.run("merge part-0 part-1 -o merged");
    assert_eq!(desk.data("merged"), desk.data("map"));
    assert_eq!(beamslider::estimate(&scenario, on_cpu()).unwrap().instances, 3 * 4 * 2 + 3);
    for wrong in [on_cpu().shard(2, 2), on_cpu().shard(0, 0), on_cpu().threads(0)] {
        assert!(basin_with(&scenario, wrong).unwrap_err().is_bad_input());
    }
}

#[test]
fn a_cancelled_run_resumes_from_its_folder() {
    let (desk, scenario) = (Desk::new(), preset("quick", &["axis.0.count=27", "check.cells=0"]));
    let (cancel, mut shares) = (AtomicBool::new(false), Vec::new());
    let options =
        on_cpu().threads(1).output(desk.path("cut")).cancel_on(&cancel).on_event(|event| {
            if let Event::Progress { stage: "map", share, .. } = event {
                shares.push(share);
                cancel.store(share > 0.05, Ordering::Relaxed);
            }
        });
    assert!(basin_with(&scenario, options).unwrap_err().is_cancelled());
    assert!(shares.is_sorted() && (0.05..1.0).contains(&shares[shares.len() - 1]), "{shares:?}");

    let mut notes = String::new();
    let options =
        on_cpu().output(desk.path("cut")).on_event(|event| notes += &format!("{event:?}"));
    let resumed = basin_with(&scenario, options).unwrap().position.mapv(f64::to_bits);
    assert!(notes.contains("resuming") && desk.manifest("cut")["complete"] == true);
    assert_eq!(resumed, basin_with(&scenario, on_cpu()).unwrap().position.mapv(f64::to_bits));
}

#[test]
fn warnings_reach_the_listener_the_result_and_the_folder() {
    let slips = ["beam.clamp_axial_stiffness=1e6", "solver.tolerance=1e-14", "solver.max_sweeps=2"];
    let sizes = ["axis.0.count=1", "axis.1.count=2", "run.duration=0.05"];
    let (desk, scenario) = (Desk::new(), preset("quick", &[slips, sizes].concat()));
    let mut heard = Vec::new();
    let options = Options::new().backend(Backend::Reference).output(desk.path("map"));
    let listener = |event: Event| {
        if let Event::Warning(warning) = event {
            heard.push(warning.to_owned());
        }
    };
    let maps = basin_with(&scenario, options.on_event(listener)).unwrap();
    assert!(
        heard[0].contains("beam.clamp_axial_stiffness") && heard[1].contains("did not converge")
    );
    assert_eq!(maps.warnings(), heard);
    let stored = || desk.manifest("map")["warnings"].as_array().unwrap().clone();
    assert_eq!(Vec::from_iter(stored().iter().map(|own| own["message"].clone())), heard);
    desk.run("analyze map");
    assert_eq!(Vec::from_iter(stored().iter().map(|own| own["message"].clone())), heard);
}

#[test]
fn simulate_gives_the_programs_samples_and_the_pinned_run() {
    let desk = Desk::new();
    let settings = ["run.duration=0.05", "output.compare_pinned=true", "output.history=3"];
    desk.run(&format!("simulate @quick -o one --set {}", settings.join(" --set ")));
    let found = beamslider::simulate(&preset("quick", &settings), Backend::Reference).unwrap();
    assert_eq!(found.q.into_dyn(), desk.floats("one/q"));
    assert_eq!(found.pinned.unwrap().u.into_dyn(), desk.floats("one/pinned_u"));
}
