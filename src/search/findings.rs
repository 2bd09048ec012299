//! What a search comes to.

use super::designs::Problem;
use super::score::Score;
use crate::config::Scenario;
use crate::ensemble::Work;
use crate::monitor::CrossCheck;

/// Designs that are closer than this share of every range are one for the choice of the leaders.
const ALIKE: f64 = 0.03;
/// A parameter within this share of an end of its range is on that bound.
const ON_BOUND: f64 = 0.02;
/// Two scores of a design part beyond this ratio.
const PARTING: f64 = 1.3;

#[derive(Clone, Debug)]
pub(crate) struct Trial {
    /// The starting design has 0.
    pub generation: usize,
    pub design: Vec<f64>,
    pub first: Score,
    pub second: Option<Score>,
}

/// The second score with one parameter a little lower and a little higher.
#[derive(Clone, Debug)]
pub(crate) struct Sensitivity {
    pub values: [f64; 2],
    pub scores: [Score; 2],
}

/// The objective and the position in each instance of a design.
#[derive(Clone, Debug, Default)]
pub(crate) struct Response {
    pub objective: Vec<f64>,
    pub position: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Findings {
    /// The config as it was given.
    pub scenario: Scenario,
    pub problem: Problem,
    /// The starting design first.
    pub trials: Vec<Trial>,
    /// The place of the best design among the trials.
    pub best: usize,
    pub best_config: Scenario,
    pub sensitivities: Vec<Sensitivity>,
    /// The responses of the starting and of the best design, each over the searched cells and over the finer ones.
    pub responses: [[Response; 2]; 2],
    /// The deflection of the best design's beam in thicknesses, or 0 where that does not matter.
    pub deflection: f64,
    /// The work of the generations, and that of all that follows them.
    pub work: [Work; 2],
    pub cross_checks: Vec<CrossCheck>,
}

/// The places of the best trials that are unlike each other, without the starting design.
pub(crate) fn leaders(problem: &Problem, trials: &[Trial]) -> Vec<usize> {
    let merit = |place: &usize| problem.goal.merit(&trials[*place].first);
    let mut order =
        Vec::from_iter((1..trials.len()).filter(|place| merit(place) > f64::NEG_INFINITY));
    order.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
    let are_alike = |a: usize, b: usize| {
        let mut pairs =
            problem.freedoms().iter().zip(trials[a].design.iter().zip(&trials[b].design));
        pairs.all(|(freedom, (a, b))| (freedom.share(*a) - freedom.share(*b)).abs() < ALIKE)
    };
    let mut chosen = Vec::new();
    for place in order {
        if chosen.len() < problem.finalists()
            && chosen.iter().all(|&leader| !are_alike(leader, place))
        {
            chosen.push(place);
        }
    }
    chosen
}

impl Trial {
    pub fn second_value(&self) -> f64 {
        self.second.as_ref().map_or(f64::NAN, Score::value)
    }

    pub fn do_scores_part(&self) -> bool {
        let (first, second) = (self.first.value(), self.second_value());
        first.is_nan() != second.is_nan()
            || (first - second).abs() > (PARTING - 1.0) * first.abs().min(second.abs())
    }
}

impl Findings {
    /// `lower` or `upper`, if the best design has this parameter on a bound.
    pub fn bound(&self, parameter: usize) -> Option<&'static str> {
        let share =
            self.problem.freedoms()[parameter].share(self.trials[self.best].design[parameter]);
        [(0.0, "lower"), (1.0, "upper")]
            .into_iter()
            .find(|(end, _)| (share - end).abs() <= ON_BOUND)
            .map(|(_, name)| name)
    }
}
