//! An array with its name, shape, type, unit and meaning.

use crate::ensemble::Type;
use serde::{Deserialize, Serialize};

/// An array's entry in `run.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    #[serde(rename = "type")]
    pub kind: Type,
    pub unit: String,
    pub meaning: String,
    /// For each dimension, the key of an axis or a word such as `repeat`.
    pub dimensions: Vec<String>,
    pub shape: Vec<usize>,
}

pub(crate) struct NamedArray<'a> {
    pub name: String,
    pub description: Description,
    /// The values in C order. Each is made only when it is taken.
    pub values: Box<dyn Iterator<Item = f64> + 'a>,
    /// Whether it comes from the analysis, and so may change while the results do not.
    pub derived: bool,
}

/// The name and the length of each dimension.
pub(super) type Dimensions = Vec<(&'static str, usize)>;

/// An array's type, unit and meaning.
pub(super) type Nature<'a> = (Type, &'a str, &'a str);

impl Description {
    pub(super) fn new((kind, unit, meaning): Nature, dimensions: Dimensions) -> Self {
        let (dimensions, shape) =
            dimensions.into_iter().map(|(name, len)| (name.to_owned(), len)).unzip();
        Self { kind, unit: unit.to_owned(), meaning: meaning.to_owned(), dimensions, shape }
    }
}

impl<'a> NamedArray<'a> {
    pub fn described(
        name: &str,
        description: Description,
        values: impl Iterator<Item = f64> + 'a,
    ) -> Self {
        Self { name: name.to_owned(), description, values: Box::new(values), derived: false }
    }

    pub(super) fn new(
        name: &str,
        nature: Nature,
        dimensions: Dimensions,
        values: impl Iterator<Item = f64> + 'a,
    ) -> Self {
        Self::described(name, Description::new(nature, dimensions), values)
    }
}

/// What is known of an array of f64 before it is computed.
pub(super) struct AboutArray {
    pub name: &'static str,
    pub unit: &'static str,
    pub dimensions: &'static [&'static str],
    pub meaning: &'static str,
}

impl AboutArray {
    pub fn describe(&self, shape: &[usize]) -> Description {
        let dimensions = self.dimensions.iter().copied().zip(shape.iter().copied()).collect();
        Description::new((Type::F64, self.unit, self.meaning), dimensions)
    }

    pub fn array<'a>(
        &self,
        shape: &[usize],
        values: impl Iterator<Item = f64> + 'a,
    ) -> NamedArray<'a> {
        NamedArray::described(self.name, self.describe(shape), values)
    }
}
