//! The units in which the f32 engines count, chosen so that a step needs few multiplications.

use super::system::System;

/// The size of each unit in SI. Lengths are in beam lengths, time is in steps, and masses are in
/// slider masses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    pub length: f64,
    pub time: f64,
    /// The unit of a modal coordinate, m·√kg.
    pub modal: f64,
    /// The units of the slider's and of a mode's velocity, and of an angular one.
    pub speed: f64,
    pub modal_speed: f64,
    pub rate: f64,
    /// The unit of a percussion, N·s.
    pub percussion: f64,
}

impl Scales {
    pub fn of(system: &System) -> Self {
        let (length, time, mass) = (system.length(), system.time_step, system.slider.mass);
        let (modal, rate) = (length * mass.sqrt(), time.recip());
        Self {
            length,
            time,
            modal,
            speed: length * rate,
            modal_speed: modal * rate,
            rate,
            percussion: mass * length / time,
        }
    }
}
