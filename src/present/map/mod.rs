//! A map as arrays, tables and lines of text.

pub(crate) mod arrays;
pub(crate) mod findings;
mod harvest;
mod stepping;
mod summary;
mod tables;
pub(crate) mod trust;

use super::{NamedArray, Product, Table};
use crate::analysis::Map;
use crate::ensemble::Work;

impl Product for Map {
    fn command(&self) -> &'static str {
        "basin"
    }

    fn config(&self) -> toml::Table {
        self.plan.scenario.resolved()
    }

    fn lines(&self) -> Vec<String> {
        summary::lines(self)
    }

    fn json(&self) -> serde_json::Value {
        summary::json(self)
    }

    fn warnings(&self) -> Vec<String> {
        summary::warnings(self)
    }

    fn arrays(&self) -> Vec<NamedArray<'_>> {
        arrays::of(self)
    }

    fn tables(&self) -> Vec<Table<'_>> {
        tables::of(self)
    }

    fn work(&self) -> Option<Work> {
        Some(self.results.work.clone())
    }
}
