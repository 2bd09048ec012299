//! The report of a search, a fit or a flow: its answer, its pictures, and the config of any best design.

use super::{Setting, image};
use crate::plot::figure::Figure;
use crate::plot::svg::escaped;
use crate::present::Product;

/// Figures of which one is shown at a time, each with its name and whether it is shown at first. Radio buttons choose it, so the
/// arrow keys step through them.
pub(in crate::plot) fn steps<'a>(
    title: &str,
    figures: impl Iterator<Item = (String, Figure<'a>, bool)>,
) -> String {
    let figures = Vec::from_iter(figures);
    let first_shown = figures.iter().position(|figure| figure.2).unwrap_or(0);
    let step = |(index, (name, figure, _)): (usize, &(String, Figure, bool))| {
        let checked = if index == first_shown { " checked" } else { "" };
        let short = Vec::from_iter(name.split(", ").filter_map(|part| part.rsplit(" = ").next()))
            .join(", ");
        Some(format!(
            "<label><input type=\"radio\" name=\"step\"{checked}>{}</label>{}\n",
            escaped(&short),
            image(name, figure)?
        ))
    };
    format!(
        "<h2>{title}</h2>\n<p>Choose a value, and step on with the arrow keys.</p>\n<div id=\"steps\">\n{}</div>\n",
        String::from_iter(figures.iter().enumerate().filter_map(step))
    )
}

/// `table` follows the figures.
pub(in crate::plot) fn page(
    product: &dyn Product,
    figures: &[(&str, Figure)],
    table: &str,
    setting: &Setting,
) -> Vec<String> {
    let best = product
        .best_config()
        .map(|best| format!("<h2>best.toml</h2>\n<pre id=\"config\">{}</pre>\n", escaped(&best)));
    super::page(vec![
        setting.opening(),
        super::figures(figures),
        table.to_owned(),
        setting.closing(),
        best.unwrap_or_default(),
    ])
}
