//! One series of numbers from a file.

/// A column of a table, a dataset, a track of a sound file or a row of a matrix.
#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    /// Its name or heading, which may hold a unit. It is empty where the file has none.
    pub label: String,
    /// The unit, where the file gives it apart from the label.
    pub unit: Option<String>,
    /// An empty cell is NaN. A column of text has no values.
    pub values: Vec<f64>,
    /// The seconds from one value to the next, where the file gives them.
    pub interval: Option<f64>,
    /// Whether the file says that its values are over something other than time.
    pub is_spectrum: bool,
}
