//! What must leave no trace in a result.

use super::case::{Case, accepted, settings};
use crate::analysis::Map;
use crate::config::{Key, Scenario};
use crate::engine::{Backend, Fate, Hardware, Statistic};
use crate::ensemble::{Instances, Quantity, Shard};
use crate::monitor::{Event, Monitor};
use crate::present::Product;
use crate::store::Destination;
use crate::study::{self, Settings};
use crate::testing::{advance, job};
use rand::RngExt;
use rand_pcg::Pcg64;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// The bits of each array.
pub fn arrays(map: &Map) -> BTreeMap<String, Vec<u64>> {
    let bits = |value: f64| if value.is_nan() { u64::MAX } else { value.to_bits() };
    map.arrays().into_iter().map(|array| (array.name, array.values.map(bits).collect())).collect()
}

fn assert_same(map: &Map, other: &Map, how: &str) {
    let (ours, theirs) = (arrays(map), arrays(other));
    let names = ours.keys().chain(theirs.keys());
    let different = Vec::from_iter(names.filter(|name| ours.get(*name) != theirs.get(*name)));
    assert!(different.is_empty(), "{how} changes {different:?}");
    assert_eq!(map.json(), other.json(), "{how} changes the summary");
}

fn into_folder(path: &Path) -> Settings {
    let destination = Some(Destination { path: path.to_owned(), force: false });
    Settings {
        destination,
        checkpoint_interval: Duration::from_millis(20),
        ..settings(Backend::Cpu)
    }
}

/// Stops the run after a few reports of progress, over and over, until it comes to its end.
fn interrupted(scenario: &Scenario, folder: &Path, random: &mut Pcg64) -> Map {
    for attempt in 0.. {
        let (cancel, mut reports_left) =
            (AtomicBool::new(false), attempt + random.random_range(1..4));
        let monitor = Monitor::default().with_cancel(&cancel).with_listener(|event| {
            reports_left -= i32::from(matches!(event, Event::Progress { .. }));
            cancel.store(reports_left <= 0, Relaxed);
        });
        match study::map::basin(scenario, &into_folder(folder), &monitor) {
            Ok(map) => return map,
            Err(error) => assert!(error.is_cancelled(), "{error}"),
        }
    }
    unreachable!("each attempt gets further")
}

pub fn division_of_work_leaves_no_trace(case: &Case, random: &mut Pcg64) -> Option<()> {
    let small = case.for_any_engine().with_at_most(if case.axes.len() > 1 { 33 } else { 129 });
    let case =
        if random.random_bool(0.8) { small.with_shortcuts(random) } else { small.with_at_most(6) };
    let (scenario, whole, folder) = (case.read()?, case.map()?, tempfile::tempdir().unwrap());
    eprintln!(
        "\nwith {:?}",
        Vec::from_iter(case.values.keys().filter(|key| key.section() == "run"))
    );
    // The shards of a fast map know other attractors than the whole does.
    match random.random_range(0..if whole.plan.is_fast() { 2 } else { 4 }) {
        0 => {
            let mut threads = settings(Backend::Cpu);
            threads.request.threads = Some(3);
            assert_same(&whole, &case.map_with(&threads)?, "a number of threads");
        }
        1 => assert_same(&whole, &interrupted(&scenario, folder.path(), random), "an interruption"),
        _ => {
            let paths = ["0", "1", "2"].map(|name| folder.path().join(name));
            for (index, path) in paths.iter().enumerate() {
                let shard = Shard { index, count: paths.len() };
                case.map_with(&Settings { shard, ..into_folder(path) }).unwrap();
            }
            let (paths, merged) = (paths.each_ref().map(|path| &**path), folder.path().join("all"));
            let merged = study::map::merge(&paths, &[], &into_folder(&merged), &Monitor::default());
            assert_same(&whole, &merged.unwrap(), "sharding");
        }
    }
    Some(())
}

/// The earlier map has the first and the last value of each axis, with its axes in the other order.
pub fn a_map_that_reuses_another_is_the_one_run_at_once(case: &Case, _: &mut Pcg64) -> Option<()> {
    let (case, folder) = (case.for_any_engine().with_at_most(4), tempfile::tempdir().unwrap());
    let mut earlier = case.clone();
    earlier.axes.reverse();
    earlier
        .axes
        .iter_mut()
        .filter(|axis| !axis.is_carried)
        .for_each(|axis| axis.count = axis.count.min(2));
    let (at_once, earlier) = (case.map()?, earlier.map_with(&into_folder(folder.path()))?);
    let settings = Settings { reuse: vec![folder.path().to_owned()], ..settings(Backend::Cpu) };
    let reusing = study::map::basin(&case.read()?, &settings, &Monitor::default()).unwrap();
    assert_eq!(reusing.results.work.reused_instances as usize, earlier.plan.count());
    assert_same(&at_once, &reusing, "reusing a map");
    Some(())
}

pub fn order_of_axes_does_not_matter(case: &Case, random: &mut Pcg64) -> Option<()> {
    let mut case = case.for_any_engine().with_at_most(9);
    if random.random() {
        case.set(Key::UntilSettled, 1.0);
    }
    let mut reversed = case.clone();
    reversed.axes.reverse();
    for axis in reversed.axes.iter_mut().filter(|axis| axis.count == 2 && !axis.is_carried) {
        axis.ends.reverse();
    }
    let by_values = |map: Map| {
        let cells = (0..map.plan.map_instances()).map(|id| {
            let is_back = id / map.plan.repeats >= map.plan.scenario.cells();
            let bits = Quantity::ALL.map(|quantity| map.results.get(quantity, id).to_bits());
            ((is_back, map.plan.rank(id), id % map.plan.repeats), bits)
        });
        (
            BTreeMap::from_iter(cells),
            map.json()["largest"]["stress"]["value"].clone(),
            map.json()["kinds"].clone(),
        )
    };
    assert!(by_values(case.map()?) == by_values(reversed.map()?), "the cells have other values");
    Some(())
}

/// The reference engine sweeps by Jacobi's method here, as Gauss-Seidel iteration takes the left corners first.
pub fn a_mirrored_device_moves_as_the_mirror_image(case: &Case, _: &mut Pcg64) -> Option<()> {
    let is_modal = |key: Key| (Key::Q1..=Key::U24).contains(&key);
    let case =
        case.first_cell().without(|key| is_modal(key) || key == Key::X).with(&[(Key::Method, 1.0)]);
    let mut image = case.without(|key| matches!(key, Key::StopLow | Key::StopHigh));
    let has_one_patch = case.mentions(Key::PiezoTo) && case.get(Key::Mirrored) == 0.0;
    for (key, from) in [
        (Key::Position, Key::Position),
        (Key::Probe, Key::Probe),
        (Key::CoilPosition, Key::CoilPosition),
        (Key::StopLow, Key::StopHigh),
        (Key::StopHigh, Key::StopLow),
        (Key::PiezoFrom, Key::PiezoTo),
        (Key::PiezoTo, Key::PiezoFrom),
    ] {
        if !case.get(from).is_nan() && (key.section() != "piezo" || has_one_patch) {
            image.set(key, 1.0 - case.get(from));
        }
    }
    for key in
        [Key::Tilt, Key::Ux, Key::Phi, Key::UPhi].into_iter().filter(|&key| case.mentions(key))
    {
        image.set(key, -case.get(key));
    }
    let scenario = case.read().filter(|scenario| !scenario.is_cantilever())?;
    let mirrored =
        accepted(Scenario::from_toml(&image.toml(), &[])).expect("the mirror image is refused");
    // Few steps keep chaos from magnifying the rounding.
    let mut jobs = [scenario, mirrored].map(|scenario| job(scenario.single()));
    advance(&mut *Hardware::Reference { threads: 1 }.engine(0, false), &mut jobs, 100);
    jobs.iter().all(|job| job.fate == Fate::Running).then_some(())?;
    let positions = jobs.each_ref().map(|job| job.system.position(&job.state));
    assert!(
        positions[0].is_nan() || (positions[0] + positions[1] - 1.0).abs() < 1e-5,
        "{positions:?}"
    );
    for statistic in [Statistic::Energy, Statistic::DeflectionVariance, Statistic::CircuitSquared] {
        let [one, other] = jobs.each_ref().map(|job| job.tally[statistic]);
        assert!((one - other).abs() <= 1e-3 * one + 1e-30, "{statistic:?}: {one} and {other}");
    }
    Some(())
}
