//! Figures as JSON. A search, a fit and a flow show runs that their arrays do not hold, so their folders keep the figures
//! themselves, to draw them at another size.

use super::colours::Fill;
use super::figure::{Figure, Painter, Panel};
use super::gallery::Gallery;
use super::raster::failed;
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// A background is kept at this number of points along each side, which is 300 dpi in a journal's column.
const SAMPLES: usize = 1024;

/// Each value with the number of the first sample after its run.
type Runs<T> = Vec<(T, usize)>;

fn runs<T: PartialEq + Clone>(samples: &[T]) -> Runs<T> {
    let mut end = 0;
    let each = samples.chunk_by(|a, b| a == b).map(|run| {
        end += run.len();
        (run[0].clone(), end)
    });
    each.collect()
}

fn at<T>(runs: &Runs<T>, share: f64) -> &T {
    let sample = ((share * SAMPLES as f64) as usize).min(SAMPLES - 1);
    &runs[runs.partition_point(|run| run.1 <= sample)].0
}

#[derive(Serialize, Deserialize)]
struct StoredFigure<'a> {
    name: String,
    figure: Figure<'a>,
    /// The columns of fills of each panel that has a background.
    backgrounds: Vec<Option<Runs<Runs<Fill>>>>,
}

fn sampled(panel: &Panel) -> Option<Runs<Runs<Fill>>> {
    let (paint, shares) = (panel.background.as_ref()?, || {
        (0..SAMPLES).map(|sample| (sample as f64 + 0.5) / SAMPLES as f64)
    });
    let rows = Vec::from_iter(shares().map(|share| panel.y.value(share)));
    Some(runs(&Vec::from_iter(shares().map(|share| runs(&paint(panel.x.value(share), &rows))))))
}

fn painter(panel: &Panel, columns: Runs<Runs<Fill>>) -> Painter<'static> {
    let (across, up) = (panel.x.clone(), panel.y.clone());
    Box::new(move |x, rows| {
        let column = at(&columns, across.share(x));
        rows.iter().map(|&y| *at(column, up.share(y))).collect()
    })
}

impl Gallery<'_> {
    pub fn into_json(self) -> Result<Vec<u8>> {
        let stored = self.figures().into_iter().map(|(name, figure)| StoredFigure {
            name: name.to_owned(),
            backgrounds: figure.panels.iter().map(sampled).collect(),
            figure,
        });
        serde_json::to_vec(&Vec::from_iter(stored)).map_err(failed)
    }
}

/// The figures by their names, unless the bytes are not what [`Gallery::into_json`] writes.
pub(crate) fn figures_of(json: &[u8]) -> Option<Vec<(String, Figure<'static>)>> {
    let restored = |StoredFigure { name, mut figure, backgrounds }: StoredFigure<'static>| {
        for (panel, columns) in figure.panels.iter_mut().zip(backgrounds) {
            panel.background = columns.map(|columns| painter(panel, columns));
        }
        (name, figure)
    };
    Some(
        serde_json::from_slice::<Vec<StoredFigure>>(json).ok()?.into_iter().map(restored).collect(),
    )
}
