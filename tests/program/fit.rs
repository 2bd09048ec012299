//! Fits to closed forms, to a real beam, and to data that the model cannot explain.

use crate::{Desk, ENGINES, axis, near};
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use std::f64::consts::TAU;

/// The nominal beam without its slider has its first resonance at 226.42 Hz.
pub(crate) const BARE: &str = "slider.present = false\nbeam.modes = 1\nsolver.steps_per_period = 100\nrun = { duration = 0.6, average_over = 0.2 }\n";

pub(crate) fn vary(key: &str, from: f64, to: f64) -> String {
    format!("\n[[vary]]\nparameter = '{key}'\nfrom = {from}\nto = {to}\n")
}

/// Factors around 1 with this standard deviation.
fn noise(deviation: f64) -> impl FnMut() -> f64 {
    let mut generator = rand_pcg::Pcg64::seed_from_u64(2026);
    move || 1.0 + deviation * 3_f64.sqrt() * generator.random_range(-1.0..1.0)
}

/// Writes the closed form of that beam's amplitude at mid-span, with 2% of noise, and gives the table that names the file.
pub(crate) fn response(desk: &Desk, resonance: f64, damping: f64) -> &'static str {
    response_with(desk, resonance, damping, noise(0.02))
}

fn response_with(
    desk: &Desk,
    resonance: f64,
    damping: f64,
    mut noise: impl FnMut() -> f64,
) -> &'static str {
    let row = |hertz: u32| {
        let ratio = f64::from(hertz) / resonance;
        format!(
            "{hertz},{}\n",
            noise() * 0.1 * 1.588_15 * 0.830_86 * ratio * ratio
                / (1.0 - ratio * ratio).hypot(2.0 * damping * ratio)
        )
    };
    desk.write(
        "response.csv",
        "frequency (Hz),amplitude [mm]\n".to_owned()
            + &String::from_iter((190..=270).step_by(5).map(row)),
    );
    "\n[[measured]]\nfile = 'response.csv'\nerror = { amplitude = '2 %' }\n"
}

fn fit(desk: &Desk, line: &str) -> (Value, String) {
    let said = desk.run(&format!("fit {line} -o out --force"));
    println!("{}{}", said.stdout, said.stderr);
    (desk.manifest("out")["summary"]["fit"].clone(), said.stdout + &said.stderr)
}

/// The parameter is identified, and its interval holds the truth and is narrower than a share of that.
fn assert_fixed(found: &Value, key: &str, truth: f64, widest: f64) {
    let about = &found["parameters"][key];
    let [low, value, high] = ["low", "value", "high"].map(|name| about[name].as_f64().unwrap());
    assert!(
        about["identified"] == true
            && [low, truth, high].is_sorted()
            && [low, value, high].is_sorted(),
        "{key} = {truth}: {about}"
    );
    assert!(high - low < widest * truth && found["poor"] == false, "{key}: {found}");
}

#[test]
fn a_ring_down_gives_its_damping_and_the_modulus_on_every_engine() {
    let (desk, mut noise) = (Desk::with_pictures(), noise(0.002));
    let (omega, damping) = (TAU * 226.42 * (150_f64 / 131.0).sqrt(), 0.004);
    let row = |sample: u32| {
        let time = f64::from(sample) / 8000.0;
        format!(
            "{time}\t{}\n",
            40.0 * ((-damping * omega * time).exp() * (omega * time).cos() + noise() - 1.0)
        )
    };
    desk.write(
        "pluck.txt",
        "Time [s]\tLaser [mm/s]\n".to_owned() + &String::from_iter((0..8000).map(row)),
    );
    let measured = "[[measured]]\nfile = 'pluck.txt'\ncolumns = { Laser = 'velocity' }\nset = { 'excitation.amplitude' = 0 }\nerror = { velocity = '2 %' }";
    let varied = vary("beam.youngs_modulus", 1e11, 2e11) + &vary("beam.damping_ratio", 1e-3, 0.02);
    desk.write(
        "a.toml",
        format!("{}search.designs = 96\n{measured}{varied}", BARE.replace("= 100", "= 40")),
    );
    for backend in ENGINES {
        let (found, _) = fit(&desk, &format!("a.toml --backend {backend}"));
        assert_fixed(&found, "beam.youngs_modulus", 150e9, 0.07);
        assert_fixed(&found, "beam.damping_ratio", damping, 0.1);
        assert_eq!(desk.manifest("out")["backend"], backend);
    }
}

#[test]
fn modulus_and_density_are_fixed_only_together_and_the_friction_of_no_slider_not_at_all() {
    let desk = Desk::with_pictures();
    let varied = [
        ("beam.youngs_modulus", 1e11, 2.2e11),
        ("beam.density", 7e3, 9e3),
        ("beam.damping_ratio", 0.01, 0.08),
        ("contact.friction", 0.0, 0.4),
    ];
    let varied = varied.map(|(key, from, to)| vary(key, from, to)).concat();
    desk.write(
        "a.toml",
        format!("{BARE}beam.mass = '0.3 g'{}{varied}", response(&desk, 240.0, 0.03)),
    );
    let (found, said) = fit(&desk, "a.toml --backend cpu");
    assert_fixed(&found, "beam.damping_ratio", 0.03, 0.15);
    let about = |key: &str| &found["parameters"][key];
    assert!(
        ["beam.youngs_modulus", "beam.density", "contact.friction"]
            .iter()
            .all(|key| about(key)["identified"] == false),
        "{said}"
    );
    assert!(
        about("beam.density")["tied_to"][0] == "beam.youngs_modulus"
            && said.contains("only together: the first goes as the second to the power 1,"),
        "{said}"
    );
    assert!(said.contains("undetermined: the data cannot fix it"), "{said}");
    let ratios = desk.floats("out/beam_youngs_modulus") / desk.floats("out/beam_density");
    ratios.iter().for_each(|&ratio| {
        assert!((ratio / (131e9 / 8333.0 * (240.0 / 226.42_f64).powi(2)) - 1.0).abs() < 0.01)
    });
}

#[test]
fn a_value_beyond_its_range_ends_on_the_bound_and_is_named() {
    let desk = Desk::with_pictures();
    desk.write(
        "a.toml",
        format!(
            "{BARE}{}{}",
            response(&desk, 226.42, 0.03),
            vary("beam.damping_ratio", 0.01, 0.027)
        ),
    );
    let (found, said) = fit(&desk, "a.toml --backend cpu");
    let about = &found["parameters"]["beam.damping_ratio"];
    assert!(
        about["on_bound"] == true
            && about["identified"] == false
            && said.contains("ended on its upper bound"),
        "{said}"
    );
}

/// Writes a sweep of a stretching beam from its one-term harmonic balance, in which (ω² - Ω² + ¾·γ·a²)² + (2ζωΩ)² = (F/a)². The
/// beam falls off its high branch at the end of that, or at `falls_at` if that comes first.
fn hardening_sweep(desk: &Desk, file: &str, falls_at: f64) {
    // The cubic stiffness over ω² is (∫σ′²)²/(2λ⁴) times (a/r)², with the radius of gyration r of the section.
    let (damping, hardening) =
        (0.01, 0.75 * 12.3026_f64.powi(2) / (2.0 * 4.73004_f64.powi(4)) * 12.0 / 2e-4_f64.powi(2));
    let force = 8.0 * 0.830_86 / (TAU * 226.42_f64).powi(2);
    let mut noise = noise(0.02);
    let row = |hertz: u32| {
        let ratio = f64::from(hertz) / 226.42;
        let excess = |modal: f64| {
            modal * (1.0 - ratio * ratio + hardening * modal * modal).hypot(2.0 * damping * ratio)
                - force
        };
        let grid = || (1..40_000).map(|k| f64::from(k) * 1e-8);
        let found = if f64::from(hertz) < falls_at {
            grid().rfind(|&modal| excess(modal) < 0.0)
        } else {
            grid().find(|&modal| excess(modal) > 0.0)
        };
        format!("{hertz};{}\n", noise() * found.unwrap() * 1.588_15 * TAU * f64::from(hertz))
    };
    desk.write(
        file,
        "Freq;Laser\n".to_owned() + &String::from_iter((200..=290).step_by(2).map(row)),
    );
}

fn sweep_config(stretching: bool) -> String {
    let measured = "[[measured]]\nfile = 'up.csv'\ncarry = true\nerror = { velocity = '2 %' }\ncolumns = { Freq = 'excitation.frequency', Laser = 'velocity' }";
    let varied =
        vary("beam.youngs_modulus", 1e11, 1.8e11) + &vary("beam.damping_ratio", 0.003, 0.03);
    format!("{BARE}beam.stretching = {stretching}\nexcitation.acceleration = 8\n{measured}{varied}")
}

#[test]
fn a_sweep_of_a_stretching_beam_is_fitted_and_by_a_linear_one_poorly() {
    let desk = Desk::with_pictures();
    hardening_sweep(&desk, "up.csv", 1e3);
    desk.write("a.toml", sweep_config(true));
    let (found, _) = fit(&desk, "a.toml --backend cpu");
    assert_fixed(&found, "beam.youngs_modulus", 131e9, 0.02);
    assert_fixed(&found, "beam.damping_ratio", 0.01, 0.3);

    desk.write("a.toml", sweep_config(false));
    let (found, said) = fit(&desk, "a.toml --backend cpu");
    assert!(
        found["poor"] == true
            && said.contains("warning: poor fit")
            && said.contains("beam.stretching = true"),
        "{said}"
    );
    assert!(desk.text("out/best.toml").contains("poor fit"));
}

#[test]
fn an_early_jump_and_a_stray_point_do_not_rule_the_fit() {
    let desk = Desk::with_pictures();
    hardening_sweep(&desk, "up.csv", 1e3);
    hardening_sweep(&desk, "knocked.csv", 245.0);
    let mut rows = Vec::from_iter(desk.text("knocked.csv").lines().map(str::to_owned));
    rows[8] = "214;0.9".to_owned();
    desk.write("knocked.csv", rows.join("\n"));
    let again = "\n[[measured]]\nfile = 'knocked.csv'\ncarry = true\nerror = { velocity = '2 %' }\ncolumns = { Freq = 'frequency', Laser = 'velocity' }";
    desk.write("a.toml", "search.designs = 128\n".to_owned() + &sweep_config(true) + again);
    let (found, said) = fit(&desk, "a.toml --backend cpu");
    assert_fixed(&found, "beam.youngs_modulus", 131e9, 0.02);
    near(found["parameters"]["beam.damping_ratio"]["value"].as_f64().unwrap(), 0.01, 0.12);
    assert!(
        said.contains("knocked.csv: it jumps down at 245 Hz")
            && said.contains("at frequency = 214 Hz"),
        "{said}"
    );
}

/// Catarina Luz measured these ends of the high branch. The preset has the other three levels.
#[test]
fn study_a_real_beam_fitted_at_three_levels_predicts_the_other_three() {
    let desk = Desk::with_pictures();
    fit(&desk, "@fit-sweep --backend cpu");
    let levels = "--set measured=default --set check.cells=0 --set excitation.acceleration";
    for (level, hertz, velocity) in [(0.06, 163.2, 0.73), (0.1, 188.8, 1.26), (0.14, 212.9, 1.88)] {
        desk.run(&format!("basin out/best.toml --backend cpu -o sweep --force {levels}={level}g"));
        let curve = Vec::from_iter(
            desk.floats("sweep/axis_0").into_iter().zip(desk.floats("sweep/amplitude")),
        );
        near(curve.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, hertz, 0.05);
        let (at, amplitude) = curve.iter().find(|point| point.0 >= hertz).unwrap();
        near(TAU * at * amplitude, velocity, 0.05);
    }
}

/// The data have no noise, so the truth must lie well within the devices.
#[test]
fn a_map_over_the_plausible_devices_carries_what_the_fit_left_open() {
    let desk = Desk::new();
    let device = format!(
        "{BARE}coil = {{ position = 0.5, coupling = 0.01 }}\ncircuit.load = 1e3{}",
        response_with(&desk, 226.42, 0.03, || 1.0)
    );
    let frequencies =
        "[[axis]]\nparameter = 'excitation.frequency'\nfrom = 210\nto = 245\nstep = 0.5";
    desk.write(
        "a.toml",
        device
            + &vary("beam.damping_ratio", 0.01, 0.08)
            + &vary("beam.thickness", 1.8e-4, 2.2e-4)
            + frequencies,
    );
    fit(&desk, "a.toml --backend cpu");
    let said =
        desk.draw("basin out/best.toml --backend cpu -o map --set ensemble.devices=39").stdout;
    let devices = desk.manifest("map")["summary"]["plausible"].as_array().unwrap().clone();
    let mut peaks =
        Vec::from_iter(devices.iter().map(|device| device["peak_power"].as_f64().unwrap()));
    peaks.sort_by(f64::total_cmp);
    let truth = (0.01 * TAU * 226.42 * 1e-4 * 1.588_15 * 0.830_86 / 0.06_f64).powi(2) / 2e3;
    assert!(
        [0.7 * truth, peaks[8], truth, peaks[30], 1.3 * truth].is_sorted(),
        "{truth} {peaks:?}"
    );
    assert!(
        said.contains("\nover 39 plausible devices")
            && said.contains("half-power band: it begins between")
            && said.contains("plausible.png"),
        "{said}"
    );
    assert_eq!(desk.floats("map/power").shape(), [71, 39]);

    desk.run("simulate map/resolved.toml --backend cpu -o one --set ensemble.device=7 --set excitation.frequency=226");
    near(
        desk.manifest("one")["summary"]["power"].as_f64().unwrap(),
        desk.floats("map/power")[[32, 7]],
        1e-4,
    );
    desk.refuses(
        "basin out/best.toml --set ensemble.devices=41",
        &["has 40 [[plausible]] devices"],
    );
}

#[test]
fn a_fit_repeats_on_other_threads_and_from_its_resolved_config_and_other_data_are_another_fit() {
    let desk = Desk::new();
    desk.write(
        "a.toml",
        format!(
            "{BARE}{}{}",
            response(&desk, 226.42, 0.03),
            vary("beam.damping_ratio", 0.01, 0.08)
        ),
    );
    let dry = desk.run("fit a.toml --backend cpu --dry-run").stdout;
    assert!(
        dry.contains("response.csv: 17 steady rows, with excitation.frequency from 190 to 270 Hz")
            && !desk.path("a-fit").exists(),
        "{dry}"
    );
    desk.run("fit a.toml --backend cpu");
    desk.run("fit a.toml --backend cpu -o wide --threads 3");
    desk.run("fit a-fit/resolved.toml --backend cpu -o again");
    for (folder, file) in ["wide", "again"]
        .into_iter()
        .flat_map(|folder| [(folder, "designs.csv"), (folder, "comparison.csv")])
    {
        assert_eq!(desk.text(&format!("{folder}/{file}")), desk.text(&format!("a-fit/{file}")));
    }
    assert!(desk.run("fit a.toml --backend cpu").stderr.contains("already complete"));
    assert_eq!(beamslider::open(desk.path("a-fit")).unwrap().command(), "fit");
    response(&desk, 226.42, 0.04);
    desk.refuses("fit a.toml", &["the measurements differ"]);
}

#[test]
fn a_fit_that_makes_no_sense_is_refused_by_name() {
    let desk = Desk::new();
    let (measured, varied) =
        (response(&desk, 226.42, 0.03), vary("beam.damping_ratio", 0.01, 0.08));
    for (config, cause) in [
        (varied.clone(), "no [[measured]]"),
        (measured.to_owned(), "no [[vary]]"),
        (
            measured.to_owned() + &vary("excitation.frequency", 100.0, 200.0),
            "every [[measured]] table gives its own value",
        ),
        (
            measured.to_owned() + &varied + &axis("excitation.amplitude", "1e-4, 2e-4"),
            "say at which value this was measured",
        ),
        (
            measured.to_owned() + "columns = { amplitude = 'power (mW)' }\n" + &varied,
            "`error` names it",
        ),
        (
            format!("[[measured]]\nrows = \"power\\n1e-3\"{varied}"),
            "it has power, and the device has no transducer",
        ),
    ] {
        desk.write("a.toml", BARE.to_owned() + &config);
        desk.refuses("fit a.toml", &[cause]);
    }
}
