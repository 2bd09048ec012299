//! Runs the cells of a map, with any shortcuts and their tests.

use crate::adaptive::{PauseTester, Refiner};
use crate::analysis::trust::Trust;
use crate::ensemble::{Ledger, Plan, Queue, Results, Shard, WholeRuns};
use crate::error::Result;
use crate::store::RunFolder;
use crate::study::session::{Session, Stage};

/// The share of the remaining progress that each stage of a map with early ends gets. It is a guess.
const SHARE_OF_A_STAGE: f64 = 0.7;

/// Runs what `results` lacks, infers the rest, and notes in `trust` how the tests ended. A shard leaves all tests to
/// its merge.
///
/// The runs that go on from a pause move the borders of an adaptive map. So that map is refined and tested in turn,
/// until a test changes nothing.
pub(super) fn run(
    session: &Session,
    plan: &Plan,
    mut results: Results,
    trust: &mut Trust,
    folder: Option<&RunFolder>,
) -> Result<Results> {
    let run_whole = |runs: &WholeRuns, map: &Results| {
        let mark = format!("pauses-{:08x}", runs.checksum());
        let stage = Stage { name: "test for pauses", mark: Some(&mark), former: None };
        session.monitor.take_share(SHARE_OF_A_STAGE, || {
            session.pursue(&stage, runs, &mut Queue::new(runs), Ledger::going_on(runs, map), folder)
        })
    };
    let is_tested = plan.scenario.has_early_ends() && plan.shard == Shard::WHOLE;
    let (mut tester, mut spare_steps) = (PauseTester::new(plan), 0);
    for pass in 0.. {
        let mark = (pass > 0).then(|| format!("pass-{pass}"));
        let (stage, ledger) = (Stage::of_map(mark.as_deref()), Ledger::holding(results));
        let mut refiner = plan.lattice.as_ref().map(|lattice| Refiner::new(plan, lattice, &tester));
        results =
            session.monitor.take_share(if is_tested { SHARE_OF_A_STAGE } else { 1.0 }, || {
                match &mut refiner {
                    Some(refiner) => session.pursue(&stage, plan, refiner, ledger, folder),
                    None => session.pursue(&stage, plan, &mut Queue::new(plan), ledger, folder),
                }
            })?;
        let refinement = refiner.map(|refiner| refiner.finish(&mut results));
        let has_changed = is_tested && tester.test(&mut results, &run_whole)?;
        let Some(mut refinement) = refinement else { break };
        spare_steps += refinement.adaptation.spare_steps;
        if !has_changed {
            refinement.adaptation.spare_steps = spare_steps;
            trust.adaptation = refinement.infer(&mut results);
            break;
        }
    }
    trust.pauses = is_tested.then_some(tester.report);
    Ok(results)
}
