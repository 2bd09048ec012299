//! Pictures and the report, as bytes. A figure is drawn once, as SVG, and the PNG is rendered from that.

pub(crate) mod animation;
mod branches;
mod check;
mod colours;
pub(crate) mod curves;
mod figure;
mod gallery;
mod harvest;
mod maps;
mod raster;
pub(crate) mod report;
mod scale;
pub(crate) mod search;
mod stepping;
mod svg;
pub(crate) mod trajectory;

pub(crate) use figure::Figure;
pub(crate) use gallery::gallery;

/// At most `most` of the items, evenly spread, with the first and the last.
fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|k| items[k * (items.len() - 1) / (count - 1).max(1)]).collect()
}
