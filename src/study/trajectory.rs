//! One trajectory into a folder, with its pictures.

use super::digest_files::{write_contacts, write_section, write_wavelet};
use super::recorder::{Digest, Recorder, Samples};
use crate::analysis::{Kind, deflection};
use crate::config::{Builder, Key, Scenario, Setup, limits, number};
use crate::engine::{Hardware, Job};
use crate::ensemble::{Outcome, Quantity, Shard, Status, Work, trace};
use crate::error::{Error, Result};
use crate::model::used_coordinates;
use crate::monitor::{Monitor, Topic};
use crate::plot;
use crate::present::{device, summary};
use crate::store::{Command, Destination, Folder, Identity, Manifest};
use serde_json::json;
use std::time::Instant;

pub(crate) struct Trajectory<'a, 'm> {
    pub scenario: &'a Scenario,
    pub hardware: Hardware,
    pub destination: &'a Destination,
    pub csv: bool,
    pub animate: bool,
    pub monitor: &'a Monitor<'m>,
}

/// Refuses a trajectory whose samples, of `bytes_each`, would pass the limit on output.
pub(crate) fn check_size(scenario: &Scenario, setup: &Setup, bytes_each: f64) -> Result<()> {
    let bytes = setup.steps as f64 / scenario.values.get(Key::Every) * bytes_each;
    limits::check(
        "bytes of output",
        bytes,
        limits::OUTPUT_BYTES,
        "raise output.every or lower run.duration",
    )
}

/// Gives the scenario's warnings, and those that hold for one trajectory only.
pub(crate) fn warn_of(scenario: &Scenario, monitor: &Monitor) {
    /// Two are the least that tell a frequency, and they show little of its amplitude.
    const LEAST_SAMPLES: f64 = 3.0;
    monitor.warn_of(scenario);
    let (setup, every) = (scenario.single(), scenario.values.get(Key::Every));
    let (excitation, step) = (setup.excitation, setup.system.time_step);
    let fastest = excitation.frequency.max(excitation.frequency_at(setup.steps as f64 * step));
    let samples = 1.0 / (fastest * step * every);
    if samples < LEAST_SAMPLES && every > 1.0 {
        monitor.warn(Topic::Config, format!(
            "output.every = {every} samples at {} Hz, too slowly for an excitation at {} Hz: the samples \
             show its vibration at a false frequency or size (aliasing). To resolve it, set output.every = {}",
            number(1.0 / (step * every)),
            number(fastest),
            (samples * every / 8.0).floor().max(1.0)
        ));
    }
    if scenario.values.given(Key::Converge).is_some() {
        monitor.warn(Topic::Config, format!(
            "solver.converge acts on maps only, so this trajectory has {} modes and a step of {} s. \
             For the converged values, simulate the resolved.toml of the map",
            setup.system.modes(),
            number(step)
        ));
    }
}

/// The run beside the config's own that `output.compare_pinned` asks for.
pub(crate) fn pinned_twin(scenario: &Scenario) -> Option<Setup> {
    let asked = scenario.values.flag(Key::ComparePinned);
    asked.then(|| Builder::new(scenario).pinned_at_mid_span(&scenario.values))
}

impl Trajectory<'_, '_> {
    pub fn run(&self) -> Result<Vec<String>> {
        let (scenario, setup) = (self.scenario, self.scenario.single());
        let modes = setup.system.modes();
        check_size(scenario, &setup, Samples::bytes_each(modes, self.csv))?;
        let backend = self.hardware.backend();
        let run = Identity { command: Command::Simulate, scenario, shard: Shard::WHOLE, backend };
        let fresh = Manifest::on(&run, &self.hardware);
        let mut taken = self.destination.begin(&run, &fresh, self.monitor)?;
        let (folder, manifest) = (&mut taken.folder, &mut taken.manifest);

        let clock = Instant::now();
        let (outcome, mut digest, last) = self.record(folder, "", &setup)?;
        let pinned =
            pinned_twin(scenario).map(|twin| self.record(folder, "pinned_", &twin)).transpose()?;
        let mut work = Work { compute_seconds: clock.elapsed().as_secs_f64(), ..Work::default() };
        let place = work.place_of(&self.hardware.device_names()[0], backend.name());
        work.count_in(place, &outcome);
        pinned.iter().for_each(|pinned| work.count_in(place, &pinned.0));
        manifest.record_work(&work);

        let beside = pinned.as_ref().map(|pinned| &pinned.1.timeline);
        let overview = plot::trajectory::overview(&digest.timeline, beside, &setup.excitation);
        folder.write_picture("trajectory", overview)?;
        folder.write_picture("energy", plot::trajectory::energies(&digest.timeline, modes))?;
        if setup.system.slider.present {
            write_contacts(folder, &digest, self.csv)?;
        }
        write_section(folder, &digest, &setup.system, self.csv)?;
        write_wavelet(folder, &mut digest, &setup)?;
        if self.animate {
            folder.write_bytes(
                "animation.gif",
                &plot::animation::gif(digest.frames.make_contiguous())?,
            )?;
        }
        manifest.summary =
            json!({ "period": digest.section.period(), "closed": digest.pattern.closed_shares() });
        for quantity in Quantity::of(scenario) {
            let (about, value) = (quantity.about(), outcome.get(quantity));
            manifest.summary[about.name] =
                if about.kind.is_float() { value.into() } else { (value as i64).into() };
        }
        let kind = Kind::of(|own| outcome.get(own), || setup.clone(), &scenario.values);
        manifest.summary["kind"] = (kind as u8).into();
        manifest.summary["final_state"] = final_state(&last);
        if let Some(pinned) = &pinned {
            manifest.summary["pinned_final_state"] = final_state(&pinned.2);
        }
        let (unconverged, warning) = summary::unconverged(&work).unzip();
        warning.into_iter().for_each(|warning| self.monitor.warn(Topic::Result, warning));

        let end = number(outcome.steps as f64 * setup.system.time_step);
        let place = format!("results are in {}: open trajectory.png", taken.path().display());
        let mut lines = vec![format!(
            "{} at t = {end} s, after {} steps on {}",
            outcome.status().name(),
            outcome.steps,
            work.device_names()
        )];
        lines.extend(describe_window(&outcome, kind, &digest));
        for (twin, ..) in pinned.iter() {
            let levels = [Quantity::Energy, Quantity::Power]
                .into_iter()
                .filter(|own| (own.about().applies)(scenario));
            lines.extend(levels.map(|own| {
                format!("  pinned at mid-span, {}: {:.4e}", own.label(), twin.get(own))
            }));
        }
        lines.push(device::line(scenario, false));
        let [amplitude, energy] =
            [Quantity::Amplitude, Quantity::Energy].map(|own| outcome.get(own));
        let ratio = deflection::in_thicknesses(&setup.system, amplitude, energy);
        let extent = || format!("by {ratio:.1} times its thickness");
        lines.extend((ratio > 1.0).then(|| summary::large_deflection(extent())));
        lines.extend(unconverged);
        taken.finish(scenario, &lines, self.monitor)?;
        if outcome.status() == Status::Failed {
            return Err(Error::failure(format!(
                "numerical failure at t = {end} s; {}. Up to there, {place}",
                summary::BLOW_UP_ADVICE
            )));
        }
        lines.push(place);
        Ok(lines)
    }

    fn record(
        &self,
        folder: &mut Folder,
        prefix: &str,
        setup: &Setup,
    ) -> Result<(Outcome, Digest, Job)> {
        let samples = Samples::create(folder, prefix, &setup.system, self.csv)?;
        let mut recorder =
            Recorder::new(setup, samples, self.scenario.values.get(Key::Every) as u64);
        let mut engine = self.hardware.engine(0, !self.scenario.varies_system());
        let (outcome, last) = trace(&mut *engine, setup.clone(), &mut recorder, self.monitor)?;
        recorder.samples.finish(folder)?;
        Ok((outcome, recorder.digest, last))
    }
}

/// In the form of `initial.q`, `initial.u` and `initial.voltage`.
fn final_state(job: &Job) -> serde_json::Value {
    let [q, u] = [&job.state.q, &job.state.u]
        .map(|vector| Vec::from_iter(used_coordinates(job.system.modes()).map(|k| vector[k])));
    let mut state = json!({ "time": job.time(), "q": q, "u": u });
    job.system.voltage(&job.state).into_iter().for_each(|own| state["voltage"] = own.into());
    state
}

fn describe_window(outcome: &Outcome, kind: Kind, digest: &Digest) -> Vec<String> {
    if outcome.get(Quantity::Energy).is_nan() {
        return Vec::new();
    }
    let closed: Vec<String> = digest
        .pattern
        .closed_shares()
        .iter()
        .map(|share| format!("{:.0}%", 100.0 * share))
        .collect();
    let heading = match kind {
        Kind::Cycle => format!(
            "the slider is on a slow cycle of {:.1} s, from x/ℓ {:.3} to {:.3}; means are over whole cycles:",
            outcome.get(Quantity::CyclePeriod),
            outcome.get(Quantity::CycleLow),
            outcome.get(Quantity::CycleHigh)
        ),
        Kind::Stuck => "the slider is stuck at its start; over the closing window:".to_owned(),
        Kind::None | Kind::Steady => "over the closing window:".to_owned(),
    };
    let shown = |quantity: Quantity| match outcome.get(quantity) {
        value if value.is_nan() => None,
        value if quantity == Quantity::Position => {
            Some(format!("  {}: {value:.4}", quantity.label()))
        }
        value => Some(format!("  {}: {value:.4e}", quantity.label())),
    };
    let mut lines = vec![heading];
    let of_motion =
        [Quantity::Position, Quantity::Energy, Quantity::Amplitude, Quantity::AxialForce];
    lines.extend(
        of_motion.into_iter().chain([Quantity::Power, Quantity::Voltage]).filter_map(shown),
    );
    lines.extend(
        shown(Quantity::Position)
            .map(|_| format!("  corners P1 to P4 closed: {}", closed.join(", "))),
    );
    lines.push(format!(
        "  period, in excitation periods: {}",
        digest.section.period().map_or("none found".to_owned(), |period| period.to_string())
    ));
    lines
}
