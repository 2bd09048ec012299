//! The shapes of an SVG. Axes, curves and text are vectors; a map is an embedded image.

use super::colours::{self, BLACK, Fill, Rgb};
use super::figure::{Mark, Point};
use super::raster;
use super::text::{FONT, LINE, SIZE};
use crate::error::Result;
use base64::prelude::*;
use std::collections::HashSet;

/// The widths of a frame's lines and of a curve.
pub(super) const THIN: f64 = 0.75;
const THICK: f64 = 1.25;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The point at shares of its width and height, from the left and from the bottom. What lies outside is moved onto the edge.
    pub fn at(self, across: f64, up: f64) -> Point {
        (
            self.left + across.clamp(0.0, 1.0) * self.width,
            self.bottom() - up.clamp(0.0, 1.0) * self.height,
        )
    }
}

/// Which part of a text lies at its point. An upright text reads from below, and has its middle there.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    Upright,
}

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Points as an attribute, without those that cannot be told from the one before.
fn listed(points: impl IntoIterator<Item = Point>) -> String {
    let mut pairs = Vec::from_iter(points.into_iter().map(|(x, y)| format!("{x:.1},{y:.1}")));
    pairs.dedup();
    pairs.join(" ")
}

/// A drawing under way. Later shapes cover earlier ones.
pub(super) struct Sheet {
    body: String,
    /// The pixels of an image for each unit of length.
    density: f64,
}

impl Sheet {
    pub fn new(density: f64) -> Self {
        Self { body: String::new(), density }
    }

    /// The whole SVG. `unit` is the printed length of one unit in mm, if there is one.
    pub fn finish(self, (width, height): Point, unit: Option<f64>) -> String {
        let [outer_width, outer_height] = [width, height].map(|length| match unit {
            Some(unit) => format!("{}mm", crate::config::number(length * unit)),
            None => length.to_string(),
        });
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{outer_width}\" \
             height=\"{outer_height}\" viewBox=\"0 0 {width} {height}\" font-family=\"{FONT}\" font-size=\"{SIZE}\" \
             stroke-linejoin=\"round\">\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
            self.body
        )
    }

    /// The point is at half the height of the first line.
    pub fn text(&mut self, lines: &[String], (x, y): Point, anchor: Anchor) {
        let side = ["start", "middle", "end", "middle"][anchor as usize];
        for (number, line) in lines.iter().enumerate() {
            // The baseline lies 0.36 sizes below the middle of a digit.
            let down = 0.36 * SIZE + number as f64 * LINE;
            let place = match anchor {
                Anchor::Upright => {
                    format!("transform=\"translate({:.1} {y:.1}) rotate(-90)\"", x + down)
                }
                _ => format!("x=\"{x:.1}\" y=\"{:.1}\"", y + down),
            };
            self.body += &format!(
                "<text {place} text-anchor=\"{side}\">{}</text>\n",
                escaped(&crate::input::printable(line))
            );
        }
    }

    fn polyline(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        colour: Rgb,
        width: f64,
        is_dashed: bool,
    ) {
        let dashes = if is_dashed { " stroke-dasharray=\"5 3\"" } else { "" };
        let (points, colour) = (listed(points), hex(colour));
        self.body += &format!(
            "<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>\n"
        );
    }

    pub fn rule(&mut self, ends: [Point; 2], colour: Rgb, width: f64) {
        self.polyline(ends, colour, width, false);
    }

    pub fn outline(&mut self, frame: Frame) {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        self.polyline(corners.map(|(across, up)| frame.at(across, up)), BLACK, THIN, false);
    }

    fn polygon(&mut self, points: impl IntoIterator<Item = Point>, colour: Rgb) {
        let (points, colour) = (listed(points), hex(colour));
        self.body += &format!(
            "<polygon points=\"{points}\" fill=\"{colour}\" stroke=\"{colour}\" stroke-width=\"{THIN}\"/>\n"
        );
    }

    fn dot(&mut self, (x, y): Point, colour: Rgb, is_hollow: bool, opacity: f64) {
        let (shape, paint) =
            if is_hollow { (r#"r="3" fill="none""#, "stroke") } else { (r#"r="2.5""#, "fill") };
        let faded = if opacity < 1.0 {
            format!(" {paint}-opacity=\"{opacity:.2}\"")
        } else {
            String::new()
        };
        self.body += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" {shape} {paint}=\"{}\"{faded}/>\n",
            hex(colour)
        );
    }

    /// `paint` gives the fills of a column of pixels, from shares of the frame as [`Frame::at`] takes them.
    pub fn image(&mut self, frame: Frame, paint: impl Fn(f64, &[f64]) -> Vec<Fill>) -> Result<()> {
        let [columns, rows] =
            [frame.width, frame.height].map(|length| (length * self.density).ceil() as usize);
        let heights = Vec::from_iter((0..rows).map(|row| 1.0 - (row as f64 + 0.5) / rows as f64));
        let mut pixels = vec![colours::WHITE; columns * rows];
        for column in 0..columns {
            for (row, fill) in
                paint((column as f64 + 0.5) / columns as f64, &heights).into_iter().enumerate()
            {
                pixels[row * columns + column] = fill.at((column + row) as f64 / self.density);
            }
        }
        let png = BASE64_STANDARD.encode(raster::encode(
            [columns as u32, rows as u32],
            pixels.as_flattened(),
            None,
        )?);
        let Frame { left, top, width, height } = frame;
        self.body += &format!(
            "<image x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" preserveAspectRatio=\"none\" \
             image-rendering=\"optimizeSpeed\" xlink:href=\"data:image/png;base64,{png}\"/>\n"
        );
        Ok(())
    }

    pub fn mark(&mut self, mark: &Mark, to_sheet: impl Fn(Point) -> Point) {
        match *mark {
            Mark::Line { ref points, colour, dashed } => {
                for run in points
                    .split(|(x, y)| !(x.is_finite() && y.is_finite()))
                    .filter(|run| !run.is_empty())
                {
                    match Vec::from_iter(run.iter().copied().map(&to_sheet)) {
                        path if path.iter().all(|&point| point == path[0]) => {
                            self.dot(path[0], colour, false, 1.0)
                        }
                        path => self.polyline(path, colour, THICK, dashed),
                    }
                }
            }
            Mark::Dots { ref points, colour, hollow } => {
                // One dot for each square of 1.5 units keeps the file small however many points there are.
                let mut taken = HashSet::new();
                for &(point, opacity) in points {
                    let (x, y) = to_sheet(point);
                    if taken.insert(((x / 1.5) as i32, (y / 1.5) as i32)) {
                        self.dot((x, y), colour, hollow, opacity);
                    }
                }
            }
            Mark::Arrowhead { tip, along, colour } => {
                let ([from, to], tip) = (along.map(&to_sheet), to_sheet(tip));
                let direction = (to.1 - from.1).atan2(to.0 - from.0);
                let barb = |turn: f64| {
                    (tip.0 - 8.0 * (direction + turn).cos(), tip.1 - 8.0 * (direction + turn).sin())
                };
                self.polygon([tip, barb(0.4), barb(-0.4)], colour);
            }
            Mark::Band { ref spans, colour } => {
                let edge = |side: usize| spans.iter().map(move |(x, span)| (*x, span[side]));
                self.polygon(
                    edge(0).chain(edge(1).rev()).filter(|(x, y)| !(x + y).is_nan()).map(&to_sheet),
                    colour,
                );
            }
        }
    }
}
