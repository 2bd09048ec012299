//! Projected Gauss-Seidel with a fixed number of sweeps. Twin of `shaders/contact_solver.wgsl`.
//!
//! Row `2·slot` is a slot's normal row and `2·slot + 1` its tangential row.

use super::kinematics::{Contact, Vector};
use super::lanes::Lanes;
use crate::engine::packed::layout::{Constants, Percussion};
use fearless_simd::Simd;

/// Keeps a row along which nothing can move from dividing by zero.
const LEAST_DIAGONAL: f32 = 1e-12;

/// `P_i ← prox(target_i - Σ coupling_ij·P_j)`: `GP + c = 0` with each row divided by its diagonal.
#[derive(Clone, Copy)]
pub(super) struct Problem<S: Simd, const ROWS: usize> {
    coupling: [[Lanes<S>; ROWS]; ROWS],
    target: [Lanes<S>; ROWS],
    /// At a normal row, its least percussion; at the row after, its greatest. Zero when open.
    bounds: [Lanes<S>; ROWS],
    /// At a normal row, μ with the sign of its percussion.
    friction: [Lanes<S>; ROWS],
    pub percussions: [Lanes<S>; ROWS],
}

#[inline(always)]
fn dot<S: Simd, const N: usize>(a: &Vector<S, N>, b: &Vector<S, N>) -> Lanes<S> {
    let mut sum = (a.z * b.z).plus(a.x, b.x).plus(a.phi, b.phi);
    for n in 0..N {
        sum = sum.plus(a.modal[n], b.modal[n]);
    }
    sum
}

/// `M⁻¹` times a row.
#[inline(always)]
pub(super) fn response<S: Simd, const N: usize>(
    row: &Vector<S, N>,
    constants: &Constants<Lanes<S>>,
) -> Vector<S, N> {
    Vector { x: row.x * constants.axial_mobility, phi: row.phi * constants.inverse_inertia, ..*row }
}

impl<S: Simd, const ROWS: usize> Problem<S, ROWS> {
    #[inline(always)]
    pub fn new(zero: Lanes<S>) -> Self {
        let zeros = [zero; ROWS];
        Self {
            coupling: [zeros; ROWS],
            target: zeros,
            bounds: zeros,
            friction: zeros,
            percussions: zeros,
        }
    }

    /// Sets a slot's admissible set, and starts it from the last step where the same corner bore.
    #[inline(always)]
    pub fn open_slot<const N: usize>(
        &mut self,
        slot: usize,
        contact: &Contact<S, N>,
        last: &Percussion<Lanes<S>>,
        friction: Lanes<S>,
    ) {
        let zero = friction.splat(0.0);
        let far = contact.closed.select(contact.push * f32::MAX, zero);
        let (least, greatest) = (far.min(zero), far.max(zero));
        let normal = (last.normal * contact.cos).max(least).min(greatest);
        self.bounds[2 * slot] = least;
        self.bounds[2 * slot + 1] = greatest;
        self.friction[2 * slot] = friction * contact.push;
        self.percussions[2 * slot] = normal;
        self.percussions[2 * slot + 1] =
            normal.equals(zero).select(zero, last.tangential * contact.cos);
    }

    /// Forms the Delassus matrix. `approach` is `u_free + ε·u` against the base, with the normal
    /// and with the tangential restitution.
    #[inline(always)]
    pub fn assemble<const N: usize>(
        &mut self,
        rows: &[Vector<S, N>; ROWS],
        approach: &[Vector<S, N>; 2],
        constants: &Constants<Lanes<S>>,
    ) {
        let mut delassus = self.coupling;
        unroll!(i < ROWS {
            let moved = response(&rows[i], constants);
            unroll!(j < ROWS {
                if j >= i {
                    delassus[i][j] = dot(&moved, &rows[j]);
                    delassus[j][i] = delassus[i][j];
                }
            });
            let diagonal = delassus[i][i];
            let gain = diagonal.splat(1.0) / (diagonal + LEAST_DIAGONAL);
            self.target[i] = -gain * dot(&rows[i], &approach[i % 2]);
            unroll!(j < ROWS {
                if j != i {
                    self.coupling[i][j] = gain * delassus[i][j];
                }
            });
        });
    }

    /// Projects one row.
    #[inline(always)]
    pub fn relax(&mut self, row: usize) {
        // The row just before comes last, because its percussion is the last to be known.
        let mut trial = self.target[row];
        for ahead in 1..ROWS {
            let other = (row + ahead) % ROWS;
            trial = trial.minus(self.coupling[row][other], self.percussions[other]);
        }
        self.percussions[row] = if row.is_multiple_of(2) {
            trial.max(self.bounds[row]).min(self.bounds[row + 1])
        } else {
            let limit = self.friction[row - 1] * self.percussions[row - 1];
            trial.min(limit).max(-limit)
        };
    }
}
