//! The command line: one thin file a command.

mod analyze;
mod arguments;
mod basin;
mod check;
mod devices;
mod init;
mod merge;
mod modes;
mod search;
mod signals;
mod simulate;
mod terminal;
mod verify;

use crate::error::Result;
use crate::monitor::Monitor;
use clap::{CommandFactory, Parser};
use std::process::ExitCode;
use std::sync::Arc;

/// Basin-of-attraction maps of a shaken beam with a loose sliding mass
#[derive(Parser)]
#[command(
    name = "beamslider",
    bin_name = "beamslider",
    version,
    after_help = "\
Examples:
  beamslider init                        write a commented config, quick.toml
  beamslider basin quick.toml            compute its map into quick/
  beamslider simulate quick.toml -o one  one trajectory, with plots
  beamslider verify quick.toml           check this machine's GPU and CPU

Exit status: 0 on success, 2 on bad input, 1 on any other failure.
The model is that of Krack et al. (2017), doi:10.1007/s00419-016-1218-5."
)]
enum Cli {
    Init(init::Init),
    Basin(basin::Basin),
    Simulate(simulate::Simulate),
    Modes(modes::Modes),
    Search(search::Search),
    Check(check::Check),
    Analyze(analyze::Analyze),
    Merge(merge::Merge),
    Verify(verify::Verify),
    /// List the adapters and the SIMD level, and what `auto` picks
    #[command(after_help = "Example:\n  beamslider devices")]
    Devices,
    /// Measure this machine's engines, in under a minute
    #[command(after_help = "Example:\n  beamslider bench > speed.md")]
    Bench(arguments::Machine),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  beamslider completions bash > ~/.local/share/bash-completion/completions/beamslider"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// The progress bar is gone when this returns.
fn execute(cli: Cli) -> Result<Vec<String>> {
    let (interrupted, mut terminal) = (Arc::default(), terminal::Terminal::default());
    if matches!(
        cli,
        Cli::Basin(_) | Cli::Search(_) | Cli::Simulate(_) | Cli::Check(_) | Cli::Merge(_)
    ) {
        signals::raise_on_signal(&interrupted)?;
    }
    let monitor = &Monitor::default()
        .with_cancel(&interrupted)
        .with_listener(move |event| terminal.show(event));
    match cli {
        Cli::Init(command) => command.run(),
        Cli::Basin(command) => command.run(monitor),
        Cli::Simulate(command) => command.run(monitor),
        Cli::Modes(command) => command.run(monitor),
        Cli::Search(command) => command.run(monitor),
        Cli::Check(command) => command.run(monitor),
        Cli::Analyze(command) => command.run(monitor),
        Cli::Merge(command) => command.run(monitor),
        Cli::Verify(command) => command.run(monitor),
        Cli::Devices => Ok(devices::run()),
        Cli::Bench(machine) => {
            crate::study::bench::bench(&machine.request(crate::Backend::Auto), monitor)
        }
        Cli::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "beamslider", &mut script);
            Ok(vec![String::from_utf8_lossy(&script).into_owned()])
        }
    }
}

/// The `beamslider` program. Not part of the library's interface.
pub fn main() -> ExitCode {
    let outcome = match Cli::try_parse() {
        Ok(cli) => execute(cli).and_then(|lines| terminal::print(&lines)),
        Err(refusal) if refusal.use_stderr() => refusal.exit(),
        Err(help) => terminal::printed(help.print()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::say(format!("error: {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}
