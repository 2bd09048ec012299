//! The check of a map: which cells it runs again, in which ways, and within what cost.

use crate::analysis::evidence::{QuantityValues, Readings};
use crate::analysis::trust::{Check, Way};
use crate::analysis::uncertainty::FEWEST_TO_BOUND;
use crate::analysis::{Map, strength};
use crate::config::{Key, limits};
use crate::engine::Backend;
use crate::ensemble::{
    Instances, ModeLimit, Plan, Preludes, Quantity, Shard, Status, Variations, spread,
};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::present::map::trust::Omission;
use crate::store::RunFolder;
use crate::study::former_stages::FormerStage;
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings};
use std::collections::HashSet;

/// A share p of 128 cells has a standard error of √(p(1 − p)/128), which is at most 4.4%.
const DEFAULT_CELLS: usize = 128;
/// The sample of a map that is dear enough to pay for more. Four times the cells halve that error.
const MOST_CELLS: usize = 512;
/// The fewest cells that are run in the ways beside the main ones, which are as many as one error rests on.
const FEWEST_IN_ALL_WAYS: usize = 8;
/// The check may cost half as much as its map, since its batches are less full. It may always cost this many nominal
/// steps, for which two CPU threads need about three seconds.
const LEAST_BUDGET: f64 = 5e8;
/// The most of the budget that goes to the focus, and to the ways beside the main ones. Both are judgements.
const SHARE_OF_FOCUS: f64 = 0.25;
const SHARE_OF_OTHER_WAYS: f64 = 0.3;
/// About how many times longer a step takes on the reference engine than on the CPU engine (docs/validation.md).
const REFERENCE_COST: f64 = 250.0;
/// A batch takes as long with fewer runs than this, which are the lanes of two CPU threads at most.
const LANES: usize = 32;
/// How many pinned twins are run again, beside those that a peak rests on.
const TWINS: usize = 8;

/// What a map asks of its check.
pub(super) struct Wishes<'a> {
    /// The map, unless it is still to be computed.
    map: Option<&'a Map>,
    map_steps: f64,
}

/// The steps of a map and its preludes, if no instance ends early.
fn whole_steps(plan: &Plan) -> f64 {
    let mut steps_of = plan.whole_steps();
    let of_points = (0..plan.parameters.len())
        .map(|point| steps_of(plan.parameters.cell(point) * plan.repeats) as f64);
    let of_preludes = Preludes::of(plan, |_| true).map_or(0.0, |preludes| preludes.steps());
    of_points.sum::<f64>() * (plan.count() / plan.parameters.len()) as f64 + of_preludes
}

/// About what share of the time for a map and its check goes to the map, for the progress bar.
pub(super) fn share_of_the_map(plan: &Plan) -> f64 {
    /// About how many times dearer than a cell its reruns are. It is a guess, as is the half that early ends save.
    const RERUNS: f64 = 15.0;
    let of_run = plan.mean_steps() * step_cost(plan, plan.values(0).count(Key::Modes));
    let runs = if plan.lattice.is_some() { plan.width() } else { plan.count() };
    let of_map = of_run * runs as f64 * if plan.scenario.has_early_ends() { 0.5 } else { 1.0 };
    let of_cells = |cells: usize| RERUNS * of_run * cells.min(plan.cells()) as f64;
    let of_check = asked_cells(plan)
        .map_or(of_cells(MOST_CELLS).min(LEAST_BUDGET.max(of_map / 2.0)), of_cells);
    if is_wanted(plan) { of_map / (of_map + of_check) } else { 1.0 }
}

impl<'a> Wishes<'a> {
    pub fn before_the_map(plan: &Plan) -> Self {
        Self { map: None, map_steps: whole_steps(plan) }
    }

    /// A map of fixed duration counts with the steps of its plan, so that its check is the same however it came about.
    fn of(map: &'a Map) -> Self {
        let (plan, work) = (&map.plan, &map.results.work);
        let may_save = plan.scenario.has_early_ends() || plan.lattice.is_some();
        let map_steps = if may_save {
            work.steps() as f64 + work.reused_steps as f64
        } else {
            whole_steps(plan)
        };
        Self { map: Some(map), map_steps }
    }

    /// Where the map has met a pause, a rerun that ended on it would differ for that reason alone.
    fn has_pause(&self, id: usize) -> bool {
        self.map.is_some_and(|Map { plan, results, .. }| {
            let at_point = || plan.instances_at(plan.parameters.point(id / plan.repeats), false);
            let alike = if id < plan.map_instances() { at_point() } else { vec![id] };
            alike.into_iter().any(|other| results.get(Quantity::Paused, other) == 1.0)
        })
    }

    /// The share of its duration that a rerun is likely to take.
    fn likely_length(&self, id: usize) -> f64 {
        let ends_early = |map: &&Map| {
            map.plan.scenario.has_early_ends()
                && map.results.status(id) == Status::Settled
                && !self.has_pause(id)
        };
        self.map.filter(ends_early).map_or(1.0, |map| {
            (map.results.get(Quantity::SettleTime, id) / map.plan.values(id).get(Key::Duration))
                .min(1.0)
        })
    }

    /// The instances that findings rest on: those of the power, and those of all the others.
    fn focus(&self) -> [Vec<usize>; 2] {
        let Some(map @ Map { plan, results, .. }) = self.map else { return Default::default() };
        let mut others = strength::highest(plan, results, Quantity::Stress);
        others.extend(map.instances_at_band_edges());
        let mut twins = Vec::from_iter(plan.map_instances()..plan.count());
        twins.sort_by_cached_key(|&id| plan.rank(id));
        others.extend(spread(twins.len(), TWINS).map(|rank| twins[rank]));
        [map.all_harvests().flat_map(|harvest| harvest.focus(plan)).collect(), others]
    }
}

/// The time of a step over that of a nominal one, as docs/validation.md has it.
fn step_cost(plan: &Plan, modes: usize) -> f64 {
    0.035 * modes as f64 + if plan.scenario.values.flag(Key::Present) { 0.825 } else { 0.0 }
}

/// What a check runs.
pub(super) struct CheckPlan {
    cells: Vec<usize>,
    /// How many of the first cells are run in all ways. The others are run in the main ways.
    thorough: usize,
    /// The instances beside the cells that are run in all ways, and those that are run in the main ways.
    focus: [Vec<usize>; 2],
    ways: Vec<Way>,
    /// Whether each way is run in one stage only, so that its few runs share their batches.
    is_split_by_way: bool,
    left_out: Vec<Omission>,
    pub most_steps: f64,
}

/// A count, lowered to a multiple of a size if it is larger than that.
fn in_whole(size: usize, count: usize) -> usize {
    if count > size { count / size * size } else { count }
}

fn asked_cells(plan: &Plan) -> Option<usize> {
    plan.scenario.values.given(Key::CheckCells).map(|cells| cells as usize)
}

fn first_repeats(plan: &Plan, cells: &[usize]) -> Vec<usize> {
    cells.iter().map(|cell| cell * plan.repeats).collect()
}

pub(super) fn is_wanted(plan: &Plan) -> bool {
    plan.shard == Shard::WHOLE && asked_cells(plan) != Some(0)
}

/// Whether a map lacks the check that its config asks for.
pub(super) fn is_due(map: &Map) -> bool {
    let is_other =
        |done: &Check| asked_cells(&map.plan).is_some_and(|asked| Some(asked) != done.asked);
    is_wanted(&map.plan) && map.trust.check.as_ref().is_none_or(is_other)
}

/// For each way, the cost of the first 0, 1, 2, … of some instances, in nominal steps.
struct Costs([Vec<f64>; 4]);

impl Costs {
    fn new(plan: &Plan, wishes: &Wishes, ids: &[usize]) -> Self {
        let lengths = Vec::from_iter(ids.iter().map(|&id| wishes.likely_length(id)));
        Self(Way::ALL.map(|way| {
            let (variation, mut sums) = (way.variation(), vec![0.0]);
            let steps = Variations::of_some(plan, ids, vec![variation.clone()]).added_steps();
            for ((steps, &id), length) in steps.into_iter().zip(ids).zip(&lengths) {
                let modes = plan.values(id).count(Key::Modes);
                let modes =
                    variation.change.finer.map_or(modes, |finer| finer.resolution(modes).modes);
                let length = if way == Way::Duration { 1.0 } else { *length };
                sums.push(sums[sums.len() - 1] + steps * length * step_cost(plan, modes));
            }
            sums
        }))
    }

    fn of(&self, ways: &[Way], count: usize) -> f64 {
        ways.iter().map(|&way| self.0[way as usize][count]).sum()
    }

    /// How many of the instances a budget allows.
    fn affordable(&self, ways: &[Way], budget: f64) -> usize {
        (1..self.0[0].len()).take_while(|&count| self.of(ways, count) <= budget).count()
    }
}

impl CheckPlan {
    /// A given `check.cells` lifts the budget.
    pub fn new(plan: &Plan, wishes: &Wishes, backend: Backend) -> Result<Self> {
        let is_usable = |cell| wishes.map.is_none_or(|map| map.is_usable(cell));
        let mut cells = plan.sample(asked_cells(plan).unwrap_or(MOST_CELLS), is_usable);
        let wanted = asked_cells(plan).unwrap_or(DEFAULT_CELLS).min(cells.len());
        let costs = Costs::new(plan, wishes, &first_repeats(plan, &cells));
        let half_the_map =
            wishes.map_steps * step_cost(plan, plan.values(0).count(Key::Modes)) / 2.0;
        let least = LEAST_BUDGET / if backend == Backend::Reference { REFERENCE_COST } else { 1.0 };
        let budget = asked_cells(plan).map_or(least.max(half_the_map), |_| f64::INFINITY);

        let mut ways = Vec::from_iter(Way::applicable(plan));
        let mut left_out =
            Vec::from_iter((!ways.contains(&Way::Duration)).then_some(Omission::LongerRun));
        let beside_main = |ways: &[Way]| {
            Vec::from_iter(ways.iter().copied().filter(|way| !Way::MAIN.contains(way)))
        };
        let [fewest, fewest_thorough] =
            [FEWEST_TO_BOUND, FEWEST_IN_ALL_WAYS].map(|fewest| fewest.min(wanted));
        let least_cost = |ways: &[Way]| {
            costs.of(&Way::MAIN, fewest) + costs.of(&beside_main(ways), fewest_thorough)
        };
        let mut dropped = Vec::new();
        for ways_to_drop in [&[Way::Step][..], &[Way::Duration], &Way::MAIN] {
            if least_cost(&ways) > budget {
                dropped.extend(ways.extract_if(.., |way| ways_to_drop.contains(way)));
            }
        }
        left_out.extend(
            (!dropped.is_empty())
                .then_some(Omission::OverBudget { is_everything: ways.is_empty(), ways: dropped }),
        );
        let (other_ways, mut focus) = (beside_main(&ways), wishes.focus());
        let mut count;
        let mut thorough = wanted;
        let mut seen = HashSet::<usize>::from_iter(first_repeats(plan, &cells[..wanted]));
        let mut unseen = focus.clone();
        unseen.iter_mut().for_each(|ids| ids.retain(|&id| seen.insert(id)));
        let cost_of =
            |ids: &[usize], ways: &[Way]| Costs::new(plan, wishes, ids).of(ways, ids.len());
        let whole_cost =
            costs.of(&ways, wanted) + cost_of(&unseen[0], &ways) + cost_of(&unseen[1], &Way::MAIN);
        // The cells of a chain come from one run of it, which a second stage would repeat.
        let is_carried = plan.scenario.carried_axis().is_some();
        if ways.is_empty() {
            (count, thorough, focus) = (0, 0, Default::default());
        } else if whole_cost <= budget {
            let spare = if asked_cells(plan).is_some() { 0.0 } else { half_the_map - whole_cost };
            count = costs.affordable(&Way::MAIN, costs.of(&Way::MAIN, wanted) + spare).max(wanted);
        } else if is_carried {
            thorough = costs.affordable(&ways, budget).clamp(fewest, wanted);
            (count, focus) = (thorough, Default::default());
        } else {
            let all = focus.concat();
            let spare = (SHARE_OF_FOCUS * budget).min(budget - least_cost(&ways));
            let most = Costs::new(plan, wishes, &all).affordable(&Way::MAIN, spare);
            focus = [Vec::new(), spread(all.len(), most).map(|rank| all[rank]).collect()];
            let rest = budget - cost_of(&focus[1], &Way::MAIN);
            let for_others =
                (SHARE_OF_OTHER_WAYS * budget).min(rest - costs.of(&Way::MAIN, fewest));
            // These ways run side by side, so each fills one thread.
            thorough = in_whole(LANES / 2, costs.affordable(&other_ways, for_others))
                .clamp(fewest_thorough, wanted);
            count =
                costs.affordable(&Way::MAIN, rest - costs.of(&other_ways, thorough)).max(fewest);
            thorough = thorough.min(count);
            count = in_whole(LANES, count + most)
                .saturating_sub(most)
                .clamp(fewest.max(thorough), count);
        }
        cells.truncate(count);
        if is_carried {
            cells.truncate(thorough);
            focus[1].retain(|&id| id >= plan.map_instances());
        }
        let mut seen = HashSet::<usize>::from_iter(first_repeats(plan, &cells[..thorough]));
        focus[0].retain(|&id| seen.insert(id));
        // A cell of the focus that is run in all ways stays there, and leaves the rest of the sample.
        let rest = cells.split_off(thorough);
        cells.extend(rest.into_iter().filter(|cell| seen.insert(cell * plan.repeats)));
        focus[1].retain(|&id| seen.insert(id));

        let mut planned = Self {
            cells,
            thorough,
            focus,
            ways,
            is_split_by_way: whole_cost > budget && !is_carried,
            left_out,
            most_steps: 0.0,
        };
        for (ids, ways) in planned.stages(plan) {
            let steps =
                |way: &Way| Variations::of_some(plan, &ids, vec![way.variation()]).added_steps();
            planned.most_steps += ways.iter().flat_map(steps).sum::<f64>();
        }
        limits::check(
            "steps in its check",
            planned.most_steps,
            limits::TOTAL_STEPS,
            "lower check.cells",
        )?;
        Ok(planned)
    }

    /// The instances of the two stages, each with its ways.
    fn stages(&self, plan: &Plan) -> [(Vec<usize>, Vec<Way>); 2] {
        let (first, rest) = self.cells.split_at(self.thorough);
        let (main_ways, other_ways) = self.ways.iter().partition(|way| Way::MAIN.contains(way));
        let (first_ways, second) = if self.is_split_by_way {
            (other_ways, &self.cells[..])
        } else {
            (self.ways.clone(), rest)
        };
        [
            ([first_repeats(plan, first), self.focus[0].clone()].concat(), first_ways),
            ([first_repeats(plan, second), self.focus[1].clone()].concat(), main_ways),
        ]
    }
}

/// Runs the check of a whole map. With a folder, it resumes from there.
pub(super) fn check(
    map: &Map,
    settings: &Settings,
    folder: Option<&RunFolder>,
    monitor: &Monitor,
) -> Result<Check> {
    let (plan, request) = (&map.plan, settings.request.able_to(&map.plan.scenario));
    let wishes = Wishes::of(map);
    let planned = CheckPlan::new(plan, &wishes, request.backend)?;
    let (yardstick, is_symmetric) = (map.yardstick(), plan.scenario.is_symmetric());
    let (mut steps, mut compute_seconds, mut steps_left) = (0, 0.0, planned.most_steps);
    // For each way, the reruns of the cells and those of the focus.
    let mut reruns = Way::ALL.map(|_| [Vec::new(), Vec::new()]);
    let names = ["check", "check of further cells"];
    let mut stages = (planned.stages(plan).into_iter().zip(&planned.focus).zip(names))
        .filter(|(((ids, ways), _), _)| !ids.is_empty() && !ways.is_empty())
        .peekable();
    while let Some((((ids, ways), focus), name)) = stages.next() {
        let set = Variations::of_some(plan, &ids, ways.iter().map(|way| way.variation()).collect())
            .with_whole_runs(|id| wishes.has_pause(id))
            .with_several_noises();
        let workload = Workload { explains: false, ..Workload::new(&plan.scenario, &set) };
        let hardware = workload.open(&request, monitor)?;
        let former = FormerStage::of_check(&set, hardware.backend());
        let (session, stage_steps) =
            (Session { settings, hardware, monitor }, set.added_steps().iter().sum::<f64>());
        let share = if stages.peek().is_some() { stage_steps / steps_left } else { 1.0 };
        let results =
            monitor.take_share(share, || session.run(name, &set, Some(former), folder))?;
        steps_left -= stage_steps;
        steps += results.work.steps();
        compute_seconds += results.work.compute_seconds;
        for (index, &way) in ways.iter().enumerate() {
            for (rank, run) in set.under(index).enumerate() {
                let list = &mut reruns[way as usize][usize::from(rank + focus.len() >= ids.len())];
                list.push((
                    yardstick.end(&results, run),
                    Readings::of(&results, run, is_symmetric),
                ));
            }
        }
    }
    let of_ways = || planned.ways.iter().map(|&way| (way, &reruns[way as usize]));
    let readings =
        |lists: &[Vec<_>; 2]| Vec::from_iter(lists.iter().flatten().map(|(_, readings)| *readings));
    Ok(Check {
        asked: asked_cells(plan),
        left_out: planned.left_out.iter().map(Omission::to_string).collect(),
        steps,
        compute_seconds,
        ends: of_ways()
            .map(|(way, [cells, _])| (way, cells.iter().map(|(end, _)| *end).collect()))
            .collect(),
        readings: of_ways().map(|(_, lists)| QuantityValues::of(plan, &readings(lists))).collect(),
        focus: planned.focus.concat(),
        lesser_focus: planned.focus[1].len(),
        cells: planned.cells.clone(),
        mode_limit: ModeLimit::CURRENT,
    })
}
