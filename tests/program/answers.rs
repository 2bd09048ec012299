//! The answer with which a summary opens, and the progress of a whole task.

use crate::{Desk, ROOT, SMALL, axis, number, on_cpu};
use beamslider::{Event, Scenario};

fn answer(desk: &Desk, folder: &str) -> Vec<String> {
    let text: Vec<String> = serde_json::from_value(desk.manifest(folder)["text"].take()).unwrap();
    let answer = Vec::from_iter(text.iter().take_while(|line| !line.is_empty()).cloned());
    assert!(answer.len() <= 8 && text[answer.len() + 1] == "Details:", "{text:#?}");
    answer
}

fn line(answer: &[String], label: &str) -> String {
    answer
        .iter()
        .find(|line| line.starts_with(label))
        .unwrap_or_else(|| panic!("no {label} in {answer:#?}"))
        .clone()
}

#[test]
fn a_harvester_says_what_it_does_how_sure_that_is_and_that_it_would_break() {
    let desk = Desk::new();
    desk.run("basin @harvester-piezo -o map --set axis.0.count=37 --set run.duration=12 --set check.cells=32");
    let (answer, summary) = (answer(&desk, "map"), desk.summary("map"));
    let [low, high] = [0, 1].map(|edge| number(&summary["regimes"]["operating_band_hz"][edge]));
    assert!(
        answer[0].contains(&format!("tunes itself over {low} to {high} Hz, its operating band")),
        "{answer:#?}"
    );
    assert!(answer[1].contains(&format!(
        "frequency = {} Hz",
        number(&summary["harvest"]["peak"]["at"]["excitation.frequency"])
    )));
    assert!(
        line(&answer, "Accuracy:").contains("% in power")
            && line(&answer, "Strength:").contains("would crack")
    );
    assert_eq!(answer.iter().filter(|line| line.starts_with("Next:")).count(), 1);
    // Each cell counts once, and the pinned twins apart.
    let large = &summary["large_deflection"];
    assert!(number(&large["cells"]) <= 37.0 * 4.0 && number(&large["pinned"]) > 0.0, "{large}");
}

#[test]
fn what_would_make_a_result_wrong_is_in_the_answer() {
    let desk = Desk::new();
    let brief = "basin +quick --force -o map --set axis.0.count=2 --set axis.1.count=2 --set check.cells=0 --set run.duration=0.5";
    for (flags, label, words) in [
        ("", "Caution:", "any runs have not settled"),
        ("", "Accuracy:", "Not checked"),
        ("--shard 0/2", "Next:", "`beamslider merge`"),
        (
            "--set limit.0.quantity=stress --set limit.0.at_most=1MPa",
            "Strength:",
            "3 of 3 runs break the limit of stress at most 1 MPa; it has no value in 1 run",
        ),
        (
            "--set limit.0.quantity=stress --set limit.0.at_most=9GPa",
            "Strength:",
            "The 3 runs that have a value keep the limit",
        ),
        (
            "--set axis.0.values=[125] --set prelude.duration=0.5 --set knock.across=30 --set axis.1.values=[0.5]",
            "Strength:",
            "would break",
        ),
    ] {
        desk.run(&format!("{brief} {flags}"));
        let told = line(&answer(&desk, "map"), label);
        assert!(told.contains(words), "{flags}: {told}");
    }
}

/// `script` gives the program a terminal.
#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_the_details_only_with_verbose() {
    let desk = Desk::new();
    desk.run_once(&format!("basin {SMALL}"), "map");
    let shown = |flags: &str| {
        let mut script = std::process::Command::new("script");
        let line =
            format!("'{}' analyze map --no-pictures {flags}", env!("CARGO_BIN_EXE_beamslider"));
        script.args(["-qec", &line, "/dev/null"]).current_dir(desk.path(""));
        crate::finish(script, 0).stdout
    };
    let (brief, piped) = (shown(""), desk.run("analyze map").stdout);
    assert!(
        answer(&desk, "map").iter().all(|line| brief.contains(line))
            && brief.contains("results are in map")
    );
    assert!(!brief.contains("30 instances") && brief.lines().count() <= 11, "{brief}");
    assert_eq!(shown("--verbose").replace('\r', ""), piped);
}

#[test]
fn the_progress_of_the_whole_task_never_falls_and_spans_its_stages() {
    let overrides = ["axis.0.count=6", "axis.1.count=5", "run.duration=12", "check.cells=16"];
    let (scenario, mut told) = (
        Scenario::from_file(format!("{ROOT}/tests/data/quick.toml"), &overrides).unwrap(),
        Vec::new(),
    );
    let listener = |event: Event| {
        if let Event::Progress { stage, whole, .. } = event {
            told.push((stage.to_owned(), whole));
        }
    };
    beamslider::basin_with(&scenario, on_cpu().on_event(listener)).unwrap();
    assert!(told.is_sorted_by(|a, b| a.1 <= b.1), "{told:?}");
    let at_end_of = |stage: &str| told.iter().rfind(|(name, _)| name == stage).unwrap().1;
    assert!(
        at_end_of("map") > 0.0
            && at_end_of("map") < at_end_of("test for pauses")
            && at_end_of("test for pauses") < 0.5
    );
    assert!((told.last().unwrap().1 - 1.0).abs() < 1e-9);
}

/// The beam resonates at 212.1 Hz. With a damping ratio of 0.002 its half-power band is 0.85 Hz wide.
#[test]
fn an_axis_that_steps_over_a_resonance_is_a_caution_until_it_resolves_it() {
    let desk = Desk::new();
    let beam = "beam = { length = 0.062, damping_ratio = 0.002 }\nslider.present = false\nexcitation.acceleration = 1\nrun.duration = 5\ncheck.cells = 0\n";
    let limit = "[[limit]]\nquantity = 'stress'\nat_most = '10 MPa'\n";
    for (step, is_coarse) in [(10.0, true), (0.2, false)] {
        desk.write("map.toml", format!("{beam}{limit}[[axis]]\nparameter = 'excitation.frequency'\nfrom = 190\nto = 230\nstep = {step}\n"));
        let said = desk.run("basin map.toml --force --backend cpu").stdout;
        for words in [
            "steps over a peak near frequency = 210 Hz, where",
            "Next:     Add values near frequency = 210 Hz",
            "not between the values",
            "All runs keep",
        ] {
            assert_eq!(said.contains(words), is_coarse, "{said}");
        }
        assert_eq!(said.contains("steps over"), is_coarse, "{said}");
    }
    let lengths = "--set excitation.frequency=211 --set axis.0.parameter=beam.length --set axis.0.from=0.058 --set axis.0.to=0.066 --set axis.0.step=0.002";
    desk.run(&format!("basin map.toml --force --backend cpu {lengths}"))
        .prints(&["steps over a peak near length = "]);
    desk.run("basin @harvester-piezo -o end --set axis.0.values=[70,75,80] --set run.duration=1 --set check.cells=0").prints(&["lies at an end of the frequencies"]);
}

#[test]
fn each_case_has_its_own_band_within_the_limits_and_a_pinned_twin_is_told_apart() {
    let desk = Desk::new();
    let axes = axis("excitation.frequency", "85, 125")
        + &axis("initial.position", "0.74, 0.76")
        + &axis("excitation.amplitude", "1e-6, 1e-4");
    desk.write("map.toml", format!("run.duration = 1\noutput.compare_pinned = true\ncheck.cells = 0\n{axes}[[limit]]\nquantity = 'stress'\nat_most = '30 MPa'\n"));
    desk.run("basin map.toml --backend cpu");
    let (cases, within) = (desk.summary("map")["cases"].take(), |case: &serde_json::Value| {
        case["bands_within_limits_hz"].to_string()
    });
    assert_eq!([within(&cases[0]), within(&cases[1])], ["[[85.0,125.0]]", "[]"]);
    let strength = line(&answer(&desk, "map"), "Strength:");
    assert!(
        strength.contains("4 of 8 runs break")
            && strength.contains("pinned for comparison, the stress reaches"),
        "{strength}"
    );
}
