//! Where a beam without stretching deflects too far for linear theory.

use crate::config::Setup;
use crate::ensemble::{Instances, Plan, Quantity, Results};
use std::f64::consts::TAU;

/// A cantilever counts as linear until its tip moves by this share of its length. It is a judgement: the slope
/// there is then 0.28, and the terms that linear theory drops go with its square.
const LINEAR_TIP: f64 = 0.2;

/// The amplitude at mid-span over the beam's thickness, which is 0 with stretching. For a cantilever it is that of the tip, and
/// 0 within [`LINEAR_TIP`].
///
/// It follows from the mean energy, so that it does not depend on the probe. All motion is taken for the
/// first mode's, with the slider riding on it: `4E = (ω² + Ω²)·q² + m·Ω²·(s·q ± w0)²`. The base is in
/// phase below the resonance, and against it above.
pub(crate) fn in_thicknesses(setup: &Setup, position: f64, energy: f64) -> f64 {
    let (system, excitation) = (&setup.system, &setup.excitation);
    let (beam, length) = (&system.beam, system.length());
    if beam.spec.stretching {
        return 0.0;
    }
    let end = setup.steps as f64 * system.time_step;
    let [natural, driven] =
        [beam.omega[0], TAU * excitation.frequency_at(end)].map(|omega| omega * omega);
    let (mass, shape) = if system.slider.present {
        (system.slider.mass, beam.shape(position * length)[0][0].abs())
    } else {
        (0.0, 0.0)
    };
    let kinetic = driven * (1.0 + mass * shape * shape);
    let base = excitation.carrier_amplitude(end).copysign(natural - kinetic);
    let vertex = -mass * driven * shape * base / (natural + kinetic);
    let square =
        vertex * vertex + (4.0 * energy - mass * driven * base * base) / (natural + kinetic);
    let antinode = if beam.spec.cantilever { length } else { length / 2.0 };
    let amplitude = (vertex + square.sqrt()) * beam.shape(antinode)[0][0];
    if beam.spec.cantilever && amplitude <= LINEAR_TIP * length {
        0.0
    } else {
        amplitude / beam.spec.thickness
    }
}

/// The cells in which a linear beam deflects by more than its thickness, in any repeat or pass, and the pinned twins that do.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct LargeDeflection {
    pub cells: usize,
    pub pinned: usize,
    pub most_thicknesses: f64,
}

impl LargeDeflection {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        let (mut setups, mut large) = (plan.setups(), Self::default());
        for point in 0..plan.parameters.len() {
            let setup = setups(plan.parameters.cell(point) * plan.repeats);
            let ratio = |id: usize| {
                in_thicknesses(
                    &setup,
                    results.get(Quantity::Position, id),
                    results.get(Quantity::Energy, id),
                )
            };
            let passes = || (point..plan.points()).step_by(plan.parameters.len());
            let mut of_cells = vec![0.0_f64; plan.starts.len()];
            for (start, cell) in passes().flat_map(|point| plan.cells_at(point).enumerate()) {
                of_cells[start] = plan.repeats_of(cell).map(ratio).fold(of_cells[start], f64::max);
            }
            let twins = passes().filter(|_| plan.pinned_instances() > 0);
            let of_twin =
                twins.map(|point| ratio(plan.map_instances() + point)).fold(0.0, f64::max);
            large.cells += of_cells.iter().filter(|&&ratio| ratio > 1.0).count();
            large.pinned += usize::from(of_twin > 1.0);
            large.most_thicknesses =
                of_cells.into_iter().fold(large.most_thicknesses.max(of_twin), f64::max);
        }
        (large.cells + large.pinned > 0).then_some(large)
    }
}
