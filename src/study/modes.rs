//! Natural frequencies, the Rayleigh curve and the time step of a device.

use crate::config::Scenario;
use crate::engine::Backend;
use crate::ensemble::Shard;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::plot;
use crate::store::{Command, Destination, Identity, Manifest, npy};
use std::f64::consts::TAU;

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
    lines.push(String::new());
    lines.push("first frequency with the slider at x/ℓ, the same at 1 - x/ℓ (Hz)".to_owned());
    lines.push(" x/ℓ  Rayleigh, bonded  all modes, ends held".to_owned());
    let on_beam = |position: &f64| (position - 0.5).abs() <= system.reach();
    for position in (10..20).map(|twentieth| f64::from(twentieth) / 20.0).filter(on_beam) {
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
        for (name, values) in
            [("frequency", &hertz), ("position", &positions), ("rayleigh", &rayleigh)]
        {
            npy::write(folder, name, &[values.len()], values)?;
        }
        folder.write_picture("modes", plot::curves::modes(system, &positions).render()?)?;
        taken.finish(scenario, monitor)?;
        lines.push(format!("results are in {}: open modes.png", taken.path().display()));
    }
    Ok(lines)
}
