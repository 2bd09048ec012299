//! The ticks of an axis with their labels, as many as there is room for.

use super::colours::BLACK;
use super::scale::Scale;
use super::svg::{Anchor, Frame, Sheet, THIN};
use super::text::{self, LINE};

/// The length of a tick, and the gap between a label and what it stands beside.
const TICK: f64 = 3.5;
pub(super) const GAP: f64 = 4.0;
/// The height that the ticks below a frame take with their labels.
pub(super) const BELOW: f64 = TICK + LINE + 1.0;
/// With five asked for, a linear scale has at least two.
const FEWEST_ASKED: usize = 5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Bottom,
    Left,
    Right,
}

pub(super) struct Ticks {
    side: Side,
    /// Each as a share of the axis.
    pub shares: Vec<f64>,
    labels: Vec<String>,
}

impl Ticks {
    /// Where the labels would touch on an axis of this length, only every second is kept, or every third, and so on.
    pub fn new(scale: &Scale, side: Side, length: f64) -> Self {
        let usual_distance = if side == Side::Bottom { 55.0 } else { 30.0 };
        let values = scale.ticks(((length / usual_distance) as usize).max(FEWEST_ASKED));
        let every = |stride: usize| {
            let kept = values.iter().step_by(stride);
            let (shares, labels) =
                kept.map(|&value| (scale.share(value), scale.tick_label(value))).unzip();
            Self { side, shares, labels }
        };
        let has_room = |ticks: &Self| {
            let needed =
                if side == Side::Bottom { text::widest(&ticks.labels) + 2.0 * GAP } else { LINE };
            ticks.shares.array_windows().all(|[low, high]| (high - low) * length >= needed)
        };
        (1..=values.len()).map(every).find(has_room).unwrap_or_else(|| every(1))
    }

    /// The same ticks without their labels.
    pub fn bare(self) -> Self {
        Self { labels: Vec::new(), ..self }
    }

    /// The width that they take beside a frame.
    pub fn width(&self) -> f64 {
        TICK + text::widest(&self.labels) + 2.0 * GAP
    }

    /// How far the labels below a frame of some length reach beyond its left and its right end.
    pub fn overhang(&self, length: f64) -> [f64; 2] {
        let beyond = |distance: fn(f64) -> f64| {
            let each = self.shares.iter().zip(&self.labels);
            each.map(|(&share, label)| text::width(label) / 2.0 - distance(share) * length)
                .fold(0.0, f64::max)
        };
        [beyond(|share| share), beyond(|share| 1.0 - share)]
    }

    pub fn draw(&self, sheet: &mut Sheet, frame: Frame) {
        for (index, &share) in self.shares.iter().enumerate() {
            let ((x, y), (outward, down), anchor) = match self.side {
                Side::Bottom => (frame.at(share, 0.0), (0.0, 1.0), Anchor::Middle),
                Side::Left => (frame.at(0.0, share), (-1.0, 0.0), Anchor::End),
                Side::Right => (frame.at(1.0, share), (1.0, 0.0), Anchor::Start),
            };
            sheet.rule([(x, y), (x + outward * TICK, y + down * TICK)], BLACK, THIN);
            let label = self.labels.get(index..=index).unwrap_or_default();
            sheet.text(
                label,
                (x + outward * (TICK + GAP / 2.0), y + down * (BELOW - LINE / 2.0)),
                anchor,
            );
        }
    }
}

/// An axis at the left or the right of a frame: its ticks, and the lines of its upright label.
pub(super) struct UprightAxis {
    pub ticks: Ticks,
    pub label: Vec<String>,
}

impl UprightAxis {
    pub fn new(scale: &Scale, side: Side, height: f64) -> Self {
        Self {
            ticks: Ticks::new(scale, side, height),
            label: text::wrapped(&scale.label(), height + LINE),
        }
    }

    pub fn width(&self) -> f64 {
        self.ticks.width() + self.label.len() as f64 * LINE
    }

    /// The label begins at `left`.
    pub fn draw(&self, sheet: &mut Sheet, frame: Frame, left: f64) {
        self.ticks.draw(sheet, frame);
        sheet.text(
            &self.label,
            (left + LINE / 2.0, frame.top + frame.height / 2.0),
            Anchor::Upright,
        );
    }
}

/// Writes a label below a frame, about its middle but within `room`, and returns the height that it takes.
pub(super) fn label_below(
    sheet: &mut Sheet,
    label: &str,
    frame: Frame,
    [left, right]: [f64; 2],
) -> f64 {
    let lines = text::wrapped(label, right - left);
    let half = text::widest(&lines) / 2.0;
    let middle = (frame.left + frame.width / 2.0).min(right - half).max(left + half);
    sheet.text(&lines, (middle, frame.bottom() + BELOW + LINE / 2.0), Anchor::Middle);
    lines.len() as f64 * LINE
}
