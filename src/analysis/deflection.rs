//! Where a beam without stretching deflects too far for linear theory.

use crate::config::Builder;
use crate::ensemble::{Plan, Quantity, Results};
use crate::model::System;

/// The amplitude of q1, taking all motion for the first mode's. A probe next to a clamp sees too
/// little of it, and the energy serves instead.
pub(super) fn first_mode_amplitude(system: &System, amplitude: f64, energy: f64) -> f64 {
    let probe = system.probe[0].abs();
    // The shape is about 1.5/√mass at mid-span.
    if probe * system.beam.total_mass.sqrt() > 0.15 {
        amplitude / probe
    } else {
        (2.0 * energy).sqrt() / system.beam.omega[0]
    }
}

/// The amplitude at mid-span over the beam's thickness; 0 with stretching, and for a cantilever.
pub(crate) fn in_thicknesses(system: &System, amplitude: f64, energy: f64) -> f64 {
    first_mode_amplitude(system, amplitude, energy) * thicknesses_per_q1(system)
}

fn thicknesses_per_q1(system: &System) -> f64 {
    let spec = &system.beam.spec;
    if spec.stretching || spec.cantilever {
        0.0
    } else {
        system.beam.shape(spec.length / 2.0)[0][0] / spec.thickness
    }
}

/// The cells in which a linear beam deflects by more than its thickness, in any repeat. Those of the way
/// back and the pinned twins count too.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct LargeDeflection {
    pub cells: usize,
    pub most_thicknesses: f64,
}

impl LargeDeflection {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        let (mut builder, mut found) = (Builder::new(&plan.scenario), Self::default());
        for point in 0..plan.points() {
            let system = builder.system(&plan.scenario.values_at(plan.parameters.cell(point)));
            let scale = thicknesses_per_q1(&system);
            let ratio = |id: usize| {
                let [amplitude, energy] = [Quantity::Amplitude, Quantity::Energy]
                    .map(|quantity| results.get(quantity, id));
                first_mode_amplitude(&system, amplitude, energy) * scale
            };
            let of_cells = plan
                .cells_at(point)
                .map(|cell| plan.repeats_of(cell).map(ratio).fold(0.0, f64::max));
            let of_twin =
                (plan.pinned_instances() > 0).then(|| ratio(plan.map_instances() + point));
            for ratio in of_cells.chain(of_twin) {
                found.cells += usize::from(ratio > 1.0);
                found.most_thicknesses = found.most_thicknesses.max(ratio);
            }
        }
        (found.cells > 0).then_some(found)
    }
}
