//! Along a carried axis: where the response jumps, and where the way back parts from the way there.
//!
//! The level of a vibration is judged by its energy, so that no finding depends on the probe.

use super::agreement::POSITION_TOLERANCE;
use super::jumps::{self, Step};
use crate::config::{Axis, Builder, Key};
use crate::ensemble::{Instances, Plan, Quantity, Results, Status};
use serde::Serialize;

/// Levels further apart than this ratio lie on different branches.
const AMPLITUDE_RATIO: f64 = 1.5;
/// A vibration below this share of the beam's thickness is too small for a second branch.
const REST: f64 = 0.01;
/// Further chains are only counted.
const MOST_CHAINS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Jump {
    pub back: bool,
    /// The values of the axis before and after the branch was lost.
    pub between: [f64; 2],
    /// `position`, `amplitude` or with the probe at a clamp `energy`, and its values on the two branches.
    pub quantity: &'static str,
    pub values: [f64; 2],
}

/// The instances that follow from one start.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Chain {
    /// The chain's first instance.
    #[serde(skip)]
    pub first: usize,
    /// Its first cell, in C order.
    pub cell: usize,
    pub repeat: usize,
    /// Whether it is the twin that is pinned at mid-span.
    pub pinned: bool,
    pub jumps: Vec<Jump>,
    /// The lowest and the highest value of each stretch over which the two ways differ.
    pub parts: Vec<[f64; 2]>,
    /// Whether the runs in those stretches have mostly not settled, so that the ways may only lag.
    pub may_lag: bool,
    /// The value at which the slider escaped or the run failed, and whether on the way back.
    pub lost_at: Option<(f64, bool)>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Stepping {
    /// All chains, and those of them in which the response jumps and the ways part.
    pub count: usize,
    pub jumping: usize,
    pub parting: usize,
    /// Whether the device is linear, and so has one response at each value.
    pub linear: bool,
    pub chains: Vec<Chain>,
}

/// The instances of the chain that begins with `first`.
pub(crate) fn links(plan: &Plan, first: usize) -> Vec<usize> {
    std::iter::successors(Some(first), |&id| plan.successor(id)).collect()
}

/// One quantity along a chain, on a scale on which 1 is the distance between two branches.
struct Course {
    /// The quantity whose values are told.
    quantity: Quantity,
    levels: Vec<f64>,
    /// Levels below this all count as it.
    floor: f64,
    /// The level that the excitation alone would explain, apart from a constant.
    drives: Vec<f64>,
}

impl Course {
    fn of_position(results: &Results, links: &[usize]) -> Self {
        let level = |&id: &usize| results.get(Quantity::Position, id) / POSITION_TOLERANCE;
        let (levels, drives) = (links.iter().map(level).collect(), vec![0.0; links.len()]);
        Self { quantity: Quantity::Position, levels, floor: f64::NEG_INFINITY, drives }
    }

    fn of_vibration(
        plan: &Plan,
        results: &Results,
        links: &[usize],
        builder: &mut Builder,
    ) -> Self {
        let scaled = |amplitude: f64| amplitude.ln() / AMPLITUDE_RATIO.ln();
        let beam = &builder.system(&plan.values(links[0])).beam;
        let rest = REST * beam.spec.thickness * beam.omega[0] * (beam.total_mass / 2.0).sqrt();
        let level = |&id: &usize| scaled(results.get(Quantity::Energy, id).sqrt());
        let is_level = |key: &Key| {
            matches!(key, Key::Amplitude | Key::Acceleration | Key::RecordGain | Key::NoiseRms)
        };
        let carried =
            plan.scenario.carried_axis().map(|axis| plan.scenario.axes[axis].key).filter(is_level);
        let drive = |&id: &usize| carried.map_or(0.0, |key| scaled(plan.values(id).get(key)));
        let sees_motion = plan.scenario.probe_sees_motion();
        Self {
            quantity: if sees_motion { Quantity::Amplitude } else { Quantity::Energy },
            levels: links.iter().map(level).collect(),
            floor: scaled(rest),
            drives: links.iter().map(drive).collect(),
        }
    }

    fn floored(&self, link: usize) -> f64 {
        if self.levels[link] < self.floor { self.floor } else { self.levels[link] }
    }

    /// The step from a link to the next, which lie `distance` apart on the axis.
    fn step(&self, link: usize, distance: f64) -> Step {
        let rise = self.levels[link + 1] - self.levels[link];
        // Only what goes beyond the change of the excitation counts.
        let change = match rise - (self.drives[link + 1] - self.drives[link]) {
            unknown if !unknown.is_finite() => f64::NAN,
            beyond_drive => beyond_drive.clamp(rise.min(0.0), rise.max(0.0)),
        };
        let above_rest = (self.floored(link + 1) - self.floored(link)) / rise;
        Step { change: change * above_rest, slope: change / distance }
    }
}

impl Chain {
    fn find(
        plan: &Plan,
        results: &Results,
        (axis, is_linear): (&Axis, bool),
        first: usize,
        builder: &mut Builder,
    ) -> Self {
        let (links, count) = (links(plan, first), axis.len());
        let twin = first.checked_sub(plan.map_instances());
        let is_free = plan.scenario.values.has_free_slider() && twin.is_none();
        let mut courses = Vec::from_iter(is_free.then(|| Course::of_position(results, &links)));
        courses.push(Course::of_vibration(plan, results, &links, builder));
        let at = |link: usize| axis.values[link.min(2 * count - 1 - link)];
        let distance = |a: f64, b: f64| if axis.log { (b / a).ln().abs() } else { (b - a).abs() };

        let mut found = Vec::<(usize, Jump)>::new();
        for course in courses.iter_mut().filter(|_| !is_linear) {
            for start in (0..links.len()).step_by(count) {
                let step = |link: usize| course.step(link, distance(at(link), at(link + 1)));
                let steps = Vec::from_iter((start..start + count - 1).map(step));
                for leap in jumps::find(&steps, course.quantity != Quantity::Position) {
                    let [onset, begin, end] =
                        [leap.onset, leap.steps.start, leap.steps.end].map(|step| start + step);
                    // The last of the ringing may reach into one more value.
                    let tail = steps.get(leap.steps.end).filter(|_| leap.steps.len() > 1);
                    let end = end + usize::from(tail.is_some_and(|step| step.change < -0.5));
                    let jump = Jump {
                        back: start > 0,
                        between: [at(onset), at(onset + 1)],
                        quantity: course.quantity.name(),
                        values: [onset, end].map(|link| results.get(course.quantity, links[link])),
                    };
                    if found.iter().all(|(earlier, _)| !(begin..end).contains(earlier)) {
                        found.push((onset, jump));
                    }
                    // From the onset on, the run is on its way to the new branch, and counts as on it.
                    let reached = course.levels[end];
                    course.levels[onset + 1..end].fill(reached);
                }
            }
        }
        found.sort_by_key(|&(link, _)| link);

        let pair = |index: usize| [index, links.len() - 1 - index];
        let differs = |&index: &usize| {
            let [there, back] = pair(index);
            courses.iter().any(|course| (course.floored(there) - course.floored(back)).abs() > 1.0)
        };
        let parted = Vec::from_iter((0..count).filter(|_| plan.passes > 1).filter(differs));
        let is_drifting = |&&index: &&usize| {
            pair(index).iter().any(|&link| results.status(links[link]) == Status::Drifting)
        };
        let span = |run: &[usize]| {
            let (first, last) = (axis.values[run[0]], axis.values[run[run.len() - 1]]);
            [first.min(last), first.max(last)]
        };
        let lost = links
            .iter()
            .position(|&id| matches!(results.status(id), Status::Escaped | Status::Failed));
        Self {
            first,
            cell: twin.map_or(first / plan.repeats, |point| plan.parameters.cell(point)),
            repeat: if twin.is_some() { 0 } else { first % plan.repeats },
            pinned: twin.is_some(),
            jumps: found.into_iter().map(|(_, jump)| jump).collect(),
            parts: parted.chunk_by(|a, b| a + 1 == *b).map(span).collect(),
            may_lag: 2 * parted.iter().filter(is_drifting).count() > parted.len(),
            lost_at: lost.map(|link| (at(link), link >= count)),
        }
    }
}

impl Stepping {
    pub(super) fn find(plan: &Plan, results: &Results) -> Option<Self> {
        let (scenario, mut builder) = (&plan.scenario, Builder::new(&plan.scenario));
        let axis = &scenario.axes[scenario.carried_axis()?];
        let linear = !scenario.values.flag(Key::Present) && !scenario.values.flag(Key::Stretching);
        let is_first = |&id: &usize| {
            plan.predecessor(id).is_none() && results.status(id) != Status::NotComputed
        };
        let mut all = Self { count: 0, jumping: 0, parting: 0, linear, chains: Vec::new() };
        for first in (0..plan.count()).filter(is_first) {
            let chain = Chain::find(plan, results, (axis, linear), first, &mut builder);
            all.count += 1;
            all.jumping += usize::from(!chain.jumps.is_empty());
            all.parting += usize::from(!chain.parts.is_empty());
            all.chains.extend((all.chains.len() < MOST_CHAINS).then_some(chain));
        }
        Some(all)
    }
}
