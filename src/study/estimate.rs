//! What a map would take, without computing it.

use super::check::{self, Design};
use super::converge;
use super::hardware::Demand;
use super::session::Settings;
use crate::config::{Key, Scenario, number};
use crate::ensemble::{Instances, Plan, steps_per_second};
use crate::error::Result;
use crate::monitor::{Monitor, duration};
use std::time::Duration;

/// What a map would take. Printed, it is the text of `basin --dry-run`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// Of this shard.
    pub instances: usize,
    /// Of the map, if no instance ends early.
    pub steps: f64,
    /// For those steps, from stepping some of the instances for a moment.
    pub seconds: f64,
    /// At the peak, without a GPU's batches.
    pub memory_bytes: f64,
    /// Of the folder.
    pub disk_bytes: f64,
    text: String,
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

pub(crate) fn estimate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Estimate> {
    monitor.warn_of(scenario);
    let plan = Plan::new(scenario.clone(), settings.shard)?;
    let hardware = Demand::new(scenario, Some(&plan)).open(&settings.request, monitor)?;
    let (instances, memory_bytes, disk_bytes) =
        (plan.owned_count(), plan.memory_bytes(), plan.output_bytes());
    let steps = plan.mean_steps() * instances as f64;
    let rate =
        steps_per_second(&plan, &hardware, Duration::from_millis(500), monitor.cancel_flag())?;
    let bound = if scenario.values.flag(Key::UntilSettled) || plan.lattice.is_some() {
        "at most"
    } else {
        "about"
    };
    let shape = scenario.axes.iter().map(|axis| format!("{} {}", axis.len(), axis.key.name()));
    let back = if plan.passes > 1 { ", there and back" } else { "" };
    let mut lines = vec![
        format!("instances: {instances} ({}{back})", Vec::from_iter(shape).join(" × ")),
        format!("steps:     {bound} {}", number(steps)),
        format!("memory:    about {:.0} MB", memory_bytes / 1e6),
        format!("disk:      about {:.0} MB", disk_bytes / 1e6),
        format!(
            "time:      {bound} {}, estimated from {rate:.2e} steps/s on {}",
            duration(steps / rate),
            hardware.device_names().join(" + ")
        ),
    ];
    let cost = |steps: f64| format!("{} steps, {}", number(steps), duration(steps / rate));
    if let Some(lattice) = &plan.lattice {
        let (coarse, cells) = (lattice.coarse_cells(), plan.cells());
        lines.push(format!(
            "adaptive:  the above is for every cell. It begins with {coarse} of {cells} cells ({}), and adds those at borders",
            cost(steps * coarse as f64 / cells as f64)
        ));
    }
    if scenario.values.given(Key::Converge).is_some() {
        let (first_round, most_finer) = converge::bounds(&plan);
        lines.push(format!(
            "converge:  the above is before solver.converge. Its first round takes {bound} {}, and each \
             further one about twice the last. It may make the map up to {most_finer:.0} times dearer",
            cost(first_round)
        ));
    }
    if check::is_wanted(&plan) {
        let backend = settings.for_check().request.able_to(scenario).backend;
        let most = Design::new(&plan, |_| true, steps, backend)?.most_steps;
        let shown =
            if backend == settings.request.backend { cost(most) } else { number(most) + " steps" };
        lines.push(format!("check:     at most {shown} more"));
    }
    lines.push(crate::present::device::line(scenario, true));
    let (seconds, text) = (steps / rate, lines.join("\n"));
    Ok(Estimate { instances, steps, seconds, memory_bytes, disk_bytes, text })
}
