//! The list of commands.

use super::arguments;
use super::reply::Reply;
use super::study::StudyArguments;
use super::{analyze, basin, check, export, init, merge, modes, simulate, verify};
use crate::engine::Backend;
use crate::engine::gpu::{REHEARSAL_COMMAND, rehearse};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::{fit, flow, machine, search};
use clap::{CommandFactory, Parser};

/// Basin-of-attraction maps of a shaken beam with a loose sliding mass
#[derive(Parser)]
#[command(
    name = "beamslider",
    bin_name = "beamslider",
    version,
    arg_required_else_help = true,
    after_help = "\
Examples:
  beamslider init                        write a commented config, quick.toml
  beamslider basin quick.toml            compute its map into quick/
  beamslider simulate quick.toml -o one  one trajectory, with plots
  beamslider verify quick.toml           check this machine's GPU and CPU

Exit status: 0 on success, 2 on bad input, 1 on any other failure.
The model is that of Krack et al. (2017), doi:10.1007/s00419-016-1218-5."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Show a summary's details on a terminal too; piped output always has them
    #[arg(long, global = true)]
    pub verbose: bool,
}

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Init(init::InitArguments),
    Basin(basin::BasinArguments),
    Simulate(simulate::SimulateArguments),
    Modes(modes::ModesArguments),
    /// Find why the slider ends where it does: its mean drift, its stable states and their lifetimes
    #[command(after_help = "\
Examples:
  beamslider init flow-paper
  beamslider flow flow-paper.toml --dry-run
  beamslider flow flow-paper.toml -o tuned --set axis.0.values=[125]")]
    Flow(StudyArguments),
    /// Find the design within the config's [[vary]] ranges that scores best over its axes
    #[command(after_help = "\
Examples:
  beamslider init search-slider
  beamslider search search-slider.toml --dry-run
  beamslider search search-slider.toml -o found --set search.designs=40 --set run.duration=2")]
    Search(StudyArguments),
    /// Find the values within the config's [[vary]] ranges that explain its [[measured]] files
    #[command(after_help = "\
Examples:
  beamslider init fit-sweep
  beamslider fit fit-sweep.toml --dry-run
  beamslider fit fit-sweep.toml -o fitted")]
    Fit(StudyArguments),
    Check(check::CheckArguments),
    Analyze(analyze::AnalyzeArguments),
    Merge(merge::MergeArguments),
    Export(export::ExportArguments),
    Verify(verify::VerifyArguments),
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
    #[command(name = REHEARSAL_COMMAND, hide = true)]
    Rehearse,
}

impl Command {
    /// Whether it watches for the order to stop, and then ends in good order.
    pub fn can_stop(&self) -> bool {
        matches!(
            self,
            Self::Basin(_)
                | Self::Search(_)
                | Self::Fit(_)
                | Self::Flow(_)
                | Self::Simulate(_)
                | Self::Check(_)
                | Self::Merge(_)
        )
    }

    pub fn run(self, monitor: &Monitor) -> Result<Reply> {
        match self {
            Self::Init(command) => command.run().map(Reply::from),
            Self::Basin(command) => command.run(monitor),
            Self::Simulate(command) => command.run(monitor),
            Self::Modes(command) => command.run(monitor),
            Self::Search(command) => {
                command.run("-search", search::estimate, search::search, &["report.html"], monitor)
            }
            Self::Fit(command) => {
                command.run("-fit", fit::estimate, fit::fit, &["report.html"], monitor)
            }
            Self::Flow(command) => command.run(
                "-flow",
                flow::estimate,
                flow::flow,
                &["report.html", "flow.png"],
                monitor,
            ),
            Self::Check(command) => command.run(monitor),
            Self::Analyze(command) => command.run(monitor),
            Self::Merge(command) => command.run(monitor),
            Self::Export(command) => command.run().map(Reply::from),
            Self::Verify(command) => command.run(monitor),
            Self::Devices => Ok(Reply::of(&machine::devices())),
            Self::Bench(flags) => {
                Ok(Reply::of(&machine::bench(&flags.request(Backend::Auto), monitor)?))
            }
            Self::Rehearse => {
                let request = std::io::read_to_string(std::io::stdin()).unwrap_or_default();
                rehearse(&request).map(|()| Vec::new().into())
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "beamslider", &mut script);
                Ok(vec![String::from_utf8_lossy(&script).into_owned()].into())
            }
        }
    }
}
