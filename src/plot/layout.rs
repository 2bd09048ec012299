//! Lays a figure out, at its own size or at a printed width.
//!
//! All lengths are in units of which the font has [`text::SIZE`]. So a narrow figure has less room and the same text: it takes
//! fewer columns and ticks, breaks its titles and labels into lines, and moves its legends below the plots.

use super::axes::{self, BELOW, GAP, Side, Ticks, UprightAxis};
use super::figure::{Figure, Panel, Point};
use super::key::Legend;
use super::svg::{Anchor, Frame, Sheet, THIN};
use super::text::{self, LINE};
use crate::config::PrintSize;
use crate::error::Result;

/// The white edge around each column.
const EDGE: f64 = 3.0;
/// The least width of a plot before a figure takes fewer columns. Many small panels are better than a figure that is taller
/// than the page, so they may be narrower. These and the next two are judged by eye.
const NARROWEST: f64 = 170.0;
const NARROWEST_OF_MANY: f64 = 95.0;
const LOWEST: f64 = 110.0;
/// The height that a figure keeps within if it can, which is 210 mm at 8 pt.
const PAGE: f64 = 890.0;
/// The most of a printed width that legends beside the plots may take.
const SHARE_OF_LEGENDS: f64 = 0.25;
const GRID: [u8; 3] = [230; 3];
/// The pixels for each unit on a screen. Two keep a picture sharp on a dense one.
const SCREEN_DENSITY: f64 = 2.0;
/// The pixels for each inch in print, which journals ask of line art. A picture that is wider than a page gets fewer.
const DOTS_PER_INCH: f64 = 600.0;
const MOST_PIXELS: f64 = 4800.0;

/// A figure as SVG.
pub(crate) struct Drawing {
    pub svg: String,
    /// The width of its PNG.
    pub pixels: u32,
}

/// The plots of a figure, which all have one size, and the room beside those of each column.
struct Columns<'f, 'a> {
    figure: &'f Figure<'a>,
    count: usize,
    plot: Point,
    has_legends_beside: bool,
}

impl<'f, 'a> Columns<'f, 'a> {
    fn natural(figure: &'f Figure<'a>) -> Self {
        let count = figure.columns.min(figure.panels.len() / figure.stack).max(1);
        Self { figure, count, plot: figure.size, has_legends_beside: !figure.is_comparison }
    }

    /// The most columns whose plots are wide enough.
    fn within(figure: &'f Figure<'a>, width: f64) -> Self {
        let mut columns = Self::natural(figure);
        let narrowest = if figure.is_comparison || figure.panels.len() > 4 {
            NARROWEST_OF_MANY
        } else {
            NARROWEST
        };
        loop {
            // The margins depend a little on the plots' size, so that is found in three rounds. The last keeps the height.
            for round in 0..3 {
                let legends = (0..columns.count).map(|column| {
                    columns
                        .most(column, |panel| Legend::beside(&panel.legend, columns.plot.1).size.0)
                });
                columns.has_legends_beside =
                    !figure.is_comparison && legends.sum::<f64>() < SHARE_OF_LEGENDS * width;
                columns.plot.0 = (columns.plot.0
                    + (width - columns.width()) / columns.count as f64)
                    .max(text::SIZE);
                if round < 2 {
                    let on_one_page = PAGE / columns.rows() as f64 - 4.0 * LINE;
                    columns.plot.1 = (columns.plot.0 * figure.size.1 / figure.size.0)
                        .min(on_one_page)
                        .max(LOWEST);
                }
            }
            // The last round can bring a tick whose label needs a wider margin.
            while columns.width() > width + 1e-6 && columns.plot.0 > text::SIZE {
                columns.plot.0 -= 1.0;
            }
            if columns.count == 1 || columns.plot.0 >= narrowest {
                return columns;
            }
            columns.count -= 1;
        }
    }

    fn rows(&self) -> usize {
        (self.figure.panels.len() / self.figure.stack).div_ceil(self.count) * self.figure.stack
    }

    fn panel(&self, row: usize, column: usize) -> Option<&'f Panel<'a>> {
        let stack = self.figure.stack;
        self.figure.panels.get((row / stack * self.count + column) * stack + row % stack)
    }

    fn most(&self, column: usize, length: impl Fn(&Panel) -> f64) -> f64 {
        (0..self.rows()).filter_map(|row| self.panel(row, column)).map(length).fold(0.0, f64::max)
    }

    /// Panels that are compared have one scale, which only the first column names.
    fn y_axis(&self, panel: &Panel, column: usize) -> UprightAxis {
        let axis = UprightAxis::new(&panel.y, Side::Left, self.plot.1);
        if self.figure.is_comparison && column > 0 {
            UprightAxis { ticks: axis.ticks.bare(), label: Vec::new() }
        } else {
            axis
        }
    }

    fn bar_width(&self, panel: &Panel) -> f64 {
        panel
            .colour_bar
            .as_ref()
            .filter(|_| !self.figure.is_comparison)
            .map_or(0.0, |bar| bar.width(self.plot.1))
    }

    /// The room left and right of a column's plots.
    fn margins(&self, column: usize) -> [f64; 2] {
        let overhang =
            |panel: &Panel| Ticks::new(&panel.x, Side::Bottom, self.plot.0).overhang(self.plot.0);
        let legend = |panel: &Panel| {
            if self.has_legends_beside {
                Legend::beside(&panel.legend, self.plot.1).size.0
            } else {
                0.0
            }
        };
        [
            EDGE + self
                .most(column, |panel| self.y_axis(panel, column).width().max(overhang(panel)[0])),
            EDGE + self.most(column, |panel| {
                (self.bar_width(panel) + legend(panel)).max(overhang(panel)[1]).max(GAP)
            }),
        ]
    }

    fn width(&self) -> f64 {
        (0..self.count).map(|column| self.plot.0 + self.margins(column).iter().sum::<f64>()).sum()
    }

    fn draw_plot(
        &self,
        sheet: &mut Sheet,
        panel: &Panel,
        column: usize,
        frame: Frame,
        left: f64,
    ) -> Result<()> {
        let (x_ticks, y_axis) =
            (Ticks::new(&panel.x, Side::Bottom, frame.width), self.y_axis(panel, column));
        match &panel.background {
            Some(paint) => sheet.image(frame, |x, rows| {
                paint(panel.x.value(x), &Vec::from_iter(rows.iter().map(|&y| panel.y.value(y))))
            })?,
            None => {
                x_ticks
                    .shares
                    .iter()
                    .for_each(|&x| sheet.rule([frame.at(x, 0.0), frame.at(x, 1.0)], GRID, THIN));
                y_axis
                    .ticks
                    .shares
                    .iter()
                    .for_each(|&y| sheet.rule([frame.at(0.0, y), frame.at(1.0, y)], GRID, THIN));
            }
        }
        for mark in &panel.marks {
            sheet.mark(mark, |(x, y)| frame.at(panel.x.share(x), panel.y.share(y)));
        }
        sheet.outline(frame);
        x_ticks.draw(sheet, frame);
        y_axis.draw(sheet, frame, left);
        if let Some(bar) = panel.colour_bar.as_ref().filter(|_| !self.figure.is_comparison) {
            bar.draw_beside(sheet, frame)?;
        }
        if self.has_legends_beside {
            Legend::beside(&panel.legend, frame.height)
                .draw(sheet, (frame.right() + self.bar_width(panel), frame.top))?;
        }
        Ok(())
    }

    /// Draws what lies below a panel of its key, and returns the height that this takes.
    fn draw_key_below(
        &self,
        sheet: &mut Sheet,
        panel: &Panel,
        top: f64,
        room: [f64; 2],
    ) -> Result<f64> {
        let bar = panel.colour_bar.as_ref().filter(|_| self.figure.is_comparison);
        let of_bar = bar.map_or(Ok(0.0), |bar| bar.draw_below(sheet, top, room))?;
        let legend = Legend::below(
            if self.has_legends_beside { &[] } else { &panel.legend },
            room[1] - room[0],
        );
        legend.draw(sheet, (room[0], top + of_bar))?;
        Ok(of_bar + legend.size.1)
    }

    /// Draws a row of panels from `top` down, and returns where it ends.
    fn draw_row(&self, sheet: &mut Sheet, row: usize, top: f64) -> Result<f64> {
        // Each panel with its column, the left end of its plot, and the room of that column.
        let (mut places, mut edge) = (Vec::new(), 0.0);
        for column in 0..self.count {
            let [left, right] = self.margins(column);
            let end = edge + left + self.plot.0 + right;
            places.extend(
                self.panel(row, column)
                    .map(|panel| (panel, column, edge + left, [edge + EDGE, end - EDGE])),
            );
            edge = end;
        }
        let titles = Vec::from_iter(places.iter().map(|&(panel, _, left, room)| {
            text::wrapped(&panel.title, room[1] - if self.count > 1 { left } else { room[0] })
        }));
        let top = top + titles.iter().map(Vec::len).max().unwrap_or(0) as f64 * LINE + LINE / 2.0;
        let mut of_labels = 0.0_f64;
        for (&(panel, column, left, room), title) in places.iter().zip(&titles) {
            let frame = Frame { left, top, width: self.plot.0, height: self.plot.1 };
            let corner = (left.min(room[1] - text::widest(title)), top - title.len() as f64 * LINE);
            sheet.text(title, corner, Anchor::Start);
            self.draw_plot(sheet, panel, column, frame, room[0])?;
            // Panels over the same axis name it once: below the last, and if they are compared, in the middle.
            let is_named_below =
                self.panel(row + 1, column).is_some_and(|below| below.x.label() == panel.x.label());
            let is_shared = self.figure.is_comparison && row + 1 == self.rows();
            if !is_named_below && (!is_shared || column + 1 == places.len()) {
                let (_, _, left, [from, _]) = places[if is_shared { 0 } else { column }];
                let named = Frame { left, width: frame.right() - left, ..frame };
                of_labels = of_labels.max(axes::label_below(
                    sheet,
                    &panel.x.label(),
                    named,
                    [from, room[1]],
                ));
            }
        }
        let (top, mut of_keys) = (top + self.plot.1 + BELOW + of_labels, 0.0_f64);
        places.retain(|(panel, ..)| {
            !panel.legend.is_empty() || panel.colour_bar.is_some() && self.figure.is_comparison
        });
        for &(panel, .., room) in &places {
            let room = if places.len() == 1 { [EDGE, edge - EDGE] } else { room };
            of_keys = of_keys.max(self.draw_key_below(sheet, panel, top, room)?);
        }
        Ok(top + of_keys + GAP)
    }
}

impl Figure<'_> {
    /// Without a font size it is drawn for the screen, and any width is in pixels.
    pub fn draw(&self, size: PrintSize) -> Result<Drawing> {
        let points_per_unit = size.font_size.map(|font_size| font_size / text::SIZE);
        let given_width = size.width.map(|width| width / points_per_unit.unwrap_or(1.0));
        let columns = given_width
            .map_or_else(|| Columns::natural(self), |width| Columns::within(self, width));
        let width = given_width.unwrap_or_else(|| columns.width().ceil());
        let density = points_per_unit
            .map_or(SCREEN_DENSITY, |unit| (DOTS_PER_INCH * unit / 72.0).min(MOST_PIXELS / width));

        let (mut sheet, title) =
            (Sheet::new(density), text::wrapped(&self.title, width - 2.0 * EDGE));
        sheet.text(&title, (width / 2.0, EDGE + LINE / 2.0), Anchor::Middle);
        let mut bottom = EDGE + title.len() as f64 * LINE;
        for row in 0..columns.rows() {
            bottom = columns.draw_row(&mut sheet, row, bottom)?;
        }
        let svg =
            sheet.finish((width, bottom.ceil()), points_per_unit.map(|unit| unit * 25.4 / 72.0));
        Ok(Drawing { svg, pixels: (width * density).round() as u32 })
    }
}
