//! The paper's centre, operating and scatter regimes along the frequency axis.

use super::attractors::Attractors;
use super::fractions;
use crate::config::Key;
use crate::ensemble::{Plan, Results, Shard};
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Band {
    /// `centre`, `operating`, `scatter` or `undecided`.
    pub regime: &'static str,
    pub from_hz: f64,
    pub to_hz: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Regimes {
    pub operating_band_hz: Option<[f64; 2]>,
    pub bands: Vec<Band>,
}

/// Where most starts go at one frequency. Mirror images count as one.
#[derive(Clone, Copy, PartialEq)]
enum Majority {
    Unsettled,
    Centre,
    /// At this distance from mid-span.
    OffCentre(f64),
    Divided,
}

impl Regimes {
    /// For a free slider with the frequency as the only parameter axis.
    ///
    /// The operating band is the first run of frequencies over which most starts reach one position
    /// off the centre that moves outward as the frequency rises: the slider tunes the beam. Every
    /// other frequency at which most starts settle off the centre is scatter.
    pub fn find(plan: &Plan, results: &Results, attractors: &Attractors) -> Option<Self> {
        let values = &plan.scenario.values;
        let axis =
            plan.scenario.axis_of(Key::Frequency).filter(|&axis| plan.parameters.axes == [axis])?;
        if values.flag(Key::Pinned) || plan.shard != Shard::WHOLE {
            return None;
        }
        let (gap, step) = (values.get(Key::PositionGap), values.get(Key::BranchStep));
        let majority = |point: usize| {
            let starts = fractions::at(plan, results, attractors, point)
                .first()
                .map_or(0, |fraction| fraction.starts);
            let offsets = || {
                attractors
                    .at(point)
                    .iter()
                    .map(|state| ((state.position - 0.5).abs(), state.starts as usize))
            };
            let most = |keep: &dyn Fn(f64) -> bool| {
                2 * offsets().filter(|state| keep(state.0)).map(|state| state.1).sum::<usize>()
                    > starts
            };
            let commonest = offsets().max_by_key(|state| state.1).map_or(0.0, |state| state.0);
            if !most(&|_| true) {
                Majority::Unsettled
            } else if most(&|offset| offset <= values.get(Key::CentreWidth)) {
                Majority::Centre
            } else if most(&|offset| (offset - commonest).abs() <= gap) {
                Majority::OffCentre(commonest)
            } else {
                Majority::Divided
            }
        };
        let axis = &plan.scenario.axes[axis];
        let row: Vec<(f64, Majority)> =
            axis.rising().into_iter().map(|point| (axis.values[point], majority(point))).collect();
        let offset = |entry: &(f64, Majority)| {
            if let Majority::OffCentre(offset) = entry.1 { offset } else { f64::NAN }
        };
        let mut runs = row.chunk_by(|a, b| (-gap..=step).contains(&(offset(b) - offset(a))));
        let operating_band_hz = runs.find_map(|run| {
            let outermost = run.iter().max_by(|a, b| offset(a).total_cmp(&offset(b)))?;
            (offset(outermost) - offset(&run[0]) > gap).then_some([run[0].0, outermost.0])
        });
        let regime = |&(hertz, majority): &(f64, Majority)| match majority {
            _ if operating_band_hz.is_some_and(|[from, to]| (from..=to).contains(&hertz)) => {
                "operating"
            }
            Majority::Unsettled => "undecided",
            Majority::Centre => "centre",
            Majority::OffCentre(_) | Majority::Divided => "scatter",
        };
        let bands = row.chunk_by(|a, b| regime(a) == regime(b)).map(|run| Band {
            regime: regime(&run[0]),
            from_hz: run[0].0,
            to_hz: run[run.len() - 1].0,
        });
        Some(Self { operating_band_hz, bands: bands.collect() })
    }
}
