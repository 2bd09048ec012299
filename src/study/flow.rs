//! A flow from start to end: its cost, its stages and its folder.

use super::hardware::{Workload, effort};
use super::session::{Session, Settings, mark_of, resume};
use crate::config::{Scenario, limits};
use crate::ensemble::{Chains, Instances, Shard, Work};
use crate::error::{Error, Result};
use crate::flow::{COPIES, Flow, FlowProblem, Leg, Order, explore, usual_steps};
use crate::memory;
use crate::monitor::{Monitor, Topic};
use crate::present::Product;
use crate::present::cost::{Effort, FlowCost};
use crate::store::{Command, RunFolder};

/// The memory for one parameter point, nearly all of which its first bursts take. It is an estimate.
const BYTES_OF_A_POINT: f64 = 3e6;

fn prepare(scenario: &Scenario, settings: &Settings, monitor: &Monitor) -> Result<FlowProblem> {
    if settings.shard != Shard::WHOLE {
        return Err(Error::input("a flow has no shards; split its axes over several configs"));
    }
    let problem = FlowProblem::new(scenario)?;
    monitor.warn_of(scenario);
    problem.warnings().inspect(|warning| monitor.warn(Topic::Config, warning));
    let fewer = "lower the count of a parameter's axis";
    memory::require(7e7 + BYTES_OF_A_POINT * problem.points() as f64, fewer)?;
    limits::check(
        "steps in its flow",
        usual_steps(&problem).iter().sum(),
        limits::TOTAL_STEPS,
        fewer,
    )?;
    Ok(problem)
}

/// Runs that stand for the work when hardware is chosen: as many direct runs as there are copies of one state at each point.
fn sample(problem: &FlowProblem) -> Chains {
    let (mut chains, mut setups) = (Chains::default(), problem.plan.setups());
    for point in (0..problem.points()).flat_map(|point| [point; COPIES]) {
        chains.add(setups(problem.plan.parameters.cell(point) * problem.plan.repeats), None, 1);
    }
    chains
}

fn workload<'a>(problem: &'a FlowProblem, sample: &'a Chains) -> Workload<'a> {
    let times =
        usual_steps(problem).iter().sum::<f64>() / (sample.mean_steps() * sample.count() as f64);
    Workload { times: times.ceil() as usize, ..Workload::new(&problem.plan.scenario, sample) }
}

/// What a flow would take, without running it.
pub(crate) fn estimate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<FlowCost> {
    let problem = prepare(scenario, settings, monitor)?;
    let sample = sample(&problem);
    let hardware = workload(&problem, &sample).open(&settings.request, monitor)?;
    let rate = effort(&sample, 1, &hardware, monitor)?;
    let [bursts, each_state] = usual_steps(&problem).map(|steps| Effort { steps, ..rate });
    Ok(FlowCost { problem, bursts, each_state, devices: hardware.device_names().join(" + ") })
}

fn compute(problem: &FlowProblem, session: &Session, folder: Option<&RunFolder>) -> Result<Flow> {
    let [bursts, each_state] = usual_steps(problem);
    let (mut work, usual) = (Work::default(), bursts + 2.0 * each_state);
    let mut run = |name: &str, history_len: usize, orders: Vec<Vec<Order>>| {
        let mut chains = Chains::default();
        chains.history_len = history_len;
        let mut add = |orders: Vec<Order>| {
            Vec::from_iter(
                orders.into_iter().map(|order| chains.add(order.setup, None, order.runs)),
            )
        };
        let ids = Vec::from_iter(orders.into_iter().map(&mut add));
        if chains.count() == 0 {
            return Ok(ids.iter().map(|_| Vec::new()).collect());
        }
        // The stages get their shares of the progress by the steps that such a flow usually takes, and a last one may always follow.
        let steps = chains.mean_steps() * chains.count() as f64;
        let share = steps / (usual - work.steps() as f64).max(2.0 * steps);
        let results = session
            .monitor
            .take_share(share, || session.run_chains(name, &mark_of(name), &chains, folder))?;
        work.absorb(&results.work);
        let leg = |id: usize| Leg {
            outcome: results.outcome(id),
            state: results.last_state(id).cloned(),
            history: results.history[id * history_len..][..history_len].to_vec(),
        };
        Ok(ids
            .into_iter()
            .map(|chains| chains.into_iter().map(|ids| ids.map(leg).collect()).collect())
            .collect())
    };
    let portraits = explore(problem, &mut run)?;
    Ok(Flow {
        problem: problem.clone(),
        portraits,
        work,
        cross_checks: session.monitor.log().cross_checks,
    })
}

/// Finds the flow, or goes on from where the destination has got to.
pub(crate) fn flow(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Box<dyn Product>> {
    let problem = prepare(scenario, settings, monitor)?;
    let sample = sample(&problem);
    resume(
        Command::Flow,
        scenario,
        workload(&problem, &sample),
        settings,
        monitor,
        |session: Session, folder| compute(&problem, &session, folder),
    )
}
