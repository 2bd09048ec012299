//! Moreau's midpoint step for one vector of instances. Twin of `shaders/step.wgsl`.

use super::contact_solver::Problem;
use super::excitation::{self, Phasor};
use super::kinematics::{self, Patch, Vector};
use super::lanes::Lanes;
use crate::engine::packed::layout::{
    Constants, Leg, Modal, Mode, Percussion, Progress, Record, Sink, Slider, Source, Sums,
};
use crate::engine::packed::table::Table;
use crate::model::{BaseMotion, CORNERS};
use fearless_simd::Simd;

/// Smaller values become zero at each block, long before they or their squares are denormal.
const NEGLIGIBLE: f32 = 1e-17;

/// One vector of instances, with `N` modes and `ROWS / 2` contact slots.
#[derive(Clone, Copy)]
pub(super) struct Flight<S: Simd, const N: usize, const ROWS: usize> {
    pub constants: Constants<Lanes<S>>,
    pub leg: Leg<Lanes<S>>,
    modes: [Mode<Lanes<S>>; N],
    slider: Slider<Lanes<S>>,
    pub progress: Progress<Lanes<S>>,
    /// Of the blocks before this one.
    totals: Sums<Lanes<S>>,
    modal: [Modal<Lanes<S>>; N],
    percussions: [Percussion<Lanes<S>>; 4],
    /// Of this block.
    pub sums: Sums<Lanes<S>>,
    patches: [Patch<S, N>; 2],
    phase: Lanes<S>,
    carrier: Phasor<S>,
    rows: [Vector<S, N>; ROWS],
    secants: [Lanes<S>; 4],
    pub problem: Problem<S, ROWS>,
}

#[inline(always)]
fn no_sums<S: Simd>(zero: Lanes<S>) -> Sums<Lanes<S>> {
    Sums {
        x: zero,
        x_squared: zero,
        deflection: zero,
        deflection_squared: zero,
        twice_energy: zero,
        axial_percussion: zero,
    }
}

#[inline(always)]
fn flush<S: Simd>(value: &mut Lanes<S>) {
    *value = value.abs().at_most(value.splat(NEGLIGIBLE)).select(value.splat(0.0), *value);
}

impl<S: Simd, const N: usize, const ROWS: usize> Flight<S, N, ROWS> {
    #[inline(always)]
    pub fn load(inputs: &mut impl Source<Lanes<S>>, states: &mut impl Source<Lanes<S>>) -> Self {
        let (constants, leg) = (Constants::read(inputs), Leg::read(inputs));
        let zero = leg.steps.splat(0.0);
        let mut flight = Self {
            constants,
            leg,
            modes: [Mode { stiffness: zero, damping: zero, participation: zero, probe: zero }; N],
            slider: Slider::read(states),
            progress: Progress::read(states),
            totals: Sums::read(states),
            modal: [Modal { q: zero, u: zero }; N],
            percussions: [Percussion { normal: zero, tangential: zero }; 4],
            sums: no_sums(zero),
            patches: [Patch::new(zero); 2],
            phase: zero,
            carrier: excitation::phasor(zero),
            rows: [Vector { modal: [zero; N], x: zero, z: zero, phi: zero }; ROWS],
            secants: [zero; 4],
            problem: Problem::new(zero),
        };
        for n in 0..N {
            flight.modes[n] = Mode::read(inputs);
            flight.modal[n] = Modal::read(states);
        }
        for slot in 0..ROWS / 2 {
            flight.percussions[slot] = Percussion::read(states);
        }
        flight
    }

    #[inline(always)]
    pub fn store(&self, states: &mut impl Sink<Lanes<S>>) {
        self.slider.write(states);
        self.progress.write(states);
        self.all_sums().write(states);
        for modal in &self.modal {
            modal.write(states);
        }
        for percussion in &self.percussions[..ROWS / 2] {
            percussion.write(states);
        }
    }

    #[inline(always)]
    fn all_sums(&self) -> Sums<Lanes<S>> {
        let (totals, sums) = (&self.totals, &self.sums);
        Sums {
            x: totals.x + sums.x,
            x_squared: totals.x_squared + sums.x_squared,
            deflection: totals.deflection + sums.deflection,
            deflection_squared: totals.deflection_squared + sums.deflection_squared,
            twice_energy: totals.twice_energy + sums.twice_energy,
            axial_percussion: totals.axial_percussion + sums.axial_percussion,
        }
    }

    /// Prepares the block that begins with step `first` of the leg.
    #[inline(always)]
    pub fn begin_block(&mut self, table: &Table, first: u32) {
        self.totals = self.all_sums();
        self.sums = no_sums(self.phase.splat(0.0));
        for modal in &mut self.modal {
            flush(&mut modal.q);
            flush(&mut modal.u);
        }
        let Slider { x, height, phi, u_x, u_z, u_phi } = &mut self.slider;
        for value in [x, height, phi, u_x, u_z, u_phi] {
            flush(value);
        }
        for percussion in &mut self.percussions[..ROWS / 2] {
            flush(&mut percussion.normal);
            flush(&mut percussion.tangential);
        }
        self.patches[0].refresh(-1.0, table, &self.constants, self.leg.anchor, &self.slider);
        self.patches[1].refresh(1.0, table, &self.constants, self.leg.anchor, &self.slider);
        self.phase = excitation::block_phase(&self.leg, first);
        self.carrier = excitation::phasor(self.phase);
    }

    #[inline(always)]
    pub fn base_motion(&mut self, unsteady: bool, step: u32) -> BaseMotion<Lanes<S>> {
        if unsteady {
            excitation::unsteady_motion(&self.leg, self.phase, step)
        } else {
            excitation::steady_motion(&self.leg, &mut self.carrier)
        }
    }

    #[inline(always)]
    fn half_step(&mut self) {
        let (half, slider) = (self.phase.splat(0.5), &mut self.slider);
        for modal in &mut self.modal {
            modal.q = modal.q.plus(modal.u, half);
        }
        slider.x = slider.x.plus(slider.u_x, half);
        slider.height = slider.height.plus(slider.u_z, half);
        slider.phi = slider.phi.plus(slider.u_phi, half);
    }

    /// The modal velocities after a step without contact.
    #[inline(always)]
    fn free_velocities(
        &self,
        acceleration: Lanes<S>,
        slope_products: Option<&[[f32; N]; N]>,
    ) -> [Lanes<S>; N] {
        let mut free = [acceleration; N];
        for n in 0..N {
            let (mode, Modal { q, u }) = (&self.modes[n], self.modal[n]);
            free[n] = u
                .minus(mode.damping, u)
                .minus(mode.participation, acceleration)
                .minus(mode.stiffness, q);
        }
        if let Some(products) = slope_products {
            let zero = acceleration.splat(0.0);
            let (mut pull, mut elongation) = ([zero; N], zero);
            for n in 0..N {
                for k in 0..N {
                    if (n + k) % 2 == 0 {
                        pull[n] = pull[n].plus(zero.splat(products[n][k]), self.modal[k].q);
                    }
                }
                elongation = elongation.plus(pull[n], self.modal[n].q);
            }
            let tension = self.constants.stretching * elongation;
            for n in 0..N {
                free[n] = free[n].minus(tension, pull[n]);
            }
        }
        free
    }

    /// Goes to the midpoint, takes the free velocities and poses the contact problem.
    #[inline(always)]
    pub fn begin_step(
        &mut self,
        base: &BaseMotion<Lanes<S>>,
        slope_products: Option<&[[f32; N]; N]>,
    ) {
        self.half_step();
        let free = self.free_velocities(base.acceleration, slope_products);
        let (constants, slider) = (&self.constants, &mut self.slider);
        let one = base.velocity.splat(1.0);
        let pose = kinematics::pose(constants, slider, base.displacement);
        let ends = [
            kinematics::end(-1.0, &self.patches[0], constants, &pose, &self.modal),
            kinematics::end(1.0, &self.patches[1], constants, &pose, &self.modal),
        ];
        let mut rows = self.rows;
        unroll!(slot < ROWS / 2 {
            let side = slot * 4 / ROWS;
            let push = if ROWS == 4 { one.with_sign_of(ends[side].rise) } else { one.splat(-CORNERS[slot].face as f32) };
            let contact = kinematics::contact(&ends[side], push, &self.patches[side], constants, &pose);
            self.progress.nearest_other = self.progress.nearest_other.min(contact.other_distance);
            self.problem.open_slot(slot, &contact, &self.percussions[slot], constants.friction);
            self.secants[slot] = contact.secant;
            rows[2 * slot] = contact.normal;
            rows[2 * slot + 1] = contact.tangential;
        });

        let mut approach = [rows[0]; 2];
        unroll!(kind < 2 {
            let restitution = [constants.normal_restitution, constants.tangential_restitution][kind];
            for n in 0..N {
                approach[kind].modal[n] = free[n].plus(restitution, self.modal[n].u);
            }
            let climb = slider.u_z - base.velocity;
            approach[kind].x = slider.u_x.plus(restitution, slider.u_x);
            approach[kind].z = (climb - constants.gravity).plus(restitution, climb);
            approach[kind].phi = slider.u_phi.plus(restitution, slider.u_phi);
        });
        self.problem.assemble(&rows, &approach, constants);
        self.rows = rows;
        for n in 0..N {
            self.modal[n].u = free[n];
        }
        slider.u_z = slider.u_z - constants.gravity;
    }

    /// Applies the percussions, goes to the end of the step and adds it to the sums.
    #[inline(always)]
    pub fn end_step(&mut self) {
        let (constants, slider) = (&self.constants, &mut self.slider);
        let percussions = &self.problem.percussions;
        let (mut axial, mut moment) =
            (self.rows[0].x * percussions[0], self.rows[0].phi * percussions[0]);
        unroll!(i < ROWS {
            let (row, percussion) = (&self.rows[i], percussions[i]);
            for n in 0..N {
                self.modal[n].u = self.modal[n].u.plus(row.modal[n], percussion);
            }
            slider.u_z = slider.u_z.plus(row.z, percussion);
            if i > 0 {
                axial = axial.plus(row.x, percussion);
                moment = moment.plus(row.phi, percussion);
            }
        });
        slider.u_x = slider.u_x.plus(constants.axial_mobility, axial);
        slider.u_phi = slider.u_phi.plus(constants.inverse_inertia, moment);
        for slot in 0..ROWS / 2 {
            self.percussions[slot].normal = percussions[2 * slot] * self.secants[slot];
            self.percussions[slot].tangential = percussions[2 * slot + 1] * self.secants[slot];
        }
        self.half_step();
        self.observe(axial);
    }

    #[inline(always)]
    fn observe(&mut self, axial: Lanes<S>) {
        let (slider, sums) = (&self.slider, &mut self.sums);
        let spin = slider.u_phi / self.constants.inverse_inertia;
        let mut kinetic =
            (slider.u_x * slider.u_x).plus(slider.u_z, slider.u_z).plus(spin, slider.u_phi);
        let (mut deflection, mut energy) = (-self.leg.probe_datum, sums.twice_energy);
        for n in 0..N {
            let (mode, Modal { q, u }) = (&self.modes[n], self.modal[n]);
            kinetic = kinetic.plus(u, u);
            energy = energy.plus(mode.stiffness * q, q);
            deflection = deflection.plus(mode.probe, q);
        }
        sums.x = sums.x + slider.x;
        sums.x_squared = sums.x_squared.plus(slider.x, slider.x);
        sums.deflection = sums.deflection + deflection;
        sums.deflection_squared = sums.deflection_squared.plus(deflection, deflection);
        sums.twice_energy = energy + kinetic;
        sums.axial_percussion = sums.axial_percussion + axial;
        self.progress.farthest =
            self.progress.farthest.max((self.leg.anchor - 0.5 + slider.x).abs());
    }
}
