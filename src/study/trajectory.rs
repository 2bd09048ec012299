//! One trajectory into a folder, with its pictures.

use super::Destination;
use super::recorder::{Digest, Recorder, Samples, state_names};
use crate::analysis::contact_pattern::{PHASES, STATES};
use crate::analysis::wavelet;
use crate::config::{Builder, Key, Scenario, Setup, limits, number};
use crate::engine::Hardware;
use crate::ensemble::{DeviceWork, Field, Outcome, Shard, Status, trace};
use crate::error::{Error, Result};
use crate::plot;
use crate::store::npy::{self, Cell};
use crate::store::{Command, Folder, Manifest};
use serde_json::json;
use std::time::Instant;

pub(crate) struct Trajectory<'a> {
    pub scenario: &'a Scenario,
    pub hardware: Hardware,
    pub destination: &'a Destination,
    pub csv: bool,
    pub animate: bool,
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

impl Trajectory<'_> {
    pub fn run(&self) -> Result<Vec<String>> {
        let (scenario, setup) = (self.scenario, self.scenario.single());
        let modes = setup.system.modes();
        check_size(scenario, &setup, Samples::bytes_each(modes, self.csv))?;
        let (backend, device) =
            (self.hardware.backend().name(), self.hardware.device_names().swap_remove(0));
        let mut manifest =
            Manifest::new(Command::Simulate, scenario, Shard::WHOLE, backend, device.clone());
        let folder = &mut self.destination.begin(&manifest)?;

        let clock = Instant::now();
        let (outcome, mut digest) = self.record(folder, "", &setup)?;
        let compare = scenario.values.flag(Key::ComparePinned);
        let pinned = compare
            .then(|| {
                self.record(
                    folder,
                    "pinned_",
                    &Builder::new(scenario).pinned_at_mid_span(&scenario.values),
                )
            })
            .transpose()?;
        let outcomes = || [&outcome].into_iter().chain(pinned.as_ref().map(|pinned| &pinned.0));
        manifest.compute_seconds = clock.elapsed().as_secs_f64();
        manifest.steps = outcomes().map(|outcome| outcome.steps).sum();
        manifest.unconverged_steps = outcomes().map(|outcome| outcome.unconverged).sum();
        manifest.redrawn_starts = outcome.redraws.into();
        manifest.devices = vec![DeviceWork {
            name: device,
            backend: backend.to_owned(),
            instances: outcomes().count() as u64,
            steps: manifest.steps,
        }];

        plot::trajectory::overview(
            &digest.timeline,
            pinned.as_ref().map(|pinned| &pinned.1.timeline),
            &setup.excitation,
        )
        .save(folder, "trajectory")?;
        plot::trajectory::energies(&digest.timeline, modes).save(folder, "energy")?;
        self.write_contacts(folder, &digest)?;
        self.write_section(folder, &digest, modes)?;
        write_wavelet(folder, &mut digest, &setup)?;
        if self.animate {
            folder.write_bytes(
                "animation.gif",
                &plot::animation::gif(digest.frames.make_contiguous())?,
            )?;
        }
        manifest.summary = json!({ "status": outcome.status, "period": digest.section.period(), "closed": digest.pattern.closed_shares() });
        Field::ALL
            .into_iter()
            .for_each(|field| manifest.summary[field.name()] = outcome.get(field).into());
        manifest.finish(folder, scenario)?;

        let end = number(outcome.steps as f64 * setup.system.time_step);
        let place = format!("results are in {}: open trajectory.png", folder.path().display());
        if outcome.status() == Status::Failed {
            return Err(Error::failure(format!(
                "numerical failure at t = {end} s; {}. Up to there, {place}",
                super::BLOW_UP_ADVICE
            )));
        }
        let mut lines = vec![format!(
            "{} at t = {end} s, after {} steps on {}",
            outcome.status().name(),
            outcome.steps,
            manifest.device
        )];
        lines.extend(describe_window(&outcome, &digest));
        lines.extend(pinned.map(|pinned| {
            format!(
                "  pinned at mid-span, {}: {:.4e}",
                Field::Energy.label(),
                pinned.0.get(Field::Energy)
            )
        }));
        lines.extend(
            (manifest.unconverged_steps > 0)
                .then(|| super::unconverged(manifest.unconverged_steps)),
        );
        lines.push(place);
        Ok(lines)
    }

    fn record(
        &self,
        folder: &mut Folder,
        prefix: &str,
        setup: &Setup,
    ) -> Result<(Outcome, Digest)> {
        let samples = Samples::create(folder, prefix, setup.system.modes(), self.csv)?;
        let mut recorder =
            Recorder::new(setup, samples, self.scenario.values.get(Key::Every) as u64);
        let outcome = trace(&mut *self.hardware.engine(0), setup.clone(), &mut recorder)?;
        recorder.samples.finish(folder)?;
        Ok((outcome, recorder.digest))
    }

    fn write_contacts(&self, folder: &mut Folder, digest: &Digest) -> Result<()> {
        let shares = digest.pattern.shares();
        npy::write(
            folder,
            "contact_pattern",
            shares.shape(),
            &Vec::from_iter(shares.iter().copied()),
        )?;
        if self.csv {
            let header = Vec::from_iter(
                ["corner", "phase"].iter().chain(&STATES).map(|name| name.replace(' ', "_")),
            );
            npy::write_table(folder, "contact_pattern", &header, |put| {
                (0..4 * PHASES).map(|row| (row / PHASES, row % PHASES)).try_for_each(
                    |(corner, phase)| {
                        let place = [
                            Cell::Whole(corner as i64 + 1),
                            Cell::Number(phase as f64 / PHASES as f64),
                        ];
                        put(&Vec::from_iter(
                            place.into_iter().chain(
                                (0..STATES.len())
                                    .map(|state| Cell::Number(shares[(corner, state, phase)])),
                            ),
                        ))
                    },
                )
            })?;
        }
        plot::trajectory::contacts(&digest.pattern).save(folder, "contacts")
    }

    fn write_section(&self, folder: &mut Folder, digest: &Digest, modes: usize) -> Result<()> {
        let (points, names) = (&digest.section.points, state_names(modes));
        npy::write(
            folder,
            "poincare",
            &[points.len(), names.len()],
            &Vec::from_iter(points.iter().flatten().copied()),
        )?;
        if self.csv {
            npy::write_table(folder, "poincare", &names, |put| {
                points.iter().try_for_each(|point| {
                    put(&Vec::from_iter(point.iter().copied().map(Cell::Number)))
                })
            })?;
        }
        plot::trajectory::poincare(&digest.section, modes).save(folder, "poincare")
    }
}

fn describe_window(outcome: &Outcome, digest: &Digest) -> Vec<String> {
    if outcome.get(Field::Position).is_nan() {
        return Vec::new();
    }
    let closed: Vec<String> = digest
        .pattern
        .closed_shares()
        .iter()
        .map(|share| format!("{:.0}%", 100.0 * share))
        .collect();
    let mut lines = vec![
        "over the closing window:".to_owned(),
        format!("  {}: {:.4}", Field::Position.label(), outcome.get(Field::Position)),
    ];
    lines.extend(
        [Field::Energy, Field::Amplitude, Field::AxialForce]
            .map(|field| format!("  {}: {:.4e}", field.label(), outcome.get(field))),
    );
    lines.push(format!("  corners P1 to P4 closed: {}", closed.join(", ")));
    lines.push(format!(
        "  period, in excitation periods: {}",
        digest.section.period().map_or("none found".to_owned(), |period| period.to_string())
    ));
    lines
}

fn write_wavelet(folder: &mut Folder, digest: &mut Digest, setup: &Setup) -> Result<()> {
    let spaced = |from: f64, to: f64, count: u32| {
        Vec::from_iter((0..count).map(|k| from + (to - from) * f64::from(k) / f64::from(count - 1)))
    };
    let interval = digest.fine_stride as f64 * setup.system.time_step;
    let start = digest.signal_end - (digest.signal.len() - 1) as f64 * interval;
    let times = spaced(start, digest.signal_end, 600);
    let stretches = &digest.timeline.stretches;
    let position = |time: f64| {
        stretches
            [stretches.partition_point(|stretch| stretch.time() < time).min(stretches.len() - 1)]
        .position()
    };
    let resonance =
        Vec::from_iter(times.iter().map(|&time| setup.system.resonance_frequency(position(time))));

    let excited = [0.0, digest.signal_end].map(|time| setup.excitation.frequency_at(time));
    let (lowest, highest) = resonance
        .iter()
        .chain(&excited)
        .fold((f64::MAX, 0.0_f64), |(low, high), &hertz| (low.min(hertz), high.max(hertz)));
    let top = (1.8 * highest).min(0.4 / interval);
    let frequencies = spaced((0.4 * lowest).clamp(top / 50.0, top / 2.0), top, 160);
    let offsets = Vec::from_iter(times.iter().map(|time| time - start));
    let magnitudes =
        wavelet::transform(digest.signal.make_contiguous(), interval, &offsets, &frequencies);

    npy::write(folder, "wavelet", magnitudes.shape(), &Vec::from_iter(magnitudes.iter().copied()))?;
    for (name, values) in [
        ("wavelet_time", &times),
        ("wavelet_frequency", &frequencies),
        ("wavelet_resonance", &resonance),
    ] {
        npy::write(folder, name, &[values.len()], values)?;
    }
    plot::trajectory::wavelet(&magnitudes, &times, &frequencies, &resonance).save(folder, "wavelet")
}
