//! The command line: a thin file for each command, or for those that take the same arguments.

mod analyze;
mod arguments;
mod basin;
mod check;
mod commands;
mod export;
mod init;
mod merge;
mod modes;
mod program;
mod reply;
mod signals;
mod simulate;
mod study;
mod terminal;
mod verify;

pub use program::run;

/// The `beamslider` program. Not part of the library's interface.
pub fn main() -> std::process::ExitCode {
    let launcher = Vec::from_iter(std::env::current_exe().map(Into::into));
    program::run(std::env::args_os(), &launcher).into()
}
