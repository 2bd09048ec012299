//! The check of a map: which cells it runs again, in which ways, and within what cost.

use crate::analysis::Map;
use crate::analysis::trust::{Check, FEWEST_TO_JUDGE, Way};
use crate::config::{Key, limits};
use crate::engine::Backend;
use crate::ensemble::{Plan, Reruns, Shard, Status, more_modes};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::present::map::trust::Omission;
use crate::store::RunFolder;
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings, Stage};

const DEFAULT_CELLS: usize = 128;
/// Rather than check fewer cells, the check leaves out a way.
const ENOUGH_CELLS: usize = 32;
/// The steps that it may take however small the map is.
const LEAST_BUDGET: f64 = 1.5e9;
/// About how many times longer a step takes on the reference engine.
const REFERENCE_COST: f64 = 250.0;

/// What a check runs.
pub(super) struct CheckPlan {
    cells: Vec<usize>,
    ways: Vec<Way>,
    left_out: Vec<Omission>,
    pub most_steps: f64,
}

fn asked_cells(plan: &Plan) -> Option<usize> {
    plan.scenario.values.given(Key::CheckCells).map(|cells| cells as usize)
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

/// Why a way would show nothing on this map, if it would not.
fn obstacle(plan: &Plan, cells: &[usize], way: Way) -> Option<Omission> {
    let mut values = cells.iter().map(|&cell| plan.scenario.values_at(cell));
    let is_near_limit = |modes: usize| more_modes(modes) < modes + 2;
    match way {
        Way::Modes => {
            values.all(|cell| is_near_limit(cell.count(Key::Modes))).then_some(Omission::MoreModes)
        }
        Way::Duration => {
            values.any(|cell| cell.get(Key::ModulationDepth) > 0.0).then_some(Omission::LongerRun)
        }
        Way::Chance | Way::Step => None,
    }
}

impl CheckPlan {
    /// Plans the check of a map that took `map_steps`, on `backend`. A given `check.cells` lifts the budget.
    pub fn new(
        plan: &Plan,
        usable: impl Fn(usize) -> bool,
        map_steps: f64,
        backend: Backend,
    ) -> Result<Self> {
        let mut cells = plan.sample(asked_cells(plan).unwrap_or(DEFAULT_CELLS), usable);
        let (mut ways, mut left_out) = (Vec::new(), Vec::new());
        for way in Way::ALL {
            match obstacle(plan, &cells, way) {
                Some(why) => left_out.push(why),
                None => ways.push(way),
            }
        }
        let costs = Vec::from_iter(
            ways.iter().map(|way| Reruns::new(plan, &cells, &[way.change()]).most_steps()),
        );
        let least = LEAST_BUDGET / if backend == Backend::Reference { REFERENCE_COST } else { 1.0 };
        let budget = asked_cells(plan).map_or(least.max(map_steps / 2.0), |_| f64::INFINITY);
        // How many of the first cells the budget allows in so many of the first ways, and their cost.
        let affordable = |ways: usize| {
            let each = (0..cells.len())
                .map(|cell| costs[..ways].iter().map(|of_way| of_way[cell]).sum::<f64>());
            let sums = each.scan(0.0, |sum, cost| {
                *sum += cost;
                Some(*sum)
            });
            (1..).zip(sums).take_while(|&(_, cost)| cost <= budget).last().unwrap_or((0, 0.0))
        };
        let enough = ENOUGH_CELLS.min(cells.len());
        let mut kept = (3..=ways.len()).rfind(|&ways| affordable(ways).0 >= enough).unwrap_or(2);
        let (mut count, mut most_steps) = affordable(kept);
        if count < FEWEST_TO_JUDGE.min(cells.len()).max(1) {
            (kept, count, most_steps) = (0, 0, 0.0);
        }
        limits::check("steps in its check", most_steps, limits::TOTAL_STEPS, "lower check.cells")?;

        if kept < ways.len() || count < cells.len() {
            let ways = ways.split_off(kept);
            left_out.push(Omission::OverBudget {
                budget,
                ways,
                checked_cells: count,
                wanted_cells: cells.len(),
            });
        }
        cells.truncate(count);
        Ok(Self { cells, ways, left_out, most_steps })
    }
}

/// Runs the check of a whole map. With a folder, it resumes from there.
pub(super) fn check(
    map: &Map,
    settings: &Settings,
    folder: Option<&RunFolder>,
    monitor: &Monitor,
) -> Result<Check> {
    let Map { plan, results, .. } = map;
    let usable = |cell: usize| results.status(cell * plan.repeats) != Status::NotComputed;
    let request = settings.request.able_to(&plan.scenario);
    let CheckPlan { cells, ways, left_out, .. } =
        CheckPlan::new(plan, usable, results.work.steps() as f64, request.backend)?;
    let changes = Vec::from_iter(ways.iter().map(|way| way.change()));
    let reruns = Reruns::new(plan, &cells, &changes);
    let workload = Workload { explains: false, ..Workload::new(&plan.scenario, &reruns) };
    let hardware = workload.open(&request, monitor)?;
    let mark = format!("check-{}-{}-{}", cells.len(), ways.len(), hardware.backend().name());
    let stage = Stage { name: "check", mark: Some(&mark) };
    let found = Session { settings, hardware, monitor }.run(&stage, &reruns, folder)?;

    let yardstick = map.yardstick();
    let ends_of = |(place, &way): (usize, &Way)| {
        (way, reruns.under(place).map(|id| yardstick.end(&found, id)).collect())
    };
    Ok(Check {
        asked: asked_cells(plan),
        left_out: left_out.iter().map(Omission::to_string).collect(),
        steps: found.work.steps(),
        compute_seconds: found.work.compute_seconds,
        ends: ways.iter().enumerate().map(ends_of).collect(),
        cells,
    })
}
