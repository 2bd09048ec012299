//! What the unit tests share.

use crate::config::{Scenario, Setup};
use crate::engine::gpu::{Adapter, Gpu, Survey};
use crate::engine::simd::SimdLevel;
use crate::engine::{Engine, Hardware, Job, LONGEST_LEG, Tally};
use crate::model::{State, Vector, used_coordinates};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

pub const RIG: &str = include_str!("../configs/rig-signature-move-124hz.toml");

/// The nominal scenario with overrides, which are set apart by semicolons.
pub fn scenario(overrides: &str) -> Scenario {
    scenario_from("", overrides)
}

pub fn scenario_from(text: &str, overrides: &str) -> Scenario {
    let overrides: Vec<&str> =
        overrides.split(';').map(str::trim).filter(|part| !part.is_empty()).collect();
    Scenario::from_toml(text, &overrides).unwrap()
}

pub fn setup(overrides: &str) -> Setup {
    scenario(overrides).single()
}

pub fn job(setup: Setup) -> Job {
    Job::new(setup)
}

/// Takes all jobs `steps` further, and leaves the tally of all those steps in each.
pub fn advance(engine: &mut dyn Engine, jobs: &mut [Job], mut steps: u32) {
    let mut tallies = vec![Tally::default(); jobs.len()];
    while steps > 0 {
        let leg = steps.min(LONGEST_LEG);
        jobs.iter_mut().for_each(|job| job.steps = leg);
        engine.advance(jobs).unwrap();
        tallies.iter_mut().zip(&*jobs).for_each(|(tally, job)| tally.merge(&job.tally));
        steps -= leg;
    }
    jobs.iter_mut().zip(tallies).for_each(|(job, tally)| job.tally = tally);
}

/// Checks a property on the same `cases` inputs in every run.
pub fn seeded<S: Strategy>(cases: u32, inputs: S, property: impl Fn(S::Value)) {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap();
}

/// Fails where there is no adapter: GPU tests are never skipped.
pub fn gpu() -> std::sync::Arc<Gpu> {
    static ADAPTERS: std::sync::LazyLock<Vec<Adapter>> =
        std::sync::LazyLock::new(|| Survey::take().adapters);
    Gpu::open(
        ADAPTERS.first().expect("no GPU adapter: scripts/test.sh installs a software one"),
        None,
    )
    .unwrap()
}

pub fn cpu(threads: usize) -> Hardware {
    Hardware::Cpu { level: SimdLevel::available()[0], threads }
}

/// The GPU, then the CPU at every SIMD level of this machine.
pub fn fast_hardware() -> Vec<Hardware> {
    let cpus = SimdLevel::available().into_iter().map(|level| Hardware::Cpu { level, threads: 2 });
    [Hardware::Gpus(vec![gpu()])].into_iter().chain(cpus).collect()
}

/// The rows of a file in `tests/data`.
pub fn data(name: &str) -> Vec<Vec<f64>> {
    let path = format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"));
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// From five modal coordinates, x, z, φ and their velocities.
pub fn state(row: &[f64]) -> State {
    let [q, u] = [0, 8].map(|first| {
        let mut vector = Vector::zeros();
        used_coordinates(5).zip(&row[first..]).for_each(|(index, value)| vector[index] = *value);
        vector
    });
    State::new(q, u)
}
