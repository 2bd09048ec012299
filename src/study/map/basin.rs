//! The one path from a config to a map: plan, converge, run, analyse, check, and with a folder
//! store and draw.

use super::conclusion::conclude;
use super::converge::converge;

use super::reuse::Sources;
use crate::analysis::Map;
use crate::analysis::lab::Lab;
use crate::analysis::trust::Trust;
use crate::config::{Key, Scenario};
use crate::ensemble::{Plan, Results};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::store::{Command, Identity, Manifest, RunFolder, maps};
use crate::study::comparison::admit;
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings, with_resume_advice};

/// The share of the progress that `solver.converge` gets. It is a guess, as its rounds are not known beforehand.
const SHARE_OF_CONVERGING: f64 = 0.6;

/// Computes a map, or as much of it as the destination lacks.
pub(crate) fn basin(scenario: &Scenario, settings: &Settings, monitor: &Monitor) -> Result<Map> {
    monitor.warn_of(scenario);
    let plan = Plan::new(scenario.clone(), settings.shard)?;
    super::require_memory(&plan, settings.request.most_lanes())?;
    admit(
        &Lab::new(scenario)?,
        scenario,
        &settings.for_check().request.able_to(scenario),
        monitor,
    )?;
    let sources = Sources::open(&plan, settings)?;
    let (shard, backend) = (settings.shard, settings.request.backend);
    let run = Identity { command: Command::Basin, scenario, shard, backend };
    let begun_on = settings
        .destination
        .as_ref()
        .and_then(|destination| destination.backend_so_far(&run))
        .or(sources.backend());
    let workload = Workload { begun_on, ..Workload::new(scenario, &plan) };
    let session =
        Session { settings, hardware: workload.open(&settings.request, monitor)?, monitor };
    let Some(destination) = &settings.destination else {
        return compute(&session, plan, &sources, None);
    };

    let fresh = Manifest::on(&run, &session.hardware);
    let mut folder = destination.claim(&run, &fresh, monitor)?;
    if folder.manifest.complete {
        match maps::read(
            &destination.path,
            &folder.manifest,
            resolved(&plan, &folder.manifest.trust)?,
        ) {
            Ok(stored) => {
                let path = destination.path.display();
                monitor.note(format!("{path} is already complete; --force computes it again"));
                monitor.inherit(&folder.manifest.log);
                return conclude(
                    stored.analyse(),
                    &settings.for_check(),
                    Some(&mut folder),
                    monitor,
                );
            }
            Err(error) => monitor.warn(Topic::Run, format!("{error}; computing the map again")),
        }
        folder.start_over(&fresh)?;
    }
    compute(&session, plan, &sources, Some(&mut folder))
        .map_err(|error| with_resume_advice(error, Some(&folder)))
}

/// The plan with the modes and the step that converging came to.
fn resolved(plan: &Plan, trust: &Trust) -> Result<Plan> {
    match &trust.convergence {
        Some(convergence) => Plan::new(plan.scenario.refined(convergence.resolution)?, plan.shard),
        None => Ok(plan.clone()),
    }
}

fn compute(
    session: &Session,
    plan: Plan,
    sources: &Sources,
    mut folder: Option<&mut RunFolder>,
) -> Result<Map> {
    let mut trust = folder.as_ref().map(|folder| folder.manifest.trust.clone()).unwrap_or_default();
    if plan.scenario.values.given(Key::Converge).is_some() && trust.convergence.is_none() {
        let converged = || converge(&plan, session.settings, folder.as_deref(), session.monitor);
        trust.convergence = Some(session.monitor.take_share(SHARE_OF_CONVERGING, converged)?);
        if let Some(folder) = &mut folder {
            folder.settle_on(&resolved(&plan, &trust)?.scenario, &trust)?;
        }
    }
    let plan = resolved(&plan, &trust)?;
    let known = sources.results(&plan, session.monitor)?;
    let map = run_map(session, plan, known, trust, folder.as_deref())?;
    conclude(map, &session.settings.for_check(), folder, session.monitor)
}

/// Runs what `known` lacks of a map, and analyses it.
pub(super) fn run_map(
    session: &Session,
    plan: Plan,
    known: Results,
    mut trust: Trust,
    folder: Option<&RunFolder>,
) -> Result<Map> {
    let cells = || super::cells::run(session, &plan, known, &mut trust, folder);
    let results = session.monitor.take_share(super::check::share_of_the_map(&plan), cells)?;
    Ok(Map::analyse(plan, results, trust))
}
