//! Which pictures a map has.

use super::curves;
use super::figure::Figure;
use crate::analysis::Map;
use crate::config::Key;
use crate::ensemble::{Quantity, Shard};

/// Each figure with the name of its files.
pub(crate) fn gallery(map: &Map) -> Vec<(&'static str, Figure<'_>)> {
    let (plan, mut figures) = (&map.plan, Vec::new());
    let has_slider = plan.scenario.values.flag(Key::Present);
    let has_plane = plan.scenario.axes.len() > 1;
    if has_plane {
        let main = match () {
            () if plan.scenario.values.has_free_slider() => Quantity::Position,
            () if has_slider => Quantity::AxialForce,
            () => Quantity::Amplitude,
        };
        figures.push(("basin", map.quantity_map(main)));
        figures.push(("kind", map.kind_map()));
        figures.push(("energy", map.quantity_map(Quantity::Energy)));
    } else {
        figures.push(("basin", map.curves()));
    }
    if has_plane && plan.lattice.is_some() {
        figures.push(("computed", map.computed_map()));
    }
    figures.extend(map.stepped_plot().map(|figure| ("stepped", figure)));
    for (quantity, plane) in [(Quantity::Power, "power_map"), (Quantity::Voltage, "voltage_map")] {
        figures.extend(map.harvest_plot(quantity).map(|figure| (quantity.name(), figure)));
        figures.extend(
            (has_plane && plan.scenario.has_circuit()).then(|| (plane, map.quantity_map(quantity))),
        );
    }
    if plan.history_len() > 0 && has_slider {
        figures.push(("history", map.histories()));
    }
    figures.extend(map.surrogate.iter().map(|found| ("surrogate", curves::surrogate(found))));
    if plan.shard == Shard::WHOLE {
        if has_slider {
            figures.push(("characteristic", map.characteristic()));
            figures.push(("branches", map.branch_plot()));
        }
        figures.push(("fractions", map.fraction_plot()));
        if has_plane {
            figures.push(("attractors", map.attractor_map()));
            let probabilities = map.probabilities.iter();
            figures.extend(probabilities.map(|own| ("probability", map.probability_map(own))));
        }
    }
    figures
}
