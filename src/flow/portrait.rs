//! What a survey has found at one parameter point.

use super::field::{Cell, Sheet};
use super::stay::{Destination, Lifetime};

/// A test passes with at most this share of runs that are not foretold, as a run can leave a pause where no burst has.
const MOST_MISSED: f64 = 0.125;

/// A zero of the drift.
#[derive(Clone, Debug)]
pub(crate) struct Equilibrium {
    pub place: f64,
    pub energy: f64,
    pub amplitude: f64,
    /// An unstable one has none.
    pub lifetime: Option<Lifetime>,
    pub destinations: Vec<Destination>,
}

/// A slow cycle that a direct run has shown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle {
    /// Its range, or that of its mirror image if that lies further right. It may reach across mid-span.
    pub places: [f64; 2],
    pub period: f64,
}

/// Where sliders go from one level to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    pub from: Cell,
    pub to: Cell,
}

/// All that is known of one parameter point.
#[derive(Clone, Debug)]
pub(crate) struct Portrait {
    pub sheets: Vec<Sheet>,
    /// The first bursts from rest at the places that no sheet reaches, since the slider is gone before a level has formed.
    pub fleeting: Vec<Cell>,
    /// By rising place.
    pub equilibria: Vec<Equilibrium>,
    pub cycles: Vec<Cycle>,
    pub jumps: Vec<Jump>,
    /// The direct runs of the last test that the flow foretold, and all of them.
    pub foretold: [usize; 2],
    /// The share of all direct runs that escape.
    pub escaping: f64,
    /// The starts from rest that pass a stable state.
    pub passing: usize,
    /// Whether some stable states got no copies, and are left out.
    pub is_cut_short: bool,
}

pub(super) fn passes([foretold, all]: [usize; 2]) -> bool {
    all > 0 && (all - foretold) as f64 <= MOST_MISSED * all as f64
}

impl Portrait {
    pub fn is_confirmed(&self) -> bool {
        passes(self.foretold)
    }

    /// The cells that lie above another level.
    pub fn overlap(&self) -> usize {
        let is_above = |cell: &&Cell| {
            self.sheets
                .iter()
                .filter_map(|sheet| sheet.at(cell.place))
                .any(|other| other.level < cell.level)
        };
        self.sheets.iter().flat_map(|sheet| &sheet.0).filter(is_above).count()
    }
}
