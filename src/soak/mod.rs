//! The soak test: whole cases are drawn by a seed, and held to what must be true whatever the physics.
//!
//! `case.rs` draws a case, and each other file has the invariants of one kind. Every invariant of every case runs in
//! a process of its own, so that an abort is seen too. A case that fails loses one key after another for as long as
//! it still fails, and is then printed as a config. docs/architecture.md says how to run and to extend it.

mod answer;
mod case;
mod cost;
mod errors;
mod flow;
mod invariance;
mod keys;
#[path = "../../tests/program/legible.rs"]
mod legible;
mod physics;
mod shortcuts;

use crate::config::Key;
use case::Case;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The cases of one run unless `SOAK_CASES` is set. They take about a minute on two cores.
const DEFAULT_CASES: u64 = 48;
/// What the process of one invariant prints if that invariant applies to its case.
const APPLIED: &str = "the invariant applied";

/// It panics if the case breaks it, and gives `None` if it says nothing about the case.
type Invariant = fn(&Case, &mut Pcg64) -> Option<()>;

/// Each invariant with its name, and the share of the cases that are held to it. The dear ones have a smaller share.
const INVARIANTS: [(&str, f64, Invariant); 15] = [
    ("shortcuts", 1.0, shortcuts::agree_with_the_plain_map),
    ("threads, shards and interruptions", 0.4, invariance::division_of_work_leaves_no_trace),
    ("order of axes", 0.4, invariance::order_of_axes_does_not_matter),
    ("mirror image", 1.0, invariance::a_mirrored_device_moves_as_the_mirror_image),
    ("units", 1.0, keys::units_do_not_matter),
    ("places of a key", 1.0, keys::a_key_means_the_same_wherever_it_is_given),
    ("use of a key", 1.0, keys::a_key_changes_the_run_or_is_named_as_unused),
    ("closed form", 1.0, physics::a_linear_bare_beam_meets_its_closed_form),
    ("energy", 1.0, physics::nothing_gains_energy_without_shaking),
    ("dry run", 0.15, cost::the_dry_run_is_within_a_factor_of_three),
    ("errors of a closed form", 0.5, physics::the_stated_error_covers_the_closed_form),
    ("errors of any map", 0.15, errors::a_checked_map_has_errors_and_none_from_nothing),
    ("flow", 0.2, flow::a_flow_is_drawn_and_its_states_make_sense),
    ("reuse", 0.5, invariance::a_map_that_reuses_another_is_the_one_run_at_once),
    ("answer", 0.2, answer::every_summary_has_an_answer_and_every_picture_fits),
];

/// One invariant of one case, which lacks some of the keys that its seed gives.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Trial {
    seed: u64,
    invariant: usize,
    without: Vec<String>,
}

impl Trial {
    fn case(&self) -> Case {
        Case::draw(self.seed).without(|key| self.without.iter().any(|name| name == key.name()))
    }

    fn run_here(&self) {
        let mut random = Pcg64::seed_from_u64(self.seed ^ (self.invariant as u64 + 1) << 48);
        if INVARIANTS[self.invariant].2(&self.case(), &mut random).is_some() {
            println!("{APPLIED}");
        }
    }

    /// Whether the invariant applied, or else what its process said as it failed.
    fn run_apart(&self) -> Result<bool, String> {
        let output = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "soak::study_drawn_cases_hold", "--nocapture"])
            .env("SOAK_TRIAL", serde_json::to_string(self).unwrap())
            .output()
            .unwrap();
        if output.status.success() {
            Ok(String::from_utf8_lossy(&output.stdout).contains(APPLIED))
        } else {
            Err(String::from_utf8_lossy(&output.stderr).into_owned())
        }
    }

    /// The report of a failure, with the fewest keys that still fail.
    fn shrunk(mut self, mut failure: String) -> String {
        for key in self.case().optional_keys().filter(|_| setting("SOAK_SHRINK") != Some(0)) {
            let mut smaller = self.clone();
            smaller.without.push(key.name().to_owned());
            if smaller.case().is_accepted()
                && let Err(said) = smaller.run_apart()
            {
                (self, failure) = (smaller, said);
            }
        }
        let (seed, name) = (self.seed, INVARIANTS[self.invariant].0);
        format!("SOAK_SEED={seed} SOAK_CASES=1 breaks \"{name}\":{failure}{}", self.case().toml())
    }
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a whole number"))
}

#[test]
fn study_drawn_cases_hold() {
    if let Ok(trial) = std::env::var("SOAK_TRIAL") {
        return serde_json::from_str::<Trial>(&trial).unwrap().run_here();
    }
    let first = setting("SOAK_SEED").unwrap_or(0);
    let (next, end) =
        (AtomicU64::new(first), first + setting("SOAK_CASES").unwrap_or(DEFAULT_CASES));
    let only = std::env::var("SOAK_ONLY").unwrap_or_default();
    let (applied, failures) = (Mutex::new(BTreeMap::new()), AtomicU64::new(0));
    let work = || {
        while let Some(seed) = Some(next.fetch_add(1, Relaxed)).filter(|&seed| seed < end) {
            let mut random = Pcg64::seed_from_u64(!seed);
            for (invariant, &(name, share, _)) in INVARIANTS.iter().enumerate() {
                if !random.random_bool(share) || !name.contains(&only) {
                    continue;
                }
                let trial = Trial { seed, invariant, without: Vec::new() };
                match trial.run_apart() {
                    Ok(has_applied) => {
                        *applied.lock().unwrap().entry(name).or_insert(0) += u64::from(has_applied);
                    }
                    Err(said) => {
                        failures.fetch_add(1, Relaxed);
                        println!("{}", trial.shrunk(said));
                    }
                }
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    let applied = applied.into_inner().unwrap();
    println!("the cases that kept each invariant: {applied:?}");
    assert_eq!(failures.into_inner(), 0, "the cases are printed above");
    assert!(end - first < DEFAULT_CASES || applied.values().all(|&cases| cases > 0));
}

#[test]
fn every_key_is_drawn_or_left_out_for_a_reason() {
    let mut missing =
        BTreeSet::from_iter(Key::ALL.iter().copied().filter(|&key| case::is_drawn(key)));
    for seed in 0..1000 {
        let case = Case::draw(seed);
        missing.retain(|&key| !case.mentions(key));
        if missing.is_empty() {
            return;
        }
    }
    panic!(
        "no case has {missing:?}; give them a size in config/arbitrary.rs, or a feature in case.rs"
    );
}
