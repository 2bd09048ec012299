//! Between a job in SI and f64, and a lane in the kernels' units and f32.

use super::BLOCK;
use super::batch::{Batch, stamp};
use super::frame::{Frame, half_thickness};
use super::layout::{
    self, Circuit, Constants, Modal, Mode, Order, Percussion, Progress, Record, Sink, Slider, Sums,
    Units,
};
use crate::engine::{Fate, Job};
use crate::model::{CORNERS, Level, PHI, Percussions, State, System, X, Z};
use std::f64::consts::TAU;

/// Whether an end of the slider bears on both faces.
pub(super) fn is_pinched(state: &State) -> bool {
    let bears = |corner: usize| state.percussions[2 * corner] > 0.0;
    (bears(0) && bears(1)) || (bears(2) && bears(3))
}

fn constants(system: &System, units: &Units<f64>, table: usize) -> Constants<f32> {
    let (slider, beam) = (&system.slider, &system.beam);
    let length = |metres: f64| (metres / units.length) as f32;
    let [pull, gravity] = slider.pull().map(|own| length(own * units.time.powi(2)));
    let [leak, gain] = system.circuit.as_ref().map_or([0.0; 2], |circuit| {
        let [leak, gain] = circuit.step(units.time);
        [leak, gain * circuit.coupling.norm_squared() * units.time].map(|own| own as f32)
    });
    Constants {
        half_spacing: length(slider.contact_spacing / 2.0),
        mass_offset: length(slider.mass_offset),
        half_hole: length(system.hole_height() / 2.0),
        half_thickness: half_thickness(system),
        axial_mobility: f32::from(!slider.pinned),
        inertia: (slider.inertia / units.modal.powi(2)) as f32,
        inverse_inertia: (units.modal.powi(2) / slider.inertia) as f32,
        gravity,
        pull: if slider.pinned { 0.0 } else { pull },
        friction: system.law.friction as f32,
        normal_restitution: system.law.normal_restitution as f32,
        tangential_restitution: system.law.tangential_restitution as f32,
        shape_scale: (slider.mass / beam.spec.mass).sqrt() as f32,
        stretching: (beam.axial_stiffness / 2.0
            * slider.mass
            * (units.time / beam.spec.mass).powi(2)) as f32,
        table: table as f32,
        leak,
        gain,
    }
}

/// The part of a leg that no [`Order`] holds, as it stays the same under a steady excitation.
fn rates(job: &Job) -> layout::Leg<f32> {
    let (excitation, dt) = (&job.excitation, job.system.time_step);
    let time = job.time() + dt / 2.0;
    let turns_a_step = excitation.frequency_at(time) * dt;
    let turns_a_block = (turns_a_step * f64::from(BLOCK)).fract();
    let coarse_rate = (turns_a_block * 16384.0).floor() / 16384.0;
    let omega = TAU * turns_a_step;
    layout::Leg {
        amplitude: (excitation.carrier_amplitude(time) / job.system.length()) as f32,
        coarse_rate: coarse_rate as f32,
        fine_rate: (turns_a_block - coarse_rate) as f32,
        omega: omega as f32,
        turn_sin: omega.sin() as f32,
        turn_versine: (2.0 * (omega / 2.0).sin().powi(2)) as f32,
        chirp: (TAU * excitation.sweep_rate * dt * dt) as f32,
        holds_acceleration: f32::from(matches!(excitation.level, Level::Acceleration(_))),
        modulation_depth: excitation.modulation_depth as f32,
        modulation_phase: excitation.modulation_turns(time).fract() as f32,
        modulation_rate: (excitation.modulation_frequency * dt) as f32,
        ..Default::default()
    }
}

pub(super) fn pack(
    job: &Job,
    frame: &Frame,
    steps: u32,
    table: usize,
    batch: &mut Batch,
    lane: usize,
) {
    let (system, State { q, u, percussions, circuit, .. }) = (&*job.system, &job.state);
    let (modes, slots, stamp) = (batch.modes, batch.slots, stamp(batch.number));
    let (step, units) = (job.state.step as f64, &frame.units);
    let order = Order {
        stamp,
        steps: steps as f32,
        phase: job.excitation.turns(frame.midpoint(step)).fract() as f32,
        ..frame.order(step, q[X], q[Z], |n| system.probe[n] * q[n])
    };
    batch.set_order(lane, &order);

    let words = &mut batch.input_mut(lane);
    constants(system, units, table).write(words);
    order.leg(rates(job)).write(words);
    let coupling =
        system.circuit.as_ref().and_then(|own| own.coupling.try_normalize(0.0)).unwrap_or_default();
    for n in 0..modes {
        let omega = system.beam.omega[n] * units.time;
        Mode {
            stiffness: (omega * omega) as f32,
            damping: (2.0 * system.beam.spec.damping_ratio * omega) as f32,
            participation: (system.beam.participation[n] * units.length / units.modal) as f32,
            probe: (system.probe[n] * units.modal / units.length) as f32,
            coupling: coupling[n] as f32,
        }
        .write(words);
    }
    words.put(stamp);

    let words = &mut batch.state_mut(lane);
    Slider {
        x: order.x,
        height: order.height,
        phi: q[PHI] as f32,
        u_x: (u[X] * units.time / units.length) as f32,
        u_z: (u[Z] * units.time / units.length) as f32,
        u_phi: (u[PHI] * units.time) as f32,
    }
    .write(words);
    Progress { nearest_other: 1.0, ..Progress::default() }.write(words);
    Sums::default().write(words);
    Circuit { state: if units.circuit > 0.0 { (circuit / units.circuit) as f32 } else { 0.0 } }
        .write(words);
    for n in 0..modes {
        Modal { q: (q[n] / units.modal) as f32, u: (u[n] * units.time / units.modal) as f32 }
            .write(words);
    }
    for slot in 0..slots {
        let on_beam = |row: usize| {
            let corners = (0..4).filter(|corner| corner * slots / 4 == slot);
            let sum: f64 = corners.map(|c| -CORNERS[c].face * percussions[2 * c + row]).sum();
            (sum / units.percussion) as f32
        };
        Percussion { normal: on_beam(0), tangential: on_beam(1) }.write(words);
    }
    words.put(stamp);
}

/// What a lane came to.
pub(super) enum Leg {
    Done,
    /// A corner without a slot came close to the beam.
    Pinched,
    /// The lane is from other work, or neither halted nor did its steps.
    Lost,
}

fn has_halted(progress: &Progress<f32>, steps: f32) -> bool {
    progress.halted == 1.0 && (1.0..=steps).contains(&progress.steps_done)
}

pub(super) fn inspect(frame: &Frame, batch: &Batch, lane: usize) -> Leg {
    let progress = Progress::read(batch.state(lane).skip(Slider::FIELDS.len()));
    let steps = batch.order(lane).steps;
    if !batch.is_stamped(lane) || (progress.steps_done != steps && !has_halted(&progress, steps)) {
        Leg::Lost
    } else if batch.slots == 2 && f64::from(progress.nearest_other) <= frame.units.touching {
        Leg::Pinched
    } else {
        Leg::Done
    }
}

/// Takes a job, but for its step, to the end of a leg that is [`Leg::Done`]. What an [`Order`] does not
/// hold of that state would be packed again just as it is in the lane.
pub(super) fn unpack(job: &mut Job, frame: &Frame, batch: &Batch, lane: usize) {
    let (leg, words) = (batch.order(lane), &mut batch.state(lane));
    let (slider, progress, sums) = (Slider::read(words), Progress::read(words), Sums::read(words));
    let (State { q, u, percussions, circuit, .. }, units) = (&mut job.state, &frame.units);
    *circuit = f64::from(Circuit::read(words).state) * units.circuit;
    (q[X], q[Z]) = (frame.x(&slider, &leg), frame.z(&slider));
    q[PHI] = f64::from(slider.phi);
    u[X] = f64::from(slider.u_x) * units.length / units.time;
    u[Z] = f64::from(slider.u_z) * units.length / units.time;
    u[PHI] = f64::from(slider.u_phi) / units.time;
    for n in 0..batch.modes {
        let modal = Modal::read(words);
        q[n] = f64::from(modal.q) * units.modal;
        u[n] = f64::from(modal.u) * units.modal / units.time;
    }
    *percussions = Percussions::zeros();
    for slot in 0..batch.slots {
        let Percussion { normal, tangential } = Percussion::read(words);
        for corner in if batch.slots == 4 { slot..slot + 1 } else { 2 * slot..2 * slot + 2 } {
            let scale = -CORNERS[corner].face * units.percussion;
            if scale * f64::from(normal) > 0.0 {
                percussions[2 * corner] = scale * f64::from(normal);
                percussions[2 * corner + 1] = scale * f64::from(tangential);
            }
        }
    }
    job.tally = frame.means(&sums, progress.steps_done, &leg).tally();
    job.judge(progress.farthest > leg.reach);
    if has_halted(&progress, leg.steps) && job.fate == Fate::Running {
        job.fate = Fate::BlownUp;
    }
}
