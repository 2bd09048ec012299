//! The contact pattern, the Poincaré section and the wavelet of a trajectory, as files and pictures.

use super::recorder::{Digest, state_names};
use crate::analysis::contact_pattern::{PHASES, STATES};
use crate::analysis::wavelet;
use crate::config::Setup;
use crate::error::Result;
use crate::model::System;
use crate::plot;
use crate::present::tables::{Cell, Table};
use crate::store::{Folder, npy};

pub(super) fn write_contacts(folder: &mut Folder, digest: &Digest, csv: bool) -> Result<()> {
    let shares = digest.pattern.shares();
    npy::write(folder, "contact_pattern", shares.shape(), &shares)?;
    if csv {
        let header = Vec::from_iter(
            ["corner", "phase"].iter().chain(&STATES).map(|name| name.replace(' ', "_")),
        );
        let rows = (0..4 * PHASES).map(|row| {
            let (corner, phase) = (row / PHASES, row % PHASES);
            let place =
                [Cell::Whole(corner as i64 + 1), Cell::Number(phase as f64 / PHASES as f64)];
            let own = (0..STATES.len()).map(|state| Cell::Number(shares[(corner, state, phase)]));
            place.into_iter().chain(own).collect()
        });
        folder.write_table(Table::new("contact_pattern", header, rows))?;
    }
    folder.write_picture("contacts", plot::trajectory::contacts(&digest.pattern))
}

pub(super) fn write_section(
    folder: &mut Folder,
    digest: &Digest,
    system: &System,
    csv: bool,
) -> Result<()> {
    let (points, names) = (&digest.section.points, state_names(system.modes()));
    npy::write(folder, "poincare", &[points.len(), names.len()], points.iter().flatten())?;
    if csv {
        let rows = points.iter().map(|point| point.iter().copied().map(Cell::Number).collect());
        folder.write_table(Table::new("poincare", names, rows))?;
    }
    folder.write_picture("poincare", plot::trajectory::poincare(&digest.section, system))
}

pub(super) fn write_wavelet(folder: &mut Folder, digest: &mut Digest, setup: &Setup) -> Result<()> {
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

    npy::write(folder, "wavelet", magnitudes.shape(), &magnitudes)?;
    for (name, values) in [
        ("wavelet_time", &times),
        ("wavelet_frequency", &frequencies),
        ("wavelet_resonance", &resonance),
    ] {
        npy::write(folder, name, &[values.len()], values)?;
    }
    let figure = plot::trajectory::wavelet(&magnitudes, &times, &frequencies, &resonance);
    folder.write_picture("wavelet", figure)
}
