//! The beam in SI: natural frequencies, shapes of unit modal mass and mid-plane stretching.

use super::{MAX_MODES, Shapes, Vector};
use std::sync::Arc;

/// A beam of rectangular section, as a config describes it. A rigid clamp is infinitely stiff.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BeamSpec {
    pub length: f64,
    /// The thickness that resists bending.
    pub thickness: f64,
    /// The distance 2r between the faces that the slider touches.
    pub contact_thickness: f64,
    pub mass: f64,
    pub density: f64,
    pub youngs_modulus: f64,
    pub damping_ratio: f64,
    pub stretching: bool,
    pub clamp_rotational_stiffness: f64,
    pub clamp_axial_stiffness: f64,
}

impl BeamSpec {
    fn area(&self) -> f64 {
        self.mass / (self.density * self.length)
    }

    pub fn width(&self) -> f64 {
        self.area() / self.thickness
    }

    fn bending_stiffness(&self) -> f64 {
        self.youngs_modulus * self.area() * self.thickness.powi(2) / 12.0
    }

    /// `EI/(k_r·ℓ)`, the one number on which the mode shapes depend.
    pub fn clamp_flexibility(&self) -> f64 {
        self.bending_stiffness() / (self.clamp_rotational_stiffness * self.length)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Beam {
    pub spec: BeamSpec,
    pub shapes: Arc<Shapes>,
    /// Natural angular frequencies ωn, rad/s.
    pub omega: Vector,
    /// `Γn = ∫ρA·sn dx`, √kg.
    pub participation: Vector,
    /// `k = 1/(ℓ/EA + 1/k_axial)`, N/m; zero without stretching.
    pub axial_stiffness: f64,
}

impl Beam {
    /// `shapes` must be those of `spec`'s clamp flexibility.
    pub fn new(spec: BeamSpec, shapes: Arc<Shapes>) -> Self {
        let unit_omega = (spec.bending_stiffness() / (spec.mass * spec.length.powi(3))).sqrt();
        let (mut omega, mut participation) = (Vector::zeros(), Vector::zeros());
        for n in 0..shapes.count() {
            omega[n] = shapes.root(n).powi(2) * unit_omega;
            participation[n] = shapes.means[n] * spec.mass.sqrt();
        }
        let compliance =
            spec.length / (spec.youngs_modulus * spec.area()) + 1.0 / spec.clamp_axial_stiffness;
        let axial_stiffness = if spec.stretching { 1.0 / compliance } else { 0.0 };
        Self { spec, shapes, omega, participation, axial_stiffness }
    }

    pub fn modes(&self) -> usize {
        self.shapes.count()
    }

    pub fn highest_omega(&self) -> f64 {
        self.omega[self.modes() - 1]
    }

    /// `s(x)`, `s′(x)` and `s″(x)`, so that `w(x) = s(x)·q`.
    pub fn shape(&self, x: f64) -> [Vector; 3] {
        let (per_length, scale) = (1.0 / self.spec.length, 1.0 / self.spec.mass.sqrt());
        let [mut values, mut slopes, mut curvatures] = [Vector::zeros(); 3];
        for n in 0..self.modes() {
            let [value, slope, curvature, _] = self.shapes.derivatives(n, x * per_length);
            values[n] = value * scale;
            slopes[n] = slope * scale * per_length;
            curvatures[n] = curvature * scale * per_length.powi(2);
        }
        [values, slopes, curvatures]
    }

    /// The elastic deflection `w(x)`, m.
    pub fn deflection(&self, x: f64, q: &Vector) -> f64 {
        self.shape(x)[0].dot(q)
    }

    /// `-(k/2)·(qᵀSq)·Sq` with `S_ij = ∫si′·sj′ dx`.
    pub fn stretching_force(&self, q: &Vector) -> Vector {
        let mut force = Vector::zeros();
        if self.spec.stretching {
            let modal = q.fixed_rows::<MAX_MODES>(0);
            let sq = self.shapes.slope_products * modal / (self.spec.mass * self.spec.length);
            let tension = self.axial_stiffness / 2.0 * modal.dot(&sq);
            force.fixed_rows_mut::<MAX_MODES>(0).copy_from(&(-tension * sq));
        }
        force
    }
}
