//! Moreau's midpoint step for one vector of instances. Twin of `shaders/step.wgsl`.

use super::contact_solver::{Assembly, Problem};
use super::excitation::{self, Phasor};
use super::kinematics::{self, Contact, Corner, Patch, Pose};
use super::lanes::Lanes;
use crate::engine::packed::layout::{
    Circuit, Constants, Leg, Modal, Mode, Percussion, Progress, Record, Sink, Slider, Source, Sums,
};
use crate::engine::packed::{Variant, table::Table};
use crate::model::{BaseMotion, CORNERS};
use fearless_simd::Simd;
use std::hint::black_box;
use std::sync::Arc;

/// Smaller values become zero at each block, long before they or their squares are denormal.
const NEGLIGIBLE: f32 = 1e-17;

pub(super) type SlopeProducts<S, const N: usize> = [[Lanes<S>; N]; N];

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
    circuit: Circuit<Lanes<S>>,
    modal: [Modal<Lanes<S>>; N],
    percussions: [Percussion<Lanes<S>>; 4],
    /// Of this block.
    pub sums: Sums<Lanes<S>>,
    patches: [Patch<S, N>; 2],
    phase: Lanes<S>,
    carrier: Phasor<S>,
    // What the stages of a step hand on.
    base: BaseMotion<Lanes<S>>,
    pose: Pose<S>,
    corners: [Corner<S>; 4],
    contacts: [Contact<S>; 4],
    free: [Lanes<S>; N],
    modal_rows: [[Lanes<S>; ROWS]; N],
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
        circuit_squared: zero,
    }
}

#[inline(always)]
fn plus_dot<S: Simd, const ROWS: usize>(
    mut sum: Lanes<S>,
    a: &[Lanes<S>; ROWS],
    b: &[Lanes<S>; ROWS],
) -> Lanes<S> {
    for i in 0..ROWS {
        sum = sum.plus(a[i], b[i]);
    }
    sum
}

#[inline(always)]
fn flush<S: Simd>(value: &mut Lanes<S>) {
    *value = value.abs().at_most(value.splat(NEGLIGIBLE)).select(value.splat(0.0), *value);
}

impl<S: Simd, const N: usize, const ROWS: usize> Flight<S, N, ROWS> {
    #[inline(always)]
    pub fn load(inputs: &mut impl Source<Lanes<S>>, states: &mut impl Source<Lanes<S>>) -> Self {
        let (constants, leg) = (Constants::read(inputs), Leg::read(inputs));
        let (zero, slider) = (leg.steps.splat(0.0), Slider::read(states));
        let mut flight = Self {
            constants,
            leg,
            modes: [Mode {
                stiffness: zero,
                damping: zero,
                participation: zero,
                probe: zero,
                coupling: zero,
            }; N],
            slider,
            progress: Progress::read(states),
            totals: Sums::read(states),
            circuit: Circuit::read(states),
            modal: [Modal { q: zero, u: zero }; N],
            percussions: [Percussion { normal: zero, tangential: zero }; 4],
            sums: no_sums(zero),
            patches: [Patch::new(zero); 2],
            phase: zero,
            carrier: excitation::phasor(zero),
            base: BaseMotion { displacement: zero, velocity: zero, acceleration: zero },
            pose: kinematics::slider_pose(&constants, &slider, zero),
            corners: [Corner::new(zero); 4],
            contacts: [Contact::new(zero); 4],
            free: [zero; N],
            modal_rows: [[zero; ROWS]; N],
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
        self.circuit.write(states);
        for modal in &self.modal {
            modal.write(states);
        }
        for percussion in &self.percussions[..ROWS / 2] {
            percussion.write(states);
        }
    }

    /// Of each lane's own beam.
    #[inline(always)]
    pub fn slope_products(&self, tables: &[Arc<Table>]) -> SlopeProducts<S, N> {
        let mut products = [[self.phase; N]; N];
        for (lane, &table) in self.constants.table.words().iter().enumerate() {
            for (own, value) in
                products.as_flattened_mut().iter_mut().zip(&tables[table as usize].slope_products)
            {
                own.words_mut()[lane] = *value;
            }
        }
        products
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
            circuit_squared: totals.circuit_squared + sums.circuit_squared,
        }
    }

    /// Prepares the block that begins with step `first` of the leg.
    #[inline(always)]
    pub fn begin_block(&mut self, tables: &[Arc<Table>], first: u32) {
        self.totals = self.all_sums();
        self.sums = no_sums(self.phase.splat(0.0));
        for modal in &mut self.modal {
            flush(&mut modal.q);
            flush(&mut modal.u);
        }
        let Slider { x, height, phi, u_x, u_z, u_phi } = &mut self.slider;
        for value in [x, height, phi, u_x, u_z, u_phi, &mut self.circuit.state] {
            flush(value);
        }
        for percussion in &mut self.percussions[..ROWS / 2] {
            flush(&mut percussion.normal);
            flush(&mut percussion.tangential);
        }
        self.patches[0].refresh(-1.0, tables, &self.constants, self.leg.anchor, &self.slider);
        self.patches[1].refresh(1.0, tables, &self.constants, self.leg.anchor, &self.slider);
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

    #[inline(always)]
    fn find_free_velocities(
        &mut self,
        variant: &Variant,
        slope_products: Option<&SlopeProducts<S, N>>,
    ) {
        let (acceleration, free) = (self.base.acceleration, &mut self.free);
        for n in 0..N {
            let (mode, Modal { q, u }) = (&self.modes[n], self.modal[n]);
            free[n] = u
                .minus(mode.damping, u)
                .minus(mode.participation, acceleration)
                .minus(mode.stiffness, q);
        }
        if variant.circuit {
            let mut state = self.circuit.state.minus(self.constants.leak, self.circuit.state);
            for n in 0..N {
                state = state.plus(self.modes[n].coupling, self.modal[n].u);
            }
            let force = self.constants.gain * state;
            for n in 0..N {
                free[n] = free[n].minus(self.modes[n].coupling, force);
            }
            self.circuit.state = state;
            self.sums.circuit_squared = self.sums.circuit_squared.plus(state, state);
        }
        if let Some(products) = slope_products {
            let zero = acceleration.splat(0.0);
            let (mut pull, mut elongation) = ([zero; N], zero);
            for n in 0..N {
                for k in 0..N {
                    if (n + k) % 2 == 0 {
                        pull[n] = pull[n].plus(products[n][k], self.modal[k].q);
                    }
                }
                if variant.lopsided {
                    for k in 0..N {
                        if (n + k) % 2 == 1 {
                            pull[n] = pull[n].plus(products[n][k], self.modal[k].q);
                        }
                    }
                }
                elongation = elongation.plus(pull[n], self.modal[n].q);
            }
            let tension = self.constants.stretching * elongation;
            for n in 0..N {
                free[n] = free[n].minus(tension, pull[n]);
            }
        }
    }

    /// Stage 1: goes to the midpoint and finds each slot's corner.
    #[inline(always)]
    pub fn reach_midpoint(&mut self, base: BaseMotion<Lanes<S>>) {
        self.base = base;
        self.half_step();
        self.pose = kinematics::slider_pose(&self.constants, &self.slider, base.displacement);
        unroll!(slot < ROWS / 2 {
            let (side, push) = (CORNERS[slot * 8 / ROWS].end as f32, -CORNERS[slot].face as f32);
            let push = if ROWS == 4 { None } else { Some(push) };
            self.corners[slot] = kinematics::find_corner(side, push, &self.patches[slot * 4 / ROWS], &self.constants, &self.pose, &self.modal);
        });
    }

    /// Stage 2: measures the gaps.
    #[inline(always)]
    pub fn close_contacts(&mut self) {
        unroll!(slot < ROWS / 2 {
            let (contact, gap) = kinematics::touch(&self.corners[slot], &self.constants, &self.pose);
            self.progress.nearest_other = self.progress.nearest_other.min(gap.other_distance);
            self.problem.open_slot(slot, &gap, self.corners[slot].push, &self.percussions[slot], self.constants.friction);
            self.contacts[slot] = contact;
        });
    }

    /// Each row's entry at x, at z and at φ.
    #[inline(always)]
    fn slider_rows(&self) -> [[Lanes<S>; ROWS]; 3] {
        let mut rows = [[self.phase; ROWS]; 3];
        for slot in 0..ROWS / 2 {
            for (row, entries) in rows.iter_mut().zip(self.contacts[slot].slider_entries()) {
                [row[2 * slot], row[2 * slot + 1]] = entries;
            }
        }
        rows
    }

    #[inline(always)]
    fn approach(&self, free: Lanes<S>, before: Lanes<S>) -> [Lanes<S>; 2] {
        [
            free.plus(self.constants.normal_restitution, before),
            free.plus(self.constants.tangential_restitution, before),
        ]
    }

    /// Stage 3: takes the velocities of a step without contact, and poses the contact problem.
    #[inline(always)]
    pub fn assemble(&mut self, variant: &Variant, slope_products: Option<&SlopeProducts<S, N>>) {
        self.find_free_velocities(variant, slope_products);
        let (one, slider) = (self.phase.splat(1.0), self.slider);
        let [along, up, about] = self.slider_rows();
        let climb = slider.u_z - self.base.velocity;
        let mut assembly = Assembly::new(one);
        assembly.add(&up, one, self.approach(climb - self.constants.gravity, climb));
        assembly.add(
            &along,
            self.constants.axial_mobility,
            self.approach(slider.u_x - self.constants.pull, slider.u_x),
        );
        assembly.add(
            &about,
            self.constants.inverse_inertia,
            self.approach(slider.u_phi, slider.u_phi),
        );
        // With its length hidden, this stays a loop. Unrolled, the optimiser would compute all
        // entries before any sum, and run out of registers.
        for n in 0..black_box(N) {
            let mut entries = [one; ROWS];
            unroll!(slot < ROWS / 2 {
                [entries[2 * slot], entries[2 * slot + 1]] = self.contacts[slot].modal_entries(&self.corners[slot], &self.patches[slot * 4 / ROWS], n);
            });
            self.modal_rows[n] = entries;
            assembly.add(&entries, one, self.approach(self.free[n], self.modal[n].u));
        }
        self.problem.pose(&assembly);
    }

    /// Stage 4, after the sweeps: applies the percussions, goes to the end of the step and adds it
    /// to the sums.
    #[inline(always)]
    pub fn end_step(&mut self, solution: &[Lanes<S>; ROWS]) {
        let (zero, [along, up, about]) = (self.phase.splat(-0.0), self.slider_rows());
        let (constants, slider) = (&self.constants, &mut self.slider);
        for n in 0..N {
            self.modal[n].u = plus_dot(self.free[n], &self.modal_rows[n], solution);
        }
        let axial = plus_dot(zero, &along, solution);
        slider.u_x = (slider.u_x - constants.pull).plus(constants.axial_mobility, axial);
        slider.u_z = plus_dot(slider.u_z - constants.gravity, &up, solution);
        slider.u_phi =
            slider.u_phi.plus(constants.inverse_inertia, plus_dot(zero, &about, solution));
        for slot in 0..ROWS / 2 {
            self.percussions[slot].normal = solution[2 * slot] * self.contacts[slot].secant;
            self.percussions[slot].tangential = solution[2 * slot + 1] * self.contacts[slot].secant;
        }
        self.half_step();
        self.observe(axial);
    }

    #[inline(always)]
    fn observe(&mut self, axial: Lanes<S>) {
        let (slider, sums) = (&self.slider, &mut self.sums);
        let spin = slider.u_phi * self.constants.inertia;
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
        self.progress.farthest = self.progress.farthest.max((self.leg.off_middle + slider.x).abs());
    }
}
