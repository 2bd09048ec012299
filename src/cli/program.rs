//! From the arguments to the exit status.

use super::arguments::HELPER;
use super::commands::Cli;

use super::{signals, terminal};
use crate::engine::gpu::Helper;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use clap::Parser;
use std::ffi::OsString;
use std::sync::Arc;

/// Runs a command and prints its reply.
fn execute(Cli { command, verbose }: Cli) -> Result<()> {
    let (interrupted, mut terminal) = (Arc::default(), terminal::Terminal::default());
    if command.can_stop() {
        signals::raise_on_signal(&interrupted)?;
    }
    let reply = command.run(
        &Monitor::default().with_cancel(&interrupted).with_listener(|event| terminal.show(event)),
    )?;
    terminal.conclude(&reply, verbose)?;
    reply.failure.map_or(Ok(()), |failure| Err(Error::failure(failure)))
}

/// The program with these arguments, of which the first is its name. Returns its exit status. `launcher`
/// starts it again: an executable, and the arguments before a command. Not part of the library's interface.
pub fn run(arguments: impl Iterator<Item = OsString>, launcher: &[OsString]) -> u8 {
    if let [program, arguments @ ..] = launcher {
        HELPER.get_or_init(|| Helper { program: program.clone(), arguments: arguments.to_vec() });
    }
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => execute(cli),
        Err(refusal) if refusal.use_stderr() => refusal.exit(),
        Err(help) => terminal::printed(help.print()),
    };
    outcome.map_or_else(
        |error| {
            terminal::say(format!("error: {error}"));
            if error.is_bad_input() { 2 } else { 1 }
        },
        |()| 0,
    )
}
