//! From a table to the acceleration that is played, or to the question that it raises.

use crate::config::{Scenario, Source};
use crate::error::Result;
use rand::{RngExt, SeedableRng};
use std::f64::consts::TAU;

const RATE: f64 = 2000.0;

/// A tone of 2 g at 120 Hz, on top of gravity.
fn tone(time: f64) -> f64 {
    2.0 * (TAU * 120.0 * time).cos() - 1.0
}

/// One second, with the time of each row.
fn table(header: &str, row: impl FnMut(f64) -> String) -> String {
    let rows = (0..RATE as u32).map(|sample| f64::from(sample) / RATE).map(row);
    Vec::from_iter([header.to_owned()].into_iter().chain(rows)).join("\n")
}

fn read(file: &str, settings: &[&str]) -> Result<Scenario> {
    Source::text("record.file = 'pump.csv'", None).with_file("pump.csv", file.into()).read(settings)
}

#[test]
fn the_column_the_unit_and_the_times_are_found_and_gravity_is_taken_out() {
    let mut generator = rand_pcg::Pcg64::seed_from_u64(1);
    let cases: [(String, &[&str]); 9] = [
        (
            table("time (s),temperature (C),z (g)", |time| {
                format!("{time},{},{}", 20.0 + time.sin().cos(), tone(time))
            }),
            &[],
        ),
        (
            table("n,t_ms,x [m/s²],z [m/s²]", |time| {
                format!("{},{},0.1,{}", time * RATE, 1e3 * time, 9.80665 * tone(time))
            }),
            &["record.column=z"],
        ),
        (
            table("", |time| format!("{:.0},{}", 1.7e18 + 1e9 * time, 1e3 * tone(time))),
            &["record.unit=mg"],
        ),
        (
            table("", |time| format!("{:.0} 3 {}", 1e6 * time, 256.0 * tone(time))),
            &["record.unit=0.00390625 g", "record.rate=2kHz", "record.column=3"],
        ),
        (table("accel_z_g", |time| tone(time).to_string()), &["record.rate=2000"]),
        (table("clock;z (g)", |time| format!("11:41:59:{:04.0};{}", 1e4 * time, tone(time))), &[]),
        (table("t (s),z (g)", |time| format!("{time:.3},{}", tone(time))), &[]),
        (
            table("t (s),z (g)", |time| {
                format!("{},{}", time + 3.0, if time < 0.5 { 0.0 } else { tone(time) })
            }),
            &["record.from=0.5"],
        ),
        (
            table("t (s),z (g)", |time| {
                let jittered = time
                    + 0.03 / RATE * generator.random_range(-1.0..1.0)
                    + 0.002 * (TAU * time).sin();
                format!("{jittered},{}", tone(jittered))
            }),
            &[],
        ),
    ];
    for (file, settings) in cases {
        let case = &file[..60];
        let scenario = read(&file, settings).unwrap_or_else(|error| panic!("{case}: {error}"));
        let (excitation, omega) = (scenario.single().excitation, TAU * 120.0);
        assert!(scenario.warnings().is_empty(), "{case}: {:?}", scenario.warnings());
        for time in [0.1013, 0.2507, 0.3301] {
            let base = excitation.base_motion(time);
            let amplitude = base.displacement.hypot(base.velocity / omega) * omega * omega;
            assert!((amplitude / 19.6133 - 1.0).abs() < 0.02, "{case}: {amplitude}");
            assert!(
                (base.acceleration + base.displacement * omega * omega).abs() < 0.4,
                "{case}: {base:?}"
            );
        }
        assert!((excitation.frequency - 120.0).abs() < 0.1, "{case}: {}", excitation.frequency);
    }
}

#[test]
fn what_is_ambiguous_or_faulty_is_asked_for_or_named() {
    let of = |header: &str| table(header, |time| format!("{time},{}", tone(time)));
    let cases: [(String, &[&str], &str); 13] = [
        (
            table("t,x (g),z (g)", |time| format!("{time},{0},{0}", tone(time))),
            &[],
            "record.column one of 2 (x (g)), 3 (z (g))",
        ),
        (of("t,z (g)"), &["record.column=y"], "no such column"),
        (of("t,z"), &[], "give record.unit"),
        (of("t,z (V)"), &[], "is in V"),
        (of("t,z (mm/s)"), &[], "must be an acceleration"),
        (of("Frequency (Hz),z (g)"), &[], "is a spectrum"),
        (table("z (g)", |time| tone(time).to_string()), &[], "give record.rate"),
        (
            table("t,z (g)", |time| format!("{},{}", 1e3 * time, tone(time))),
            &[],
            "2000 Hz if they are milliseconds",
        ),
        (
            table("t,z (g)", |time| {
                format!("{},{}", time + 1500.0 * (2.0 * time).floor(), tone(time))
            }),
            &[],
            "gap in time from 0.4995 s to 1500",
        ),
        (table("t,z (g)", |time| format!("{},{}", time % 0.75, tone(time))), &[], "goes back"),
        (
            table("t,z (g)", |time| {
                format!("{time},{}", if time == 0.5 { f64::NAN } else { tone(time) })
            }),
            &[],
            "sample 1001",
        ),
        (of("t,z (g)"), &["record.to=5"], "it lasts 1 s"),
        (of("t,z (g)"), &["excitation.sweep_to=150"], "needs a single frequency"),
    ];
    for (file, settings, cause) in cases {
        let error = read(&file, settings).expect_err(cause);
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn clipping_a_low_rate_and_a_short_run_get_a_warning() {
    let cases: [(String, &[&str], &str); 4] = [
        (
            table("t,z (g)", |time| format!("{time},{}", tone(1.013 * time).max(-2.0))),
            &[],
            "clipped",
        ),
        (
            table("t,z (g)", |time| format!("{},{}", 20.0 * time, tone(time))),
            &["run.duration=200"],
            "too low for this beam",
        ),
        (
            table("t,z (g)", |time| format!("{time},{}", tone(time))),
            &["run.duration=3"],
            "under 6 plays",
        ),
        (
            table("t,z (g)", |time| format!("{time},{}", tone(time))),
            &["record.unit=m/s2"],
            "another unit",
        ),
    ];
    for (file, settings, cause) in cases {
        let warnings = read(&file, settings).unwrap().warnings().to_vec();
        assert!(warnings.len() == 1 && warnings[0].contains(cause), "{cause}: {warnings:?}");
    }
}

#[test]
fn a_noise_has_its_level_within_its_band_and_each_repeat_has_another() {
    let scenario =
        crate::testing::scenario("noise.rms=12; noise.from=50; noise.to=500; run.duration=2");
    let mut builder = crate::config::Builder::new(&scenario);
    let [first, second] = [0, 1].map(|repeat| builder.repeat(&scenario.values, repeat).excitation);
    let mean = |value: &dyn Fn(f64) -> f64| {
        (0..8000).map(|k| value(f64::from(k) / 4000.0)).sum::<f64>() / 8000.0
    };
    let square = mean(&|time| first.base_motion(time).acceleration.powi(2));
    // A flat density from a to b gives the velocity 1/(4π²ab) of the acceleration's mean square.
    let of_velocity =
        mean(&|time| first.base_motion(time).velocity.powi(2)) * TAU * TAU * 50.0 * 500.0;
    let shared =
        mean(&|time| first.base_motion(time).acceleration * second.base_motion(time).acceleration);
    assert!(
        (square / 144.0 - 1.0).abs() < 1e-3
            && (of_velocity / 144.0 - 1.0).abs() < 0.01
            && shared.abs() < 14.0,
        "{square} {of_velocity} {shared}"
    );
}
