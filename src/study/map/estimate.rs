//! What a map would take, without computing it.

use super::check::{self, CheckPlan, Wishes};
use super::converge;
use super::reuse::Sources;
use crate::analysis::lab::Lab;
use crate::config::{Key, Scenario};
use crate::ensemble::{Instances, Plan, Preludes};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::present::cost::{CheckCost, MapCost};
use crate::study::comparison;
use crate::study::hardware::{Workload, effort};
use crate::study::session::Settings;

pub(crate) fn estimate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<MapCost> {
    monitor.warn_of(scenario);
    let plan = Plan::new(scenario.clone(), settings.shard)?;
    if let Err(refusal) = super::require_memory(&plan, settings.request.most_lanes()) {
        monitor.warn(Topic::Run, refusal.to_string());
    }
    let lab = Lab::new(scenario)?;
    comparison::admit(&lab, scenario, &settings.for_check().request.able_to(scenario), monitor)?;
    let measured_steps = comparison::steps(&lab)?;
    let sources = Sources::open(&plan, settings)?;
    let known = match scenario.values.given(Key::Converge) {
        None if !settings.reuse.is_empty() => Some(sources.results(&plan, monitor)?),
        _ => None,
    };
    let is_open = |id: usize| known.as_ref().is_none_or(|known| !known.is_done(id));
    let instances = (0..plan.count()).filter(|&id| plan.owns(id) && is_open(id)).count();
    let workload = Workload { begun_on: sources.backend(), ..Workload::new(scenario, &plan) };
    let hardware = workload.open(&settings.request, monitor)?;
    let mut effort = effort(&plan, instances, &hardware, monitor)?;
    effort.steps += Preludes::of(&plan, is_open).map_or(0.0, |preludes| preludes.steps());
    let check_cost = || {
        let backend = settings.for_check().request.able_to(scenario).backend;
        let most_steps = CheckPlan::new(&plan, &Wishes::before_the_map(&plan), backend)?.most_steps;
        Ok(CheckCost { most_steps, shares_engine: backend == settings.request.backend })
    };
    Ok(MapCost {
        instances,
        effort,
        measured_steps,
        memory_bytes: plan.memory_bytes(1, settings.request.most_lanes()),
        devices: hardware.device_names().join(" + "),
        convergence: scenario.values.given(Key::Converge).map(|_| converge::cost(&plan)),
        check: check::is_wanted(&plan).then(check_cost).transpose()?,
        plan,
    })
}
