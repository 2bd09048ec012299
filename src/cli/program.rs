//! From the arguments to the exit status.

use super::commands::Cli;
use super::{signals, terminal};
use crate::error::Result;
use crate::monitor::Monitor;
use clap::Parser;
use std::ffi::OsString;
use std::sync::Arc;

/// The progress bar is gone when this returns.
fn execute(cli: Cli) -> Result<Vec<String>> {
    let (interrupted, mut terminal) = (Arc::default(), terminal::Terminal::default());
    if cli.can_stop() {
        signals::raise_on_signal(&interrupted)?;
    }
    cli.run(
        &Monitor::default()
            .with_cancel(&interrupted)
            .with_listener(move |event| terminal.show(event)),
    )
}

/// The first argument is the program's name.
pub(super) fn run(arguments: impl Iterator<Item = OsString>) -> u8 {
    let outcome = match Cli::try_parse_from(arguments) {
        Ok(cli) => execute(cli).and_then(|lines| terminal::print(&lines)),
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
