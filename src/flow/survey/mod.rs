//! The stages of a flow: bursts, their test against direct runs, and the copies of each stable state.

mod conclusion;
mod stages;

pub(crate) use stages::{explore, usual_steps};

use super::field::{BIN, Cell, Field, Sheet, Step, Zero, bin_of};
use super::portrait::passes;
use super::problem::{FlowProblem, Leg, Order, Workshop};
use super::starts::{Start, TRANSIENT_BURSTS};
use super::stay::{Stay, are_alike, are_near};
use super::walkers::{self, Fate};
use crate::analysis::Kind;
use crate::config::{Builder, Saved};
use crate::ensemble::{Quantity, Tolerances};

use rand::SeedableRng;
use std::collections::BTreeMap;

// The sizes are judgements. With them the bursts of one nominal frequency take as long as 16 runs of 40 s.

/// The bursts of each start from rest.
const FIRST_BURSTS: usize = 12;
/// The rounds that go on from copies of known states, the chains in each, and the bursts of a chain.
const ROUNDS: usize = 14;
const CHAINS: usize = 24;
const BURSTS: usize = 6;
/// A copy is moved by this many bins beyond the end of its level, and that is tried so often.
const MOVE: f64 = 2.0;
const TRIES: usize = 2;
/// Each test has every third start, so that there can be three with fresh runs.
const TESTS: usize = 3;
/// A direct run is foretold if at least 2 of 16 walkers end as it does. That lets a coin toss pass.
const WALKERS: [usize; 2] = [2, 16];
/// The most of those runs that are run again as bursts.
const MOST_RETRACED: usize = 4;
/// The most stable states that get copies at one parameter point. A device with more has a continuum of them.
const MOST_STATES: usize = 12;

/// The work on one parameter point.
struct Survey<'a> {
    problem: &'a FlowProblem,
    workshop: Workshop,
    starts: Vec<Start>,
    field: Field,
    /// The latest state of each bin and level, with its place and level.
    states: BTreeMap<(i64, i64), ([f64; 2], Saved)>,
    /// How often bursts went on from each of those, and how often it was moved.
    tries: BTreeMap<(i64, i64, bool), usize>,
    /// For each chain that was ordered, its first bursts that give no step, and whether it began where no slider has been.
    pending: Vec<(usize, bool)>,
    /// The places and levels along each chain that was not moved.
    tracks: Vec<Vec<[f64; 2]>>,
    /// The direct runs with their starts. The last ones are those of the last test.
    direct: Vec<(usize, Leg)>,
    missed: Vec<usize>,
    foretold: [usize; 2],
    stays: Vec<Stay>,
    is_cut_short: bool,
}

/// States are filed by their bin, and by factors of e in energy.
fn slot([place, level]: [f64; 2]) -> (i64, i64) {
    (bin_of(place), level.floor() as i64)
}

impl<'a> Survey<'a> {
    fn new(problem: &'a FlowProblem, point: usize, builder: &mut Builder) -> Self {
        let workshop = Workshop::new(problem.values(point), builder);
        Self {
            starts: problem
                .starts()
                .filter(|&position| workshop.has_room_at(position))
                .map(Start::new)
                .collect(),
            problem,
            workshop,
            field: Field::default(),
            states: BTreeMap::new(),
            tries: BTreeMap::new(),
            pending: Vec::new(),
            tracks: Vec::new(),
            direct: Vec::new(),
            missed: Vec::new(),
            foretold: [0; 2],
            stays: Vec::new(),
            is_cut_short: false,
        }
    }

    fn sheets(&self) -> Vec<Sheet> {
        self.field.sheets(self.workshop.seconds(&self.workshop.burst()))
    }

    fn bursts_from_rest(&mut self, start: usize, runs: usize, builder: &mut Builder) -> Order {
        self.pending.push((TRANSIENT_BURSTS, false));
        Order {
            setup: self.workshop.at_rest(
                self.workshop.burst(),
                self.starts[start].position,
                builder,
            ),
            runs,
        }
    }

    /// The burst after a move is disturbed.
    fn bursts_from(&mut self, state: &Saved, moved_to: Option<f64>, runs: usize) -> Order {
        self.pending.push((usize::from(moved_to.is_some()), moved_to.is_some()));
        Order { setup: self.workshop.copy(self.workshop.burst(), state, moved_to), runs }
    }

    fn take_bursts(&mut self, chains: &[Vec<Leg>]) {
        for (legs, (skipped, is_moved)) in chains.iter().zip(std::mem::take(&mut self.pending)) {
            for [leg, next] in legs[skipped..].array_windows() {
                let Some([place, level]) = self.problem.locate(&leg.outcome) else { break };
                let [from, to] = [leg, next].map(|leg| leg.outcome.get(Quantity::Position));
                self.field.add(Step {
                    place,
                    level,
                    amplitude: leg.outcome.get(Quantity::Amplitude),
                    advance: if place == from { to - from } else { from - to },
                    next_level: self.problem.locate(&next.outcome).map_or(f64::NAN, |at| at[1]),
                });
            }
            for leg in &legs[skipped..] {
                if let Some((state, [_, level])) =
                    leg.state.as_ref().zip(self.problem.locate(&leg.outcome))
                {
                    let at = [self.problem.place(self.workshop.position_of(state)), level];
                    self.states.insert(slot(at), (at, state.clone()));
                }
            }
            self.tracks.extend((!is_moved).then(|| {
                legs[skipped..].iter().filter_map(|leg| self.problem.locate(&leg.outcome)).collect()
            }));
        }
    }

    /// The known state nearest to a place and a level, within three bins and a factor of e.
    fn state_near(&self, at: [f64; 2]) -> Option<Saved> {
        let distance =
            |other: &[f64; 2]| (other[0] - at[0]).abs() / (3.0 * BIN) + (other[1] - at[1]).abs();
        let near = self
            .states
            .range((bin_of(at[0]) - 3, i64::MIN)..(bin_of(at[0]) + 4, i64::MIN))
            .map(|(_, filed)| filed);
        let nearest = near
            .filter(|filed| (filed.0[1] - at[1]).abs() < 1.0)
            .min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        nearest.map(|filed| filed.1.clone())
    }

    /// The position of a place on the half on which a state lies.
    fn beside(&self, state: &Saved, place: f64) -> f64 {
        let position = self.workshop.position_of(state);
        if self.problem.place(position) == position { place } else { 1.0 - place }
    }

    /// Bursts beyond the ends and in the gaps of each level first, and then from the cells whose drift is least known.
    fn order_further_bursts(&mut self) -> Vec<Order> {
        let (sheets, mut wishes) = (self.sheets(), Vec::new());
        let tried = |at: [f64; 2], is_moved: bool| {
            self.tries.get(&(slot(at).0, slot(at).1, is_moved)).copied().unwrap_or(0)
        };
        let reach = [self.starts.first(), self.starts.last()]
            .map(|start| start.map_or(f64::NAN, |start| self.problem.place(start.position)));
        let reach = reach[0].min(reach[1]) - BIN..=reach[0].max(reach[1]) + BIN;
        for Sheet(cells) in &sheets {
            for (index, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_held) {
                let at = [cell.place, cell.level];
                let doubt = if cell.sign == 0.0 { 4 } else { 1 };
                wishes.push((1 + (cell.steps + BURSTS * tried(at, false)) / doubt, at, None));
                for (side, neighbour) in [(-1, index.checked_sub(1)), (1, Some(index + 1))] {
                    let gap = neighbour
                        .and_then(|neighbour| cells.get(neighbour))
                        .map_or(i64::MAX, |other| (other.bin - cell.bin).abs());
                    let beyond = cell.place + side as f64 * BIN * MOVE.min(gap as f64 / 2.0);
                    if gap > 1
                        && reach.contains(&beyond)
                        && self.workshop.has_room_at(beyond)
                        && tried([beyond, cell.level], true) < TRIES
                    {
                        wishes.push((if gap == i64::MAX { 0 } else { 2 }, at, Some(beyond)));
                    }
                }
            }
        }
        wishes.sort_by_key(|wish| wish.0);
        let mut orders = Vec::new();
        for (_, at, beyond) in wishes {
            let Some(state) = self.state_near(at).filter(|_| orders.len() < CHAINS) else {
                continue;
            };
            let (bin, level) = slot([beyond.unwrap_or(at[0]), at[1]]);
            *self.tries.entry((bin, level, beyond.is_some())).or_default() += 1;
            orders.push(self.bursts_from(
                &state,
                beyond.map(|place| self.beside(&state, place)),
                BURSTS,
            ));
        }
        orders
    }

    fn tested_starts(&self, test: usize) -> impl Iterator<Item = usize> + use<> {
        let count = if test > 0 && passes(self.foretold) { 0 } else { self.starts.len() };
        ((test + 1) % TESTS..count).step_by(TESTS)
    }

    fn order_direct_runs(&mut self, test: usize, builder: &mut Builder) -> Vec<Order> {
        let order = |start: usize| Order {
            setup: self.workshop.at_rest(
                self.workshop.direct(),
                self.starts[start].position,
                builder,
            ),
            runs: 1,
        };
        self.tested_starts(test).map(order).collect()
    }

    fn bursts_of_a_direct_run(&self) -> usize {
        (self.workshop.direct().steps / self.workshop.burst().steps) as usize
    }

    /// Whether walkers from a start end as its direct run does. They stop in the middle of its closing window.
    fn is_foretold(&self, start: usize, run: &Leg) -> bool {
        let Some(begin) = self.starts[start].settled else { return run.state.is_none() };
        let (direct, get) = (self.workshop.direct(), |quantity| run.outcome.get(quantity));
        let bursts =
            ((direct.steps - direct.window_steps / 2) / self.workshop.burst().steps) as usize;
        let places = [Quantity::CycleLow, Quantity::CycleHigh, Quantity::Position]
            .map(|quantity| self.problem.place(get(quantity)));
        let [low, high] = crate::statistics::extremes(places);
        let agrees = |fate: &Fate| match *fate {
            Fate::At(place) => run.state.is_some() && are_near(place, place.clamp(low, high)),
            Fate::Escaped => run.state.is_none(),
            Fate::OffTheData => false,
        };
        let random = &mut rand_pcg::Pcg64::seed_from_u64(start as u64);
        let walk = |_| {
            walkers::walk(
                &self.field,
                begin,
                bursts.saturating_sub(TRANSIENT_BURSTS),
                |position| self.problem.place(position),
                random,
            )
        };
        (0..WALKERS[1]).map(walk).filter(agrees).take(WALKERS[0]).count() == WALKERS[0]
    }

    fn take_direct_runs(&mut self, test: usize, chains: Vec<Vec<Leg>>) {
        let first = self.direct.len();
        self.direct.extend(self.tested_starts(test).zip(chains.into_iter().flatten()));
        let runs = first..self.direct.len();
        self.missed = runs
            .clone()
            .filter(|&run| !self.is_foretold(self.direct[run].0, &self.direct[run].1))
            .collect();
        if !runs.is_empty() {
            self.foretold = [runs.len() - self.missed.len(), runs.len()];
        }
    }

    /// Bursts along the whole way of the runs that were not foretold, and from their ends.
    fn order_retracing(&mut self, builder: &mut Builder) -> Vec<Order> {
        let (mut orders, missed) = (Vec::new(), std::mem::take(&mut self.missed));
        for run in crate::ensemble::spread(missed.len(), MOST_RETRACED).map(|index| missed[index]) {
            let (start, end) = (self.direct[run].0, self.direct[run].1.state.clone());
            orders.push(self.bursts_from_rest(
                start,
                self.bursts_of_a_direct_run().max(FIRST_BURSTS),
                builder,
            ));
            orders.extend(end.map(|state| self.bursts_from(&state, None, 4 * BURSTS)));
        }
        orders
    }

    fn zeros(&self, sheets: &[Sheet]) -> Vec<Zero> {
        sheets
            .iter()
            .enumerate()
            .flat_map(|(index, sheet)| sheet.zeros(index, self.problem.is_symmetric))
            .collect()
    }

    /// The places at which direct runs have come to rest, the stable zeros of the drift, and its dips.
    fn find_stays(&mut self, builder: &mut Builder) {
        let values = &self.problem.plan.scenario.values;
        let mut rests = |(start, run): &(usize, Leg)| {
            let setup = || {
                self.workshop.at_rest(self.workshop.direct(), self.starts[*start].position, builder)
            };
            let kind = Kind::of(|quantity| run.outcome.get(quantity), setup, values);
            matches!(kind, Kind::Steady | Kind::Stop)
                .then(|| self.problem.locate(&run.outcome).zip(run.state.clone()))?
        };
        let rests = Vec::from_iter(self.direct.iter().filter_map(&mut rests));
        let sheets = self.sheets();
        let zeros = self
            .zeros(&sheets)
            .into_iter()
            .filter(|zero| zero.is_stable)
            .map(|zero| ([zero.place, zero.level], false));
        let dips = sheets.iter().flat_map(Sheet::dips).map(|at| (at, true));
        let of_drift = zeros
            .chain(dips)
            .filter_map(|(at, is_dip)| Some(Stay::new(at, &self.state_near(at)?, is_dip)));
        for stay in Vec::from_iter(
            rests.iter().map(|(at, state)| Stay::new(*at, state, false)).chain(of_drift),
        ) {
            let tolerances = if stay.is_dip { &Tolerances::FINER } else { &Tolerances::STATE };
            let holds = |[first, last]: [&Cell; 2]| {
                are_alike(
                    &Tolerances::STATE,
                    [stay.at[0].clamp(first.place, last.place), first.level],
                    stay.at,
                )
            };
            let is_held = sheets.iter().flat_map(Sheet::held_stretches).any(holds);
            if !is_held && self.stays.iter().all(|other| !are_alike(tolerances, other.at, stay.at))
            {
                self.stays.push(stay);
            }
        }
        self.is_cut_short = self.stays.get(MOST_STATES).is_some_and(|stay| !stay.is_dip);
        self.stays.truncate(MOST_STATES);
    }

    /// Drops the places that sliders only pass, and those whose copies have come to an earlier state.
    fn take_round(&mut self, chains: Vec<Vec<Leg>>) {
        let mut legs = chains.into_iter().flatten();
        self.stays
            .iter_mut()
            .for_each(|stay| stay.take_round(&mut legs, self.problem, &self.workshop));
        let mut kept = Vec::<Stay>::new();
        for stay in std::mem::take(&mut self.stays).into_iter().filter(|stay| !stay.is_passage()) {
            if kept.iter().all(|other| !is_one_state(other.at, stay.at)) {
                kept.push(stay);
            }
        }
        self.stays = kept;
    }
}

/// Whether two places are within the default gap between attractors, on one level.
fn is_one_state(a: [f64; 2], b: [f64; 2]) -> bool {
    are_alike(&Tolerances::STATE, a, b)
}
