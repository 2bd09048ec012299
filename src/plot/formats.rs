//! A figure as files. It is drawn once, as SVG, and the PNG and the PDF are made from that.

use super::figure::Figure;
use super::raster::{self, failed};
use crate::config::PrintSize;
use crate::error::Result;
use krilla::geom::Size;
use krilla::page::PageSettings;
use krilla_svg::{SurfaceExt, SvgSettings};
use resvg::usvg::Tree;

/// SVG has 96 pixels to the inch, and PDF 72 points.
const POINTS_PER_PIXEL: f32 = 0.75;

/// One page of the picture's size, with the font embedded.
fn pdf_of(tree: &Tree) -> Result<Vec<u8>> {
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|pixels| POINTS_PER_PIXEL * pixels);
    let size = Size::from_wh(width, height).ok_or_else(|| failed("it has no size"))?;
    let mut document = krilla::Document::new();
    let mut page = document.start_page_with(PageSettings::new(size));
    let mut surface = page.surface();
    surface.draw_svg(tree, size, SvgSettings::default());
    surface.finish();
    page.finish();
    document.finish().map_err(|error| failed(format!("{error:?}")))
}

impl Figure<'_> {
    /// The ending and the bytes of each file, the PNG last.
    pub fn files(&self, size: PrintSize, with_pdf: bool) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let drawing = self.draw(size)?;
        let tree = raster::parse(&drawing.svg)?;
        let mut files = vec![("svg", drawing.svg.into_bytes())];
        files.extend(with_pdf.then(|| pdf_of(&tree)).transpose()?.map(|pdf| ("pdf", pdf)));
        files.push(("png", raster::png_of(&tree, drawing.pixels)?));
        Ok(files)
    }
}
