//! Whole tasks. Each passes values from stage to stage, and returns what to tell the user.

pub(crate) mod basin;
pub(crate) mod bench;
mod check;
mod converge;
mod digest_files;
pub(crate) mod estimate;
pub(crate) mod finished;
pub(crate) mod hardware;
pub(crate) mod merge;
pub(crate) mod modes;
mod publish;
mod recorder;
pub(crate) mod search;
mod searcher;
mod session;
pub(crate) mod trajectory;
pub(crate) mod verify;

pub(crate) use session::Settings;
