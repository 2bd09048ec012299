//! Pictures and the report, as bytes. `figure.rs` says what a figure shows, and `layout.rs` how it is drawn.

mod animation;
mod axes;
mod bands;
mod branches;
mod check;
mod colours;
mod curves;
mod figure;
mod fit;
mod flow;
mod formats;
mod gallery;
mod harvest;
mod kept;
mod key;
mod layout;
mod limits;
mod maps;
mod measured;
mod raster;
mod report;
mod scale;
mod search;
mod stepping;
mod stored;
mod svg;
mod text;
mod tosses;
mod trajectory;
mod vibration;

pub(crate) use gallery::Illustrated;
pub(crate) use report::Setting;
pub(crate) use stored::figures_of;

/// The most points of a curve. A panel is some 1,200 pixels wide, so more would only enlarge the SVG.
const MOST_CURVE_POINTS: usize = 4000;
/// The most dots of a scatter plot. It is a judgement: more hide each other, and only enlarge the SVG.
const MOST_DOTS: usize = 5000;

/// At most `most` of the items, evenly spread, with the first and the last.
fn thinned<T: Copy>(items: &[T], most: usize) -> Vec<T> {
    let count = items.len().min(most);
    (0..count).map(|k| items[k * (items.len() - 1) / (count - 1).max(1)]).collect()
}

/// What a title ends with to say at which values some axes are held.
fn at(held: &str) -> String {
    if held.is_empty() { String::new() } else { format!(", at {held}") }
}
