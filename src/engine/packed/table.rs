//! Mode shapes as cubics about the middles of cells, so that a step needs no transcendental.

use crate::model::{ProfileKey, Shapes};
use std::collections::HashMap;
use std::sync::Arc;

/// Of one batch. They take up to 50 MB.
pub(super) const MOST_TABLES: usize = 1024;

#[derive(Debug)]
pub(crate) struct Table {
    /// A power of two, so that cell middles are exact in f32.
    pub cells: usize,
    /// For each cell and mode, the Taylor coefficients from the constant term up.
    pub cubics: Vec<[f32; 4]>,
    /// `∫σi′·σj′`, row by row.
    pub slope_products: Vec<f32>,
}

impl Table {
    /// Half a cell spans at most 0.08 rad of the highest mode, where the beam is bare.
    pub fn cells(shapes: &Shapes) -> usize {
        ((shapes.integrals.roots[shapes.count() - 1] / 0.16).clamp(128.0, 4096.0) as usize)
            .next_power_of_two()
    }

    /// Modes past those of `shapes`, up to `padded_modes`, are zero everywhere.
    fn new(shapes: &Shapes, padded_modes: usize) -> Self {
        let cells = Self::cells(shapes);
        let mut cubics = vec![[0.0; 4]; cells * padded_modes];
        for (cell, row) in cubics.chunks_mut(padded_modes).enumerate() {
            for (mode, cubic) in row.iter_mut().enumerate().take(shapes.count()) {
                let [s0, s1, s2, s3] = shapes.derivatives(mode, (cell as f64 + 0.5) / cells as f64);
                *cubic = [s0, s1, s2 / 2.0, s3 / 6.0].map(|value| value as f32);
            }
        }
        let slope_products = (0..padded_modes * padded_modes)
            .map(|at| {
                shapes.integrals.slope_products[(at / padded_modes, at % padded_modes)] as f32
            })
            .collect();
        Self { cells, cubics, slope_products }
    }
}

/// The tables that have been made.
#[derive(Default)]
pub(super) struct Tables(HashMap<(ProfileKey, usize), Arc<Table>>);

impl Tables {
    pub fn of(&mut self, shapes: &Shapes, padded_modes: usize) -> Arc<Table> {
        if self.0.len() >= 2 * MOST_TABLES {
            self.0.retain(|_, table| Arc::strong_count(table) > 1);
        }
        let entry = self.0.entry((shapes.profile.key(), padded_modes));
        entry.or_insert_with(|| Arc::new(Table::new(shapes, padded_modes))).clone()
    }
}
