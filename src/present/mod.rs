//! What a task has found, as named arrays, tables and lines of text. Folders, the library and the
//! program all take them from here, through [`Product`].

pub(crate) mod answer;
mod array;
pub(crate) mod benchmark;
pub(crate) mod cost;
pub(crate) mod device;
mod files;
mod finding;
mod fit;
mod flow;
pub(crate) mod hardware;
pub(crate) mod machine;
pub(crate) mod map;
pub(crate) mod measured;
pub(crate) mod modes;
mod product;
pub(crate) mod search;
pub(crate) mod simulation;
mod solver;
pub(crate) mod strength;
mod table;
pub(crate) mod vibration;
pub(crate) mod words;

pub(crate) use array::{Description, NamedArray};
pub(crate) use finding::Finding;
pub(crate) use product::Product;
pub(crate) use table::Table;
