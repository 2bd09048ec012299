//! Text in, a valid scenario out: TOML, units, overrides and checks.

#[cfg(test)]
mod arbitrary;
mod as_typed;
mod axis;
mod checks;
mod device;
mod document;
mod figure;
pub(crate) mod files;
mod harvester;
mod keys;
mod leftovers;
mod limit;
pub(crate) mod limits;
mod load;
mod measured;
mod origins;
mod plausible;
mod prelude;
pub(crate) mod presets;
pub(crate) mod record;
mod refine;
mod render;
mod setup;
mod source;
mod start;
#[cfg(test)]
mod tests;
mod value;
mod vibration;

pub(crate) use crate::input::numbers::{
    PREFIXABLE, needs_prefix, number, prefix, prefixed, rounded, significant, with_unit,
};
pub(crate) use axis::{Axis, Freedom, Tolerance};
pub(crate) use figure::PrintSize;
pub(crate) use keys::{Key, Values};
pub(crate) use limit::Limit;
pub(crate) use measured::{Observable, Series};
pub(crate) use plausible::Plausible;
pub(crate) use record::Record;
pub(crate) use refine::Resolution;
pub(crate) use setup::{Builder, Link, Prelude, Saved, Setup};
pub use source::Source;

use crate::error::{Error, Result};
use crate::input::{numbers, units};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A part of the initial state that is drawn at random, uniformly between two ends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Draw {
    pub key: Key,
    pub ends: [f64; 2],
}

/// A checked config: the device, its excitation, the run and the axes of a map.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) values: Values,
    /// `initial.q` and `initial.u`.
    whole_state: [Option<Vec<f64>>; 2],
    /// The config's axes, then any over the plausible devices, and then one over the sample number if starts are random.
    pub(crate) axes: Vec<Axis>,
    pub(crate) draws: Vec<Draw>,
    /// The `[[vary]]` ranges of a search or a fit. Every other task takes the config's own values.
    pub(crate) freedoms: Vec<Freedom>,
    pub(crate) limits: Vec<Limit>,
    /// `prelude.set`, in the order of the keys.
    pub(crate) prelude_set: Vec<(Key, f64)>,
    pub(crate) measured: Arc<[Series]>,
    pub(crate) plausible: Vec<Plausible>,
    /// The config as it was typed, with its overrides.
    document: Arc<document::Document>,
    pub(crate) record: Option<Arc<Record>>,
    /// The files that it was read from, by their canonical paths.
    pub(crate) inputs: Vec<PathBuf>,
    tracks: vibration::SharedTracks,
    /// Why the config cannot be searched, although every other task can take it.
    search_refusal: Option<Error>,
    origins: origins::Origins,
    warnings: Vec<String>,
}

impl Scenario {
    /// Reads a config from TOML text. Each override has the form of `--set`: `section.key=VALUE`.
    pub fn from_toml(text: &str, overrides: &[&str]) -> Result<Self> {
        Source::text(text, Some("config")).read(overrides)
    }

    /// Reads a config file, in UTF-8, UTF-16 or Windows-1252, with overrides as in [`Self::from_toml`].
    pub fn from_file(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Source::file(path.as_ref()).read(overrides)
    }

    pub(crate) fn checked(mut self) -> Result<Self> {
        self.warnings = checks::check(&self)?;
        Ok(self)
    }

    /// A copy in which each key that has a `[[vary]]` range but no value takes the middle of its range, and those keys.
    fn with_middles(&self) -> (Self, Vec<Key>) {
        let (mut filled, mut keys) = (self.clone(), Vec::new());
        for freedom in self.freedoms.iter().filter(|freedom| self.values.get(freedom.key).is_nan())
        {
            filled.values.set(freedom.key, freedom.value(0.5));
            if let Some(origin) = self.origins.ranges.get(freedom.key.name()) {
                filled.origins.note_value(freedom.key.name(), origin);
            }
            keys.push(freedom.key);
        }
        (filled, keys)
    }

    /// The scenario that a search's designs are made from.
    pub(crate) fn for_search(&self) -> Result<Self> {
        self.search_refusal.clone().map_or(Ok(()), Err)?;
        self.with_middles().0.checked()
    }

    /// Applies `check`. If that refuses the device, it is tried again with the middles of its `[[vary]]` ranges for
    /// the keys that have no value, and gets a warning.
    fn completed(self, check: fn(Self) -> Result<Self>) -> Result<Self> {
        let (filled, keys) = self.with_middles();
        check(self).or_else(|refusal| {
            let mut filled = if keys.is_empty() { Err(refusal) } else { check(filled) }?;
            let taken = keys.iter().map(|key| format!("{} = {}", key.name(), number(filled.values.get(*key))));
            let taken = Vec::from_iter(taken).join(", ");
            filled.warnings.push(format!(
                "the device is not whole without {taken}, from the middle of the [[vary]] range; give its own value"
            ));
            Ok(filled)
        })
    }

    /// Drops the axes. A key of a transducer, a stop, a noise or the duration of a prelude that is given only as an axis takes the first value of
    /// that axis. So does the level of a tone beside a record or a noise, since the tone would vanish without it.
    pub(crate) fn without_axes(mut self) -> Result<Self> {
        let has_tracks = self.has_tracks();
        let is_needed = |axis: &&Axis| match axis.key {
            Key::StopLow | Key::StopHigh | Key::PreludeDuration => true,
            Key::Amplitude | Key::Acceleration => has_tracks,
            key => matches!(key.section(), "piezo" | "coil" | "circuit" | "noise"),
        };
        for axis in self.axes.iter().filter(is_needed) {
            self.values.set(axis.key, self.values.given(axis.key).unwrap_or(axis.values[0]));
        }
        self.axes.retain(|axis| axis.key == Key::Sample);
        self.take_device();
        self.checked()
    }

    /// What is allowed in the config but is probably a slip.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The warnings that `source`, the scenario that it was made from, does not have.
    pub(crate) fn warnings_beyond<'a>(
        &'a self,
        source: &'a Self,
    ) -> impl Iterator<Item = &'a String> {
        self.warnings.iter().filter(|warning| !source.warnings.contains(warning))
    }

    pub(crate) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Axis::len).collect()
    }

    pub(crate) fn cells(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    pub(crate) fn axis_of(&self, key: Key) -> Option<usize> {
        self.axes.iter().position(|axis| axis.key == key)
    }

    /// The axis along which the state is carried over.
    pub(crate) fn carried_axis(&self) -> Option<usize> {
        self.axes.iter().position(|axis| axis.passes > 0)
    }

    /// Whether it is a map whose runs end once they have settled. Along a carried axis they do not, as a run that
    /// ended on a pause would hand that on to all the later ones.
    pub(crate) fn has_early_ends(&self) -> bool {
        self.values.flag(Key::UntilSettled)
            && !self.axes.is_empty()
            && self.carried_axis().is_none()
    }

    /// Whether an axis varies where an instance starts, rather than which system it is. A pinned
    /// slider's position is part of the system.
    pub(crate) fn is_start(&self, key: Key) -> bool {
        let held = self.values.flag(Key::Pinned) && matches!(key, Key::Position | Key::X);
        key == Key::Sample || (key.section() == "initial" && !held)
    }

    /// Whether the beam is bare and does not stretch, so that it has one response to each excitation.
    pub(crate) fn is_linear(&self) -> bool {
        !self.values.flag(Key::Present) && !self.values.flag(Key::Stretching)
    }

    pub(crate) fn has_circuit(&self) -> bool {
        self.mentions(Key::PiezoTo) || self.mentions(Key::CoilPosition)
    }

    pub(crate) fn has_patch(&self) -> bool {
        self.mentions(Key::PiezoTo)
    }

    pub(crate) fn has_rectifier(&self) -> bool {
        self.values.flag(Key::Rectifier)
    }

    pub(crate) fn has_battery(&self) -> bool {
        self.mentions(Key::Battery)
    }

    pub(crate) fn has_stops(&self) -> bool {
        self.mentions(Key::StopLow) || self.mentions(Key::StopHigh)
    }

    /// Why the device has no values in the map of this name, if it has none.
    pub(crate) fn lacks(&self, quantity: &str) -> Option<&'static str> {
        let (is_available, reason) = match quantity {
            "energy" | "amplitude" | "settle_time" | "stress" => return None,
            "power" | "voltage" => (
                self.has_circuit(),
                "the device has no transducer; add a [piezo] or a [coil] section",
            ),
            "current" => {
                (self.has_rectifier(), "the device has no rectifier; set circuit.rectifier = true")
            }
            "patch_strain" => (self.has_patch(), "the device has no patch; add a [piezo] section"),
            "arrival_time" => (self.values.has_free_slider(), "the device has no free slider"),
            "transient_stress" => {
                (self.has_prelude(), "the config has no [prelude]; without one, use stress")
            }
            "stop_force" => (
                self.has_stops() && self.values.has_free_slider(),
                "the device has no free slider with an end stop",
            ),
            _ => (
                self.values.flag(Key::Present),
                "the device has no slider, as slider.present is false",
            ),
        };
        (!is_available).then_some(reason)
    }

    pub(crate) fn is_cantilever(&self) -> bool {
        self.values.flag(Key::Support)
    }

    /// Whether the probe of some cell is off the clamps, so that its amplitude can be other than zero.
    pub(crate) fn probe_sees_motion(&self) -> bool {
        let is_off_clamps = |&at: &f64| at > 0.0 && (at < 1.0 || self.is_cantilever());
        match self.axis_of(Key::Probe) {
            Some(axis) => self.axes[axis].values.iter().any(is_off_clamps),
            None => is_off_clamps(&self.values.get(Key::Probe)),
        }
    }

    /// Whether the device of every cell is its own mirror image about mid-span.
    pub(crate) fn is_symmetric(&self) -> bool {
        let fixed = |key| if self.varies(key) { f64::NAN } else { self.values.get(key) };
        // The margin allows for the rounding of typed positions, and is far below any asymmetry that is meant.
        let is_centred = |middle: f64| (middle - 0.5).abs() < 1e-9;
        !self.is_cantilever()
            && fixed(Key::Tilt) == 0.0
            && (!self.has_stops() || is_centred(fixed(Key::StopLow).midpoint(fixed(Key::StopHigh))))
            && (!self.mentions(Key::CoilPosition) || is_centred(fixed(Key::CoilPosition)))
            && (!self.mentions(Key::PiezoTo)
                || self.values.flag(Key::Mirrored)
                || is_centred(fixed(Key::PiezoFrom).midpoint(fixed(Key::PiezoTo))))
    }

    /// Whether instances differ in the device or the solver.
    pub(crate) fn varies_system(&self) -> bool {
        self.axes.iter().any(|axis| axis.key.shapes_system())
            || self.values.flag(Key::ComparePinned)
    }

    /// The values of the cell with this C-order index. An index beyond the grid, as on the return pass of a carried
    /// axis, wraps around.
    pub(crate) fn values_at(&self, mut cell: usize) -> Values {
        let mut values = self.values.clone();
        for axis in self.axes.iter().rev() {
            values.set(axis.key, axis.values[cell % axis.len()]);
            cell /= axis.len();
        }
        self.with_device(values)
    }

    /// `friction = 0.1, ...` for these axes at a cell.
    pub(crate) fn describe(&self, axes: impl IntoIterator<Item = usize>, cell: usize) -> String {
        let values = self.values_at(cell);
        let part = |key: Key| {
            let start = if self.is_start(key) && key != Key::Sample { "start " } else { "" };
            format!("{start}{} = {}", key.short_name(), with_unit(values.get(key), key.unit()))
        };
        let parts = axes.into_iter().map(|axis| part(self.axes[axis].key));
        Vec::from_iter(parts).join(", ")
    }

    /// The config of one design, which has a value for each freedom and nothing of the search. NaN leaves a key out.
    pub(crate) fn of_design(&self, design: &[f64]) -> Result<Self> {
        let mut designed = self.clone();
        for &key in Key::ALL.iter().filter(|key| key.section() == "search") {
            designed.values.set(key, f64::NAN);
        }
        for (freedom, &value) in std::mem::take(&mut designed.freedoms).iter().zip(design) {
            let reader = value::Reader { beam_length: None };
            let checked = reader.value(&document::Raw::Number(value), freedom.key.kind());
            designed.values.set(
                freedom.key,
                if value.is_nan() { value } else { checked.map_err(Error::input)? },
            );
            designed.origins.note_value(freedom.key.name(), &origins::Origin::Generated);
        }
        designed.checked()
    }

    /// The same scenario with one value changed.
    pub(crate) fn with(&self, key: Key, value: f64) -> Self {
        let mut changed = self.clone();
        changed.values.set(key, value);
        changed
    }
}
