use super::arguments::{PictureFlags, as_strs};
use super::reply::Reply;
use crate::error::Result;
use crate::monitor::Monitor;
use std::path::PathBuf;

/// Redo labels, measures and pictures from stored results, without simulating
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamslider analyze quick --set analysis.position_gap=0.02\n  beamslider analyze quick --set figure.width=85mm --set figure.font_size=8pt --pdf"
)]
pub(super) struct AnalyzeArguments {
    /// A folder that `basin` or `merge` finished
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Change a threshold, a limit or the size of the pictures, as in figure.width=85mm
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    pictures: PictureFlags,
}

impl AnalyzeArguments {
    pub fn run(self, monitor: &Monitor) -> Result<Reply> {
        let settings = self.pictures.settings();
        let map =
            crate::study::map::analyze(&self.folder, &as_strs(&self.set), &settings, monitor)?;
        Ok(Reply::of_map(&map, &self.folder))
    }
}
