//! How the pictures show a config's limits.

use super::colours::{Fill, Rgb};
use super::figure::{ColourBar, Panel, Swatch};
use super::scale::Scale;
use crate::config::Scenario;
use crate::ensemble::Quantity;
use crate::present::strength;

pub(super) const COLOUR: Rgb = [213, 30, 0];
pub(super) const BEYOND: &str = "beyond a limit";

/// A cell's fill with the stripes of one beyond a limit.
pub(super) fn marked(fill: Fill) -> Fill {
    Fill { stripes: Some(COLOUR), ..fill }
}

/// Draws the limits on the quantity that a panel shows, as far as they lie within its range.
pub(super) fn draw(panel: &mut Panel, scenario: &Scenario, shown: Quantity) {
    for (quantity, limit) in Quantity::limited(scenario) {
        if quantity == shown && (panel.y.low..=panel.y.high).contains(&limit.bound) {
            let ends = [panel.x.low, panel.x.high].map(|x| (x, limit.bound));
            panel.dashed(&strength::limit((quantity, limit)), COLOUR, ends);
        }
    }
}

/// Gives a panel the colour bar of a quantity, with the limits on that marked and named.
pub(super) fn give_bar(panel: &mut Panel, scenario: &Scenario, shown: Quantity, scale: Scale) {
    let mut bar = ColourBar::new(scale);
    for (quantity, limit) in
        Quantity::limited(scenario).into_iter().filter(|limit| limit.0 == shown)
    {
        bar.limits.push(limit.bound);
        let beyond = if (0.0..=1.0).contains(&bar.scale.share(limit.bound)) {
            ""
        } else {
            ", off the scale"
        };
        panel.name(
            &(strength::limit((quantity, limit)) + beyond),
            Swatch::Line { colour: COLOUR, dashed: false },
        );
    }
    panel.colour_bar = Some(bar);
}
