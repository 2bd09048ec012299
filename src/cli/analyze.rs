use super::arguments::{PictureFlags, as_strs};
use super::reply::Reply;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::study::{map::analyze, redraw::redraw};
use std::path::PathBuf;

/// Redo labels, measures and pictures from stored results, without simulating
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  beamslider analyze quick --set analysis.position_gap=0.02\n  beamslider analyze quick --set figure.width=85mm --set figure.font_size=8pt --pdf"
)]
pub(super) struct AnalyzeArguments {
    /// A folder that `basin` or `merge` finished; that of a search, a fit or a flow is only drawn again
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
        let overrides = as_strs(&self.set);
        if let Some(study) = redraw(&self.folder, &overrides, &settings, monitor)? {
            return Ok(Reply::in_folder(&study, &self.folder, &["report.html"]));
        }
        let map = analyze(&self.folder, &overrides, &settings, monitor)?;
        Ok(Reply::of_map(&map, &self.folder))
    }
}
