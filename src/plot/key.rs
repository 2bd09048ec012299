//! The key of a panel: its colour bar and its legend, beside it or below it.

use super::axes::{self, BELOW, GAP, Side, Ticks, UprightAxis};
use super::colours::{Fill, WHITE};
use super::figure::{ColourBar, Mark, Point, Swatch};
use super::limits;
use super::svg::{Anchor, Frame, Sheet};
use super::text::{self, LINE};
use crate::error::Result;

/// The thickness of a colour bar, and the most length of one that lies below its panels.
const BAR: f64 = 12.0;
const LONGEST_BAR: f64 = 360.0;
/// The distance from a plot to its key, and between two entries side by side.
const APART: f64 = 10.0;
const SWATCH: Point = (18.0, 11.0);
const INDENT: f64 = SWATCH.0 + GAP;
/// The height of a legend's row.
const ROW: f64 = LINE + 1.0;

impl ColourBar {
    /// The width that it takes beside a plot of this height.
    pub fn width(&self, height: f64) -> f64 {
        APART + BAR + UprightAxis::new(&self.scale, Side::Right, height).width()
    }

    /// `oriented` turns a share along the bar and one across it into shares of the frame, and back.
    fn paint(
        &self,
        sheet: &mut Sheet,
        frame: Frame,
        oriented: fn(f64, f64) -> Point,
    ) -> Result<()> {
        sheet.image(frame, |x, rows| {
            rows.iter().map(|&y| Fill::flat(self.colour(oriented(x, y).0))).collect()
        })?;
        for share in self
            .limits
            .iter()
            .map(|&limit| self.scale.share(limit))
            .filter(|share| (0.0..=1.0).contains(share))
        {
            let ends = [0.0, 1.0]
                .map(|side| oriented(share, side))
                .map(|(across, up)| frame.at(across, up));
            sheet.rule(ends, WHITE, 4.0);
            sheet.rule(ends, limits::COLOUR, 2.0);
        }
        sheet.outline(frame);
        Ok(())
    }

    pub fn draw_beside(&self, sheet: &mut Sheet, plot: Frame) -> Result<()> {
        let frame = Frame { left: plot.right() + APART, width: BAR, ..plot };
        self.paint(sheet, frame, |x, y| (y, x))?;
        let axis = UprightAxis::new(&self.scale, Side::Right, frame.height);
        axis.draw(sheet, frame, frame.right() + axis.ticks.width());
        Ok(())
    }

    /// Returns the height that it takes.
    pub fn draw_below(
        &self,
        sheet: &mut Sheet,
        top: f64,
        room @ [left, right]: [f64; 2],
    ) -> Result<f64> {
        // A fifth of the room is left for the outermost labels.
        let width = (0.8 * (right - left)).min(LONGEST_BAR);
        let frame =
            Frame { left: (left + right - width) / 2.0, top: top + GAP, width, height: BAR };
        self.paint(sheet, frame, |x, y| (x, y))?;
        Ticks::new(&self.scale, Side::Bottom, width).draw(sheet, frame);
        Ok(GAP + BAR + BELOW + axes::label_below(sheet, &self.scale.label(), frame, room))
    }
}

/// The entries of a legend, each with its lines and its top left corner, and the size of the whole.
pub(super) struct Legend {
    entries: Vec<(Point, Vec<String>, Swatch)>,
    pub size: Point,
}

impl Legend {
    /// In as many columns as a plot of this height needs.
    pub fn beside(named: &[(String, Swatch)], height: f64) -> Self {
        let (mut entries, mut width) = (Vec::new(), 0.0);
        for column in named.chunks(((height / ROW) as usize).max(1)) {
            let entry = |(row, (name, swatch)): (usize, &(String, Swatch))| {
                ((width + APART, row as f64 * ROW), vec![name.clone()], *swatch)
            };
            entries.extend(column.iter().enumerate().map(entry));
            width += APART + INDENT + text::widest(column.iter().map(|(name, _)| name));
        }
        Self { entries, size: (width, height) }
    }

    /// In rows, like the words of a text.
    pub fn below(named: &[(String, Swatch)], room: f64) -> Self {
        let (mut entries, mut corner, mut height) = (Vec::new(), (0.0, GAP), 0.0_f64);
        for (name, swatch) in named {
            let lines = text::wrapped(name, room - INDENT);
            let width = INDENT + text::widest(&lines);
            if corner.0 > 0.0 && corner.0 + width > room {
                corner = (0.0, height);
            }
            height = height.max(corner.1 + lines.len() as f64 * ROW);
            entries.push((corner, lines, *swatch));
            corner.0 += width + APART;
        }
        Self { entries, size: (room, height) }
    }

    pub fn draw(&self, sheet: &mut Sheet, (left, top): Point) -> Result<()> {
        for ((x, y), lines, swatch) in &self.entries {
            let frame = Frame {
                left: left + x,
                top: top + y + (LINE - SWATCH.1) / 2.0,
                width: SWATCH.0,
                height: SWATCH.1,
            };
            let along = |(share, _)| frame.at(share, 0.5);
            match *swatch {
                Swatch::Line { colour, dashed } => sheet.mark(
                    &Mark::Line { points: vec![(0.0, 0.0), (1.0, 0.0)], colour, dashed },
                    along,
                ),
                Swatch::Dot { colour, hollow } => sheet
                    .mark(&Mark::Dots { points: vec![((0.5, 0.0), 1.0)], colour, hollow }, along),
                Swatch::Area(fill) => {
                    sheet.image(frame, |_, rows| vec![fill; rows.len()])?;
                    sheet.outline(frame);
                }
            }
            sheet.text(lines, (frame.left + INDENT, top + y + LINE / 2.0), Anchor::Start);
        }
        Ok(())
    }
}
