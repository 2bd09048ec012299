//! The order of a flow's stages, and their cost.

use super::{BURSTS, CHAINS, FIRST_BURSTS, ROUNDS, Survey, TESTS};
use crate::config::Builder;
use crate::error::Result;
use crate::flow::portrait::Portrait;
use crate::flow::problem::{FlowProblem, Leg, Order, STARTS, Workshop};
use crate::flow::stay::{self, COPIES, MOST_ROUNDS, ROUND_PERIODS, ROUND_SAMPLES};

/// Runs one stage. Its arguments are the name, the number of position samples per run, and the orders of each parameter point.
pub(crate) type Stages<'a> =
    dyn FnMut(&str, usize, Vec<Vec<Order>>) -> Result<Vec<Vec<Vec<Leg>>>> + 'a;

/// Goes through all stages. What each orders follows from the results before it, and from nothing else.
pub(crate) fn explore(problem: &FlowProblem, run: &mut Stages) -> Result<Vec<Portrait>> {
    let builder = &mut Builder::new(&problem.plan.scenario);
    let mut surveys =
        Vec::from_iter((0..problem.points()).map(|point| Survey::new(problem, point, builder)));
    let mut stage = |name: &str,
                     samples: usize,
                     order: &mut dyn FnMut(&mut Survey) -> Vec<Order>,
                     take: &dyn Fn(&mut Survey, Vec<Vec<Leg>>)| {
        let orders = Vec::from_iter(surveys.iter_mut().map(order));
        surveys
            .iter_mut()
            .zip(run(name, samples, orders)?)
            .for_each(|(survey, chains)| take(survey, chains));
        Ok::<(), crate::error::Error>(())
    };
    let take_bursts = |survey: &mut Survey, chains: Vec<Vec<Leg>>| survey.take_bursts(&chains);
    let mut from_rest = |survey: &mut Survey| {
        (0..survey.starts.len())
            .map(|start| survey.bursts_from_rest(start, FIRST_BURSTS, builder))
            .collect()
    };
    stage("first bursts", 0, &mut from_rest, &|survey, chains| {
        for (start, legs) in survey.starts.iter_mut().zip(&chains) {
            start.take(legs, problem, &survey.workshop);
        }
        survey.take_bursts(&chains);
    })?;
    for round in 1..=ROUNDS {
        stage(
            &format!("bursts, round {round} of {ROUNDS}"),
            0,
            &mut |survey| survey.order_further_bursts(),
            &take_bursts,
        )?;
    }
    for test in 0..TESTS {
        let number = test + 1;
        stage(
            &format!("direct runs, test {number}"),
            0,
            &mut |survey| survey.order_direct_runs(test, builder),
            &|survey, chains| survey.take_direct_runs(test, chains),
        )?;
        stage(
            &format!("bursts after test {number}"),
            0,
            &mut |survey| survey.order_retracing(builder),
            &take_bursts,
        )?;
    }
    for round in 1..=MOST_ROUNDS {
        let mut order = |survey: &mut Survey| {
            if round == 1 {
                survey.find_stays(builder);
            }
            survey.stays.iter().flat_map(|stay| stay.order_round(&mut survey.workshop)).collect()
        };
        stage(
            &format!("lifetimes, round {round}"),
            ROUND_SAMPLES,
            &mut order,
            &|survey, chains| survey.take_round(chains),
        )?;
    }
    let mut journeys = |survey: &mut Survey| {
        survey.stays.iter().flat_map(|stay| stay.order_journeys(&mut survey.workshop)).collect()
    };
    stage("destinations", 0, &mut journeys, &|survey, chains| {
        let mut legs = chains.into_iter().flatten();
        survey.stays.iter_mut().for_each(|stay| stay.take_journeys(&mut legs, problem));
    })?;
    Ok(surveys.into_iter().map(Survey::portrait).collect())
}

/// About the steps of a flow: those of its bursts and of one test, and those that each stable state adds if no copy leaves it.
pub(crate) fn usual_steps(problem: &FlowProblem) -> [f64; 2] {
    let builder = &mut Builder::new(&problem.plan.scenario);
    let of_point = |point: usize| {
        let workshop = Workshop::new(problem.values(point), builder);
        let [burst, direct, round] =
            [workshop.burst(), workshop.direct(), workshop.timed(ROUND_PERIODS, 1.0)]
                .map(|setup| setup.steps as f64);
        [
            (STARTS * FIRST_BURSTS + ROUNDS * CHAINS * BURSTS) as f64 * burst
                + (STARTS / TESTS) as f64 * direct,
            (COPIES * stay::LEAST_ROUNDS) as f64 * round,
        ]
    };
    (0..problem.points())
        .map(of_point)
        .fold([0.0; 2], |sums, steps| [sums[0] + steps[0], sums[1] + steps[1]])
}
