//! That any map can be told and drawn.

use super::case::Case;
use super::legible::assert_legible;
use crate::config::PrintSize;
use crate::plot::Illustrated;
use crate::present::{Product, answer};

use rand_pcg::Pcg64;

pub fn every_summary_has_an_answer_and_every_picture_fits(
    case: &Case,
    _: &mut Pcg64,
) -> Option<()> {
    let map = case.for_any_engine().with_at_most(3).map()?;
    let lines = map.lines();
    let (answer, details) = answer::split(&lines);
    assert!((3..=8).contains(&answer.len()) && !details.is_empty(), "{lines:#?}");
    for label in ["Result:", "Accuracy:", "Strength:"] {
        assert!(answer.iter().any(|line| line.starts_with(label)), "no {label} in {answer:#?}");
    }
    assert!(answer.iter().all(|line| !line.contains("NaN")), "{answer:#?}");
    for exhibit in map.gallery().0 {
        let Some(figure) = (exhibit.drawing)() else { continue };
        let svg = figure.draw(PrintSize { width: Some(241.0), font_size: Some(8.0) }).unwrap().svg;
        assert_legible(exhibit.name, svg.as_bytes());
    }
    Some(())
}
