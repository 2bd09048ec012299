//! From a finished survey to its portrait.

use super::{Survey, is_one_state};
use crate::ensemble::{Quantity, Status, Tolerances};
use crate::flow::field::{Sheet, Zero};
use crate::flow::portrait::{Cycle, Equilibrium, Jump, Portrait};
use crate::flow::problem::Leg;
use crate::flow::starts;
use crate::flow::stay::{are_alike, are_near};
use crate::statistics::{mean, median};
use std::collections::BTreeMap;

impl Survey<'_> {
    /// The slow cycles of the direct runs, of which those with the same range are one.
    fn cycles(&self) -> Vec<Cycle> {
        let of_run = |(_, run): &(usize, Leg)| {
            let [low, high, period] =
                [Quantity::CycleLow, Quantity::CycleHigh, Quantity::CyclePeriod]
                    .map(|quantity| run.outcome.get(quantity));
            let is_mirrored = self.problem.is_symmetric && low + high < 1.0;
            let places = if is_mirrored { [1.0 - high, 1.0 - low] } else { [low, high] };
            (run.outcome.status() == Status::Settled && !period.is_nan())
                .then_some(Cycle { places, period })
        };
        let mut cycles = Vec::from_iter(self.direct.iter().filter_map(of_run));
        cycles.sort_by(|a, b| a.places[0].total_cmp(&b.places[0]));
        let is_same =
            |a: &Cycle, b: &Cycle| (0..2).all(|end| are_near(a.places[end], b.places[end]));
        let of_group = |group: &[Cycle]| Cycle {
            places: [0, 1].map(|end| mean(group.iter().map(|cycle| cycle.places[end]))),
            period: mean(group.iter().map(|cycle| cycle.period)),
        };
        cycles.chunk_by(is_same).map(of_group).collect()
    }

    /// For each two sheets, the median place at which chains have gone from one to the other, if two or more have.
    fn jumps(&self, sheets: &[Sheet]) -> Vec<Jump> {
        let mut places = BTreeMap::<[usize; 2], Vec<f64>>::new();
        for track in &self.tracks {
            let on_sheet = |&[place, level]: &[f64; 2]| {
                let is_on = |sheet: &Sheet| {
                    sheet.at(place).is_some_and(|cell| (cell.level - level).abs() < 0.35)
                };
                Some((sheets.iter().position(is_on)?, place))
            };
            for [(from, place), (to, _)] in
                Vec::from_iter(track.iter().filter_map(on_sheet)).array_windows()
            {
                places.entry([*from, *to]).or_default().extend((from != to).then_some(*place));
            }
        }
        let jump = |([from, to], places): ([usize; 2], Vec<f64>)| {
            let place = median(places.iter().copied().filter(|_| places.len() > 1));
            Some(Jump {
                from: *sheets[from].at(place).filter(|_| !place.is_nan())?,
                to: *sheets[to].at(place)?,
            })
        };
        places.into_iter().filter_map(jump).collect()
    }

    /// A stable zero that its copies have not borne out goes with the unstable one beside it, as zeros on a sheet come in turn.
    pub(super) fn portrait(self) -> Portrait {
        let sheets = self.sheets();
        let mut zeros = self.zeros(&sheets);
        let is_borne_out = |zero: &Zero| {
            self.stays
                .iter()
                .any(|stay| are_alike(&Tolerances::FINER, stay.at, [zero.place, zero.level]))
        };
        while let Some(index) = zeros.iter().position(|zero| zero.is_stable && !is_borne_out(zero))
        {
            let gone = zeros.remove(index);
            let distance = |&other: &usize| (zeros[other].place - gone.place).abs();
            let beside = (index.saturating_sub(1)..zeros.len().min(index + 1))
                .filter(|&other| zeros[other].sheet == gone.sheet && !zeros[other].is_stable);
            beside
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .map(|other| zeros.remove(other));
        }
        let places = Vec::from_iter(self.stays.iter().map(|stay| stay.at[0]));
        let is_new = |parting: &Zero| {
            zeros.iter().all(|zero| {
                zero.is_stable
                    || !starts::is_one_border([zero.place, parting.place], &places)
                    || !are_near(zero.place, parting.place)
            })
        };
        let partings = Vec::from_iter(
            starts::partings(&self.starts, &sheets, &places).into_iter().filter(is_new),
        );
        // The scatter about a stable state can change the drift's sign within it.
        let is_apart = |zero: &&Zero| {
            !zero.is_stable
                && self.stays.iter().all(|stay| !is_one_state(stay.at, [zero.place, zero.level]))
        };
        let unstable = zeros.iter().filter(is_apart).chain(&partings).map(|zero| Equilibrium {
            place: zero.place,
            energy: zero.level.exp(),
            amplitude: zero.amplitude,
            lifetime: None,
            destinations: Vec::new(),
        });
        let stable = self.stays.iter().map(|stay| Equilibrium {
            place: stay.at[0],
            energy: stay.at[1].exp(),
            amplitude: stay.amplitude,
            lifetime: Some(stay.lifetime()),
            destinations: stay.destinations.clone(),
        });
        let mut equilibria = Vec::from_iter(stable.chain(unstable));
        equilibria.sort_by(|a, b| a.place.total_cmp(&b.place));
        Portrait {
            equilibria,
            fleeting: starts::fleeting(
                &self.starts,
                &sheets,
                self.workshop.seconds(&self.workshop.burst()),
            ),
            cycles: self.cycles(),
            jumps: self.jumps(&sheets),
            foretold: self.foretold,
            escaping: self
                .direct
                .iter()
                .filter(|(_, run)| run.outcome.status() == Status::Escaped)
                .count() as f64
                / self.direct.len() as f64,
            passing: starts::passing(&self.starts, &places),
            is_cut_short: self.is_cut_short,
            sheets,
        }
    }
}
