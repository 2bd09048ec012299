//! Every key that holds one value: its name, kind, range and nominal value.

use super::numbers::tidied;
use super::units::Dimension::{self, *};
use crate::model::MAX_MODES;
use std::f64::consts::FRAC_PI_2;

#[derive(Clone, Copy, Debug)]
pub(super) enum Range {
    Any,
    Positive,
    AtLeast(f64),
    Within(f64, f64),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum ValueType {
    Number(Dimension, Range),
    Whole(u64, u64),
    Flag,
    Choice(&'static [&'static str]),
}

use Range::*;
use ValueType::*;

/// The bounds on the size of any value. They lie far beyond any physical quantity in SI, and within the range of
/// the f32 that the fast engines compute in, which is 1e-38 to 3e38.
pub(super) const LARGEST_VALUE: f64 = 1e30;
pub(super) const SMALLEST_POSITIVE: f64 = 1e-30;

/// The two keys that hold a list.
pub(super) const WHOLE_STATE: [&str; 2] = ["initial.q", "initial.u"];

/// The keys that hold a text.
pub(super) const TEXT_KEYS: [&str; 4] =
    ["record.file", "record.column", "record.unit", "record.origin"];

/// The maps that hold a number for each cell, which a search can score and a limit can bound.
pub(super) const MAPS: [(&str, Dimension); 17] = [
    ("energy", Energy),
    ("power", Power),
    ("voltage", Voltage),
    ("amplitude", Length),
    ("position", Position),
    ("position_std", Position),
    ("axial_force", Force),
    ("settle_time", Time),
    ("cycle_period", Time),
    ("cycle_low", Position),
    ("cycle_high", Position),
    ("current", Current),
    ("stop_force", Force),
    ("stress", Pressure),
    ("patch_strain", Ratio),
    ("arrival_time", Time),
    ("transient_stress", Pressure),
];

pub(super) const MAP_NAMES: &[&str] = &{
    let (mut names, mut index) = ([""; MAPS.len()], 0);
    while index < names.len() {
        names[index] = MAPS[index].0;
        index += 1;
    }
    names
};

/// The nominal value of a key that has none.
const ABSENT: f64 = f64::NAN;
const FRACTION: ValueType = Number(Ratio, Within(0.0, 1.0));
const ON_BEAM: ValueType = Number(Position, Within(0.0, 1.0));
const SOME_MASS: ValueType = Number(Mass, AtLeast(0.0));
const OHMS: ValueType = Number(Resistance, AtLeast(0.0));
const MODAL: ValueType = Number(Modal, Any);
const MODAL_RATE: ValueType = Number(ModalVelocity, Any);

macro_rules! keys {
    ($($key:ident: $name:literal, $kind:expr, $nominal:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Key { $($key),* }

        impl Key {
            pub const ALL: &[Key] = &[$(Key::$key),*];
            const TABLE: &[(&str, ValueType, f64)] = &[$(($name, $kind, $nominal)),*];
        }
    };
}

// The nominal device is the paper's, as docs/model.md reads it, and the nominal patch is of PZT-5A. A seed ends at 2⁵³,
// up to which an f64 holds every whole number. Any other upper bound that is not physical is a judgement, which catches a slip.
keys! {
    Length: "beam.length", Number(Length, Positive), 0.06;
    Thickness: "beam.thickness", Number(Length, Positive), 2e-4;
    ContactThickness: "beam.contact_thickness", Number(Length, Positive), 4e-4;
    Width: "beam.width", Number(Length, Positive), ABSENT;
    BeamMass: "beam.mass", Number(Mass, Positive), 3e-4;
    Density: "beam.density", Number(Density, Positive), 8333.0;
    YoungsModulus: "beam.youngs_modulus", Number(Pressure, Positive), 131e9;
    DampingRatio: "beam.damping_ratio", FRACTION, 0.01;
    Modes: "beam.modes", Whole(1, MAX_MODES as u64), 5.0;
    Stretching: "beam.stretching", Flag, 0.0;
    ClampRotational: "beam.clamp_rotational_stiffness", Number(RotationalStiffness, Positive), ABSENT;
    ClampAxial: "beam.clamp_axial_stiffness", Number(Stiffness, Positive), ABSENT;
    Support: "beam.support", Choice(&["clamped", "cantilever"]), 0.0;
    TipMass: "beam.tip_mass", SOME_MASS, 0.0;

    SliderMass: "slider.mass", Number(Mass, Positive), 8e-4;
    Inertia: "slider.inertia", Number(Inertia, Positive), 1.728e-8;
    ContactSpacing: "slider.contact_spacing", Number(Length, Positive), 0.01;
    MassOffset: "slider.mass_offset", Number(Length, Any), 4.02e-3;
    ClearanceRatio: "slider.clearance_ratio", Number(Ratio, AtLeast(1.0)), 1.25;
    Clearance: "slider.clearance", Number(Length, AtLeast(0.0)), ABSENT;
    Gravity: "slider.gravity", Number(Acceleration, Any), 9.81;
    Pinned: "slider.pinned", Flag, 0.0;
    Present: "slider.present", Flag, 1.0;
    Tilt: "slider.tilt", Number(Angle, Within(-FRAC_PI_2, FRAC_PI_2)), 0.0;
    StopLow: "slider.stop_low", ON_BEAM, ABSENT;
    StopHigh: "slider.stop_high", ON_BEAM, ABSENT;

    PiezoFrom: "piezo.from", ON_BEAM, 0.0;
    PiezoTo: "piezo.to", ON_BEAM, ABSENT;
    PiezoThickness: "piezo.thickness", Number(Length, Positive), ABSENT;
    Layers: "piezo.layers", Choice(&["one", "series", "parallel"]), 0.0;
    Mirrored: "piezo.mirrored", Flag, 0.0;
    PiezoModulus: "piezo.youngs_modulus", Number(Pressure, Positive), 66e9;
    PiezoDensity: "piezo.density", Number(Density, Positive), 7800.0;
    D31: "piezo.d31", Number(Piezoelectric, Any), -190e-12;
    Permittivity: "piezo.permittivity", Number(Permittivity, Positive), 15.93e-9;
    Capacitance: "piezo.capacitance", Number(Capacitance, Positive), ABSENT;

    CoilPosition: "coil.position", ON_BEAM, ABSENT;
    CoilCoupling: "coil.coupling", Number(ForceFactor, Any), ABSENT;
    CoilResistance: "coil.resistance", OHMS, 0.0;
    Inductance: "coil.inductance", Number(Inductance, AtLeast(0.0)), 0.0;
    MagnetMass: "coil.magnet_mass", SOME_MASS, 0.0;

    Load: "circuit.load", OHMS, 1e5;
    Rectifier: "circuit.rectifier", Flag, 0.0;
    DiodeDrop: "circuit.diode_drop", Number(Voltage, AtLeast(0.0)), 0.0;
    Storage: "circuit.storage", Number(Capacitance, AtLeast(0.0)), 0.0;
    Battery: "circuit.battery", Number(Voltage, Positive), ABSENT;

    Friction: "contact.friction", Number(Ratio, AtLeast(0.0)), 0.1;
    NormalRestitution: "contact.normal_restitution", FRACTION, 0.5;
    TangentialRestitution: "contact.tangential_restitution", FRACTION, 0.0;
    StopRestitution: "contact.stop_restitution", FRACTION, 0.5;

    Frequency: "excitation.frequency", Number(Frequency, Positive), 125.0;
    Amplitude: "excitation.amplitude", Number(Length, AtLeast(0.0)), 1e-4;
    Acceleration: "excitation.acceleration", Number(Acceleration, AtLeast(0.0)), ABSENT;
    SweepTo: "excitation.sweep_to", Number(Frequency, Positive), ABSENT;
    ModulationDepth: "excitation.modulation_depth", FRACTION, 0.0;
    ModulationFrequency: "excitation.modulation_frequency", Number(Frequency, AtLeast(0.0)), 0.05;

    RecordRate: "record.rate", Number(Frequency, Positive), ABSENT;
    RecordFrom: "record.from", Number(Time, AtLeast(0.0)), ABSENT;
    RecordTo: "record.to", Number(Time, Positive), ABSENT;
    RecordGain: "record.gain", Number(Ratio, AtLeast(0.0)), 1.0;
    RecordSpeed: "record.speed", Number(Ratio, Positive), 1.0;

    NoiseRms: "noise.rms", Number(Acceleration, AtLeast(0.0)), ABSENT;
    NoiseFrom: "noise.from", Number(Frequency, AtLeast(1.0)), ABSENT;
    NoiseTo: "noise.to", Number(Frequency, Within(1.0, 1e5)), ABSENT;
    NoiseSeed: "noise.seed", Whole(0, 1 << 53), 0.0;

    Position: "initial.position", Number(Position, Any), 0.6;
    X: "initial.x", Number(Length, Any), ABSENT;
    Z: "initial.z", Number(Length, Any), ABSENT;
    Phi: "initial.phi", Number(Angle, Within(-1.0, 1.0)), ABSENT;
    Ux: "initial.u_x", Number(Velocity, Any), ABSENT;
    Uz: "initial.u_z", Number(Velocity, Any), ABSENT;
    UPhi: "initial.u_phi", Number(AngularVelocity, Any), ABSENT;
    Voltage: "initial.voltage", Number(Voltage, Any), ABSENT;
    Q1: "initial.q1", MODAL, ABSENT; Q2: "initial.q2", MODAL, ABSENT; Q3: "initial.q3", MODAL, ABSENT;
    Q4: "initial.q4", MODAL, ABSENT; Q5: "initial.q5", MODAL, ABSENT; Q6: "initial.q6", MODAL, ABSENT;
    Q7: "initial.q7", MODAL, ABSENT; Q8: "initial.q8", MODAL, ABSENT; Q9: "initial.q9", MODAL, ABSENT;
    Q10: "initial.q10", MODAL, ABSENT; Q11: "initial.q11", MODAL, ABSENT; Q12: "initial.q12", MODAL, ABSENT;
    Q13: "initial.q13", MODAL, ABSENT; Q14: "initial.q14", MODAL, ABSENT; Q15: "initial.q15", MODAL, ABSENT;
    Q16: "initial.q16", MODAL, ABSENT; Q17: "initial.q17", MODAL, ABSENT; Q18: "initial.q18", MODAL, ABSENT;
    Q19: "initial.q19", MODAL, ABSENT; Q20: "initial.q20", MODAL, ABSENT; Q21: "initial.q21", MODAL, ABSENT;
    Q22: "initial.q22", MODAL, ABSENT; Q23: "initial.q23", MODAL, ABSENT; Q24: "initial.q24", MODAL, ABSENT;
    U1: "initial.u_q1", MODAL_RATE, ABSENT; U2: "initial.u_q2", MODAL_RATE, ABSENT;
    U3: "initial.u_q3", MODAL_RATE, ABSENT; U4: "initial.u_q4", MODAL_RATE, ABSENT;
    U5: "initial.u_q5", MODAL_RATE, ABSENT; U6: "initial.u_q6", MODAL_RATE, ABSENT;
    U7: "initial.u_q7", MODAL_RATE, ABSENT; U8: "initial.u_q8", MODAL_RATE, ABSENT;
    U9: "initial.u_q9", MODAL_RATE, ABSENT; U10: "initial.u_q10", MODAL_RATE, ABSENT;
    U11: "initial.u_q11", MODAL_RATE, ABSENT; U12: "initial.u_q12", MODAL_RATE, ABSENT;
    U13: "initial.u_q13", MODAL_RATE, ABSENT; U14: "initial.u_q14", MODAL_RATE, ABSENT;
    U15: "initial.u_q15", MODAL_RATE, ABSENT; U16: "initial.u_q16", MODAL_RATE, ABSENT;
    U17: "initial.u_q17", MODAL_RATE, ABSENT; U18: "initial.u_q18", MODAL_RATE, ABSENT;
    U19: "initial.u_q19", MODAL_RATE, ABSENT; U20: "initial.u_q20", MODAL_RATE, ABSENT;
    U21: "initial.u_q21", MODAL_RATE, ABSENT; U22: "initial.u_q22", MODAL_RATE, ABSENT;
    U23: "initial.u_q23", MODAL_RATE, ABSENT; U24: "initial.u_q24", MODAL_RATE, ABSENT;

    Duration: "run.duration", Number(Time, Positive), 10.0;
    AverageOver: "run.average_over", Number(Time, Positive), 3.0;
    UntilSettled: "run.until_settled", Flag, 0.0;
    Adaptive: "run.adaptive", Flag, 0.0;
    Fast: "run.fast", Flag, 0.0;

    PreludeDuration: "prelude.duration", Number(Time, Positive), ABSENT;
    Ramp: "prelude.ramp", Number(Time, AtLeast(0.0)), 0.0;
    KnockAcross: "knock.across", Number(Velocity, Any), 0.0;
    KnockAlong: "knock.along", Number(Velocity, Any), 0.0;

    Sweeps: "solver.sweeps", Whole(1, 10_000), 4.0;
    Tolerance: "solver.tolerance", Number(Ratio, Positive), ABSENT;
    MaxSweeps: "solver.max_sweeps", Whole(1, 1_000_000), 10_000.0;
    TimeStep: "solver.time_step", Number(Time, Positive), ABSENT;
    StepsPerPeriod: "solver.steps_per_period", Number(Ratio, Positive), 5.0;
    Method: "solver.method", Choice(&["gauss-seidel", "jacobi"]), 0.0;
    Converge: "solver.converge", Choice(&["step", "all"]), ABSENT;
    Accuracy: "solver.accuracy", Number(Ratio, Within(1e-3, 1.0)), 0.05;

    Every: "output.every", Whole(1, 1 << 40), 10.0;
    Probe: "output.probe", ON_BEAM, 0.5;
    History: "output.history", Whole(0, 100_000), 0.0;
    ComparePinned: "output.compare_pinned", Flag, 0.0;

    Seed: "ensemble.seed", Whole(0, 1 << 53), 0.0;
    Samples: "ensemble.samples", Whole(1, 10_000_000), 100.0;
    Sample: "ensemble.sample", Whole(0, 10_000_000), 0.0;
    Devices: "ensemble.devices", Whole(0, 10_000), ABSENT;
    Device: "ensemble.device", Whole(0, 10_000), ABSENT;
    Repeats: "ensemble.repeats", Whole(1, 10_000), 1.0;
    Perturbation: "ensemble.perturbation", Number(Ratio, Within(1e-12, 1e-3)), 1e-6;

    CheckCells: "check.cells", Whole(0, 100_000), ABSENT;

    Objective: "search.objective", Choice(MAP_NAMES), 0.0;
    Direction: "search.direction", Choice(&["max", "min"]), 0.0;
    Over: "search.over", Choice(&["geometric-mean", "mean", "worst"]), 0.0;
    Designs: "search.designs", Whole(1, 10_000_000), 3000.0;
    Population: "search.population", Whole(4, 1_000_000), ABSENT;
    SearchSeed: "search.seed", Whole(0, 1 << 53), 0.0;

    PositionGap: "analysis.position_gap", Number(Position, Positive), 0.01;
    SpreadGap: "analysis.spread_gap", Number(Position, Positive), 0.005;
    EnergyRatio: "analysis.energy_ratio", Number(Ratio, AtLeast(1.0)), 1.5;
    BranchStep: "analysis.branch_step", Number(Position, AtLeast(0.0)), 0.04;
    CentreWidth: "analysis.centre_width", ON_BEAM, 0.05;
    BoxSize: "analysis.box_size", Whole(2, 1000), 5.0;

    FigureWidth: "figure.width", Number(Length, Positive), ABSENT;
    FontSize: "figure.font_size", Number(Length, Positive), ABSENT;
}

/// A key that is easy to measure, such as the beam's width, and the model's key that follows from it, its twin.
pub(super) struct StandIn {
    pub key: Key,
    pub twin: Key,
    /// The other keys that the twin's value then follows from.
    pub through: &'static [Key],
    convert: fn(f64, &Values) -> f64,
}

pub(super) const STAND_INS: [StandIn; 2] = [
    StandIn {
        key: Key::Width,
        twin: Key::BeamMass,
        through: &[Key::Density, Key::Length, Key::Thickness],
        convert: |width, values| {
            values.get(Key::Density) * values.get(Key::Length) * values.get(Key::Thickness) * width
        },
    },
    StandIn {
        key: Key::Clearance,
        twin: Key::ClearanceRatio,
        through: &[Key::ContactThickness, Key::Thickness],
        convert: |clearance, values| 1.0 + clearance / values.get(Key::ContactThickness),
    },
];

/// Pairs of keys that give the same thing in two ways.
pub(super) const RIVALS: [[Key; 2]; 5] = [
    [Key::Acceleration, Key::Amplitude],
    [Key::TimeStep, Key::StepsPerPeriod],
    [Key::Capacitance, Key::Permittivity],
    [Key::Width, Key::BeamMass],
    [Key::Clearance, Key::ClearanceRatio],
];

impl Key {
    /// The other key that gives the same thing, if there is one.
    pub fn rival(self) -> Option<Self> {
        let pair = RIVALS
            .into_iter()
            .chain([[Self::X, Self::Position]])
            .find(|pair| pair.contains(&self))?;
        pair.into_iter().find(|&other| other != self)
    }

    /// Whether it says how a whole map is made, and means nothing for a single run.
    pub(super) fn is_of_a_map(self) -> bool {
        matches!(
            self,
            Self::Adaptive | Self::Fast | Self::History | Self::ComparePinned | Self::Converge
        )
    }

    /// Whether it only says how results are judged, drawn or sampled, and so changes no computed number.
    pub fn is_of_the_presentation(self) -> bool {
        matches!(self.section(), "analysis" | "check" | "figure") || self == Self::Every
    }

    /// Whether its value is a part of what an instance runs. A width acts through the mass, and a clearance through its ratio.
    pub fn acts_on_a_run(self) -> bool {
        !self.is_of_the_presentation()
            && self.section() != "search"
            && STAND_INS.iter().all(|stand_in| stand_in.key != self)
    }

    /// Whether it says what happens before the run itself.
    pub fn is_of_a_prelude(self) -> bool {
        matches!(self.section(), "prelude" | "knock")
    }

    pub fn name(self) -> &'static str {
        Self::TABLE[self as usize].0
    }

    pub(super) fn kind(self) -> ValueType {
        Self::TABLE[self as usize].1
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|key| key.name() == name)
    }

    pub fn section(self) -> &'static str {
        self.name().split_once('.').map_or("", |(section, _)| section)
    }

    /// The name without its section.
    pub fn short_name(self) -> &'static str {
        self.name().split_once('.').map_or("", |(_, name)| name)
    }

    pub(super) fn dimension(self) -> Dimension {
        if let Number(dimension, _) = self.kind() { dimension } else { Ratio }
    }

    /// The unit of a bare number; empty where there is none.
    pub fn unit(self) -> &'static str {
        self.dimension().si()
    }

    /// The key in words with its unit, for the axes of plots.
    pub fn label(self) -> String {
        let words = match self {
            Self::Position => "start position x/ℓ".to_owned(),
            Self::Sample => "random start, number".to_owned(),
            Self::Device => "plausible device, number".to_owned(),
            Self::Load => "load".to_owned(),
            Self::PiezoFrom => "left end of the patch x/ℓ".to_owned(),
            Self::PiezoTo => "right end of the patch x/ℓ".to_owned(),
            Self::NoiseRms => "noise, RMS".to_owned(),
            Self::StopLow => "left stop x/ℓ".to_owned(),
            Self::StopHigh => "right stop x/ℓ".to_owned(),
            Self::Friction => "friction coefficient".to_owned(),
            Self::Ramp => "time of the ramp".to_owned(),
            _ if self.section() == "initial" => format!("initial {}", self.short_name()),
            _ => self.name().replace(['.', '_'], " "),
        };
        if self.unit().is_empty() { words } else { format!("{words} ({})", self.unit()) }
    }

    /// The keys of the coordinate and the velocity of a mode (from 0). The table lists both kinds in the order of the modes.
    pub(super) fn of_mode(mode: usize) -> [Self; 2] {
        const {
            assert!(Self::U1 as usize - Self::Q1 as usize == MAX_MODES);
            assert!(Self::Duration as usize - Self::U1 as usize == MAX_MODES);
        }
        [Self::Q1, Self::U1].map(|first| Self::ALL[first as usize + mode])
    }

    /// Whether it enters a [`crate::model::System`].
    pub fn shapes_system(self) -> bool {
        matches!(
            self.section(),
            "beam" | "slider" | "contact" | "piezo" | "coil" | "circuit" | "solver"
        ) || matches!(self, Self::Probe | Self::Device)
    }

    /// The nearest value within the key's range.
    pub fn clamp(self, value: f64) -> f64 {
        match self.kind() {
            Number(_, Positive) => value.max(SMALLEST_POSITIVE),
            Number(_, AtLeast(least)) => value.max(least),
            Number(_, Within(least, most)) => value.clamp(least, most),
            _ => value,
        }
    }

    /// Whether it is a real number, and not a whole number, a flag or a choice.
    pub fn is_continuous(self) -> bool {
        matches!(self.kind(), Number(..))
    }

    /// Whether it is a number that belongs to a single instance.
    pub fn can_be_axis(self) -> bool {
        matches!(self.kind(), Number(..) | Whole(..))
            && !matches!(self, Self::Accuracy | Self::Device)
            && (self.shapes_system()
                || matches!(self.section(), "excitation" | "noise" | "initial" | "run")
                || self.is_of_a_prelude()
                || matches!(self, Self::RecordGain | Self::RecordSpeed))
    }
}

/// The values that were given, in SI. Flags are 0 or 1, and a choice is its index in the list.
#[derive(Clone, Debug)]
pub(crate) struct Values([f64; Key::ALL.len()]);

impl Values {
    pub const NONE: Self = Self([ABSENT; Key::ALL.len()]);

    pub fn set(&mut self, key: Key, value: f64) {
        self.0[key as usize] = value;
    }

    pub fn given(&self, key: Key) -> Option<f64> {
        Some(self.0[key as usize]).filter(|value| !value.is_nan())
    }

    /// The given value, or the one that follows from other given keys, or else the nominal one. NaN
    /// where there is none.
    pub fn get(&self, key: Key) -> f64 {
        let derived = || match STAND_INS.iter().find(|stand_in| stand_in.twin == key) {
            Some(stand_in) => Some(tidied((stand_in.convert)(self.given(stand_in.key)?, self))),
            // An arrival time can be zero, and so would its geometric mean be.
            None if key == Key::Over => {
                (self.word(Key::Objective) == "arrival_time").then_some(1.0)
            }
            None => self.given(Key::Thickness).filter(|_| key == Key::ContactThickness),
        };
        self.given(key).or_else(derived).unwrap_or(Key::TABLE[key as usize].2)
    }

    pub fn flag(&self, key: Key) -> bool {
        self.get(key) == 1.0
    }

    /// Whether there is a slider that can move along the beam.
    pub fn has_free_slider(&self) -> bool {
        self.flag(Key::Present) && !self.flag(Key::Pinned)
    }

    /// Removes the keys that say how a whole map is made.
    pub fn remove_map_keys(&mut self) {
        Key::ALL.iter().filter(|key| key.is_of_a_map()).for_each(|&key| self.set(key, ABSENT));
    }

    /// Whether nothing shakes the base. `record.rate` shows that there is a record, since loading one sets it.
    pub fn is_at_rest(&self) -> bool {
        let played = self.given(Key::RecordRate).map_or(0.0, |_| self.get(Key::RecordGain));
        self.given(Key::Acceleration).unwrap_or(self.get(Key::Amplitude)) == 0.0
            && played == 0.0
            && self.given(Key::NoiseRms).is_none_or(|rms| rms == 0.0)
    }

    /// The word of a key that is a choice.
    pub fn word(&self, key: Key) -> &'static str {
        if let Choice(words) = key.kind() { words[self.count(key)] } else { "" }
    }

    pub fn count(&self, key: Key) -> usize {
        self.get(key) as usize
    }
}
