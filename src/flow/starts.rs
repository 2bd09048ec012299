//! The starts from rest. Near a resonance a slider is gone before a level of vibration has formed, and only they tell where to.

use super::field::{BIN, Cell, Sheet, Step, Zero};
use super::problem::{FlowProblem, Leg, Workshop};
use super::stay::are_near;
use crate::ensemble::Quantity;
use crate::statistics::mean;

/// The first bursts of a start are its transient, and give no step. After two, that has fallen to e⁻⁴ = 2%.
pub(super) const TRANSIENT_BURSTS: usize = 2;

pub(super) struct Start {
    pub position: f64,
    /// Its place and level after the transient.
    pub settled: Option<[f64; 2]>,
    /// The very first burst, as a step from the start to the burst's end.
    first_step: Option<Step>,
    /// How far its place has moved after all of its first bursts.
    advance: f64,
}

impl Start {
    pub fn new(position: f64) -> Self {
        Self { position, settled: None, first_step: None, advance: 0.0 }
    }

    pub fn take(&mut self, legs: &[Leg], problem: &FlowProblem, workshop: &Workshop) {
        let (place, locate) =
            (problem.place(self.position), |leg: &Leg| problem.locate(&leg.outcome));
        self.settled = locate(&legs[TRANSIENT_BURSTS]);
        self.first_step =
            locate(&legs[0]).zip(legs[0].state.as_ref()).map(|([_, level], state)| Step {
                place,
                level,
                amplitude: legs[0].outcome.get(Quantity::Amplitude),
                advance: problem.place(workshop.position_of(state)) - place,
                next_level: level,
            });
        self.advance = legs.iter().rev().find_map(locate).map_or(0.0, |last| last[0] - place);
    }
}

fn is_fleeting(step: &Step, sheets: &[Sheet]) -> bool {
    sheets.iter().all(|sheet| sheet.at(step.place).is_none())
}

/// The first bursts at the places that no sheet reaches.
pub(super) fn fleeting(starts: &[Start], sheets: &[Sheet], burst_seconds: f64) -> Vec<Cell> {
    let steps = starts.iter().filter_map(|start| start.first_step.as_ref());
    steps
        .filter(|step| is_fleeting(step, sheets))
        .map(|step| Cell::of_step(step, burst_seconds))
        .collect()
}

/// Whether none of the `stable` places lies between two others.
pub(super) fn is_one_border([a, b]: [f64; 2], stable: &[f64]) -> bool {
    stable.iter().all(|place| (place - a) * (place - b) >= 0.0)
}

/// How many starts have passed one of the `stable` places by more than it could hold them.
pub(super) fn passing(starts: &[Start], stable: &[f64]) -> usize {
    let passes = |start: &&Start| {
        let ends =
            start.first_step.map_or([f64::NAN; 2], |step| [step.place, step.place + start.advance]);
        let is_passed = |&place: &f64| {
            !is_one_border(ends, &[place]) && ends.iter().all(|&end| !are_near(end, place))
        };
        stable.iter().any(is_passed)
    };
    starts.iter().filter(passes).count()
}

/// The places off the sheets from which neighbouring starts move apart. Near a border that is a matter of chance, so those close to
/// each other count as one.
pub(super) fn partings(starts: &[Start], sheets: &[Sheet], stable: &[f64]) -> Vec<Zero> {
    let moved = starts.iter().filter(|start| start.advance.abs() > BIN);
    let mut steps = Vec::from_iter(
        moved.filter_map(|start| Some(Step { advance: start.advance, ..start.first_step? })),
    );
    steps.sort_by(|a, b| a.place.total_cmp(&b.place));
    let are_together = |a: &Step, b: &Step| are_near(a.place, b.place);
    let part = |[before, after]: &&[Step; 2]| {
        before.advance < 0.0
            && after.advance > 0.0
            && are_together(before, after)
            && (is_fleeting(before, sheets) || is_fleeting(after, sheets))
    };
    let pairs = Vec::from_iter(steps.array_windows().filter(part));
    let parting = |group: &[&[Step; 2]]| {
        let of = |pick: fn(&Step) -> f64| mean(group.iter().copied().flatten().map(pick));
        Zero {
            sheet: sheets.len(),
            place: of(|step| step.place),
            level: of(|step| step.level),
            amplitude: of(|step| step.amplitude),
            is_stable: false,
        }
    };
    pairs
        .chunk_by(|a, b| {
            is_one_border([a[0].place, b[1].place], stable) && are_together(&a[1], &b[0])
        })
        .map(parting)
        .collect()
}
