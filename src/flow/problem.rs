//! What a flow is asked for, and the runs that it can order.

use crate::config::{Axis, Builder, Key, Saved, Scenario, Setup, Values};
use crate::ensemble::{Outcome, Plan, Quantity, Shard};
use crate::error::{Error, Result};
use crate::model::X;
use crate::statistics::extremes;
use std::f64::consts::PI;

/// A burst lasts two time constants of the beam's decay, 1/(πD) periods, within these bounds. Fewer periods leave rattling in its
/// mean position, and in more a slider crosses many bins.
const BURST_PERIODS: [f64; 2] = [30.0, 120.0];
/// A range of starts counts as lying on one half if it passes mid-span by less than this, in beam lengths. It is a judgement.
const OVERLAP: f64 = 0.02;
/// The starts from rest. Over half a beam they lie 0.01 apart, which is half the error that a border may have.
pub(super) const STARTS: usize = 48;
/// Keys that shape a map, and that a flow has no use for.
const UNUSED_KEYS: [Key; 6] =
    [Key::Converge, Key::Adaptive, Key::Fast, Key::History, Key::ComparePinned, Key::Repeats];

/// A chain of equal runs.
pub(crate) struct Order {
    pub setup: Setup,
    pub runs: usize,
}

/// What one run of a chain came to.
#[derive(Clone)]
pub(crate) struct Leg {
    pub outcome: Outcome,
    /// There is none after an escape or a failure.
    pub state: Option<Saved>,
    /// The position at even times, if its stage keeps that.
    pub history: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct FlowProblem {
    /// Its parameter points are those of the flow.
    pub plan: Plan,
    /// The lowest and the highest start.
    pub range: [f64; 2],
    pub is_symmetric: bool,
}

impl FlowProblem {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let values = &scenario.values;
        let other_start = scenario
            .axes
            .iter()
            .find(|axis| scenario.is_start(axis.key) && axis.key != Key::Position);
        let is_unsteady =
            |key: Key| scenario.varies(key) || values.given(key).is_some_and(|value| value != 0.0);
        let range = scenario
            .axis_of(Key::Position)
            .map(|axis| extremes(scenario.axes[axis].values.iter().copied()));
        let refusal = match () {
            () if !values.has_free_slider() => {
                "it needs a free slider; remove slider.pinned or slider.present = false"
            }
            () if scenario.has_tracks() => {
                "it needs a steady tone, as a burst would see only a piece of a [record] or a [noise]; remove that"
            }
            () if is_unsteady(Key::SweepTo) || is_unsteady(Key::ModulationDepth) => {
                "it needs a steady tone; remove excitation.sweep_to and excitation.modulation_depth"
            }
            () if scenario.has_prelude() => {
                "it takes no [prelude] and no [knock], as it finds every level of vibration itself; remove them"
            }
            () if scenario.carried_axis().is_some() => {
                "it takes no carried axis, as it finds every level of vibration itself; remove carry"
            }
            () if other_start.is_some() => {
                "its only axis of starts is initial.position; remove the others, and any [[random]] table"
            }
            () if range.is_none_or(|[low, high]| low == high) => {
                "it needs a range of positions; add one, as in\n  [[axis]]\n  parameter = \"initial.position\"\n  values = [0.5, 0.9]"
            }
            () => {
                let plan = Plan::new(scenario.clone(), Shard::WHOLE)?;
                return Ok(Self {
                    plan,
                    range: range.unwrap_or_default(),
                    is_symmetric: scenario.is_symmetric(),
                });
            }
        };
        Err(Error::input(format!("this config has no flow: {refusal}")))
    }

    pub fn warnings(&self) -> Option<String> {
        let scenario = &self.plan.scenario;
        let is_given = |key: &Key| {
            scenario.values.given(*key).is_some_and(|value| value != Values::NONE.get(*key))
        };
        let tables = [
            (scenario.limits.is_empty(), "[[limit]]"),
            (scenario.measured.is_empty(), "[[measured]]"),
        ];
        let tables = tables.into_iter().filter(|table| !table.0).map(|table| table.1);
        let names =
            Vec::from_iter(UNUSED_KEYS.into_iter().filter(is_given).map(Key::name).chain(tables));
        (!names.is_empty()).then(|| format!("a flow does not use {}", names.join(", ")))
    }

    pub fn points(&self) -> usize {
        self.plan.parameters.len()
    }

    pub fn values(&self, point: usize) -> Values {
        self.plan.scenario.values_at(self.plan.parameters.cell(point))
    }

    pub fn parameters(&self) -> impl Iterator<Item = &Axis> + Clone {
        self.plan.parameters.axes.iter().map(|&axis| &self.plan.scenario.axes[axis])
    }

    /// The axis along which branches are followed: the frequency, or else the first parameter.
    pub fn main_axis(&self) -> Axis {
        let axis =
            self.parameters().min_by_key(|axis| (axis.len() == 1, axis.key != Key::Frequency));
        axis.cloned()
            .unwrap_or_else(|| Axis::new(Key::Frequency, vec![self.values(0).get(Key::Frequency)]))
    }

    /// Such as `frequency = 125 Hz`.
    pub fn describe(&self, point: usize) -> String {
        let Plan { scenario, parameters, .. } = &self.plan;
        match parameters.axes[..] {
            [] => format!(
                "frequency = {} Hz",
                crate::config::number(scenario.values.get(Key::Frequency))
            ),
            _ => scenario.describe(parameters.axes.iter().copied(), parameters.cell(point)),
        }
    }

    /// The range of the starts from rest. One over both halves of a symmetric device needs only the wider half.
    fn start_range(&self) -> [f64; 2] {
        match (self.sides(), self.range) {
            ([_, _], [low, high]) => [0.5, self.place(low).max(self.place(high))],
            _ => self.range,
        }
    }

    pub fn start_spacing(&self) -> f64 {
        (self.start_range()[1] - self.start_range()[0]) / STARTS as f64
    }

    pub(super) fn starts(&self) -> impl Iterator<Item = f64> {
        (0..STARTS).map(|index| self.start_range()[0] + self.start_spacing() * (index as f64 + 0.5))
    }

    pub(super) fn place(&self, position: f64) -> f64 {
        if self.is_symmetric { position.max(1.0 - position) } else { position }
    }

    /// The mean place and the logarithm of the mean energy of a run, if it has them.
    pub(super) fn locate(&self, outcome: &Outcome) -> Option<[f64; 2]> {
        let [position, energy] =
            [Quantity::Position, Quantity::Energy].map(|quantity| outcome.get(quantity));
        (!position.is_nan()).then(|| [self.place(position), energy.max(f64::MIN_POSITIVE).ln()])
    }

    /// The halves on which places are shown: 1 as they are, and -1 mirrored. They are the halves that the starts lie on.
    pub fn sides(&self) -> &'static [f64] {
        match self.range {
            [low, high] if !self.is_symmetric || (low > 0.5 - OVERLAP && high > 0.5) => &[1.0],
            [_, high] if high < 0.5 + OVERLAP => &[-1.0],
            _ => &[-1.0, 1.0],
        }
    }

    /// The position of a place on one of the [`Self::sides`].
    pub fn position(place: f64, side: f64) -> f64 {
        if side > 0.0 { place } else { 1.0 - place }
    }
}

/// Makes the setups of one parameter point.
pub(super) struct Workshop {
    values: Values,
    /// A run of the config's duration from its start.
    direct: Setup,
    /// The steps of a period of the tone.
    period: f64,
    burst_periods: f64,
    /// The copies so far, each of which is nudged in its own way.
    copies: usize,
}

impl Workshop {
    pub fn new(values: Values, builder: &mut Builder) -> Self {
        let direct = Setup { until_settled: false, ..builder.setup(&values) };
        let period = 1.0 / (direct.excitation.frequency * direct.system.time_step);
        let burst_periods = (PI * values.get(Key::DampingRatio))
            .recip()
            .clamp(BURST_PERIODS[0], BURST_PERIODS[1])
            .round();
        Self { values, direct, period, burst_periods, copies: 0 }
    }

    pub fn direct(&self) -> Setup {
        self.direct.clone()
    }

    /// A run of some periods, whose means are over the last `share` of it.
    pub fn timed(&self, periods: f64, share: f64) -> Setup {
        let steps = (periods * self.period).round().max(1.0);
        Setup { steps: steps as u64, window_steps: (share * steps).ceil() as u64, ..self.direct() }
    }

    pub fn burst(&self) -> Setup {
        self.timed(self.burst_periods, 1.0)
    }

    pub fn seconds(&self, setup: &Setup) -> f64 {
        setup.steps as f64 * self.direct.system.time_step
    }

    pub fn has_room_at(&self, position: f64) -> bool {
        let system = &self.direct.system;
        system.has_room_at(position)
            && system
                .slider
                .stops
                .is_none_or(|[low, high]| (low - 1e-12..=high + 1e-12).contains(&position))
    }

    /// The same run from the config's start, with the slider at a position.
    pub fn at_rest(&self, setup: Setup, position: f64, builder: &mut Builder) -> Setup {
        let mut values = self.values.clone();
        values.set(Key::Position, position);
        Setup { state: builder.setup(&values).state, ..setup }
    }

    /// The same run from a nudged copy of a state. With a `position`, the slider is moved there.
    pub fn copy(&mut self, mut setup: Setup, state: &Saved, position: Option<f64>) -> Setup {
        setup.go_on_from(state);
        if let Some(position) = position {
            setup.system.slide(&mut setup.state.q, position * setup.system.length());
        }
        self.copies += 1;
        setup.perturb(&self.values, self.copies);
        setup
    }

    pub fn position_of(&self, state: &Saved) -> f64 {
        state.state.q[X] / self.direct.system.length()
    }
}
