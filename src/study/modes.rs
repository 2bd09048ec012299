//! Natural frequencies, the Rayleigh curve and the time step of a device.

use crate::config::{Scenario, rounded};
use crate::engine::Backend;
use crate::ensemble::Shard;
use crate::error::Result;
use crate::model::{System, Transducer, Vector};
use crate::monitor::Monitor;
use crate::plot;
use crate::present::harvest::prefixed;
use crate::store::{Command, Destination, Identity, Manifest, npy};
use serde_json::json;
use std::f64::consts::TAU;

/// For each mode of the beam without the slider, what the transducer does to it.
fn circuit_lines(system: &System) -> Vec<String> {
    let Some(circuit) = &system.circuit else { return Vec::new() };
    let (omega, theta, modes) = (&system.beam.omega, &circuit.coupling, 0..system.modes());
    let mut lines = vec![String::new()];
    match circuit.transducer {
        Transducer::Piezo { capacitance } => {
            let open = system.open_frequencies(theta, capacitance);
            lines.push("mode  shorted (Hz)     open (Hz)  coupling θ (N/V/√kg)  k² (%)".to_owned());
            lines.extend(modes.map(|n| {
                let squared = 100.0 * theta[n].powi(2) / (capacitance * omega[n].powi(2));
                format!(
                    "{:4}  {:12.4}  {:12.4}  {:20.6e}  {squared:6.3}",
                    n + 1,
                    omega[n] / TAU,
                    open[n],
                    theta[n]
                )
            }));
            lines.push(format!("capacitance: {} nF", rounded(1e9 * capacitance, 5)));
        }
        Transducer::Coil { resistance, inductance } => {
            lines.push("mode  shorted (Hz)     open (Hz)  coupling θ (N/A/√kg)  damping ratio that the load adds".to_owned());
            lines.extend(modes.map(|n| {
                let strength =
                    |ohms: f64| theta[n].powi(2) / ohms.hypot(omega[n] * inductance).powi(2);
                let shorted = omega[n] / TAU
                    * (1.0
                        + if inductance > 0.0 { strength(resistance) * inductance } else { 0.0 })
                    .sqrt();
                let ohms = resistance + circuit.load;
                let damping = strength(ohms) * ohms / (2.0 * omega[n]);
                format!(
                    "{:4}  {shorted:12.4}  {:12.4}  {:20.6e}  {damping:.6}",
                    n + 1,
                    omega[n] / TAU,
                    theta[n]
                )
            }));
            lines.push(format!(
                "inductance: {}; each mode is taken alone",
                prefixed(inductance, "H")
            ));
        }
    }
    lines
}

pub(crate) fn modes(
    scenario: &Scenario,
    destination: Option<&Destination>,
    monitor: &Monitor,
) -> Result<Vec<String>> {
    monitor.warn_of(scenario);
    let setup = scenario.single();
    let system = &setup.system;
    let hertz = Vec::from_iter((0..system.modes()).map(|mode| system.beam.omega[mode] / TAU));
    let mut lines = vec!["mode  frequency (Hz)  participation (√kg)".to_owned()];
    lines.extend(hertz.iter().enumerate().map(|(mode, hertz)| {
        format!("{:4}  {hertz:14.6}  {:19.8e}", mode + 1, system.beam.participation[mode])
    }));
    lines.extend(circuit_lines(system));
    lines.push(String::new());
    lines.push(format!(
        "time step: {:.8e} s (stable below {:.4e} s)",
        system.time_step,
        system.longest_stable_step()
    ));
    lines.push(format!(
        "{:.1} steps in a period of the excitation, {} in the run",
        1.0 / (setup.excitation.frequency * system.time_step),
        setup.steps
    ));
    let on_beam = |position: &f64| system.slider.present && system.has_room_at(*position);
    let (first, mirror) =
        if scenario.is_symmetric() { (10, ", the same at 1 - x/ℓ") } else { (1, "") };
    if system.slider.present {
        lines.push(format!("\nfirst frequency with the slider at x/ℓ{mirror} (Hz)"));
        lines.push(" x/ℓ  Rayleigh, bonded  all modes, ends held".to_owned());
    }
    for position in (first..20).map(|twentieth| f64::from(twentieth) / 20.0).filter(on_beam) {
        lines.push(format!(
            "{position:.2}  {:16.2}  {:20.2}",
            system.rayleigh_frequency(position),
            system.resonance_frequency(position)
        ));
    }

    lines.extend([String::new(), crate::present::device::line(scenario, false)]);

    if let Some(destination) = destination {
        let backend = Backend::Reference;
        let run = Identity { command: Command::Modes, scenario, shard: Shard::WHOLE, backend };
        let fresh = Manifest::new(&run, backend.name(), String::new());
        let mut taken = destination.begin(&run, &fresh, monitor)?;
        let folder = &mut taken.folder;
        let positions = Vec::from_iter((0..=200).map(|k| f64::from(k) / 200.0).filter(on_beam));
        let rayleigh =
            Vec::from_iter(positions.iter().map(|&position| system.rayleigh_frequency(position)));
        let of_modes = |all: &Vector| all.as_slice()[..system.modes()].to_vec();
        let mut arrays =
            vec![("frequency", hertz), ("participation", of_modes(&system.beam.participation))];
        arrays.extend([("position", positions.clone()), ("rayleigh", rayleigh)]);
        taken.manifest.summary = json!({ "stable_step": system.longest_stable_step() });
        if let Some(circuit) = &system.circuit {
            arrays.push(("coupling", of_modes(&circuit.coupling)));
            if let Transducer::Piezo { capacitance } = circuit.transducer {
                arrays.push((
                    "open_frequency",
                    system.open_frequencies(&circuit.coupling, capacitance),
                ));
                taken.manifest.summary["capacitance"] = capacitance.into();
            }
        }
        for (name, values) in arrays {
            npy::write(folder, name, &[values.len()], &values)?;
        }
        folder.write_picture("modes", plot::curves::modes(system, &positions))?;
        taken.finish(scenario, &lines, monitor)?;
        lines.push(format!("results are in {}: open modes.png", taken.path().display()));
    }
    Ok(lines)
}
