//! The room that a text takes in the pictures' font.

use std::sync::LazyLock;
use ttf_parser::Face;

/// A viewer that lacks the first font takes a narrower one, so every text still fits.
pub(super) const FONT: &str = "DejaVu Sans, Helvetica, Arial, sans-serif";
/// The size of every text, in the units of a figure. On a screen those are pixels.
pub(super) const SIZE: f64 = 12.0;
/// The distance between two lines.
pub(super) const LINE: f64 = 1.25 * SIZE;

pub(super) fn width(text: &str) -> f64 {
    static FACE: LazyLock<Option<Face>> =
        LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).ok());
    let advance = |letter: char| {
        let face = FACE.as_ref()?;
        Some(
            f64::from(face.glyph_hor_advance(face.glyph_index(letter)?)?)
                / f64::from(face.units_per_em()),
        )
    };
    SIZE * text.chars().map(|letter| advance(letter).unwrap_or(1.0)).sum::<f64>()
}

pub(super) fn widest<'a>(texts: impl IntoIterator<Item = &'a String>) -> f64 {
    texts.into_iter().map(|text| width(text)).fold(0.0, f64::max)
}

/// Breaks a text into lines that fit a width: between words, and within a word only if that alone is too wide.
pub(super) fn wrapped(text: &str, room: f64) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(&format!("{line} {word}")) <= room => *line += &format!(" {word}"),
            _ => {
                let mut line = String::new();
                for letter in word.chars() {
                    if !line.is_empty() && width(&format!("{line}{letter}")) > room {
                        lines.push(std::mem::take(&mut line));
                    }
                    line.push(letter);
                }
                lines.push(line);
            }
        }
    }
    lines
}
