//! Pictures and the report, as bytes. A figure is drawn once, as SVG, and the PNG is rendered from that.

pub(crate) mod animation;
mod branches;
mod check;
mod colours;
pub(crate) mod curves;
mod figure;
mod gallery;
mod maps;
mod raster;
pub(crate) mod report;
mod scale;
mod svg;
pub(crate) mod trajectory;

pub(crate) use gallery::gallery;
pub(crate) use svg::Picture;

use crate::analysis::Map;
use crate::config::number;

impl Map {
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
