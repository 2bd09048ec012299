//! The paper's scheme as it stands in its appendix D: f64, four corners, no short cuts. It shares
//! no stepping code with the engines that it checks.

#[cfg(test)]
mod circuit_tests;
mod solver;
#[cfg(test)]
mod tests;

use super::{Engine, Fate, Roster, Tally, Turn};
use crate::error::Result;
use crate::model::{COORDINATES, Excitation, Percussions, State, System, X};
use nalgebra::SMatrix;
use solver::ContactProblem;

pub(crate) struct Reference;

impl Engine for Reference {
    fn capacity(&self) -> usize {
        1
    }

    fn take_turn(&mut self, roster: &mut Roster, turn: &mut Turn) -> Result<()> {
        turn.use_the_time(roster);
        roster.unseat_all();
        for (job, &steps) in roster.jobs.iter_mut().zip(&roster.steps) {
            job.tally = Tally::default();
            while job.tally.steps < u64::from(steps) && job.fate == Fate::Running {
                job.tally.merge(&step(&job.system, &job.excitation, &mut job.state));
                job.judge(job.system.has_escaped(&job.state));
            }
        }
        Ok(())
    }
}

/// One step of Moreau's midpoint rule.
fn step(system: &System, excitation: &Excitation, state: &mut State) -> Tally {
    let dt = system.time_step;
    let base = excitation.base_motion((state.step as f64 + 0.5) * dt);
    let midpoint = state.q + state.u * dt / 2.0;
    let inverse_mass = system.inverse_mass();
    let mut force = system.smooth_force(&midpoint, &state.u, &base);
    if let Some(circuit) = &system.circuit {
        let [leak, gain] = circuit.step(dt);
        state.circuit += gain * circuit.coupling.dot(&state.u) - leak * state.circuit;
        force -= circuit.coupling * state.circuit;
    }
    let free_change = inverse_mass.component_mul(&force) * dt;

    let contacts = system.contacts(&midpoint, &base);
    let mut directions = SMatrix::<f64, COORDINATES, 8>::zeros();
    let mut responses = directions;
    let mut offset = Percussions::zeros();
    for (corner, contact) in contacts.iter().enumerate().filter(|(_, c)| c.is_closed()) {
        for (i, row, restitution) in [
            (2 * corner, &contact.normal, system.law.normal_restitution),
            (2 * corner + 1, &contact.tangential, system.law.tangential_restitution),
        ] {
            directions.set_column(i, &row.direction);
            responses.set_column(i, &inverse_mass.component_mul(&row.direction));
            offset[i] =
                (1.0 + restitution) * row.gap_velocity(&state.u) + row.direction.dot(&free_change);
        }
    }
    let problem = ContactProblem {
        delassus: directions.tr_mul(&responses),
        offset,
        closed: contacts.each_ref().map(|contact| contact.is_closed()),
        friction: system.law.friction,
    };
    let converged = problem.solve(&system.solver, &mut state.percussions);

    state.u += free_change + responses * state.percussions;
    state.q = midpoint + state.u * dt / 2.0;
    state.step += 1;
    Tally {
        steps: 1,
        unconverged: u64::from(!converged),
        position: state.q[X] / system.length(),
        deflection: system.probe.dot(&state.q),
        energy: system.energies(state).sum(),
        axial_force: (directions.row(X) * state.percussions).x / dt,
        circuit_squared: state.circuit.powi(2),
        ..Tally::default()
    }
}
