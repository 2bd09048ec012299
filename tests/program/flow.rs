//! The slow flow and the time of arrival, against what direct runs of commit a9aa5de gave.

use crate::{Desk, ENGINES, axis, near, number};

/// The rows of a table at one frequency, without that. A word or an empty field is NaN, but `true` is 1 and `false` 0.
fn rows(desk: &Desk, table: &str, hertz: f64) -> Vec<Vec<f64>> {
    let text = desk.text(&format!("out/{table}.csv")).replace("true", "1").replace("false", "0");
    let fields =
        |line: &str| Vec::from_iter(line.split(',').map(|field| field.parse().unwrap_or(f64::NAN)));
    text.lines().map(fields).filter(|row| row[0] == hertz).map(|row| row[1..].to_vec()).collect()
}

/// The row of the stable or unstable state within some distance of a position.
fn state(desk: &Desk, hertz: f64, is_stable: bool, position: f64, distance: f64) -> Vec<f64> {
    let rows = rows(desk, "equilibria", hertz);
    let is_meant =
        |row: &&Vec<f64>| row[2] == f64::from(is_stable) && (row[0] - position).abs() <= distance;
    rows.iter()
        .find(is_meant)
        .unwrap_or_else(|| panic!("no {position} at {hertz} Hz in {rows:?}"))
        .clone()
}

#[test]
fn the_nominal_beam_has_its_attractors_and_their_border() {
    let desk = Desk::new();
    let said = desk.draw("flow @flow-paper --backend cpu -o out --set axis.0.values=[115,125]");
    for (hertz, tuned, border) in [(115.0, 0.714, 0.85), (125.0, 0.739, 0.86)] {
        for position in [tuned, 0.873] {
            let [_, _, _, mean, low, high] = state(&desk, hertz, true, position, 0.006)[..] else {
                panic!()
            };
            assert!(mean.is_nan() && high.is_nan() && low > 500.0);
        }
        state(&desk, hertz, false, border, 0.02);
        assert_eq!(rows(&desk, "equilibria", hertz).iter().filter(|row| row[2] == 1.0).count(), 2);
    }
    said.prints(&["frequency = 115 to 125 Hz: x/ℓ 0.71", "foretells where"]);
    assert!(desk.text("out/equilibria.csv").starts_with(
        "excitation.frequency,position,energy,stable,lifetime,lifetime_low,lifetime_high\n"
    ));
    assert!(desk.warnings("out").is_empty() && desk.text("out/flow.svg").contains("unstable"));
}

#[test]
fn study_the_pauses_have_their_lifetimes_and_destinations() {
    let desk = Desk::new();
    desk.run("flow @flow-paper --backend cpu -o out --set axis.0.values=[102.5,145,148,180]");
    for (hertz, position, lifetime, destination) in [
        (145.0, 0.522, 580.0, 0.728),
        (148.0, 0.521, 37.0, 0.724),
        (180.0, 0.522, 20.0, 0.799),
        (102.5, 0.559, 240.0, 0.503),
    ] {
        let pause = state(&desk, hertz, true, position, 0.006);
        assert!((0.5..=2.0).contains(&(pause[3] / lifetime)), "{hertz} Hz: {pause:?}");
        let goals = rows(&desk, "destinations", hertz);
        assert!(
            (goals.iter().find(|row| row[0] == pause[0]).unwrap()[1] - destination).abs() <= 0.006,
            "{goals:?}"
        );
    }
}

#[test]
fn study_all_nominal_frequencies_take_fewer_steps_than_the_papers_map() {
    let desk = Desk::new();
    desk.run("flow @flow-paper --backend cpu -o out --threads 2");
    let map = beamslider::Scenario::from_file(
        format!("{}/configs/paper-basin-map.toml", crate::ROOT),
        &[],
    )
    .unwrap();
    assert!(
        number(&desk.manifest("out")["steps"])
            < beamslider::estimate(&map, crate::on_cpu()).unwrap().steps
    );
    assert_eq!(desk.summary("out")["test"]["unconfirmed_points"], 0);
}

#[test]
fn study_the_rig_rests_at_106_hz_and_cycles_at_126() {
    let desk = Desk::new();
    desk.run("flow @flow-rig --backend cpu -o out --threads 2 --set axis.0.values=[106,126] --set axis.1.values=[0.1,0.5]");
    assert!(
        state(&desk, 106.0, true, 1.0 - 0.63, 0.006)[1] > 1e-3
            && rows(&desk, "cycles", 106.0).is_empty()
    );
    let [cycle] = &rows(&desk, "cycles", 126.0)[..] else { panic!() };
    assert!((cycle[0] - 0.24).abs() < 0.006 && (cycle[1] - 0.33).abs() < 0.006, "{cycle:?}");
    assert!(
        rows(&desk, "equilibria", 126.0)
            .iter()
            .all(|row| row[2] == 0.0 || !(0.24..0.33).contains(&row[0]))
    );
}

/// Without friction and shaking, a slider on a slope goes down to its stop from everywhere. That needs no other program.
#[test]
fn study_on_every_engine_a_slope_ends_at_its_stop() {
    let desk = Desk::new();
    let slope = "beam.modes = 1\nsolver.steps_per_period = 8\nexcitation = { amplitude = 0, frequency = 200 }\nrun = { duration = 6, average_over = 0.5 }\n\
        contact = { friction = 0, stop_restitution = 0 }\nslider = { tilt = 0.3, stop_low = 0.3 }\n";
    desk.write(
        "a.toml",
        format!(
            "{slope}{}{}",
            axis("excitation.frequency", "200"),
            axis("initial.position", "0.4, 0.7")
        ),
    );
    for engine in ENGINES {
        desk.run(&format!("flow a.toml --backend {engine} -o out --force"));
        state(&desk, 200.0, true, 0.3, 0.006);
        assert_eq!(rows(&desk, "equilibria", 200.0).len(), 1, "{engine}");
    }
}

#[test]
fn two_borders_stay_apart_and_neither_a_creep_nor_a_swing_is_a_state() {
    let desk = Desk::new();
    let line = "flow @flow-paper --backend cpu -o out --force --set axis.0.values=[120] --set run.duration=20";
    desk.run(&format!("{line} --set axis.1.values=[0.1,0.9]"));
    for position in [0.853, 0.893, 1.0 - 0.853] {
        state(&desk, 120.0, false, position, 0.01);
    }
    desk.run(&format!("{line} --set excitation.amplitude=5e-6"))
        .prints(&["friction all but holds the slider anywhere from x/ℓ 0.5"]);
    assert!(rows(&desk, "equilibria", 120.0).iter().all(|row| row[0] > 0.58));
    desk.run(&format!("{line} --set contact.friction=0 --set axis.1.values=[0.3,0.7]"));
    assert!(rows(&desk, "cycles", 120.0).iter().all(|cycle| cycle[0] < 0.45 && cycle[1] > 0.55));
    assert!(rows(&desk, "equilibria", 120.0).iter().all(|row| row[0] < 0.51 && row[0] > 0.49));
}

#[test]
fn what_has_no_flow_is_refused_by_name() {
    let desk = Desk::new();
    for (config, cause) in [
        ("@flow-paper --set slider.pinned=true", "a free slider"),
        ("@flow-paper --set excitation.modulation_depth=0.2", "a steady tone"),
        ("@flow-paper --set noise.rms=1 --set noise.from=50 --set noise.to=200", "[noise]"),
        ("@flow-paper --set prelude.duration=1", "[prelude]"),
        ("@flow-paper --set axis.0.carry=true", "carried axis"),
        ("@flow-paper --set axis.1.values=[0.6]", "a range of positions"),
    ] {
        desk.refuses(&format!("flow {config}"), &[cause]);
    }
    desk.run("flow @flow-paper --dry-run --backend cpu --set run.fast=true")
        .remarks(&["does not use run.fast"]);
}

#[test]
fn the_slider_arrives_when_its_history_says_and_long_before_it_has_settled() {
    let desk = Desk::new();
    let axes = axis("excitation.frequency", "115, 125")
        + &axis("initial.position", "0.53, 0.56, 0.60, 0.66");
    desk.write(
        "a.toml",
        format!("run.duration = 30\ncheck.cells = 0\nensemble.repeats = 15{axes}"),
    );
    desk.run("basin a.toml --backend cpu -o out");
    let arrivals = desk.floats("out/arrival_time_repeats");
    // Medians of 101 starts, 1e-6 apart, read from the histories of commit a9aa5de. A single run is off by up to 30%.
    for (times, expected) in
        arrivals.rows().into_iter().zip([2.55, 1.85, 1.05, 0.35, 9.55, 7.1, 3.85, 1.0])
    {
        let mut times = times.to_vec();
        times.sort_by(f64::total_cmp);
        near(times[7], expected, 0.15);
    }

    desk.run(
        "basin a.toml --backend cpu -o fine --set output.history=601 --set ensemble.repeats=1",
    );
    let [history, ends, arrivals, settled] = ["history", "position", "arrival_time", "settle_time"]
        .map(|name| desk.floats(&format!("fine/{name}")));
    for (((positions, end), arrival), settled) in
        history.rows().into_iter().zip(&ends).zip(&arrivals).zip(&settled)
    {
        let first_near = 0.05
            * positions.iter().position(|position| (position - end).abs() < 0.01).unwrap() as f64;
        assert!(
            (arrival - first_near).abs() < 0.2 && arrival + 3.0 < *settled,
            "{arrival} {first_near} {settled}"
        );
    }
}

#[test]
fn a_limit_can_hold_the_arrival_time() {
    let desk = Desk::new();
    let limit = "[[limit]]\nquantity = 'arrival_time'\nat_most = '5 s'";
    desk.write(
        "a.toml",
        format!(
            "run.duration = 30\ncheck.cells = 0{}{limit}",
            axis("initial.position", "0.53, 0.66")
        ),
    );
    desk.run("basin a.toml --backend cpu -o out");
    assert_eq!(Vec::from_iter(desk.array::<u8>("out/within_limits")), [0, 1]);
    desk.refuses("basin a.toml --set slider.pinned=true", &["no free slider"]);
    desk.run(
        "basin a.toml --backend cpu -o out --force --set search.objective=arrival_time --dry-run",
    );
    desk.refuses(
        "basin a.toml --set search.objective=arrival_time --set search.over=geometric-mean",
        &["geometric mean zero"],
    );
}
