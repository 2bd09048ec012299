//! Whole tasks. Each is a function that returns a typed result, and with a folder also publishes it.

mod batch_size;
mod comparison;
pub(crate) mod export;
pub(crate) mod fit;
pub(crate) mod flow;
mod former_stages;
mod hardware;
pub(crate) mod machine;
pub(crate) mod map;
pub(crate) mod modes;
pub(crate) mod redraw;
pub(crate) mod search;
mod session;
pub(crate) mod trajectory;

pub(crate) use session::Settings;
