//! All that follows from a map's computed arrays: labels, measures, tables, pictures and summary.

use super::tables;
use crate::analysis::surrogate::Surrogate;
use crate::analysis::{self, Attractors, PlaneMeasures, Regimes};
use crate::config::{Key, number};
use crate::ensemble::{Field, Plan, Results, Shard, Status};
use crate::error::Result;
use crate::notice;
use crate::plot::{self, Map};
use crate::store::{Folder, Manifest, maps, npy};
use serde_json::json;

/// Writes it all, declares the folder whole, and returns the closing summary.
pub(super) fn publish(
    folder: &mut Folder,
    plan: &Plan,
    results: &Results,
    mut manifest: Manifest,
) -> Result<Vec<String>> {
    let attractors = Attractors::find(plan, results);
    let map = Map { plan, results, attractors: &attractors };
    let (regimes, measures) = (
        Regimes::find(plan, results, &attractors),
        analysis::plane_measures(plan, results, &attractors),
    );
    let counts = Status::ALL
        .map(|status| status.name().replace(' ', "_"))
        .into_iter()
        .zip(results.counts(plan).map(Into::into));
    manifest.record_work(results);
    manifest.summary = json!({
        "shape": plan.scenario.shape(),
        "counts": serde_json::Map::from_iter(counts),
        "attractors": attractors.branches,
        "regimes": regimes,
        "measures": measures,
    });
    let mut summary = summary(&map, &manifest, regimes.as_ref(), &measures);

    // The pinned instances are a yardstick, and have no labels.
    maps::write_map_instances(folder, plan, "attractor", &attractors.labels)?;
    let has_plane = plan.scenario.axes.len() > 1;
    if has_plane {
        let pinned = plan.scenario.values.flag(Key::Pinned);
        map.field_map(if pinned { Field::AxialForce } else { Field::Position })
            .save(folder, "basin")?;
        map.field_map(Field::Energy).save(folder, "energy")?;
    } else {
        map.curves().save(folder, "basin")?;
    }
    if plan.history_len() > 0 {
        map.histories(&maps::history_times(plan)).save(folder, "history")?;
    }
    if let Some(surrogate) = Surrogate::find(plan, results) {
        tables::surrogate(folder, &surrogate)?;
        plot::curves::surrogate(&surrogate).save(folder, "surrogate")?;
    }
    let mut beside = Vec::new();
    if plan.shard == Shard::WHOLE {
        tables::branches_and_fractions(folder, &map)?;
        map.characteristic(regimes.as_ref()).save(folder, "characteristic")?;
        beside = vec![("branches", map.branch_plot()), ("fractions", map.fraction_plot())];
        beside.iter().try_for_each(|(name, figure)| figure.save(folder, name))?;
        if has_plane {
            map.attractor_map().save(folder, "attractors")?;
        }
        if plan.repeats > 1 {
            let probabilities = analysis::probabilities(plan, results, &attractors);
            npy::write(folder, "probability", &plan.scenario.shape(), &probabilities)?;
            if has_plane {
                map.probability_map(&probabilities).save(folder, "probability")?;
            }
        }
    }
    plot::report::write(folder, &map, &manifest, &summary, &beside)?;
    manifest.finish(folder, &plan.scenario)?;
    summary
        .push(format!("results are in {}: open report.html or basin.png", folder.path().display()));
    Ok(summary)
}

fn summary(
    map: &Map,
    manifest: &Manifest,
    regimes: Option<&Regimes>,
    measures: &[PlaneMeasures],
) -> Vec<String> {
    let Map { plan, results, attractors } = *map;
    let counts = results.counts(plan);
    let listed: Vec<String> = Status::ALL[1..]
        .iter()
        .map(|&status| format!("{} {}", counts[status as usize], status.name()))
        .collect();
    let shard =
        if plan.shard == Shard::WHOLE { String::new() } else { format!("shard {}, ", plan.shard) };
    let mut lines = vec![
        format!("{shard}{} instances: {}", counts.iter().sum::<usize>(), listed.join(", ")),
        format!(
            "{:.3e} steps in {} on {} ({:.2e} steps/s)",
            manifest.steps as f64,
            notice::duration(manifest.compute_seconds),
            manifest.device,
            manifest.steps as f64 / manifest.compute_seconds.max(1e-9)
        ),
    ];
    if !plan.scenario.draws.is_empty() {
        lines.push(format!(
            "random starts with a corner inside the beam: {} redrawn, {} refused",
            results.redrawn_starts,
            counts[Status::NotComputed as usize]
        ));
    }
    if results.unconverged_steps > 0 {
        lines.push(super::unconverged(results.unconverged_steps));
    }
    if 4 * counts[Status::Drifting as usize] > counts.iter().sum() {
        let steady = crate::config::Builder::new(&plan.scenario)
            .setup(&plan.values(0))
            .excitation
            .is_steady();
        let why = if steady {
            "a longer run.duration may settle them"
        } else {
            "nothing settles under a sweep or a modulation"
        };
        lines.push(format!("many instances have not settled and get no label; {why}"));
    }
    if counts[Status::Failed as usize] > 0 {
        lines.push(super::BLOW_UP_ADVICE.to_owned());
    }
    if plan.shard != Shard::WHOLE {
        lines.push(
            "a shard has no labels; `beamslider merge` joins all shards and labels the whole"
                .to_owned(),
        );
        return lines;
    }
    lines.push(format!("attractors: {}", attractors.branches));
    if let Some(regimes) = regimes {
        let band = |from: f64, to: f64| {
            if from == to { number(from) } else { format!("{} to {}", number(from), number(to)) }
        };
        lines.push(format!(
            "operating band: {}",
            regimes
                .operating_band_hz
                .map_or("none found".to_owned(), |[from, to]| band(from, to) + " Hz")
        ));
        for regime in ["centre", "scatter"] {
            let own: Vec<String> = regimes
                .bands
                .iter()
                .filter(|one| one.regime == regime)
                .map(|one| band(one.from_hz, one.to_hz))
                .collect();
            match own.len() {
                0 => {}
                1..=8 => lines.push(format!("{regime} regime: {} Hz", own.join(", "))),
                many => lines.push(format!("{regime} regime: {many} bands, listed in run.json")),
            }
        }
    }
    if let [only] = measures {
        let shown = |value: Option<f64>| {
            value.map_or("undefined".to_owned(), |value| format!("{value:.3}"))
        };
        lines.push(format!(
            "basin entropy {}, boundary entropy {}, uncertainty exponent {}",
            shown(only.basin_entropy),
            shown(only.boundary_entropy),
            shown(only.uncertainty_exponent)
        ));
    }
    lines
}
