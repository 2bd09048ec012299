use super::regimes::Regimes;
use super::*;
use crate::config::{Axis, Key};
use crate::ensemble::{Instances, Plan, Quantity, Results, Shard, Status};
use crate::testing::{scenario_from, seeded};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

/// Settled results over 40 frequencies from 100 Hz and 20 starts, from (position, energy).
fn made_up(frequencies: &str, state: impl Fn(f64, usize) -> (f64, f64)) -> (Plan, Results) {
    let text = format!(
        "[[axis]]\nparameter = 'excitation.frequency'\n{frequencies}\n[[axis]]\nparameter = 'initial.position'\nfrom = 0.1\nto = 0.9\ncount = 20"
    );
    let plan = Plan::new(scenario_from(&text, ""), Shard::WHOLE).unwrap();
    let mut results = Results::empty(&plan);
    for id in 0..plan.count() {
        let (position, energy) = state(plan.scenario.axes[0].values[id / 20], id % 20);
        let blur = ((id % 20 * 7) % 5) as f64 * 1e-3;
        results.set(Quantity::Position, id, position + blur);
        results.set(Quantity::PositionStd, id, 1e-3);
        results.set(Quantity::Energy, id, energy * (1.0 + 20.0 * blur));
        results.set(Quantity::Status, id, if position.is_nan() { 2.0 } else { 1.0 });
    }
    (plan, results)
}

const RISING: &str = "from = 100\nto = 139\ncount = 40";

fn four_branches(hertz: f64, start: usize) -> (f64, f64) {
    let offset = 0.02 + 0.005 * (hertz - 100.0);
    match start {
        0..8 => (0.5 + offset, 1e-5),
        8..13 => (0.5 + offset, 1e-3),
        13..17 if hertz != 120.0 => (0.5 - offset, 1e-5),
        17..19 if hertz > 125.0 => (0.5, 1e-6),
        _ => (f64::NAN, f64::NAN),
    }
}

fn regimes_of(plan: &Plan, results: &Results) -> Regimes {
    let (attractors, whole) = (Attractors::find(plan, results), super::slices::Slice::whole(plan));
    Regimes::find(plan, results, &attractors, &whole).unwrap()
}

#[test]
fn levels_and_mirror_images_are_branches_of_their_own() {
    let (plan, results) = made_up(RISING, four_branches);
    let attractors = Attractors::find(&plan, &results);
    assert_eq!(attractors.branches.len(), 4);
    for (id, &label) in attractors.labels.iter().enumerate() {
        let expected = [8, 13, 17, 20].iter().position(|&end| id % 20 < end).unwrap() as i32;
        assert_eq!(
            label,
            if results.status(id) == Status::Settled { expected } else { NO_LABEL },
            "{id}"
        );
    }
    let shares = Vec::from_iter(
        fractions::at(&plan, &results, &attractors, &Default::default(), 39)
            .iter()
            .map(|fraction| fraction.share()),
    );
    assert_eq!(shares, [0.4, 0.25, 0.2, 0.1, 0.05]);
}

#[test]
fn labels_do_not_depend_on_the_order_of_values_or_starts() {
    let (plan, results) = made_up(RISING, four_branches);
    let shuffled = Vec::from_iter((0..40).map(|k| 100 + k * 17 % 40));
    let (other_plan, other) =
        made_up(&format!("values = {shuffled:?}"), |hertz, start| four_branches(hertz, 19 - start));
    let (expected, attractors) =
        (Attractors::find(&plan, &results), Attractors::find(&other_plan, &other));
    assert!((0..800).all(|id| attractors.labels[id]
        == expected.labels[(shuffled[id / 20] - 100) * 20 + 19 - id % 20]));
}

#[test]
fn a_swinging_and_a_resting_slider_are_different_attractors() {
    let (plan, mut results) = made_up(RISING, |_, _| (0.5, 1e-5));
    (0..800).step_by(2).for_each(|id| results.set(Quantity::PositionStd, id, 0.012));
    assert_eq!(Attractors::find(&plan, &results).branches.len(), 2);
}

#[test]
fn regimes_are_found_from_the_data() {
    let (plan, results) = made_up(RISING, |hertz, start| match hertz as u32 {
        ..110 => (0.5, 1e-4),
        110..=125 => (
            if start < 4 {
                0.5
            } else {
                0.5 + [-1.0, 1.0][start % 2] * (0.15 + 0.004 * (hertz - 110.0))
            },
            3e-5,
        ),
        126..135 => (0.6 + 0.1 * (start % 3) as f64, 1e-5),
        _ => (f64::NAN, f64::NAN),
    });
    let regimes = regimes_of(&plan, &results);
    let bands =
        Vec::from_iter(regimes.bands.iter().map(|band| (band.regime, band.from_hz, band.to_hz)));
    assert_eq!(
        bands,
        [
            ("centre", 100.0, 109.0),
            ("operating", 110.0, 125.0),
            ("scatter", 126.0, 134.0),
            ("undecided", 135.0, 139.0)
        ]
    );
}

/// A made-up device. Its slider centres below 102 Hz, tunes itself from there to 131 Hz, and above
/// that jumps inward and moves out again. Starts next to a clamp escape, and each side of the beam
/// mirrors the other.
fn device(axes: [(&str, &[f64]); 2]) -> Map {
    let text =
        axes.map(|(key, values)| format!("[[axis]]\nparameter = '{key}'\nvalues = {values:?}\n"));
    let plan = Plan::new(scenario_from(&text.concat(), ""), Shard::WHOLE).unwrap();
    let mut results = Results::empty(&plan);
    for id in 0..plan.count() {
        let [hertz, start] = [Key::Frequency, Key::Position].map(|key| plan.values(id).get(key));
        let offset = match hertz {
            ..102.0 => 0.0,
            ..131.0 => 0.15 + 0.4 * (hertz / 102.0).ln(),
            _ => 0.16 + 0.3 * (hertz / 131.0).ln(),
        };
        let blur = 1e-3 * (hertz * 1234.5 + ((start - 0.5).abs() * 1e6).round()).sin();
        let escapes = (start - 0.5).abs() > 0.38;
        results.set(Quantity::Status, id, if escapes { 3.0 } else { 1.0 });
        results.set(Quantity::Position, id, 0.5 + (offset + blur) * (start - 0.5).signum());
        results.set(Quantity::PositionStd, id, 1e-3);
        results.set(Quantity::Energy, id, 1e-5);
    }
    Map::analyse(plan, results, Default::default())
}

fn spaced(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| from + (to - from) * k as f64 / (count - 1) as f64).collect()
}

fn findings(map: &Map) -> (usize, String, Vec<i64>) {
    let measures = map.measures.iter().flatten();
    let numbers = measures.flat_map(|plane| {
        [plane.basin_entropy, plane.boundary_entropy, plane.uncertainty_exponent]
    });
    let numbers = numbers.flatten().map(|number| (number * 1e9).round() as i64).collect();
    (map.attractors.branches.len(), serde_json::to_string(&map.regimes).unwrap(), numbers)
}

#[test]
fn one_map_written_in_any_way_has_the_same_findings() {
    let axes = (28..70_usize, 5..30_usize).prop_flat_map(|(frequencies, starts)| {
        let [frequencies, starts] = [spaced(70.0, 200.0, frequencies), spaced(0.52, 0.9, starts)];
        (Just(frequencies).prop_shuffle(), Just(starts).prop_shuffle())
    });
    seeded(40, (axes, any::<[bool; 2]>()), |((frequencies, starts), [swapped, mirrored])| {
        let sorted = [&frequencies, &starts]
            .map(|values| Axis::new(Key::Frequency, values.clone()).sorted());
        let plain =
            device([("excitation.frequency", &sorted[0]), ("initial.position", &sorted[1])]);
        let starts =
            Vec::from_iter(starts.iter().map(|&start| if mirrored { 1.0 - start } else { start }));
        let mut axes = [("excitation.frequency", &frequencies[..]), ("initial.position", &starts)];
        axes.rotate_left(usize::from(swapped));
        let expected = findings(&plain);
        assert!(expected.0 == 3 && expected.2[0] > 0);
        assert_eq!(findings(&device(axes)), expected);
    });
}

#[test]
fn any_axes_find_the_true_band_or_say_that_they_cannot() {
    let (decided, undecided) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    seeded(
        300,
        (60.0..150.0, 10.0..140.0, 2..150_usize, 4..20_usize),
        |(from, width, count, starts)| {
            let (frequencies, starts) =
                (spaced(from, from + width, count), spaced(0.12, 0.88, 2 * starts));
            let map =
                device([("excitation.frequency", &frequencies), ("initial.position", &starts)]);
            let (regimes, step) = (map.regimes.as_ref().unwrap(), frequencies[1] - frequencies[0]);
            if let Some([low, high]) = regimes.operating_band_hz {
                assert!((102.0..102.0 + step).contains(&low) && high < 131.0, "{regimes:?}");
                assert!(high > 131.0 - step || regimes.open_ended, "{regimes:?}");
                decided.update(|count| count + 1);
            } else {
                assert!(regimes.undecided.is_some(), "{regimes:?}");
                undecided.update(|count| count + 1);
            }
            for band in &regimes.bands {
                let (low, high) = match band.regime {
                    "centre" => (0.0, 102.0),
                    "scatter" => (131.0, f64::MAX),
                    _ => continue,
                };
                assert!(low <= band.from_hz && band.to_hz < high, "{regimes:?}");
            }
            // The centre, and two branches with their mirror images, as far as the axis reaches them.
            let reached = |low: f64, high: f64| {
                usize::from(frequencies.iter().any(|hertz| (low..high).contains(hertz)))
            };
            let expected =
                reached(0.0, 102.0) + 2 * reached(102.0, 131.0) + 2 * reached(131.0, 1e3);
            assert!(
                map.attractors.branches.len() == expected || !map.attractors.coarse_axes.is_empty()
            );
        },
    );
    assert!(decided.get() > 30 && undecided.get() > 30);
}

#[test]
fn one_jump_outward_is_no_operating_band() {
    let jumping = |hertz: f64, _| (if hertz < 110.0 { 0.6 } else { 0.635 }, 1e-5);
    let (plan, results) = made_up("from = 80\nto = 140\ncount = 25", jumping);
    let regimes = regimes_of(&plan, &results);
    assert_eq!((regimes.operating_band_hz, regimes.undecided), (None, None));
}

/// Runs on one chaotic attractor scatter by its spread. Those on a row of rest positions do not.
#[test]
fn a_label_is_as_wide_as_the_scatter_explains() {
    seeded(60, (2..400_usize, 1e-4..0.012, any::<u64>()), |(count, spread, seed)| {
        let text =
            format!("[[axis]]\nparameter = 'initial.u_x'\nfrom = 0\nto = 1\ncount = {count}");
        let plan = Plan::new(scenario_from(&text, ""), Shard::WHOLE).unwrap();
        let labelled = |position: &mut dyn FnMut(usize) -> f64| {
            let mut results = Results::empty(&plan);
            for id in 0..count {
                results.set(Quantity::Status, id, 1.0);
                results.set(Quantity::Position, id, position(id));
                results.set(Quantity::PositionStd, id, spread * (0.7 + 0.6 * (id % 2) as f64));
                results.set(Quantity::Energy, id, 1e-5);
            }
            (Attractors::find(&plan, &results).labels, results)
        };
        let mut generator = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut scattered =
            |_| 0.7 + spread * (0..3).map(|_| generator.random::<f64>() - 0.5).sum::<f64>();
        assert!(labelled(&mut scattered).0.iter().all(|&label| label == 0));

        let (labels, row) = labelled(&mut |id| 0.55 + 0.3 * id as f64 / count as f64);
        for (a, b) in (0..count)
            .flat_map(|a| (0..a).map(move |b| (a, b)))
            .filter(|&(a, b)| labels[a] == labels[b])
        {
            assert!(
                row.get(Quantity::Position, a) - row.get(Quantity::Position, b)
                    <= 0.02 + 8.0 * spread
            );
        }
    });
}
