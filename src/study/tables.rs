//! The CSV tables of a map.

use crate::analysis::fractions::{self, End};
use crate::analysis::surrogate::Surrogate;
use crate::analysis::{NO_LABEL, SteadyState};
use crate::ensemble::Status;
use crate::error::Result;
use crate::plot::Map;
use crate::store::Folder;
use crate::store::npy::{self, Cell, Cell::*};

pub(super) fn branches_and_fractions(folder: &mut Folder, map: &Map) -> Result<()> {
    let Map { plan, results, attractors } = *map;
    let axes = || plan.parameters.axes.iter().map(|&axis| &plan.scenario.axes[axis]);
    let header = |own: &[&str]| -> Vec<String> {
        axes().map(|axis| axis.key.name()).chain(own.iter().copied()).map(str::to_owned).collect()
    };
    let row = |point: usize, own: &[Cell]| -> Vec<Cell> {
        let place = axes()
            .enumerate()
            .map(|(dimension, axis)| Number(axis.values[plan.parameters.index(point, dimension)]));
        place.chain(own.iter().copied()).collect()
    };

    let mut states: Vec<&SteadyState> = attractors.states.iter().collect();
    states.sort_by_key(|state| state.branch);
    npy::write_table(
        folder,
        "branches",
        &header(&["attractor", "position", "position_std", "energy", "starts"]),
        |put| {
            states.iter().try_for_each(|state| {
                let own = [
                    Whole(state.branch.into()),
                    Number(state.position),
                    Number(state.spread),
                    Number(state.energy),
                    Whole(state.starts.into()),
                ];
                put(&row(state.point as usize, &own))
            })
        },
    )?;

    let columns = header(&[
        "attractor",
        "status",
        "count",
        "starts",
        "fraction",
        "wilson_low",
        "wilson_high",
    ]);
    npy::write_table(folder, "fractions", &columns, |put| {
        for point in 0..plan.parameters.len() {
            for fraction in fractions::at(plan, results, attractors, point) {
                let (label, status) = match fraction.end {
                    End::Attractor(state) => (state.branch.into(), Status::Settled),
                    End::Unlabelled(status) => (NO_LABEL.into(), status),
                };
                let [low, high] = fraction.interval();
                let counts = [
                    Whole(label),
                    Word(status.name()),
                    Whole(fraction.count as i64),
                    Whole(fraction.starts as i64),
                ];
                put(&row(
                    point,
                    &[&counts[..], &[fraction.share(), low, high].map(Number)].concat(),
                ))?;
            }
        }
        Ok(())
    })
}

pub(super) fn surrogate(folder: &mut Folder, found: &Surrogate) -> Result<()> {
    npy::write_table(
        folder,
        "zeros",
        &["frequency", "position", "stable", "predicted"].map(str::to_owned),
        |put| {
            for ((&hertz, zeros), &predicted) in
                found.frequencies.iter().zip(&found.zeros).zip(&found.predicted)
            {
                for zero in zeros {
                    put(&[
                        Number(hertz),
                        Number(zero.position),
                        Whole(zero.stable.into()),
                        Whole((zero.position == predicted).into()),
                    ])?;
                }
            }
            Ok(())
        },
    )?;
    npy::write_table(
        folder,
        "resonance",
        &["position", "pinned_hz", "rayleigh_hz"].map(str::to_owned),
        |put| {
            (0..found.positions.len()).try_for_each(|k| {
                put(&[found.positions[k], found.resonance[k], found.rayleigh[k]].map(Number))
            })
        },
    )
}
