//! A piezo patch or a coil, with a resistive load.
//!
//! After Erturk and Inman, doi:10.1115/1.2890402 and doi:10.1088/0964-1726/18/2/025009. Both kinds have
//! one state y, the patch's voltage or the coil's current, with `S·ẏ + y/R = θ·u`, and they put
//! the force `-θ·y` on the modes. For a patch S is the capacitance and R the load. For a coil S is the
//! inductance, and 1/R the resistance of coil and load.

use super::Vector;
use super::profile::Cover;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layers {
    One,
    /// One on each face.
    Series,
    Parallel,
}

/// A piezoelectric patch, which is as wide as the beam.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub cover: Cover,
    /// The thickness of one layer.
    pub thickness: f64,
    pub layers: Layers,
    pub youngs_modulus: f64,
    pub density: f64,
}

impl Patch {
    pub fn layer_count(&self) -> f64 {
        if self.layers == Layers::One { 1.0 } else { 2.0 }
    }

    /// On a beam of this thickness and modulus: the distance from the neutral axis to the middle of a
    /// layer, and the bending stiffness that it adds to a unit of width.
    pub fn bending(&self, thickness: f64, modulus: f64) -> [f64; 2] {
        let (layer, core) = (self.youngs_modulus * self.thickness, modulus * thickness);
        let apart = (thickness + self.thickness) / 2.0;
        let shift = if self.layers == Layers::One { apart * layer / (layer + core) } else { 0.0 };
        let gyration_squared = self.thickness.powi(2) / 12.0 + (apart - shift).powi(2);
        [apart - shift, self.layer_count() * layer * gyration_squared + core * shift * shift]
    }

    /// What the wiring makes of one layer's coupling, and of its capacitance.
    pub fn wiring(&self) -> [f64; 2] {
        match self.layers {
            Layers::One => [1.0, 1.0],
            Layers::Series => [1.0, 0.5],
            Layers::Parallel => [2.0, 2.0],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Transducer {
    Piezo { capacitance: f64 },
    Coil { resistance: f64, inductance: f64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub transducer: Transducer,
    /// The coupling θ of each mode.
    pub coupling: Vector,
    /// The load's resistance, Ω.
    pub load: f64,
}

impl Circuit {
    /// `[leak, gain]` of the step `y ← y - leak·y + gain·θ·u`, which is exact while u is constant.
    pub fn step(&self, time_step: f64) -> [f64; 2] {
        let (storage, response) = match self.transducer {
            Transducer::Piezo { capacitance } => (capacitance, self.load),
            Transducer::Coil { resistance, inductance } if resistance + self.load == 0.0 => {
                return [0.0, time_step / inductance];
            }
            Transducer::Coil { resistance, inductance } => {
                (inductance, 1.0 / (resistance + self.load))
            }
        };
        let leak = -(-time_step / (response * storage)).exp_m1();
        [leak, response * leak]
    }

    /// The voltage across the load, over y.
    pub fn volts(&self) -> f64 {
        match self.transducer {
            Transducer::Piezo { .. } => 1.0,
            Transducer::Coil { .. } => self.load,
        }
    }

    /// The power in the load, over y².
    pub fn watts(&self) -> f64 {
        if self.load == 0.0 { 0.0 } else { self.volts().powi(2) / self.load }
    }
}
