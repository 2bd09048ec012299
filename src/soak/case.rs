//! One case: a device with any mix of features, and axes over any keys.

use crate::analysis::Map;
use crate::config::{Key, Scenario, Values, significant};
use crate::engine::Backend;
use crate::ensemble::{Instances, Plan, Shard};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::{self, Settings};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::collections::BTreeMap;
use std::fmt::Write;

/// The steps of a case's plain map, which one core does in about a second.
const STEPS: f64 = 5e7;
/// The fewest values of an axis that an adaptive map thins.
const THINNED: usize = 33;

/// Keys that make sense only together, or that change the device most, with the share of the cases that get them.
const FEATURES: [(&[Key], f64); 16] = [
    (&[Key::Present], 0.3),
    (&[Key::Pinned], 0.15),
    (&[Key::Stretching], 0.35),
    (&[Key::Support], 0.15),
    (&[Key::PiezoTo, Key::PiezoThickness, Key::Load], 0.3),
    (&[Key::CoilPosition, Key::CoilCoupling, Key::CoilResistance], 0.2),
    (&[Key::Rectifier], 0.25),
    (&[Key::Battery], 0.3),
    (&[Key::StopLow, Key::StopHigh], 0.25),
    (&[Key::Tilt], 0.15),
    (&[Key::RecordFrom], 0.3),
    (&[Key::DampingRatio], 0.4),
    (&[Key::Acceleration], 0.4),
    (&[Key::PreludeDuration, Key::KnockAcross], 0.07),
    (&[Key::PreludeDuration, Key::KnockAlong, Key::Ramp], 0.04),
    (&[Key::NoiseRms, Key::NoiseFrom, Key::NoiseTo], 0.1),
];

/// The axes that people choose most. Two in three axes are one of these.
const USUAL_AXES: [Key; 7] =
    [Key::Frequency, Key::Frequency, Key::Position, Key::Position, Key::Load, Key::Q1, Key::U1];

/// Whether cases give a key.
pub fn is_drawn(key: Key) -> bool {
    let is_set_by_an_invariant = matches!(key, Key::UntilSettled | Key::Adaptive | Key::Fast);
    // Converging takes minutes, and plausible devices come from a fit.
    let is_too_dear = matches!(key, Key::Converge | Key::Devices | Key::Device);
    let is_of_a_high_mode =
        (Key::Q6..=Key::Q24).contains(&key) || (Key::U6..=Key::U24).contains(&key);
    key.section() != "figure" && !is_set_by_an_invariant && !is_too_dear && !is_of_a_high_mode
}

pub fn pick<T: Copy>(items: &[T], random: &mut Pcg64) -> T {
    items[random.random_range(0..items.len())]
}

pub fn any_key(random: &mut Pcg64, is_wanted: impl Fn(Key) -> bool) -> Key {
    let keys = Key::ALL.iter().copied().filter(|&key| is_drawn(key) && is_wanted(key));
    pick(&Vec::from_iter(keys), random)
}

#[derive(Clone)]
pub struct CaseAxis {
    pub key: Key,
    pub ends: [f64; 2],
    pub count: usize,
    pub is_carried: bool,
}

#[derive(Clone, Default)]
pub struct Case {
    pub values: BTreeMap<Key, f64>,
    pub axes: Vec<CaseAxis>,
    /// The ranges of random starts.
    pub ranges: Vec<(Key, [f64; 2])>,
    pub has_record: bool,
    /// Further tables, as TOML.
    pub tables: String,
}

impl Case {
    pub fn draw(seed: u64) -> Self {
        let random = &mut Pcg64::seed_from_u64(seed);
        // With few modes, the usual 5 steps in a period of the highest would not resolve the shaking.
        let (modes, steps_per_period) = pick(
            &[(1., 24.), (1., 24.), (2., 10.), (2., 10.), (3., 6.), (3., 6.), (5., 5.)],
            random,
        );
        let mut case = Self { has_record: random.random_bool(0.1), ..Self::default() }.with(&[
            (Key::Modes, modes),
            (Key::StepsPerPeriod, steps_per_period),
            (Key::CheckCells, 0.0),
        ]);
        case.values.extend(case.has_record.then_some((Key::RecordTo, 0.1)));
        for (keys, share) in FEATURES {
            if random.random_bool(share) {
                case.add_keys(keys, random);
            }
        }
        if random.random_bool(0.6) {
            case.add_keys(&[Key::Frequency], random);
        }
        for _ in 0..random.random_range(0..8) {
            case.add_keys(&[any_key(random, |_| true)], random);
        }
        if random.random_bool(0.1) {
            case.try_change(random, |case, random| {
                let key = any_key(random, |key| key.section() == "initial");
                case.ranges.push((key, ends(key, random)));
                case.values.insert(Key::Samples, 5.0);
                case.values.insert(Key::Sample, 1.0);
            });
        }
        let axes = pick(&[1, 1, 2, 2, 2, 2, 3], random);
        while case.axes.len() < axes {
            case.add_axis(random);
        }
        case.fit_into_a_second(random)
    }

    /// Takes the first of some tries at a change that the program accepts, or stays as it is.
    fn try_change(&mut self, random: &mut Pcg64, change: impl Fn(&mut Self, &mut Pcg64)) {
        let tries = (0..6).map(|_| {
            let mut changed = self.clone();
            change(&mut changed, random);
            changed
        });
        if let Some(changed) = { tries }.find(Self::is_accepted) {
            *self = changed;
        }
    }

    pub fn add_keys(&mut self, keys: &[Key], random: &mut Pcg64) {
        self.try_change(random, |case, random| {
            keys.iter().for_each(|&key| case.set(key, key.arbitrary(random)));
        });
    }

    fn add_axis(&mut self, random: &mut Pcg64) {
        let key = match random.random_range(0..3) {
            0 => any_key(random, Key::can_be_axis),
            _ => pick(&USUAL_AXES, random),
        };
        let is_carried = random.random_bool(0.04);
        self.try_change(random, |case, random| {
            case.set(key, 0.0);
            case.values.remove(&key);
            case.axes.push(CaseAxis { key, ends: ends(key, random), count: 2, is_carried });
        });
    }

    /// Chooses a run that is long enough to settle, and as many cells as [`STEPS`] allows.
    fn fit_into_a_second(mut self, random: &mut Pcg64) -> Self {
        let plan = self.plan();
        let setup = plan.setups()(plan.map_instances() / 2);
        // The settling test needs 864 periods with a free slider, and 144 without.
        let periods = if setup.system.slider.pinned { 400.0..1200.0 } else { 1100.0..2200.0 };
        let duration = significant(random.random_range(periods) / setup.excitation.frequency, 2);
        let duration = duration.min(significant(3e5 * setup.system.time_step, 2));
        for (key, value) in [(Key::Duration, duration), (Key::AverageOver, duration / 16.0)] {
            match self.axes.iter_mut().find(|axis| axis.key == key) {
                Some(axis) => axis.ends = [0.8 * value, value],
                None => self.set(key, value),
            }
        }
        let plan = self.plan();
        let runs_of_a_cell = plan.count() as f64 / 2_f64.powi(self.axes.len() as i32);
        let mut cells = (STEPS / plan.mean_steps() / runs_of_a_cell).min(4000.0) as usize;
        for index in (0..self.axes.len()).rev() {
            let count = match &self.axes[index] {
                axis if !axis.key.is_continuous() => 2,
                axis if axis.is_carried => 5,
                _ if index == 0 => cells.min(513),
                _ if index == 1 && cells > THINNED * THINNED / 2 && random.random_bool(0.7) => {
                    cells = cells.max(THINNED * THINNED);
                    cells.isqrt()
                }
                _ => random.random_range(2..5),
            };
            let mut larger = self.clone();
            larger.axes[index].count = count.max(2);
            // A start between the two ends may lie on a patch.
            if larger.is_accepted() {
                self = larger;
            }
            cells /= self.axes[index].count;
        }
        self
    }

    /// Gives a key, in place of any other that gives the same thing.
    pub fn set(&mut self, key: Key, value: f64) {
        self.values.retain(|&other, _| Some(other) != key.rival());
        self.values.insert(key, value);
    }

    pub fn with(&self, values: &[(Key, f64)]) -> Self {
        let is_given = |key: Key| values.iter().any(|&(given, _)| given == key);
        let mut changed = self.clone();
        changed.axes.retain(|axis| !is_given(axis.key) && !axis.key.rival().is_some_and(is_given));
        changed.ranges.retain(|&(key, _)| !is_given(key));
        values.iter().for_each(|&(key, value)| changed.set(key, value));
        changed
    }

    pub fn without(&self, is_unwanted: impl Fn(Key) -> bool) -> Self {
        let mut changed = self.clone();
        changed.values.retain(|&key, _| !is_unwanted(key));
        changed
    }

    /// The first cell alone.
    pub fn first_cell(&self) -> Self {
        let firsts = self.axes.iter().map(|axis| (axis.key, axis.ends[0]));
        let firsts = firsts.chain(self.ranges.iter().map(|&(key, ends)| (key, ends[0])));
        self.with(&Vec::from_iter(firsts)).without(|key| matches!(key, Key::Samples | Key::Sample))
    }

    pub fn with_at_most(&self, values_of_an_axis: usize) -> Self {
        let mut smaller = self.clone();
        smaller.axes.iter_mut().for_each(|axis| axis.count = axis.count.min(values_of_an_axis));
        smaller
    }

    /// Without the keys that only the reference engine takes.
    pub fn for_any_engine(&self) -> Self {
        let is_for_the_reference =
            |key| matches!(key, Key::Tolerance | Key::MaxSweeps | Key::Method);
        let mut changed = self.without(is_for_the_reference);
        for axis in changed.axes.iter_mut().filter(|axis| is_for_the_reference(axis.key)) {
            *axis = CaseAxis { key: Key::Probe, ends: [0.2, 0.5], ..*axis };
        }
        changed
    }

    /// With one of the four mixes of shortcuts.
    pub fn with_shortcuts(&self, random: &mut Pcg64) -> Self {
        let (settled, adaptive, fast) =
            ((Key::UntilSettled, 1.0), (Key::Adaptive, 1.0), (Key::Fast, 1.0));
        let mixes: [&[_]; 6] =
            [&[settled], &[adaptive], &[adaptive, settled], &[fast], &[fast], &[fast]];
        self.with(pick(&mixes, random))
    }

    pub fn get(&self, key: Key) -> f64 {
        self.values.get(&key).copied().unwrap_or(Values::NONE.get(key))
    }

    pub fn mentions(&self, key: Key) -> bool {
        self.values.contains_key(&key) || self.axes.iter().any(|axis| axis.key == key)
    }

    /// The keys that a failing case may lose. The others keep it cheap.
    pub fn optional_keys(&self) -> impl Iterator<Item = Key> + use<> {
        let keeps_it_cheap = |key: &Key| {
            key.section() == "run"
                || matches!(key, Key::Modes | Key::CheckCells | Key::Samples | Key::StepsPerPeriod)
        };
        self.values.clone().into_keys().filter(move |key| !keeps_it_cheap(key))
    }

    pub fn toml(&self) -> String {
        let mut text = String::new();
        for (key, &value) in &self.values {
            writeln!(text, "{} = {}", key.name(), key.typed(value)).unwrap();
        }
        if self.has_record {
            text += "record.file = 'wandering-tone.wav'\nrecord.unit = '100 m/s^2'\n";
        }
        let range = |table: &str, key: Key, ends: [f64; 2]| {
            let [from, to] = ends.map(|end| key.typed(end));
            format!("[[{table}]]\nparameter = '{}'\nfrom = {from}\nto = {to}\n", key.name())
        };
        for &CaseAxis { key, ends, count, is_carried } in &self.axes {
            writeln!(text, "{}count = {count}", range("axis", key, ends)).unwrap();
            if ends[0] > 0.0 && ends[1] > 20.0 * ends[0] {
                text += "scale = 'log'\n";
            }
            if is_carried {
                text += "carry = true\nand_back = true\n";
            }
        }
        self.ranges.iter().for_each(|&(key, ends)| text += &range("random", key, ends));
        text + &self.tables
    }

    /// There is none if the program refuses it, which it must do as bad input.
    pub fn read(&self) -> Option<Scenario> {
        accepted(Scenario::from_toml(&self.toml(), &[]))
    }

    pub fn is_accepted(&self) -> bool {
        self.read().is_some()
    }

    fn plan(&self) -> Plan {
        Plan::new(Scenario::from_toml(&self.toml(), &[]).unwrap(), Shard::WHOLE).unwrap()
    }

    /// Its map on one thread of the CPU engine, unless the program refuses it.
    pub fn map(&self) -> Option<Map> {
        self.map_with(&settings(Backend::Cpu))
    }

    pub fn map_with(&self, settings: &Settings) -> Option<Map> {
        accepted(study::map::basin(&self.read()?, settings, &Monitor::default()))
    }
}

pub fn accepted<T>(outcome: Result<T>) -> Option<T> {
    outcome.inspect_err(|error| assert!(error.is_bad_input(), "{error}")).ok()
}

pub fn settings(backend: Backend) -> Settings {
    let mut settings = Settings { pictures: false, ..Settings::default() };
    (settings.request.backend, settings.request.threads) = (backend, Some(1));
    settings
}

/// The least and the greatest of a few values, which makes a wide range likely.
fn ends(key: Key, random: &mut Pcg64) -> [f64; 2] {
    crate::statistics::extremes((0..4).map(|_| key.arbitrary(random)))
}
