//! What a map, a search, a fit or a flow would take, as `--dry-run` tells it.

use super::product::Product;
use super::{device, files};
use crate::config::{number, rounded};
use crate::ensemble::{Instances, Plan};
use crate::monitor::duration;
use crate::search::SearchProblem;
use crate::search::tolerance::searched_devices;
use serde_json::{Value, json};

/// Some steps, and how fast the chosen devices were seen to do such steps.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Effort {
    pub steps: f64,
    pub steps_per_second: f64,
}

impl Effort {
    pub fn seconds(self) -> f64 {
        self.steps / self.steps_per_second
    }

    fn at_most_on(self, devices: &str) -> String {
        format!("at most {} steps, {}", rounded(self.steps, 3), self.time_on(devices))
    }

    fn time_on(self, devices: &str) -> String {
        format!(
            "{}, estimated from {:.2e} steps/s on {devices}",
            duration(self.seconds()),
            self.steps_per_second
        )
    }
}

/// What `solver.converge` can add to a map's cost.
pub(crate) struct ConvergenceCost {
    /// The most steps of its first round, with all its reruns.
    pub first_round: f64,
    /// The factor by which the map's steps grow with the most modes and the shortest step that it may choose.
    pub most_growth: f64,
}

pub(crate) struct CheckCost {
    pub most_steps: f64,
    /// Whether the check runs on the map's engine, so that the map's rate holds for it.
    pub shares_engine: bool,
}

pub(crate) struct MapCost {
    pub plan: Plan,
    /// Those of the shard that no reused folder has.
    pub instances: usize,
    /// The map itself, if no instance ends early.
    pub effort: Effort,
    /// The runs that repeat the measurements.
    pub measured_steps: f64,
    pub memory_bytes: f64,
    pub devices: String,
    pub convergence: Option<ConvergenceCost>,
    pub check: Option<CheckCost>,
}

impl MapCost {
    pub fn lines(&self) -> Vec<String> {
        let Self { plan, effort, devices, .. } = self;
        let scenario = &plan.scenario;
        let may_save = scenario.has_early_ends() || plan.lattice.is_some();
        let bound = if may_save { "at most" } else { "about" };
        let shape = scenario.axes.iter().map(|axis| format!("{} {}", axis.len(), axis.key.name()));
        let (shape, back) = (
            Vec::from_iter(shape).join(" × "),
            if plan.passes > 1 { ", there and back" } else { "" },
        );
        let reused = match plan.owned_count() - self.instances {
            0 => String::new(),
            count => format!(", less {count} that are reused"),
        };
        let mut lines = vec![
            format!("instances: {} ({shape}{back}{reused})", self.instances),
            format!("steps:     {bound} {}", number(effort.steps)),
            format!("memory:    about {:.0} MB", self.memory_bytes / 1e6),
            format!("disk:      about {:.0} MB", plan.output_bytes() / 1e6),
            format!("time:      {bound} {}", effort.time_on(devices)),
        ];
        let cost = |steps: f64| {
            format!("{} steps, {}", number(steps), duration(Effort { steps, ..*effort }.seconds()))
        };
        if let Some(lattice) = &plan.lattice {
            let label = if plan.is_fast() { "fast:    " } else { "adaptive:" };
            let (coarse, cells) = (lattice.coarse_cells(), plan.cells());
            lines.push(format!(
                "{label}  the above is for every cell. It begins with {coarse} of {cells} cells ({}), and adds those at borders",
                cost(effort.steps * coarse as f64 / cells as f64)
            ));
        }
        if let Some(ConvergenceCost { first_round, most_growth }) = self.convergence {
            lines.push(format!(
                "converge:  the above is before solver.converge. A first round that is also the last takes {bound} {}, \
                 and each further one two to four times the last. It may make the map up to {most_growth:.0} times dearer",
                cost(first_round)
            ));
        }
        if let Some(CheckCost { most_steps, shares_engine }) = self.check {
            let shown =
                if shares_engine { cost(most_steps) } else { number(most_steps) + " steps" };
            lines.push(format!("check:     at most {shown} more"));
        }
        if self.measured_steps > 0.0 {
            lines.push(format!("measurements: at most {} more", cost(self.measured_steps)));
        }
        lines.extend(device::lines(scenario, true).into_iter().chain(files::lines(scenario)));
        lines
    }
}

pub(crate) struct SearchCost {
    pub problem: SearchProblem,
    pub generations: Effort,
    pub second_scores: Effort,
    pub devices: String,
}

impl Product for SearchCost {
    fn command(&self) -> &'static str {
        "search"
    }

    fn lines(&self) -> Vec<String> {
        let SearchProblem { designs, population, searched, scenario, .. } = &self.problem;
        let (generations, runs) = (
            designs.div_ceil(*population),
            searched.count() * searched_devices(&scenario.freedoms),
        );
        let costs = vec![
            format!(
                "designs:      {designs} in {generations} generations of {population}, with {runs} runs each"
            ),
            format!("search:       {}", self.generations.at_most_on(&self.devices)),
            format!("second score: {}", self.second_scores.at_most_on(&self.devices)),
            "              runs that do not settle, and limits that the first finalists break, add to these".to_owned(),
        ];
        [costs, device::lines(scenario, true)].concat()
    }

    fn json(&self) -> Value {
        json!({ "designs": self.problem.designs, "search": self.generations, "second_score": self.second_scores })
    }
}

pub(crate) struct FitCost {
    pub problem: crate::fit::FitProblem,
    /// The runs that each design takes.
    pub runs: usize,
    pub generations: Effort,
    pub intervals: Effort,
    pub devices: String,
}

impl Product for FitCost {
    fn command(&self) -> &'static str {
        "fit"
    }

    fn lines(&self) -> Vec<String> {
        let crate::fit::FitProblem { designs, population, scenario, .. } = &self.problem;
        let costs = [
            format!(
                "designs:   {designs} in {} generations of {population}, with {} runs each",
                designs.div_ceil(*population),
                self.runs
            ),
            format!("search:    {}", self.generations.at_most_on(&self.devices)),
            format!("intervals: {}", self.intervals.at_most_on(&self.devices)),
        ];
        files::lines(scenario)
            .into_iter()
            .chain(costs)
            .chain(device::lines(scenario, true))
            .collect()
    }

    fn json(&self) -> Value {
        json!({ "designs": self.problem.designs, "search": self.generations, "intervals": self.intervals })
    }
}

pub(crate) struct FlowCost {
    pub problem: crate::flow::FlowProblem,
    /// The bursts and one test.
    pub bursts: Effort,
    /// What one stable state at each parameter point adds.
    pub each_state: Effort,
    pub devices: String,
}

impl Product for FlowCost {
    fn command(&self) -> &'static str {
        "flow"
    }

    fn lines(&self) -> Vec<String> {
        let cost = |effort: Effort| {
            format!("about {} steps, {}", rounded(effort.steps, 3), effort.time_on(&self.devices))
        };
        let costs = [
            format!("points:    {}", self.problem.points()),
            format!("bursts:    {}", cost(self.bursts)),
            format!("lifetimes: {}", cost(self.each_state)),
            "           that is for one stable state at each point. The nominal beam has two or three, and a test that fails is repeated".to_owned(),
        ];
        costs.into_iter().chain(device::lines(&self.problem.plan.scenario, true)).collect()
    }

    fn json(&self) -> Value {
        json!({ "points": self.problem.points(), "bursts": self.bursts, "each_state": self.each_state })
    }
}
