//! The three ways of running an instance again. The check, converging, searches and
//! fits all take them from here.
//!
//! | Word | What changes | What a difference shows |
//! | --- | --- | --- |
//! | Nudged | The start moves by up to [`NUDGE`], and a noise is drawn anew | Chance |
//! | Finer | The step or the modes, as [`Finer`] says | The error of the discretisation |
//! | Longer | The run, its closing window and any prelude, by the factor [`Change::LENGTHENING`] | A transient |

use crate::config::{Builder, Key, Resolution, Setup, Values};
use crate::model::MAX_MODES;
use serde::{Deserialize, Serialize};

/// How far a nudge moves a start: in beam lengths along z, in radians about the slider's centre of mass, and
/// without a slider in turns of the tone. It is some ten times the rounding of f32, so every engine sees it,
/// and far below any tolerance of a real device.
const NUDGE: f64 = 1e-6;
/// Nudges take the random streams from this number on, which no repeat of a cell reaches.
const FIRST_NUDGE_STREAM: usize = 1 << 20;
/// The distance between the nudges of two repetitions of an instance. A set with repetitions has only nudges below it.
const NUDGES_PER_REPETITION: usize = 1 << 8;

/// The most modes that a release has. A stored comparison keeps it, since it tells what the other model was.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ModeLimit(pub usize);

impl ModeLimit {
    pub const CURRENT: Self = Self(MAX_MODES);

    /// The limit of the releases up to commit a9aa5de, which did not store it.
    pub const fn former() -> Self {
        Self(12)
    }

    /// The number of modes against which a model with `modes` is judged: twice as many, up to the limit. It has at most
    /// six more, or half as many again: its cost goes with their square, and 16 already give the converged nominal beam.
    ///
    /// A symmetric excitation moves only every second mode, so one mode more may change nothing. That is why a small
    /// model gets at least three more, and why a model within one mode of the limit is judged against a coarser one.
    pub fn other_modes(self, modes: usize) -> usize {
        let most = (modes + 6).max(modes + modes.div_ceil(2)).min(self.0);
        if modes + 2 <= self.0 { (2 * modes).max(modes + 3).min(most) } else { 2 * self.0 / 3 }
    }
}

/// [`ModeLimit::other_modes`] of a run that is made now.
pub(crate) fn other_modes(modes: usize) -> usize {
    ModeLimit::CURRENT.other_modes(modes)
}

/// Which part of the discretisation is refined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Finer {
    /// The step is divided by [`Change::STEP_DIVISOR`].
    Step,
    /// The beam has [`other_modes`]. With more modes the step shrinks as the period of the highest one does,
    /// and with fewer it stays.
    Modes,
    /// The best model within reach. More modes shorten the step themselves, so it is halved only once more.
    /// Where the program has no more modes, this is [`Self::Step`].
    Both,
}

impl Finer {
    /// What a model with `modes` becomes.
    pub fn resolution(self, modes: usize) -> Resolution {
        let other = other_modes(modes);
        match self {
            Self::Modes => Resolution { modes: other, halvings: 0 },
            Self::Both if other > modes => Resolution { modes: other, halvings: 1 },
            Self::Step | Self::Both => {
                Resolution { modes, halvings: Change::STEP_DIVISOR.log2() as i32 }
            }
        }
    }
}

/// How a run departs from its base instance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    /// 0 leaves the start alone. Every other number is a nudge of its own.
    pub nudge: usize,
    pub finer: Option<Finer>,
    /// The run is [`Self::LENGTHENING`] to this power times as long.
    pub lengthenings: i32,
}

impl Change {
    /// The scheme is of first order, so a quarter of the step removes three quarters of its error, at four
    /// times the cost. Half the step would show only half of it, which chaos often hides.
    pub const STEP_DIVISOR: f64 = 4.0;
    /// A judgement: a longer run costs as much as a finer step.
    pub const LENGTHENING: f64 = 4.0;

    pub const NONE: Self = Self { nudge: 0, finer: None, lengthenings: 0 };

    pub const fn nudged(self, nudge: usize) -> Self {
        Self { nudge, ..self }
    }

    pub const fn finer(self, finer: Finer) -> Self {
        Self { finer: Some(finer), ..self }
    }

    pub const fn longer(self) -> Self {
        Self { lengthenings: self.lengthenings + 1, ..self }
    }

    pub fn duration_factor(self) -> f64 {
        Self::LENGTHENING.powi(self.lengthenings)
    }

    /// The number of the nudge that an instance gets when a set has it for the `repetition`th time, from 0.
    pub(super) fn nudge_of(self, repetition: usize) -> usize {
        repetition * NUDGES_PER_REPETITION + self.nudge
    }

    /// The values of a run under this change.
    pub(super) fn apply(
        self,
        repetition: usize,
        mut values: Values,
        builder: &mut Builder,
    ) -> Values {
        if let Some(finer) = self.finer {
            let resolution = finer.resolution(values.count(Key::Modes));
            if resolution.modes < values.count(Key::Modes) {
                values.set(Key::TimeStep, builder.system(&values).time_step);
                values.set(Key::Modes, resolution.modes as f64);
            }
            values = builder.refine(&values, resolution);
        }
        if self.lengthenings > 0 {
            for key in [Key::Duration, Key::AverageOver, Key::PreludeDuration] {
                values.set(key, self.duration_factor() * values.get(key));
            }
        }
        if let nudge @ 1.. = self.nudge_of(repetition) as u64 {
            // The high bits change, so that the seeds which people type stay apart from those of nudges.
            values.set(Key::NoiseSeed, (values.get(Key::NoiseSeed) as u64 ^ nudge << 32) as f64);
        }
        values
    }

    /// Moves the start of the setup that was built from `values`, if this change is nudged.
    pub(super) fn move_start(self, repetition: usize, mut values: Values, setup: &mut Setup) {
        let nudge @ 1.. = self.nudge_of(repetition) else { return };
        values.set(Key::Perturbation, NUDGE);
        // All cells take the same stream, so that the order of the axes does not matter.
        setup.perturb(&values, FIRST_NUDGE_STREAM + nudge);
        if !setup.system.slider.present {
            setup.first_run().excitation.phases[0] += NUDGE * (repetition + self.nudge) as f64;
        }
    }
}
