//! Pictures and the report. A figure is drawn once, as SVG, and the PNG is rendered from that.

pub(crate) mod animation;
pub(crate) mod branches;
mod colours;
pub(crate) mod curves;
mod figure;
pub(crate) mod maps;
mod raster;
pub(crate) mod report;
mod scale;
mod svg;
pub(crate) mod trajectory;

pub(crate) use figure::Figure;

use crate::analysis::Attractors;
use crate::config::number;
use crate::ensemble::{Plan, Results};

/// A finished map, as the plots see it.
#[derive(Clone, Copy)]
pub(crate) struct Map<'a> {
    pub plan: &'a Plan,
    pub results: &'a Results,
    pub attractors: &'a Attractors,
}

impl Map<'_> {
    /// `friction = 0.1, ...` for these axes at a cell.
    fn describe(&self, axes: impl IntoIterator<Item = usize>, cell: usize) -> String {
        let values = self.plan.scenario.values_at(cell);
        let keys = axes.into_iter().map(|axis| self.plan.scenario.axes[axis].key);
        let parts: Vec<String> = keys
            .map(|key| {
                format!("{} = {} {}", key.short_name(), number(values.get(key)), key.unit())
                    .trim_end()
                    .to_owned()
            })
            .collect();
        parts.join(", ")
    }
}

/// At most `most` of the items, evenly spread, with the first and the last.
fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|k| items[k * (items.len() - 1) / (count - 1).max(1)]).collect()
}
