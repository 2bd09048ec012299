//! Mode shapes as cubics about the middles of cells, so that a step needs no transcendental.

use crate::model::{ProfileKey, Shapes};
use std::collections::HashMap;
use std::sync::Arc;

/// The most tables of one batch. So many take up to 50 MB.
pub(super) const MOST_TABLES: usize = 1024;

#[derive(Debug)]
pub(crate) struct ShapeTable {
    /// An engine numbers its tables in the order in which it makes them.
    pub number: u64,
    pub modes: usize,
    /// It is a power of two, so that the cells' middles are exact in f32.
    pub cells: usize,
    /// For each cell and mode, the Taylor coefficients from the constant term up.
    pub cubics: Vec<[f32; 4]>,
    /// The integrals `∫σi′·σj′`, row by row.
    pub slope_products: Vec<f32>,
    /// For each turn and gauge: its place, 1 if a patch covers it and else 0, and each mode's σ″.
    pub gauges: Vec<f32>,
}

impl ShapeTable {
    fn new(shapes: &Shapes, number: u64) -> Self {
        let (modes, integrals) = (shapes.count(), &shapes.integrals);
        // Half a cell spans at most 0.08 rad of the highest mode, where the beam is bare.
        let cells =
            ((integrals.roots[modes - 1] / 0.16).clamp(128.0, 4096.0) as usize).next_power_of_two();
        let cubic = |at: usize| {
            let middle = ((at / modes) as f64 + 0.5) / cells as f64;
            let [s0, s1, s2, s3] = shapes.derivatives(at % modes, middle);
            [s0, s1, s2 / 2.0, s3 / 6.0].map(|value| value as f32)
        };
        let product = |at: usize| integrals.slope_products[(at / modes, at % modes)] as f32;
        Self {
            number,
            modes,
            cells,
            cubics: (0..cells * modes).map(cubic).collect(),
            slope_products: (0..modes * modes).map(product).collect(),
            gauges: shapes
                .gauges
                .as_flattened()
                .iter()
                .flat_map(|gauge| {
                    [gauge.place, f64::from(gauge.is_covered)]
                        .into_iter()
                        .chain(gauge.curvatures.iter().copied().take(modes))
                        .map(|word| word as f32)
                })
                .collect(),
        }
    }
}

/// The tables that an engine has made.
#[derive(Default)]
pub(super) struct ShapeTables {
    known: HashMap<ProfileKey, Arc<ShapeTable>>,
    made: u64,
}

impl ShapeTables {
    /// Now and then it forgets the tables that nothing uses any more.
    pub fn of(&mut self, shapes: &Shapes) -> Arc<ShapeTable> {
        let key = shapes.profile.key();
        if let Some(table) = self.known.get(&key) {
            return table.clone();
        }
        self.made += 1;
        if self.made.is_multiple_of(MOST_TABLES as u64) {
            self.known.retain(|_, table| Arc::strong_count(table) > 1);
        }
        self.known.entry(key).or_insert(Arc::new(ShapeTable::new(shapes, self.made))).clone()
    }
}
