//! SVG to pixels with a built-in font, and pixels to PNG.

use crate::error::{Error, Result};
use resvg::{tiny_skia, usvg};
use std::sync::{Arc, LazyLock};

/// The length of SVG's pixel, which is 1/96 of an inch, in m.
const SVG_PIXEL: f32 = 0.0254 / 96.0;

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw a picture: {cause}"))
}

pub(super) fn parse(svg: &str) -> Result<usvg::Tree> {
    static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        Arc::new(fonts)
    });
    usvg::Tree::from_str(svg, &usvg::Options { fontdb: FONTS.clone(), ..Default::default() })
        .map_err(failed)
}

pub(super) fn render(tree: &usvg::Tree, width: u32) -> Result<tiny_skia::Pixmap> {
    let scale = width as f32 / tree.size().width();
    let height = (tree.size().height() * scale).round() as u32;
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed("it has no size"))?;
    pixels.fill(tiny_skia::Color::WHITE);
    resvg::render(tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    Ok(pixels)
}

pub(super) fn encode(
    [width, height]: [u32; 2],
    rgb: &[u8],
    pixels_per_metre: Option<u32>,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(pixels_per_metre.map(|count| png::PixelDimensions {
        xppu: count,
        yppu: count,
        unit: png::Unit::Meter,
    }));
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(rgb).and_then(|()| writer.finish()))
        .map_err(failed)?;
    Ok(bytes)
}

/// A PNG of this width in pixels, which says how large it is in print.
pub(super) fn png_of(tree: &usvg::Tree, width: u32) -> Result<Vec<u8>> {
    let pixels = render(tree, width)?;
    let rgb = Vec::from_iter(
        pixels.pixels().iter().flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]),
    );
    encode(
        [width, pixels.height()],
        &rgb,
        Some((width as f32 / tree.size().width() / SVG_PIXEL).round() as u32),
    )
}
