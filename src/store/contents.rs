//! The arrays of any finished folder, with what each is. Python and MATLAB both take them from here.

use super::manifest::{Command, Manifest};
use super::{maps, npy};
use crate::ensemble::Column;
use crate::error::{Error, Result};
use crate::present::arrays::{self, Description};
use std::path::Path;

/// The name, unit, dimensions and meaning of each array of `simulate`.
#[rustfmt::skip]
const TRAJECTORY: [(&str, &str, &[&str], &str); 14] = [
    ("time", "s", &["time"], "The times of the samples"),
    ("q", "", &["time", "coordinate"], "The modal coordinates, then the slider's x, z and φ, in SI"),
    ("u", "", &["time", "coordinate"], "The velocities of q"),
    ("position", "", &["time"], "The slider's position x/ℓ"),
    ("deflection", "m", &["time"], "The beam's deflection at the probe"),
    ("energy", "J", &["time"], "The beam's modal energy plus the slider's kinetic energy"),
    ("energy_parts", "J", &["time", "coordinate"], "The energy in each coordinate"),
    ("voltage", "V", &["time"], "The voltage across the load"),
    ("contact_pattern", "", &["corner", "contact", "phase"], "The share of periods in which a corner is open, sticks, or slides left or right"),
    ("poincare", "", &["period", "state"], "q and u at each whole excitation period of the closing window"),
    ("wavelet", "m·√kg", &["wavelet_frequency", "wavelet_time"], "The Morlet amplitude of q1"),
    ("wavelet_time", "s", &["wavelet_time"], "The times of the wavelet transform"),
    ("wavelet_frequency", "Hz", &["wavelet_frequency"], "The frequencies of the wavelet transform"),
    ("wavelet_resonance", "Hz", &["wavelet_time"], "The first frequency with the slider where it then is"),
];

/// The same of `modes`.
#[rustfmt::skip]
const MODES: [(&str, &str, &[&str], &str); 6] = [
    ("frequency", "Hz", &["mode"], "The natural frequencies without the slider, with a patch shorted and a coil open"),
    ("participation", "√kg", &["mode"], "How strongly the base drives each mode"),
    ("coupling", "", &["mode"], "The transducer's force on each mode, for each volt of a patch or ampere of a coil, in SI"),
    ("open_frequency", "Hz", &["mode"], "The natural frequencies with the patch open"),
    ("position", "", &["position"], "The slider's position x/ℓ"),
    ("rayleigh", "Hz", &["position"], "Rayleigh's estimate of the first frequency with the slider bonded"),
];

pub(crate) struct Contents<'a> {
    folder: &'a Path,
    pub manifest: Manifest,
    pub arrays: Vec<(String, Description)>,
}

fn describe(folder: &Path, command: Command, name: &str) -> Result<Description> {
    let (kind, shape) = npy::inspect(folder, name)?;
    let (table, own) = match command {
        Command::Modes => (&MODES[..], name),
        _ => (&TRAJECTORY[..], name.trim_start_matches("pinned_")),
    };
    let row = table.iter().find(|row| row.0 == own && row.2.len() == shape.len());
    let remark = if own == name { "" } else { "; of the slider pinned at mid-span" };
    let dimension = |k: usize| match row.map(|row| row.2[k]) {
        Some("time") if own != name => "pinned_time".to_owned(),
        known => known.map_or(format!("{name}_{k}"), str::to_owned),
    };
    let (unit, meaning) =
        row.map_or(Default::default(), |row| (row.1.to_owned(), row.3.to_owned() + remark));
    Ok(Description {
        kind,
        unit,
        meaning,
        dimensions: (0..shape.len()).map(dimension).collect(),
        shape,
    })
}

impl<'a> Contents<'a> {
    pub fn open(folder: &'a Path) -> Result<Self> {
        let manifest = Manifest::read(folder)?;
        manifest.require_complete(folder)?;
        let mut known = manifest.arrays.clone();
        // Format 1 does not describe its arrays.
        if manifest.command == Command::Basin && known.is_empty() {
            let map =
                maps::read(folder, &manifest, maps::plan_of(folder, &manifest, &[])?)?.analyse();
            known.extend(arrays::of(&map).into_iter().map(|own| (own.name, own.description)));
        }
        let names = manifest.files.keys().filter_map(|file| file.strip_suffix(".npy"));
        let arrays = names.map(|name| {
            let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let odd = || {
                Error::input(format!(
                    "{} lists a file that beamslider did not write: {name}",
                    folder.display()
                ))
            };
            is_plain.then_some(()).ok_or_else(odd)?;
            Ok((
                name.to_owned(),
                known.remove(name).map_or_else(|| describe(folder, manifest.command, name), Ok)?,
            ))
        });
        Ok(Self { folder, arrays: arrays.collect::<Result<_>>()?, manifest })
    }

    /// In C order. It is refused unless it is as it was written.
    pub fn read(&self, name: &str, about: &Description) -> Result<Column> {
        npy::read(self.folder, &self.manifest, name, about.kind, &about.shape)
    }

    /// The config in force, as TOML.
    pub fn config(&self) -> String {
        self.manifest.config.to_string()
    }
}
