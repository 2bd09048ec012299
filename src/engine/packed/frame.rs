//! What the host knows of a lane in f64, and the sums that turn one leg's words into its statistics and
//! into the next leg's order. They serve a single job and a whole tile alike.

use super::layout::{Means, Order, Slider, Start, Sums, Units};
use crate::engine::{Job, Tally};
use crate::model::{MAX_MODES, Room, System, X, Z};

/// In beam lengths. An absent slider touches nothing.
pub(super) fn half_thickness(system: &System) -> f32 {
    let half = system.beam.spec.contact_thickness / 2.0 / system.length();
    if system.slider.present { half as f32 } else { f32::MIN }
}

pub(super) struct Frame {
    pub units: Units<f64>,
    pub start: Start<f64>,
}

impl Frame {
    pub fn of(job: &Job) -> Self {
        let (system, q) = (&*job.system, &job.state.q);
        let (length, time, mass) = (system.length(), system.time_step, system.slider.mass);
        let modal = length * mass.sqrt();
        let circuit = system
            .circuit
            .as_ref()
            .map_or(0.0, |own| own.step(time)[1] * own.coupling.norm() * modal / time);
        let Room { middle, reach } = system.room_at(q[X] / length);
        let units = Units {
            length,
            time,
            modal,
            percussion: mass * length / time,
            circuit,
            mass_offset: system.slider.mass_offset,
            largest_modal: system.largest_modal(),
            // The margin covers the kernel's estimate of that distance.
            touching: f64::from(1.001 * half_thickness(system)),
        };
        let start = Start {
            fixed_x: if system.slider.pinned { q[X] } else { f64::NAN },
            fixed_z: if system.slider.present { f64::NAN } else { q[Z] },
            middle,
            reach,
            frequency: job.excitation.frequency,
            phase: job.excitation.phases[0],
        };
        Self { units, start }
    }

    /// The slider's x at the end of `leg`, m.
    #[inline(always)]
    pub fn x(&self, slider: &Slider<f32>, leg: &Order<f32>) -> f64 {
        let free = (f64::from(leg.anchor) + f64::from(slider.x)) * self.units.length;
        if self.start.fixed_x.is_nan() { free } else { self.start.fixed_x }
    }

    /// Its z, m.
    #[inline(always)]
    pub fn z(&self, slider: &Slider<f32>) -> f64 {
        let free = f64::from(slider.height) * self.units.length - self.units.mass_offset;
        if self.start.fixed_z.is_nan() { free } else { self.start.fixed_z }
    }

    /// The time at the middle of the step after so many.
    #[inline(always)]
    pub fn midpoint(&self, step: f64) -> f64 {
        step * self.units.time + self.units.time / 2.0
    }

    /// For the leg from `step` under a steady excitation, but without its steps and stamps. `at_probe` gives
    /// each mode's part of the deflection there.
    #[inline(always)]
    pub fn order(&self, step: f64, x: f64, z: f64, at_probe: impl Fn(usize) -> f64) -> Order<f32> {
        let position = x / self.units.length;
        let anchor = (position * 65536.0).round() / 65536.0;
        // The last bit of an amplitude depends on the order of this sum.
        let mut deflection = 0.0;
        for n in 0..4 {
            deflection += at_probe(n) + at_probe(n + 4);
        }
        for n in 8..MAX_MODES {
            deflection += at_probe(n);
        }
        Order {
            anchor: anchor as f32,
            off_middle: (anchor - self.start.middle) as f32,
            reach: self.start.reach as f32,
            probe_datum: (deflection / self.units.length) as f32,
            phase: (self.start.phase + self.start.frequency * self.midpoint(step)).fract() as f32,
            x: (position - f64::from(anchor as f32)) as f32,
            height: ((z + self.units.mass_offset) / self.units.length) as f32,
            ..Order::default()
        }
    }

    /// Of so many steps of `leg`.
    #[inline(always)]
    pub fn means(&self, sums: &Sums<f32>, steps: f32, leg: &Order<f32>) -> Means<f64> {
        let mean = |sum: f32| f64::from(sum) / f64::from(steps.max(1.0));
        let variance = |sum, squares| (mean(squares) - mean(sum).powi(2)).max(0.0);
        let (position, position_variance) = if self.start.fixed_x.is_nan() {
            (f64::from(leg.anchor) + mean(sums.x), variance(sums.x, sums.x_squared))
        } else {
            (self.start.fixed_x / self.units.length, 0.0)
        };
        Means {
            steps: f64::from(steps),
            position,
            position_variance,
            deflection: (f64::from(leg.probe_datum) + mean(sums.deflection)) * self.units.length,
            deflection_variance: variance(sums.deflection, sums.deflection_squared)
                * self.units.length.powi(2),
            energy: mean(sums.twice_energy) / 2.0 * (self.units.modal / self.units.time).powi(2),
            axial_force: mean(sums.axial_percussion) * self.units.percussion / self.units.time,
            circuit_squared: mean(sums.circuit_squared) * self.units.circuit.powi(2),
        }
    }
}

impl Means<f64> {
    #[inline(always)]
    pub fn tally(&self) -> Tally {
        Tally {
            steps: u64::from(self.steps as u32),
            unconverged: 0,
            position: self.position,
            position_variance: self.position_variance,
            deflection: self.deflection,
            deflection_variance: self.deflection_variance,
            energy: self.energy,
            axial_force: self.axial_force,
            circuit_squared: self.circuit_squared,
        }
    }
}
