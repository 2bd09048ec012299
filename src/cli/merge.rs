use crate::error::Result;
use crate::study::{Destination, merge::merge};
use std::path::PathBuf;

/// Join the shards of a map
#[derive(clap::Args)]
#[command(after_help = "Example:\n  beamslider merge shard-0 shard-1 shard-2 shard-3 -o whole")]
pub(super) struct Merge {
    /// The folders of all shards, in any order
    #[arg(value_name = "DIR", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the whole map
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace other results in that folder
    #[arg(long)]
    force: bool,
}

impl Merge {
    pub fn run(self) -> Result<Vec<String>> {
        merge(&self.shards, &Destination { path: self.output, force: self.force })
    }
}
