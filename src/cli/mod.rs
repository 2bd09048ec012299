//! The command line: one thin file a command.

mod analyze;
mod arguments;
mod basin;
mod devices;
mod init;
mod merge;
mod modes;
mod simulate;
mod verify;

use crate::error::Result;
use crate::notice;
use clap::{CommandFactory, Parser};
use std::io::Write;
use std::process::ExitCode;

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

/// A reader that has gone away, as `head` does, is no failure.
fn print(lines: &[String]) {
    drop(writeln!(std::io::stdout(), "{}", lines.join("\n")));
}

fn execute(cli: Cli) -> Result<Vec<String>> {
    match cli {
        Cli::Init(command) => command.run(),
        Cli::Basin(command) => command.run(),
        Cli::Simulate(command) => command.run(),
        Cli::Modes(command) => command.run(),
        Cli::Analyze(command) => command.run(),
        Cli::Merge(command) => command.run(),
        Cli::Verify(command) => command.run(),
        Cli::Devices => Ok(devices::run()),
        Cli::Bench(machine) => crate::study::bench::bench(&machine.request(crate::Backend::Auto)),
        Cli::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "beamslider", &mut script);
            Ok(vec![String::from_utf8_lossy(&script).into_owned()])
        }
    }
}

/// The `beamslider` program. Not part of the library's interface.
pub fn main() -> ExitCode {
    match execute(Cli::parse()) {
        Ok(lines) => {
            print(&lines);
            ExitCode::SUCCESS
        }
        Err(error) => {
            notice::say(format!("error: {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}
