//! Mode shapes as cubics about the middles of cells, so that a step needs no transcendental.

use crate::model::Shapes;

#[derive(Debug)]
pub(crate) struct Table {
    /// A power of two, so that cell middles are exact in f32.
    pub cells: usize,
    /// For each cell and mode, the Taylor coefficients from the constant term up.
    pub cubics: Vec<[f32; 4]>,
    /// `∫σi′·σj′`, row by row.
    pub slope_products: Vec<f32>,
    /// Modes, padded modes and the bits of the clamp flexibility.
    pub key: (usize, usize, u64),
}

impl Table {
    /// Modes past those of `shapes`, up to `padded_modes`, are zero everywhere.
    pub fn new(shapes: &Shapes, padded_modes: usize) -> Self {
        // Half a cell spans at most 0.08 rad of the highest mode.
        let cells = (shapes.root(shapes.count() - 1) / 0.16).max(128.0) as usize;
        let cells = cells.next_power_of_two();
        let mut cubics = vec![[0.0; 4]; cells * padded_modes];
        for (cell, row) in cubics.chunks_mut(padded_modes).enumerate() {
            for (mode, cubic) in row.iter_mut().enumerate().take(shapes.count()) {
                let [s0, s1, s2, s3] = shapes.derivatives(mode, (cell as f64 + 0.5) / cells as f64);
                *cubic = [s0, s1, s2 / 2.0, s3 / 6.0].map(|value| value as f32);
            }
        }
        let slope_products = (0..padded_modes * padded_modes)
            .map(|at| shapes.slope_products[(at / padded_modes, at % padded_modes)] as f32)
            .collect();
        Self { cells, cubics, slope_products, key: Self::key(shapes, padded_modes) }
    }

    fn key(shapes: &Shapes, padded_modes: usize) -> (usize, usize, u64) {
        (shapes.count(), padded_modes, shapes.flexibility.to_bits())
    }

    pub fn serves(&self, shapes: &Shapes, padded_modes: usize) -> bool {
        self.key == Self::key(shapes, padded_modes)
    }
}
