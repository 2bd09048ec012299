//! Gaps and force directions. Twin of `shaders/kinematics.wgsl`.
//!
//! Each row of `Wᵀ` is divided by `-ξ·cos θ`, and its percussion multiplied by the same. Projected
//! Gauss-Seidel gives the same result under such a scaling, and the rows lose most of their products.

use super::lanes::{Lanes, Mask};
use crate::engine::packed::layout::{Constants, Modal, Slider};
use crate::engine::packed::table::Table;
use fearless_simd::Simd;

/// Generalised velocities, or a row of `Wᵀ`.
#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd, const N: usize> {
    pub modal: [Lanes<S>; N],
    pub x: Lanes<S>,
    pub z: Lanes<S>,
    pub phi: Lanes<S>,
}

/// The mode shapes near one end of the slider.
#[derive(Clone, Copy)]
pub(super) struct Patch<S: Simd, const N: usize> {
    cell: Lanes<S>,
    /// From the cell's middle to the end of an upright slider at its anchor.
    origin: Lanes<S>,
    cubics: [[Lanes<S>; 4]; N],
}

impl<S: Simd, const N: usize> Patch<S, N> {
    /// A patch in no cell yet.
    #[inline(always)]
    pub fn new(zero: Lanes<S>) -> Self {
        Self { cell: zero.splat(-1.0), origin: zero, cubics: [[zero; 4]; N] }
    }

    /// Moves to the cell under the end at `side` (-1 left, +1 right).
    #[inline(always)]
    pub fn refresh(
        &mut self,
        side: f32,
        table: &Table,
        constants: &Constants<Lanes<S>>,
        anchor: Lanes<S>,
        slider: &Slider<Lanes<S>>,
    ) {
        let (cells, arm) = (table.cells as f32, constants.half_spacing * side);
        let at = (anchor + slider.x + arm).plus(slider.phi, constants.mass_offset);
        let cell = (at * cells).max(at.splat(0.0)).min(at.splat(cells - 1.0)).floor();
        let mut moved = !cell.equals(self.cell).bits() & ((1 << Lanes::<S>::WIDTH) - 1);
        self.cell = cell;
        self.origin = anchor - (cell + 0.5) * (1.0 / cells) + arm;
        while moved != 0 {
            let lane = moved.trailing_zeros() as usize % Lanes::<S>::WIDTH;
            moved &= moved - 1;
            let first = self.cell.words()[lane] as usize * N;
            let scale = constants.shape_scale.words()[lane];
            for (cubic, source) in self.cubics.iter_mut().zip(&table.cubics[first..first + N]) {
                for (coefficient, value) in cubic.iter_mut().zip(source) {
                    coefficient.words_mut()[lane] = value * scale;
                }
            }
        }
    }
}

/// The slider's place and attitude at the midpoint.
pub(super) struct Pose<S: Simd> {
    /// The hole's centre: from the anchor, and above the base.
    x: Lanes<S>,
    z: Lanes<S>,
    sin: Lanes<S>,
    cos: Lanes<S>,
    /// 1 - cos φ.
    versine: Lanes<S>,
}

#[inline(always)]
pub(super) fn pose<S: Simd>(
    constants: &Constants<Lanes<S>>,
    slider: &Slider<Lanes<S>>,
    base: Lanes<S>,
) -> Pose<S> {
    let square = slider.phi * slider.phi;
    let sin = slider.phi * square.polynomial([1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0]);
    let versine = square * square.polynomial([0.5, -1.0 / 24.0, 1.0 / 720.0]);
    Pose {
        x: slider.x.plus(sin, constants.mass_offset),
        z: (slider.height - base).minus(versine, constants.mass_offset),
        sin,
        cos: sin.splat(1.0) - versine,
        versine,
    }
}

/// The middle of the hole at one end, against the beam.
pub(super) struct End<S: Simd> {
    /// In the patch's coordinate.
    x: Lanes<S>,
    /// Above the base.
    z: Lanes<S>,
    /// Above the beam's axis.
    pub rise: Lanes<S>,
    slope: Lanes<S>,
    /// The beam's deflection as a cubic in the patch's coordinate.
    deflection: [Lanes<S>; 4],
    /// From the centre of mass along the hole, ±b/2.
    arm: Lanes<S>,
}

/// A cubic's value and slope.
#[inline(always)]
fn evaluate<S: Simd>(cubic: &[Lanes<S>; 4], at: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let second = cubic[2].plus(cubic[3], at);
    let first = cubic[1].plus(second, at);
    (cubic[0].plus(first, at), first.plus(second.plus(cubic[3], at), at))
}

#[inline(always)]
pub(super) fn end<S: Simd, const N: usize>(
    side: f32,
    patch: &Patch<S, N>,
    constants: &Constants<Lanes<S>>,
    pose: &Pose<S>,
    modal: &[Modal<Lanes<S>>; N],
) -> End<S> {
    let arm = if side < 0.0 { -constants.half_spacing } else { constants.half_spacing };
    let x = (patch.origin + pose.x).minus(pose.versine, arm);
    let z = pose.z.minus(pose.sin, arm);
    let mut deflection = patch.cubics[0];
    for term in 0..4 {
        deflection[term] = deflection[term] * modal[0].q;
        for n in 1..N {
            deflection[term] = deflection[term].plus(patch.cubics[n][term], modal[n].q);
        }
    }
    let (axis, slope) = evaluate(&deflection, x);
    End { x, z, rise: z - axis, slope, deflection, arm }
}

pub(super) struct Contact<S: Simd, const N: usize> {
    pub normal: Vector<S, N>,
    pub tangential: Vector<S, N>,
    pub closed: Mask<S>,
    /// -ξ: the sign of the percussion on the beam.
    pub push: Lanes<S>,
    pub cos: Lanes<S>,
    pub secant: Lanes<S>,
    /// How far the end's other corner is from the beam's axis.
    pub other_distance: Lanes<S>,
}

/// The contact of the corner that pushes the beam up (`push` = 1) or down (-1).
#[inline(always)]
pub(super) fn contact<S: Simd, const N: usize>(
    end: &End<S>,
    push: Lanes<S>,
    patch: &Patch<S, N>,
    constants: &Constants<Lanes<S>>,
    pose: &Pose<S>,
) -> Contact<S, N> {
    let one = push.splat(1.0);
    let drop = push * constants.half_hole;
    let (corner_x, corner_z) = (end.x.minus(drop, pose.sin), end.z.minus(drop, pose.cos));

    // One Newton step to the closest point: the foot of the corner on the tangent under the hole.
    let along = (end.slope * end.rise.minus(drop, pose.cos)).minus(drop, pose.sin);
    let closest = end.x + along / one.plus(end.slope, end.slope);
    let (axis, slope) = evaluate(&end.deflection, closest);
    let secant = one.plus(slope, slope).sqrt();
    let cos = one / secant;
    let distance = (corner_z - axis).minus(slope, corner_x - closest) * cos;
    let lever = distance * cos;

    let across = constants.mass_offset - drop;
    let arm_x = (pose.cos * end.arm).plus(pose.sin, across);
    let arm_z = (pose.cos * across).minus(pose.sin, end.arm);
    let mut normal = Vector { modal: [one; N], x: slope, z: -one, phi: arm_x.plus(slope, arm_z) };
    let mut tangential =
        Vector { modal: [one; N], x: one, z: slope, phi: arm_z.minus(slope, arm_x) };
    for n in 0..N {
        let (shape, shape_slope) = evaluate(&patch.cubics[n], closest);
        normal.modal[n] = shape;
        tangential.modal[n] = (lever * shape_slope).minus(slope, shape);
    }
    let own_distance = -push * distance;
    let opening = (constants.half_hole + constants.half_hole) * cos;
    Contact {
        normal,
        tangential,
        closed: own_distance.at_most(constants.half_thickness),
        push,
        cos,
        secant,
        other_distance: (-own_distance).plus(opening, pose.cos.minus(slope, pose.sin)),
    }
}
