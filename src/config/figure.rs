//! `[figure]`: the size at which pictures are printed.

use super::{Key, Values, rounded};

/// A typographic point, m.
const POINT: f64 = 0.0254 / 72.0;
/// The font's size in points where only a width is given. Journals usually ask for 7 to 9.
const USUAL_FONT_SIZE: f64 = 8.0;
/// The font sizes in points that are taken, from the smallest that can be read to that of a poster.
const FONT_SIZES: [f64; 2] = [4.0, 72.0];
/// The widths that are taken, in font sizes. Below the first, the labels leave no room for a plot. The second bounds the memory.
const WIDTHS: [f64; 2] = [18.0, 250.0];

/// The printed size of a picture, in points. The default is a picture for the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PrintSize {
    /// Without one, the picture is as wide as its contents need.
    pub width: Option<f64>,
    pub font_size: Option<f64>,
}

impl PrintSize {
    pub fn of(values: &Values) -> Self {
        let [width, font_size] = [Key::FigureWidth, Key::FontSize]
            .map(|key| values.given(key).map(|metres| metres / POINT));
        Self { width, font_size: font_size.or(width.map(|_| USUAL_FONT_SIZE)) }
    }

    /// The key with which no picture can be drawn, and why.
    pub(super) fn objection(self) -> Option<(Key, String)> {
        let font_size = self.font_size?;
        // The margin allows for the rounding of a unit's conversion.
        let is_within =
            |value: f64, [least, most]: [f64; 2]| (least - 1e-9..most + 1e-9).contains(&value);
        if !is_within(font_size, FONT_SIZES) {
            let [least, most] = FONT_SIZES;
            return Some((
                Key::FontSize,
                format!(
                    "write a size from \"{least} pt\" to \"{most} pt\", with its unit; a bare number is in metres"
                ),
            ));
        }
        let [least, most] = WIDTHS.map(|sizes| 1e3 * POINT * font_size * sizes);
        let advice = format!(
            "with a font of {} pt, write a width from \"{} mm\" to \"{} mm\", with its unit; a bare number is in metres",
            rounded(font_size, 3),
            least.ceil(),
            most.floor()
        );
        (!is_within(self.width? / font_size, WIDTHS)).then_some((Key::FigureWidth, advice))
    }
}
