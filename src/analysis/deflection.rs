//! Where a beam without stretching deflects too far for linear theory.

use super::attractors::cells_of;
use crate::config::Builder;
use crate::ensemble::{Plan, Quantity, Results};
use crate::model::System;

/// The amplitude at mid-span over the beam's thickness, taking the motion for the first mode's; 0
/// with stretching. A probe next to a clamp sees too little of it, and the energy serves instead.
pub(crate) fn in_thicknesses(system: &System, amplitude: f64, energy: f64) -> f64 {
    let beam = &system.beam;
    if beam.spec.stretching {
        return 0.0;
    }
    let (probe, middle) = (system.probe[0].abs(), beam.shape(system.length() / 2.0)[0][0]);
    let modal = if probe > 0.1 * middle {
        amplitude / probe
    } else {
        (2.0 * energy).sqrt() / beam.omega[0]
    };
    modal * middle / beam.spec.thickness
}

/// The cells in which a linear beam deflects by more than its thickness.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct LargeDeflection {
    pub cells: usize,
    pub most_thicknesses: f64,
}

impl LargeDeflection {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        let (mut builder, mut found) = (Builder::new(&plan.scenario), Self::default());
        for point in 0..plan.parameters.len() {
            let system = builder.system(&plan.scenario.values_at(plan.parameters.cell(point)));
            for id in cells_of(plan, point).map(|cell| cell * plan.repeats) {
                let [amplitude, energy] =
                    [Quantity::Amplitude, Quantity::Energy].map(|own| results.get(own, id));
                let ratio = in_thicknesses(&system, amplitude, energy);
                found.cells += usize::from(ratio > 1.0);
                found.most_thicknesses = found.most_thicknesses.max(ratio);
            }
        }
        (found.cells > 0).then_some(found)
    }
}
