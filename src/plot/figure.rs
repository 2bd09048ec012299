//! What a figure shows, apart from how it is drawn.

use super::colours::{self, Fill, Rgb};
use super::scale::Scale;
use crate::statistics::extremes;
use serde::{Deserialize, Deserializer, Serialize};

pub(super) type Point = (f64, f64);

#[derive(Serialize, Deserialize)]
pub(super) enum Mark {
    /// Broken where a value is not finite.
    Line {
        #[serde(deserialize_with = "with_gaps")]
        points: Vec<Point>,
        colour: Rgb,
        dashed: bool,
    },
    /// Dots that each have an opacity, the darkest first.
    Dots { points: Vec<(Point, f64)>, colour: Rgb, hollow: bool },
    /// The head of an arrow, which points as from the first to the second of `along`.
    Arrowhead { tip: Point, along: [Point; 2], colour: Rgb },
    /// An area that reaches from a low to a high y at each x.
    Band { spans: Vec<(f64, [f64; 2])>, colour: Rgb },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Swatch {
    Line { colour: Rgb, dashed: bool },
    Dot { colour: Rgb, hollow: bool },
    Area(Fill),
}

#[derive(Serialize, Deserialize)]
pub(super) struct ColourBar {
    pub scale: Scale,
    /// Whether it goes from blue through white to red.
    pub is_diverging: bool,
    /// The values that are marked on it.
    pub limits: Vec<f64>,
}

impl ColourBar {
    pub fn new(scale: Scale) -> Self {
        Self { scale, is_diverging: false, limits: Vec::new() }
    }

    pub fn colour(&self, share: f64) -> Rgb {
        if self.is_diverging { colours::diverging(share) } else { colours::gradient(share) }
    }
}

/// Gives the fills of one pixel column from its x and the pixel rows' y.
pub(super) type Painter<'a> = Box<dyn Fn(f64, &[f64]) -> Vec<Fill> + 'a>;

#[derive(Serialize, Deserialize)]
pub(super) struct Panel<'a> {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    #[serde(skip)]
    pub background: Option<Painter<'a>>,
    pub marks: Vec<Mark>,
    pub legend: Vec<(String, Swatch)>,
    pub colour_bar: Option<ColourBar>,
}

impl Panel<'_> {
    pub fn new(title: impl Into<String>, x: Scale, y: Scale) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            background: None,
            marks: Vec::new(),
            legend: Vec::new(),
            colour_bar: None,
        }
    }

    /// An empty `name` stays out of the legend.
    pub fn name(&mut self, name: &str, swatch: Swatch) {
        if !name.is_empty() && self.legend.iter().all(|entry| entry.0 != name) {
            self.legend.push((name.to_owned(), swatch));
        }
    }

    pub fn line(&mut self, name: &str, colour: Rgb, points: impl IntoIterator<Item = Point>) {
        self.name(name, Swatch::Line { colour, dashed: false });
        self.marks.push(Mark::Line { points: points.into_iter().collect(), colour, dashed: false });
    }

    pub fn dashed(&mut self, name: &str, colour: Rgb, points: impl IntoIterator<Item = Point>) {
        self.name(name, Swatch::Line { colour, dashed: true });
        self.marks.push(Mark::Line { points: points.into_iter().collect(), colour, dashed: true });
    }

    /// A dashed line over the whole height, whatever the scale becomes.
    pub fn upright(&mut self, name: &str, colour: Rgb, x: f64) {
        self.dashed(name, colour, [(x, f64::MIN), (x, f64::MAX)]);
    }

    fn has_data(&self) -> bool {
        self.marks.iter().any(|mark| match mark {
            Mark::Line { points, dashed: false, .. } => {
                points.iter().any(|point| point.1.is_finite())
            }
            other => matches!(other, Mark::Dots { .. }),
        })
    }

    pub fn dots(
        &mut self,
        name: &str,
        colour: Rgb,
        hollow: bool,
        points: impl IntoIterator<Item = Point>,
    ) {
        self.shaded_dots(name, colour, hollow, points.into_iter().map(|point| (point, 1.0)));
    }

    pub fn shaded_dots(
        &mut self,
        name: &str,
        colour: Rgb,
        hollow: bool,
        points: impl IntoIterator<Item = (Point, f64)>,
    ) {
        let mut points: Vec<_> =
            points.into_iter().filter(|((x, y), _)| x.is_finite() && y.is_finite()).collect();
        points.sort_by(|a, b| b.1.total_cmp(&a.1));
        if !points.is_empty() {
            self.name(name, Swatch::Dot { colour, hollow });
            self.marks.push(Mark::Dots { points, colour, hollow });
        }
    }
}

/// Panels in rows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Figure<'a> {
    /// It stands over all panels, which may have their own.
    pub(super) title: String,
    pub(super) panels: Vec<Panel<'a>>,
    /// The most columns. A narrow figure has fewer.
    pub(super) columns: usize,
    /// The number of successive panels that stay above each other.
    pub(super) stack: usize,
    /// The size of each plot on a screen, in pixels.
    pub(super) size: Point,
    /// Whether the columns share their scales and one key.
    pub(super) is_comparison: bool,
}

impl<'a> Figure<'a> {
    pub(super) fn single(panel: Panel<'a>) -> Self {
        Self { size: (560.0, 380.0), ..Self::stacked(vec![panel]) }
    }

    pub(super) fn stacked(panels: Vec<Panel<'a>>) -> Self {
        Self {
            title: String::new(),
            panels,
            columns: 1,
            stack: 1,
            size: (620.0, 210.0),
            is_comparison: false,
        }
    }

    pub(super) fn in_pairs(panels: Vec<Panel<'a>>) -> Self {
        Self { columns: 2, size: (380.0, 250.0), ..Self::stacked(panels) }
    }

    /// The same stack of panels for each of some cases, side by side on the same scales. The title of a stack's first panel names
    /// its case.
    pub(super) fn compared(title: &str, mut stacks: Vec<Vec<Panel<'a>>>) -> Self {
        let (cases, stack) = (stacks.len(), stacks[0].len());
        let usual_size = if stack == 1 { (560.0, 380.0) } else { (620.0, 210.0) };
        if cases == 1 {
            let first = &mut stacks[0][0];
            first.title =
                [title, &first.title].join(if first.title.is_empty() { "" } else { ", " });
            return Self { size: usual_size, ..Self::stacked(stacks.remove(0)) };
        }
        for row in 0..stack {
            let shown = stacks.iter().map(|panels| &panels[row]).filter(|panel| panel.has_data());
            let [low, high] = extremes(shown.flat_map(|panel| [panel.y.low, panel.y.high]));
            for panels in stacks.iter_mut().filter(|_| low < high) {
                (panels[row].y.low, panels[row].y.high) = (low, high);
            }
        }
        let mut panels = Vec::from_iter(stacks.into_iter().flatten());
        let named =
            Vec::from_iter(panels.iter_mut().flat_map(|panel| std::mem::take(&mut panel.legend)));
        named.into_iter().for_each(|(name, swatch)| panels[cases * stack - 1].name(&name, swatch));
        let (columns, width) = if cases == 2 || cases == 4 { (2, 460.0) } else { (3, 340.0) };
        let size = (width, (width * usual_size.1 / usual_size.0).max(180.0).round());
        Self { title: title.to_owned(), panels, columns, stack, size, is_comparison: true }
    }
}

/// JSON has `null` for NaN, at which a line is broken.
fn with_gaps<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<(f64, f64)>, D::Error> {
    let points = Vec::<[Option<f64>; 2]>::deserialize(from)?;
    Ok(points.into_iter().map(|point| point.map(|part| part.unwrap_or(f64::NAN)).into()).collect())
}
