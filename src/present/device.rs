//! The device that a config was taken to mean, in one line.

use crate::config::{Builder, Scenario, rounded};

/// With `first_cell`, axes have their first values; otherwise they are not used.
pub(crate) fn line(scenario: &Scenario, first_cell: bool) -> String {
    let values = if first_cell { scenario.values_at(0) } else { scenario.values.clone() };
    let system = Builder::new(scenario).system(&values);
    let (beam, slider) = (&system.beam, &system.slider);
    let [length, width, thickness, beam_mass, slider_mass, spacing, clearance] = [
        beam.spec.length,
        beam.spec.width(),
        beam.spec.thickness,
        beam.spec.mass,
        slider.mass,
        slider.contact_spacing,
        system.hole_height() - beam.spec.contact_thickness,
    ]
    .map(|value| rounded(1e3 * value, 4));
    let varies = scenario.axes.iter().any(|axis| matches!(axis.key.section(), "beam" | "slider"));
    format!(
        "device{}: beam {length} × {width} × {thickness} mm, {beam_mass} g; slider {slider_mass} g, contacts {spacing} mm apart, \
         clearance {clearance} mm; first resonance {} Hz with the slider at mid-span, {} Hz without it",
        if varies && first_cell { " of the first cell" } else { "" },
        rounded(system.resonance_frequency(0.5), 4),
        rounded(beam.omega[0] / std::f64::consts::TAU, 4)
    )
}
