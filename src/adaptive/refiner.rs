//! The agenda of an adaptive map.
//!
//! One loop, [`Refiner::look`], turns results into the next cells to run. An adaptive map enters it whenever
//! results have come, and fills idle lanes with cells that it will probably need. A fast map enters it only
//! when a round is over, since what its runs may stop at must not depend on their timing.

use super::audit::{self, TestedCells};
use super::ends::{CellEnd, Side, breaks_a_limit};
use super::inference::{LeafMap, Refinement};
use super::knowledge::Knowledge;
use super::pause_test::PauseTester;
use super::tree::{Open, Tree};
use crate::analysis::shortcuts::{Adaptation, Audit, LONGEST_TOSS};
use crate::analysis::slices::Slice;
use crate::config::{Key, Setup};
use crate::ensemble::{
    Agenda, Foresight, Instances, Lattice, Plan, Quantity, Ranks, Results, Shard,
};
use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

/// Idle lanes run ahead by up to 4 halvings, of up to 2,048 blocks in each. These judgements bound the time for
/// listing the cells, and change no result.
const LOOK_AHEAD_HALVINGS: usize = 4;
const LOOK_AHEAD_BLOCKS: usize = 2048;
/// All workers wait while the tree is updated. So the time between two updates is at least this many times
/// that of the last: 10% is lost at most while lanes lack work, and 0.5% otherwise.
const PAUSE_WHEN_IDLE: u32 = 10;
const PAUSE_WHEN_BUSY: u32 = 200;

/// Every parameter point with this share of the peak power is run, as an inferred value may hide a higher one.
/// It is a judgement: a lower share is safer, and runs more of the resonance.
const NEAR_PEAK: f64 = 0.9;

/// A fast map's first round finds the attractors. It runs 6 of the coarse starts of each parameter point, or one
/// in 16 if that is more. Both were only tuned, on the first three devices of "Fast maps" in docs/validation.md.
const LEAST_SCOUTS: usize = 6;
const STARTS_PER_SCOUT: usize = 16;

/// The stage of the map. The next one begins when no cell is awaited.
enum Phase {
    Refining,
    /// A sample of the inferred cells, and one of the coin tosses.
    Testing([TestedCells; 2]),
    /// The wrong cells of a test, and their neighbours.
    Following([TestedCells; 2]),
    /// The cells around the largest stress and strain, and around a harvester's peak.
    Peaking,
    Done,
}

pub(crate) struct Refiner<'a, 't> {
    plan: &'a Plan,
    lattice: &'a Lattice,
    setups: Box<dyn FnMut(usize) -> Setup + Send + 'a>,
    tree: Tree<'a>,
    /// The attractors at which runs may stop. Only a fast map with early stops has them.
    knowledge: Option<Knowledge<'a>>,
    pause_tester: &'t PauseTester<'a>,
    /// The cells of a fast map's first round, until that is over.
    scouts: Vec<usize>,
    phase: Phase,
    audits: Vec<Audit>,
    toss_audits: Vec<Audit>,
    /// The instances that are asked for and have yet to be handed out.
    due: VecDeque<usize>,
    /// The cells that [`Self::ahead`] expects to be needed. They are listed once lanes are idle.
    likely: Option<VecDeque<usize>>,
    /// For each instance, whether it is done, handed out or due.
    begun: Vec<bool>,
    /// The instances that are asked for and not done.
    left: usize,
    /// Whether there are results that the tree has not seen.
    has_news: bool,
    /// When it last saw them, and how long that took.
    last_look: (Instant, Duration),
}

/// Some of the cells at each parameter point, from all over its starts.
fn scouts(plan: &Plan, cells: &[usize]) -> Vec<usize> {
    let mut points = BTreeMap::<usize, Vec<usize>>::new();
    cells
        .iter()
        .for_each(|&cell| points.entry(plan.parameters.point(cell)).or_default().push(cell));
    let spread_evenly = |cells: &Vec<usize>| {
        let count = LEAST_SCOUTS.max(cells.len() / STARTS_PER_SCOUT).min(cells.len());
        Vec::from_iter((0..count).map(|k| cells[(2 * k + 1) * cells.len() / (2 * count)]))
    };
    points.values().flat_map(spread_evenly).collect()
}

impl<'a, 't> Refiner<'a, 't> {
    /// A shard refines its own blocks, and leaves the test and the inference to the merge.
    pub fn new(plan: &'a Plan, lattice: &'a Lattice, pause_tester: &'t PauseTester<'a>) -> Self {
        let owned_blocks =
            lattice.blocks().filter(|block| plan.shard.owns(lattice.portion(block.low)));
        let (mut tree, values) =
            (Tree::new(lattice, plan.cells(), owned_blocks), &plan.scenario.values);
        // Without the impacts of a slider, basins are smooth bands however thin they are.
        if plan.is_fast() && values.flag(Key::Present) {
            tree.longest_toss = LONGEST_TOSS;
        }
        let knowledge = plan.stops_at_attractors().then(|| Knowledge::new(plan));
        Self {
            plan,
            lattice,
            setups: plan.setups(),
            scouts: if knowledge.is_some() { scouts(plan, &tree.awaited) } else { Vec::new() },
            knowledge,
            pause_tester,
            tree,
            phase: Phase::Refining,
            audits: Vec::new(),
            toss_audits: Vec::new(),
            due: VecDeque::new(),
            likely: None,
            begun: Vec::new(),
            left: 0,
            has_news: false,
            last_look: (Instant::now(), Duration::ZERO),
        }
    }

    fn pinned(&self) -> impl Iterator<Item = usize> + use<'a, 't> {
        let plan = self.plan;
        (plan.map_instances()..plan.count()).filter(|&id| plan.owns(id))
    }

    fn is_asked(&self, id: usize) -> bool {
        id >= self.plan.map_instances() || self.tree.is_asked(id / self.plan.repeats)
    }

    /// The cells that are to be run now.
    fn round(&self) -> &[usize] {
        if self.scouts.is_empty() { &self.tree.awaited } else { &self.scouts }
    }

    /// Learns from a fast map's round if all of it is done, and returns whether it was.
    fn end_round(&mut self, results: &Results) -> bool {
        let (plan, cells) = (self.plan, self.round().to_vec());
        if !cells.iter().flat_map(|&cell| plan.repeats_of(cell)).all(|id| results.is_done(id)) {
            return false;
        }
        if let Some(knowledge) = &mut self.knowledge {
            for cell in cells {
                let end = CellEnd::computed(plan, results, cell, &mut *self.setups);
                knowledge.learn(cell, end, results);
            }
        }
        std::mem::take(&mut self.scouts).is_empty() || self.end_round(results)
    }

    /// Grows the tree from the results so far, passes the phases that are over, and queues what is asked for.
    fn look(&mut self, results: &Results) {
        let (clock, plan) = (Instant::now(), self.plan);
        while !plan.is_fast() || self.end_round(results) {
            let setups = &mut *self.setups;
            let has_grown = self.tree.grow(|cell| {
                plan.repeats_of(cell).all(|id| results.is_done(id)).then(|| {
                    let side = Side::of(plan, results, cell, &setups(cell * plan.repeats));
                    (CellEnd::computed(plan, results, cell, setups), side)
                })
            });
            if !has_grown {
                if !self.tree.awaited.is_empty() || matches!(self.phase, Phase::Done) {
                    break;
                }
                self.phase = self.next_phase(results);
            }
        }
        let asked = self.round().iter().flat_map(|&cell| self.plan.repeats_of(cell));
        let open = Vec::from_iter(asked.chain(self.pinned()).filter(|&id| !results.is_done(id)));
        (self.left, self.likely) = (open.len(), None);
        // The newest go first. They can lead to long chains of others, and the older ones fill the
        // lanes meanwhile.
        let new =
            open.into_iter().rev().filter(|&id| !std::mem::replace(&mut self.begun[id], true));
        new.for_each(|id| self.due.push_front(id));
        (self.has_news, self.last_look) = (false, (Instant::now(), clock.elapsed()));
    }

    fn next_phase(&mut self, results: &Results) -> Phase {
        let lattice = self.lattice;
        match std::mem::replace(&mut self.phase, Phase::Done) {
            Phase::Refining if self.plan.shard == Shard::WHOLE => {
                Phase::Testing(self.draw(results))
            }
            Phase::Testing(samples) => {
                for (sample, is_tossed) in samples.iter().zip([false, true]) {
                    for cell in Vec::from_iter(sample.wrong(&self.tree)) {
                        self.tree.surprises.extend((!is_tossed).then(|| lattice.ranks(cell)));
                        self.tree.ask(audit::neighbour(lattice, cell));
                    }
                }
                self.tree.reopen(|_| usize::MAX);
                Phase::Following(samples)
            }
            Phase::Following(samples) => {
                let audits = samples.map(|sample| sample.judge(&self.tree, lattice));
                self.audits.push(audits[0]);
                self.toss_audits.push(audits[1]);
                let passes = |audit: &Audit| audit.passes_for_inferred(self.plan.is_fast());
                if passes(&audits[0]) && audits[1].is_within_chance() {
                    return Phase::Peaking;
                }
                self.tree.longest_toss /= if audits[1].is_within_chance() { 1 } else { 4 };
                // The cap only keeps the shift below from overflowing.
                let halvings = self.audits.iter().filter(|audit| !passes(audit)).count().min(32);
                self.tree.reopen(|axis| lattice.stride(axis).div_ceil(1 << halvings));
                Phase::Refining
            }
            Phase::Peaking => {
                let (summits, cells) = (self.new_summits(), self.inferred_near_peak(results));
                let is_done = summits.is_empty() && cells.is_empty();
                self.tree.summits.extend(summits);
                self.tree.reopen(|_| usize::MAX);
                cells.iter().for_each(|&cell| self.tree.ask(cell));
                if is_done { Phase::Done } else { Phase::Peaking }
            }
            Phase::Refining | Phase::Done => Phase::Done,
        }
    }

    /// The cells with the largest stress, strain and amplitude, unless the leaves beside them have been halved.
    fn new_summits(&self) -> Vec<Ranks> {
        let largest = |quantity| {
            let values = (0..self.plan.cells())
                .filter_map(|cell| Some((cell, self.tree.end(cell)?.get(quantity))));
            let (cell, _) =
                values.filter(|(_, value)| *value > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(self.lattice.ranks(cell)).filter(|ranks| !self.tree.summits.contains(ranks))
        };
        [Quantity::Stress, Quantity::PatchStrain, Quantity::Amplitude]
            .into_iter()
            .filter_map(largest)
            .collect()
    }

    /// The cells that are not asked for at the parameter points with nearly the largest mean power of their case, among all points
    /// and among those that keep the limits.
    fn inferred_near_peak(&self, results: &Results) -> Vec<usize> {
        let (plan, lattice) = (self.plan, self.lattice);
        if !plan.scenario.has_circuit() {
            return Vec::new();
        }
        let leaf_map = LeafMap::new(plan, lattice, &self.tree);
        let of_point = |point: usize| {
            let (mut power, mut is_allowed) = (0.0, true);
            for cell in plan.cells_at(point) {
                let blend =
                    leaf_map.blend(plan, lattice, cell).filter(|_| !self.tree.is_asked(cell));
                for (repeat, id) in plan.repeats_of(cell).enumerate() {
                    let get = |quantity| match &blend {
                        Some(blend) => blend.value(results, quantity, repeat),
                        None => results.get(quantity, id),
                    };
                    power += get(Quantity::Power).max(0.0);
                    is_allowed &= !breaks_a_limit(plan, get);
                }
            }
            [power, if is_allowed { power } else { 0.0 }]
        };
        let powers = Vec::from_iter((0..plan.points()).map(of_point));
        let near_peak = |Slice { mut points, .. }| {
            let least = [0, 1].map(|k| {
                NEAR_PEAK * points.iter().map(|&point| powers[point][k]).fold(0.0, f64::max)
            });
            points.retain(|&point| (0..2).any(|k| powers[point][k] > least[k]));
            points
        };
        Slice::compared(plan)
            .into_iter()
            .flat_map(near_peak)
            .flat_map(|point| plan.cells_at(point))
            .filter(|&cell| !self.tree.is_asked(cell))
            .collect()
    }

    /// Draws the cells of a test and asks for them. Each keeps the end that was inferred or tossed for it.
    fn draw(&mut self, results: &Results) -> [TestedCells; 2] {
        let (plan, lattice) = (self.plan, self.lattice);
        let leaf_map = LeafMap::new(plan, lattice, &self.tree);
        let is_tossed = |cell: usize| leaf_map.surroundings(cell).is_some();
        let mut sizes = [0, 0];
        for cell in (0..plan.cells()).filter(|&cell| !self.tree.is_asked(cell)) {
            sizes[usize::from(is_tossed(cell))] += 1;
        }
        // Testing over a quarter of the coin tosses would cost about as much as halving their blocks.
        let sizes = [audit::size(plan).min(sizes[0]), audit::TOSSES.min(sizes[1].div_ceil(4))];
        let mut samples = [TestedCells::default(), TestedCells::default()];
        for cell in audit::candidates(plan, self.audits.len()) {
            if samples.iter().map(|sample| sample.0.len()).eq(sizes) {
                break;
            }
            let kind = usize::from(is_tossed(cell));
            if samples[kind].0.len() < sizes[kind]
                && !self.tree.is_asked(cell)
                && let Some(blend) = leaf_map.blend(plan, lattice, cell)
            {
                let get = |quantity, repeat| blend.value(results, quantity, repeat);
                samples[kind]
                    .0
                    .push((cell, CellEnd::of_repeats(plan, cell, get, &mut *self.setups)));
                self.tree.ask(cell);
            }
        }
        samples
    }

    /// Instances that are not due, the likeliest to become so first: those of the coming test, and
    /// then those that halving the blocks at stake would ask for.
    fn ahead(&self) -> VecDeque<usize> {
        let (plan, lattice) = (self.plan, self.lattice);
        let is_tested = matches!(self.phase, Phase::Refining) && plan.shard == Shard::WHOLE;
        let tested = if is_tested { audit::size(plan) } else { 0 };
        let mut cells = Vec::from_iter(audit::candidates(plan, self.audits.len()).take(tested));
        let mut level = self.tree.at_stake();
        for _ in 0..LOOK_AHEAD_HALVINGS {
            let halves = |Open { block, cuts }: Open| {
                let axes = block.long_axes().filter(|axis| cuts >> axis & 1 == 1);
                block.halved(axes).into_iter().map(move |block| Open { block, cuts })
            };
            level = level.into_iter().take(LOOK_AHEAD_BLOCKS).flat_map(halves).collect();
            cells.extend(
                level
                    .iter()
                    .flat_map(|leaf| leaf.block.corners())
                    .map(|corner| lattice.cell(corner)),
            );
        }
        cells.into_iter().flat_map(|cell| self.plan.repeats_of(cell)).collect()
    }

    /// Takes out what was run in vain, and gives what is left to do once the cells' values are final.
    pub fn finish(self, results: &mut Results) -> Refinement<'a> {
        let (plan, mut spare_steps) = (self.plan, 0);
        for id in 0..plan.map_instances() {
            // The shards of a fast map may have run cells that the whole does not ask for, and those are kept.
            if plan.is_fast() && !plan.owns(id) {
                results.discard(plan, id);
            } else if !plan.is_fast() && (!self.is_asked(id) || !plan.owns(id)) {
                spare_steps += results.forget(plan, id);
            }
        }
        results.keep_all();
        let adaptation = Adaptation {
            audits: self.audits,
            tosses: Some(self.toss_audits),
            spare_steps,
            stops: None,
        };
        Refinement { plan, lattice: self.lattice, tree: self.tree, adaptation }
    }
}

impl Agenda for Refiner<'_, '_> {
    fn begin(&mut self, results: &Results) {
        self.begun = (0..self.plan.count()).map(|id| results.is_done(id)).collect();
        self.due.clear();
        self.look(results);
    }

    fn note(&mut self, id: usize, results: &Results) {
        if self.is_asked(id) {
            (self.left, self.has_news) = (self.left - 1, true);
            if self.left == 0 {
                self.look(results);
            }
        }
    }

    fn take(&mut self, results: &Results, room: usize, spare: usize) -> Vec<usize> {
        let factor = if self.due.len() < room { PAUSE_WHEN_IDLE } else { PAUSE_WHEN_BUSY };
        let pause = factor * self.last_look.1;
        // A fast map goes in whole rounds, and runs nothing that it may not need.
        let is_eager = !self.plan.is_fast();
        if is_eager && self.has_news && self.last_look.0.elapsed() >= pause {
            self.look(results);
        }
        let mut taken = Vec::from_iter(self.due.drain(..room.min(self.due.len())));
        if is_eager && taken.len() < spare && self.left > 0 {
            let mut likely = self.likely.take().unwrap_or_else(|| self.ahead());
            let new = std::iter::from_fn(|| likely.pop_front())
                .filter(|&id| !std::mem::replace(&mut self.begun[id], true));
            taken.extend(new.take(spare - taken.len()));
            self.likely = Some(likely);
        }
        taken
    }

    fn left(&self) -> usize {
        self.left
    }

    /// An estimate of the instances that later rounds will ask for. Each halving of a block costs one cell on a
    /// line, and twice the cells of the last on a plane. As a guess, the sum over the open blocks is halved.
    fn outlook(&self) -> usize {
        let is_plane = self.lattice.thinned_axes().count() > 1;
        let of_block = |open: &Open| {
            let longest =
                open.block.long_axes().map(|axis| open.block.steps(axis)).max().unwrap_or(1);
            if is_plane { longest } else { longest.ilog2() as usize }
        };
        let to_come = || {
            self.tree.open.iter().map(of_block).sum::<usize>() / 2 + self.tree.awaited.len()
                - self.round().len()
        };
        if self.plan.is_fast() && self.left > 0 { self.plan.repeats * to_come() } else { 0 }
    }

    fn foresight(&mut self, id: usize, results: &Results) -> Foresight {
        let (cell, is_twin) = (id / self.plan.repeats, id >= self.plan.map_instances());
        let knowledge = self.knowledge.as_mut().filter(|_| !is_twin);
        Foresight {
            attractors: knowledge.and_then(|knowledge| knowledge.attractors_at(cell, results)),
            pauses: self.pause_tester.pauses_near(id),
        }
    }
}
