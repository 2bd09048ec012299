//! What is kept of a trajectory as it passes: rows on disk, and bounded digests in memory.

use crate::analysis::contact_pattern::ContactPattern;
use crate::analysis::poincare::Section;
use crate::analysis::timeline::Timeline;
use crate::config::Setup;
use crate::engine::Job;
use crate::ensemble::Observer;
use crate::error::Result;
use crate::model::{System, used_coordinates};
use crate::store::npy::Rows;
use crate::store::{Folder, Staged};
use std::collections::VecDeque;
use std::io::Write;

/// Samples a period of the excitation, for the plots over time and the wavelet.
const FINE_SAMPLES: f64 = 16.0;
const MOST_SIGNAL: usize = 1 << 24;
const FRAMES_A_PERIOD: f64 = 32.0;
const FRAMES: usize = 96;

/// `q1, ..., x, z, phi`.
pub(super) fn coordinate_names(modes: usize) -> Vec<String> {
    (1..=modes).map(|mode| format!("q{mode}")).chain(["x", "z", "phi"].map(str::to_owned)).collect()
}

/// The coordinates, then their velocities.
pub(super) fn state_names(modes: usize) -> Vec<String> {
    let names = coordinate_names(modes);
    names.iter().cloned().chain(names.iter().map(|name| format!("u_{name}"))).collect()
}

/// The files that get a row for each sample.
pub(super) struct Samples {
    arrays: Vec<Rows>,
    table: Option<Staged>,
}

impl Samples {
    /// Each array's name, and whether it has a column for each coordinate. The last is
    /// there only with a circuit.
    const ARRAYS: [(&str, bool); 8] = [
        ("time", false),
        ("q", true),
        ("u", true),
        ("position", false),
        ("deflection", false),
        ("energy", false),
        ("energy_parts", true),
        ("voltage", false),
    ];

    pub fn bytes_each(modes: usize, csv: bool) -> f64 {
        (5 + 3 * (modes + 3)) as f64 * if csv { 32.0 } else { 8.0 }
    }

    pub fn create(folder: &mut Folder, prefix: &str, system: &System, csv: bool) -> Result<Self> {
        let (modes, has_circuit) = (system.modes(), system.circuit.is_some());
        let (width, voltage) = ([modes + 3], if has_circuit { ",voltage" } else { "" });
        let arrays = Self::ARRAYS[..7 + usize::from(has_circuit)].iter().map(|(name, wide)| {
            Rows::create(folder, &format!("{prefix}{name}"), &width[..usize::from(*wide)])
        });
        let arrays = arrays.collect::<Result<_>>()?;
        let mut table =
            csv.then(|| folder.stage(&format!("{prefix}trajectory.csv"))).transpose()?;
        if let Some(table) = &mut table {
            let parts = coordinate_names(modes).join(",energy_");
            table.write(|file| {
                writeln!(
                    file,
                    "time,{},position,deflection,energy,energy_{parts}{voltage}",
                    state_names(modes).join(",")
                )
            })?;
        }
        Ok(Self { arrays, table })
    }

    fn push(&mut self, job: &Job) -> Result<()> {
        let (system, state, energies) = (&job.system, &job.state, job.system.energies(&job.state));
        let [q, u, parts] = [&state.q, &state.u, &energies].map(|vector| {
            Vec::from_iter(used_coordinates(system.modes()).map(|index| vector[index]))
        });
        let voltage = system.voltage(state);
        let rows: [&[f64]; 8] = [
            &[job.time()],
            &q,
            &u,
            &[system.position(state)],
            &[system.probe.dot(&state.q)],
            &[energies.sum()],
            &parts,
            voltage.as_slice(),
        ];
        for (array, row) in self.arrays.iter_mut().zip(rows) {
            array.push(row.iter().copied())?;
        }
        let line =
            || Vec::from_iter(rows.concat().iter().map(|value| format!("{value:e}"))).join(",");
        self.table.as_mut().map_or(Ok(()), |table| table.write(|file| writeln!(file, "{}", line())))
    }

    pub fn finish(self, folder: &mut Folder) -> Result<()> {
        self.arrays.into_iter().try_for_each(|array| array.finish(folder))?;
        self.table.map_or(Ok(()), |table| folder.commit(table))
    }
}

pub(super) struct Digest {
    pub timeline: Timeline,
    pub pattern: ContactPattern,
    pub section: Section,
    /// The first modal coordinate at every `fine_stride` steps: the latest [`MOST_SIGNAL`].
    pub signal: VecDeque<f32>,
    pub fine_stride: u64,
    /// Of the last of them, s.
    pub signal_end: f64,
    /// The last few periods.
    pub frames: VecDeque<Job>,
}

pub(super) struct Recorder {
    pub samples: Samples,
    pub digest: Digest,
    every: u64,
    frame_stride: u64,
}

impl Recorder {
    pub fn new(setup: &Setup, samples: Samples, every: u64) -> Self {
        let (excitation, dt) = (&setup.excitation, setup.system.time_step);
        let period =
            1.0 / (excitation.frequency.max(excitation.frequency_at(setup.steps as f64 * dt)) * dt);
        let digest = Digest {
            timeline: Timeline::new(),
            pattern: ContactPattern::new(),
            section: Section::default(),
            signal: VecDeque::new(),
            fine_stride: ((period / FINE_SAMPLES) as u64).min(setup.steps / 500).max(1),
            signal_end: 0.0,
            frames: VecDeque::new(),
        };
        Self {
            samples,
            digest,
            every,
            frame_stride: ((period / FRAMES_A_PERIOD).round() as u64).max(1),
        }
    }
}

impl Observer for Recorder {
    fn next_step(&self, step: u64, in_window: bool) -> u64 {
        let next = |stride: u64| (step + 1).next_multiple_of(stride);
        if in_window { step + 1 } else { next(self.every).min(next(self.digest.fine_stride)) }
    }

    fn observe(&mut self, job: &Job, in_window: bool) -> Result<()> {
        let (step, digest) = (job.state.step, &mut self.digest);
        if step.is_multiple_of(self.every) {
            self.samples.push(job)?;
        }
        if step.is_multiple_of(digest.fine_stride) {
            digest.timeline.add(job);
            push_latest(&mut digest.signal, job.state.q[0] as f32, MOST_SIGNAL);
            digest.signal_end = job.time();
        }
        if in_window {
            digest.pattern.add(job);
            digest.section.add(job);
        }
        // Before the window, whatever states come: enough to show how an escape came about.
        if step.is_multiple_of(self.frame_stride) || !in_window {
            push_latest(&mut digest.frames, job.clone(), FRAMES);
        }
        Ok(())
    }
}

fn push_latest<T>(latest: &mut VecDeque<T>, item: T, most: usize) {
    if latest.len() == most {
        latest.pop_front();
    }
    latest.push_back(item);
}
