//! A map as named arrays, tables and lines of text. Folders and the library both take them from here.

pub(crate) mod arrays;
pub(crate) mod device;
pub(crate) mod findings;
pub(crate) mod harvest;
pub(crate) mod search;
mod stepping;
pub(crate) mod summary;
pub(crate) mod tables;
pub(crate) mod trust;
