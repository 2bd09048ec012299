//! The check of a map: which cells it runs again, in which ways, and within what cost.

use super::hardware::Demand;
use super::session::{Session, Settings, Stage};
use crate::analysis::Map;
use crate::analysis::trust::{Check, FEWEST_TO_JUDGE, Way};
use crate::config::{Key, limits, rounded};
use crate::engine::Backend;
use crate::ensemble::{Plan, Reruns, Shard, Status, more_modes};
use crate::error::Result;
use crate::model::MAX_MODES;
use crate::monitor::Monitor;
use crate::store::RunFolder;

const DEFAULT_CELLS: usize = 128;
/// Rather than check fewer cells, the check leaves out a way.
const ENOUGH_CELLS: usize = 32;
/// The steps that it may take however small the map is.
const LEAST_BUDGET: f64 = 1.5e9;
/// About how many times longer a step takes on the reference engine.
const REFERENCE_COST: f64 = 250.0;

pub(super) struct Design {
    cells: Vec<usize>,
    ways: Vec<Way>,
    left_out: Vec<String>,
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
    let is_other = |done: &Check| asked_cells(&map.plan).is_some_and(|own| Some(own) != done.asked);
    is_wanted(&map.plan) && map.trust.check.as_ref().is_none_or(is_other)
}

/// Why a way would show nothing on this map, if it would not.
fn obstacle(plan: &Plan, cells: &[usize], way: Way) -> Option<String> {
    let mut values = cells.iter().map(|&cell| plan.scenario.values_at(cell));
    match way {
        Way::Modes => values
            .all(|own| more_modes(own.count(Key::Modes)) < own.count(Key::Modes) + 2)
            .then(|| format!("more modes were not tried, as {MAX_MODES} is the most")),
        Way::Duration => values.any(|own| own.get(Key::ModulationDepth) > 0.0).then(|| {
            "a longer run was not tried, as it would end in another phase of the modulation"
                .to_owned()
        }),
        Way::Chance | Way::Step => None,
    }
}

impl Design {
    /// For a map that took `map_steps`, checked on `backend`. A given `check.cells` lifts the budget.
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
            let each =
                (0..cells.len()).map(|cell| costs[..ways].iter().map(|own| own[cell]).sum::<f64>());
            let sums = each.scan(0.0, |sum, own| {
                *sum += own;
                Some(*sum)
            });
            (1..).zip(sums).take_while(|own| own.1 <= budget).last().unwrap_or((0, 0.0))
        };
        let enough = ENOUGH_CELLS.min(cells.len());
        let mut kept = (3..=ways.len()).rfind(|&ways| affordable(ways).0 >= enough).unwrap_or(2);
        let (mut count, mut most_steps) = affordable(kept);
        if count < FEWEST_TO_JUDGE.min(cells.len()).max(1) {
            (kept, count, most_steps) = (0, 0, 0.0);
        }
        limits::check("steps in its check", most_steps, limits::TOTAL_STEPS, "lower check.cells")?;

        let mut dropped = Vec::from_iter(ways.drain(kept..).map(|way| format!("`{}`", way.name())));
        if count < cells.len() {
            dropped.push(format!("{} of {} cells", cells.len() - count, cells.len()));
        }
        if !dropped.is_empty() {
            left_out.push(format!(
                "to stay within {} steps it left out {}; check.cells = {} runs it all",
                rounded(budget, 2),
                if count == 0 { "everything".to_owned() } else { dropped.join(", ") },
                cells.len()
            ));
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
    let Design { cells, ways, left_out, .. } =
        Design::new(plan, usable, results.work.steps() as f64, request.backend)?;
    let changes = Vec::from_iter(ways.iter().map(|way| way.change()));
    let reruns = Reruns::new(plan, &cells, &changes);
    // Why `auto` takes the CPU for so few is no news.
    let quiet = Monitor::default().with_cancel(monitor.cancel_flag());
    let hardware = Demand::new(&plan.scenario, Some(&reruns)).open(&request, &quiet)?;
    let mark = format!("check-{}-{}-{}", cells.len(), ways.len(), hardware.backend().name());
    let stage = Stage { name: "check", mark: Some(&mark) };
    let found = Session { settings, hardware, monitor }.run(&stage, &reruns, folder)?;

    let yardstick = map.yardstick();
    let ends_of = |(place, &way): (usize, &Way)| {
        (way, reruns.under(place).map(|id| yardstick.end(&found, id)).collect())
    };
    Ok(Check {
        asked: asked_cells(plan),
        left_out,
        steps: found.work.steps(),
        compute_seconds: found.work.compute_seconds,
        ends: ways.iter().enumerate().map(ends_of).collect(),
        cells,
    })
}
