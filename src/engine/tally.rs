//! Statistics over a stretch of steps, which merge without loss of digits.

/// Means and variances over the states at the ends of `steps` steps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub steps: u64,
    /// Steps whose contact solver hit its cap before its tolerance.
    pub unconverged: u64,
    /// x/ℓ.
    pub position: f64,
    pub position_variance: f64,
    /// At the probe, m.
    pub deflection: f64,
    pub deflection_variance: f64,
    /// J.
    pub energy: f64,
    /// The contact force on the slider along +x, N.
    pub axial_force: f64,
    /// The square of the circuit's state.
    pub circuit_squared: f64,
}

impl Tally {
    /// Takes in a further stretch (the pairwise update of Chan, Golub and LeVeque).
    #[inline(always)]
    pub fn merge(&mut self, other: &Self) {
        if other.steps == 0 {
            return;
        }
        if self.steps == 0 {
            *self = *other;
            return;
        }
        self.steps += other.steps;
        self.unconverged += other.unconverged;
        let share = other.steps as f64 / self.steps as f64;
        let blend = |own: f64, added: f64| own + share * (added - own);
        let between = |own: f64, added: f64| share * (1.0 - share) * (added - own).powi(2);
        self.position_variance = blend(self.position_variance, other.position_variance)
            + between(self.position, other.position);
        self.deflection_variance = blend(self.deflection_variance, other.deflection_variance)
            + between(self.deflection, other.deflection);
        self.position = blend(self.position, other.position);
        self.deflection = blend(self.deflection, other.deflection);
        self.energy = blend(self.energy, other.energy);
        self.axial_force = blend(self.axial_force, other.axial_force);
        self.circuit_squared = blend(self.circuit_squared, other.circuit_squared);
    }

    /// √2 times the standard deviation of the deflection: a sine's amplitude, m.
    pub fn amplitude(&self) -> f64 {
        (2.0 * self.deflection_variance).sqrt()
    }
}
