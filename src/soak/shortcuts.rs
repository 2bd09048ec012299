//! A map with shortcuts agrees with the plain one, in which every cell is run for the whole duration.
//!
//! Chance is measured by the plain map from nudged starts, and for coin tosses by its neighbouring starts too. The tolerances are the test's own, and share nothing with
//! those that the shortcuts use.

use super::case::Case;
use crate::analysis::fractions::Basin;
use crate::analysis::slices::{Slice, line};
use crate::analysis::{Map, SteadyState, strength};
use crate::config::{Key, significant};
use crate::ensemble::{Change, Instances, Provenance, Quantity, Status, Variations, compute};
use crate::present::Product;
use crate::testing::cpu;
use rand::RngExt;
use rand_pcg::Pcg64;
use serde_json::Value;
use std::cell::LazyCell;
use std::collections::BTreeMap;

/// The manual promises positions to 0.03, and other quantities to a factor of 1.5.
const POSITION: f64 = 0.03;
const FACTOR: f64 = 1.5;
/// The share of the cells that may be wrong beyond chance, as the manual allows for the test of a fast map.
const STRAY_SHARE: f64 = 0.02;

/// The plain map, and that from nudged starts, which is run only if it is needed.
struct Truth<'a> {
    plain: &'a Map,
    nudged: LazyCell<Map, Box<dyn FnOnce() -> Map + 'a>>,
}

impl Truth<'_> {
    /// `wrong` counts the items, out of `all`, in which a map differs from the plain one. A shortcut that draws from
    /// other cells may be wrong half as often again as a nudged run, plus three standard deviations.
    fn assert_within_chance(
        &self,
        what: &str,
        short: &Map,
        all: usize,
        wrong: impl Fn(&Map) -> usize,
    ) {
        let (found, stray) = (wrong(short) as f64, STRAY_SHARE * all as f64 + 2.0);
        if found > stray {
            let has_tosses = (0..short.plan.count())
                .any(|id| short.results.provenance(id) == Provenance::Tossed);
            let by_neighbours = if has_tosses { wrong(&shifted_by_a_start(self.plain)) } else { 0 };
            let by_chance = wrong(&self.nudged).max(by_neighbours) as f64;
            assert!(
                found <= stray + 1.5 * by_chance + 3.0 * by_chance.sqrt(),
                "{what}: {found} of {all} are wrong, and {by_chance} by chance"
            );
        }
    }
}

/// A map in which each start has the values of the next one.
fn shifted_by_a_start(map: &Map) -> Map {
    let (plan, mut results) = (&map.plan, map.results.clone());
    for point in 0..plan.points() {
        let ids = plan.instances_at(point, false);
        for (&id, &next) in ids.iter().zip(&ids[plan.repeats..]) {
            Quantity::ALL
                .iter()
                .for_each(|&quantity| results.set(quantity, id, map.results.get(quantity, next)));
        }
    }
    Map::analyse(plan.clone(), results, map.trust.clone())
}

/// Whether a map's largest stress is that of a few stray starts. No sample can find those, and the summary says so.
fn has_stray_summit(map: &Map) -> bool {
    let plan = &map.plan;
    let top = strength::largest(plan, &map.results, Quantity::Stress)
        .filter(|&id| id < plan.map_instances());
    top.is_some_and(|top| {
        let stress = |id| map.results.get(Quantity::Stress, id);
        let ids = plan.instances_at(plan.parameters.point(top / plan.repeats), false);
        let alike = ids.iter().filter(|&&id| stress(id) > 0.9 * stress(top)).count();
        plan.starts.len() > 32 && alike as f64 <= STRAY_SHARE * ids.len() as f64 + 1.0
    })
}

pub fn agree_with_the_plain_map(case: &Case, random: &mut Pcg64) -> Option<()> {
    let mut case = case.for_any_engine().with(&[(Key::CheckCells, 0.0)]);
    let mut shortened = case.with_shortcuts(random);
    shortened.read()?;
    let mut plain = case.map()?;
    if random.random_bool(0.4) {
        // A limit that only a few cells break is the easiest to miss.
        let bound = random.random_range(0.6..0.95) * largest(&plain, Quantity::Stress)?;
        case.tables =
            format!("[[limit]]\nquantity = 'stress'\nat_most = {:e}\n", significant(bound, 3));
        shortened.tables.clone_from(&case.tables);
        let plan = crate::ensemble::Plan::new(case.read()?, plain.plan.shard).unwrap();
        plain = Map::analyse(plan, plain.results, plain.trust);
    }
    let shortcuts = [Key::UntilSettled, Key::Adaptive, Key::Fast].into_iter();
    let shortcuts = Vec::from_iter(shortcuts.filter(|&key| shortened.mentions(key)).map(Key::name));
    eprintln!("\nwith {shortcuts:?} {}", case.tables.replace('\n', " "));
    let short = shortened.map().expect("what is read can be run");
    let nudge = || {
        let set = Variations::of_all(&plain.plan, vec![Change::NONE.nudged(1).into()]);
        let mut results = compute(&set, cpu(1)).unwrap();
        results.history.clone_from(&plain.results.history);
        Map::analyse(plain.plan.clone(), results, plain.trust.clone())
    };
    let truth = Truth { plain: &plain, nudged: LazyCell::new(Box::new(nudge)) };
    arrays_agree(&short, &truth);
    fractions_agree(&short, &truth);
    findings_agree(&short, &truth);
    Some(())
}

fn largest(map: &Map, quantity: Quantity) -> Option<f64> {
    let sizes = (0..map.plan.count()).map(|id| map.results.get(quantity, id).abs());
    Some(sizes.fold(0.0, f64::max)).filter(|&largest| largest > 0.0)
}

fn is_lost(map: &Map, id: usize) -> bool {
    !matches!(map.results.status(id), Status::Settled | Status::Drifting)
}

/// Whether an instance has another value than in the plain map, where the largest size of the quantity is `scale`.
fn differs(quantity: Quantity, [map, plain]: [&Map; 2], id: usize, scale: f64) -> bool {
    let [value, right] = [map, plain].map(|map| map.results.get(quantity, id));
    let difference = (value - right).abs();
    match quantity {
        // Whether a run that has values counts as settled depends on when it ends.
        Quantity::Status => (is_lost(map, id) || is_lost(plain, id)) && value != right,
        Quantity::Position | Quantity::CycleLow | Quantity::CycleHigh => difference > POSITION,
        Quantity::PositionStd => difference > POSITION / 2.0,
        // The two clamps often have nearly the same stress.
        Quantity::StressPosition => difference.min((value + right - 1.0).abs()) > 0.1,
        // Its mean is zero for a free slider, so only the map's largest value gives it a scale.
        Quantity::AxialForce => {
            !plain.plan.scenario.values.has_free_slider() && difference > scale / 3.0
        }
        // A run that stops at a known attractor has the time of its stop, and a cell beside it takes that.
        Quantity::SettleTime | Quantity::ArrivalTime if map.plan.is_fast() => false,
        Quantity::Provenance | Quantity::Probability => false,
        // A value that has decayed to a ten-thousandth of the largest is zero for any reader.
        _ => difference > (1.0 - 1.0 / FACTOR) * value.max(right) + 1e-4 * scale,
    }
}

fn arrays_agree(short: &Map, truth: &Truth) {
    let (plain, count) = (truth.plain, truth.plain.plan.count());
    for quantity in Quantity::of(&plain.plan.scenario) {
        let scale = largest(plain, quantity).unwrap_or(0.0);
        truth.assert_within_chance(quantity.name(), short, count, |map| {
            (0..count).filter(|&id| differs(quantity, [map, plain], id, scale)).count()
        });
    }
    if !short.plan.scenario.values.flag(Key::UntilSettled) {
        let bits = |map: &Map, id| map.results.get(Quantity::Energy, id).to_bits();
        let mut run = (0..count).filter(|&id| short.results.provenance(id) == Provenance::Run);
        assert!(
            run.all(|id| bits(short, id) == bits(plain, id)),
            "a cell that was run has other bits"
        );
    }
}

/// The interval of each basin fraction allows for what the shortcuts have moved it by.
fn fractions_agree(short: &Map, truth: &Truth) {
    let plan = &short.plan;
    let share_near = |map: &Map, point: usize, state: &SteadyState| {
        let is_on_it = |&cell: &usize| {
            let get = |quantity| map.results.get(quantity, cell * plan.repeats);
            let distance = (get(Quantity::Position).max(0.0) - state.position).abs();
            distance <= POSITION && (get(Quantity::Energy) / state.energy).ln().abs() < 1.0
        };
        plan.cells_at(point).filter(is_on_it).count() as f64 / plan.starts.len() as f64
    };
    // For each attractor, how far the share of its starts may lie below and above. Fine `analysis` keys can split a
    // place into many attractors, and the interval of one of those says nothing about the whole place.
    let mut claims = Vec::new();
    for point in 0..plan.points() {
        for fraction in short.fractions_at(point) {
            if let Basin::Attractor(state) = fraction.end
                && 2.0 * fraction.share() >= share_near(short, point, state)
            {
                claims.push((point, state, fraction.interval().map(|end| end - fraction.share())));
            }
        }
    }
    truth.assert_within_chance("basin fractions", short, claims.len(), |other| {
        let is_broken = |&&(point, state, [below, above]): &&(usize, &SteadyState, [f64; 2])| {
            !(below..=above).contains(
                &(share_near(truth.plain, point, state) - share_near(other, point, state)),
            )
        };
        claims.iter().filter(is_broken).count()
    });
}

/// Every number of a summary by its path, such as `largest.stress.value`.
fn numbers(map: &Map) -> BTreeMap<String, f64> {
    fn gather(path: String, value: &Value, numbers: &mut BTreeMap<String, f64>) {
        match value {
            Value::Object(fields) => {
                fields
                    .iter()
                    .for_each(|(name, field)| gather(format!("{path}.{name}"), field, numbers));
            }
            Value::Array(items) => {
                (0..).zip(items).for_each(|(k, item)| gather(format!("{path}.{k}"), item, numbers));
            }
            _ => numbers.extend(value.as_f64().map(|number| (path[1..].to_owned(), number))),
        }
    }
    let mut numbers = BTreeMap::new();
    gather(String::new(), &map.json(), &mut numbers);
    numbers
}

/// How far a finding may be off without any chance. A new finding is held to a tenth of its value, until it is named here.
fn tolerance(path: &str, value: f64, [short, plain]: [&Map; 2]) -> f64 {
    let stray = 2.0 * STRAY_SHARE * plain.plan.count() as f64 + 2.0;
    let unsettled = [short, plain].map(|map| map.counts()[Status::Drifting as usize]);
    let peak_points = |map: &Map| {
        Vec::from_iter(
            map.harvest.iter().flat_map(|harvest| harvest.peaks()).map(|peak| peak.point),
        )
    };
    let has = |parts: &[&str]| parts.iter().any(|part| path.contains(part));
    match () {
        // Two places can have nearly the same largest value, so only the value is compared, and no band around it.
        () if has(&[".at.", "best_load"]) => f64::INFINITY,
        () if has(&["half_power_band"]) && peak_points(short) != peak_points(plain) => {
            f64::INFINITY
        }
        () if has(&["largest.", "most_thicknesses"])
            && short.has_unrun_cells()
            && has_stray_summit(plain) =>
        {
            f64::INFINITY
        }
        // Labels and bands are numbered in lists, which one stray cell can shift. The fractions, the operating band
        // and the bands within the limits stand for them.
        () if has(&[
            "mirror_images",
            "regimes.bands",
            "regimes.tuning",
            "limits.bands_hz",
            "bands_within_limits_hz",
            "zeros.",
        ]) =>
        {
            f64::INFINITY
        }
        // Where settled and unsettled runs mix at one place, the status of an inferred cell is a guess.
        () if has(&["counts.settled", "counts.still_drifting", "kinds."]) => 2.0 * stray,
        () if has(&["counts.", ".beyond", "large_deflection.cells"]) => stray,
        // A stray cell can be an attractor of its own, and unsettled cells can break a branch into several.
        () if path == "attractors" => 3.0 + value / 2.0 + unsettled[0].max(unsettled[1]) as f64,
        () if has(&["entropy"]) => {
            0.15 + 2.0 * unsettled[0].abs_diff(unsettled[1]) as f64 / plain.plan.count() as f64
        }
        () if has(&["uncertainty_exponent"]) => 0.5,
        () => 0.1 * value.abs(),
    }
}

fn findings_agree(short: &Map, truth: &Truth) {
    let (plain, found) = (truth.plain, numbers(short));
    for (path, right) in numbers(plain) {
        let Some(value) = found.get(&path) else { continue };
        let (error, allowed) = ((value - right).abs(), tolerance(&path, right, [short, plain]));
        if error > allowed {
            // One nudged map gives only a rough measure of chance. Where it shows any, a finding may be off by as much
            // as a single cell.
            let by_chance = numbers(&truth.nudged)
                .get(&path)
                .map_or(f64::INFINITY, |other| (other - right).abs());
            let scatter =
                if by_chance > 1e-3 * right.abs() { (FACTOR - 1.0) * right.abs() } else { 0.0 };
            assert!(
                error <= allowed + 3.0 * by_chance + scatter,
                "{path} is {value} and not {right}; chance moves it by {by_chance}"
            );
        }
    }
    limits_are_kept_where_claimed(short, truth);
}

/// The bands within the limits, of the map or of each of its cases, have no frequency at which the plain map breaks one.
fn limits_are_kept_where_claimed(short: &Map, truth: &Truth) {
    let (plain, found) = (truth.plain, short.json());
    let bound = plain.plan.scenario.limits.first().map_or(0.0, |limit| limit.bound);
    for (index, slice) in Slice::compared(&plain.plan).iter().enumerate() {
        let bands = if slice.held.is_empty() {
            &found["limits"]["bands_hz"]
        } else {
            &found["cases"][index]["bands_within_limits_hz"]
        };
        let claimed = serde_json::from_value::<Vec<[f64; 2]>>(bands.clone()).unwrap_or_default();
        let is_one_line = plain.plan.parameters.axes.len() == slice.held.len() + 1;
        let line = line(&plain.plan, Key::Frequency, slice.points[0]).filter(|_| is_one_line);
        for (hertz, point) in line.unwrap_or_default() {
            let worst = |map: &Map| {
                let ids = map.plan.instances_at(point, false).into_iter();
                ids.map(|id| map.results.get(Quantity::Stress, id)).fold(0.0, f64::max)
            };
            if claimed.iter().any(|[from, to]| (*from..=*to).contains(&hertz))
                && worst(plain) > bound
            {
                let by_chance = (worst(&truth.nudged) - worst(plain)).abs();
                assert!(
                    worst(plain) <= 1.1 * bound + 3.0 * by_chance || by_chance > 1e-3 * bound,
                    "the limit is called kept at {hertz} Hz, where the stress is {:e}",
                    worst(plain)
                );
            }
        }
    }
}
