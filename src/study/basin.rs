//! The one path from a config to a map: plan, converge, run, analyse, check, and with a folder
//! store and draw.

use super::converge::converge;
use super::hardware::Demand;
use super::publish::check_and_publish;
use super::session::{Session, Settings};
use crate::analysis::Map;
use crate::analysis::trust::Trust;
use crate::config::{Key, Scenario};
use crate::ensemble::{Plan, Results};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::store::{Command, Identity, Manifest, RunFolder, maps};

/// Computes a map, or as much of it as the destination lacks.
pub(crate) fn basin(scenario: &Scenario, settings: &Settings, monitor: &Monitor) -> Result<Map> {
    monitor.warn_of(scenario);
    let plan = Plan::new(scenario.clone(), settings.shard)?;
    let (shard, backend) = (settings.shard, settings.request.backend);
    let run = Identity { command: Command::Basin, scenario, shard, backend };
    let begun_on = settings.destination.as_ref().and_then(|own| own.backend_so_far(&run));
    let demand = Demand { begun_on, ..Demand::new(scenario, Some(&plan)) };
    let hardware = demand.open(&settings.request, monitor)?;
    let session = Session { settings, hardware, monitor };
    let Some(destination) = &settings.destination else {
        return compute(&session, plan, None);
    };

    let fresh = Manifest::on(&run, &session.hardware);
    let mut folder = destination.claim(&run, &fresh, monitor)?;
    let place = destination.path.display();
    if folder.manifest.complete {
        match maps::read(
            &destination.path,
            &folder.manifest,
            resolved(&plan, &folder.manifest.trust)?,
        ) {
            Ok(stored) => {
                monitor.note(format!("{place} is already complete; --force computes it again"));
                monitor.inherit(&folder.manifest.warnings);
                return check_and_publish(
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
    compute(&session, plan, Some(&mut folder)).map_err(|error| {
        if folder.manifest.complete {
            return error;
        }
        error.and(format!("The work saved so far is kept in {place}; the same command resumes it"))
    })
}

/// The plan with the modes and the step that converging came to.
fn resolved(plan: &Plan, trust: &Trust) -> Result<Plan> {
    match &trust.convergence {
        Some(found) => Plan::new(plan.scenario.refined(found.resolution)?, plan.shard),
        None => Ok(plan.clone()),
    }
}

fn compute(session: &Session, plan: Plan, mut folder: Option<&mut RunFolder>) -> Result<Map> {
    let mut trust = folder.as_ref().map(|own| own.manifest.trust.clone()).unwrap_or_default();
    if plan.scenario.values.given(Key::Converge).is_some() && trust.convergence.is_none() {
        trust.convergence =
            Some(converge(&plan, session.settings, folder.as_deref(), session.monitor)?);
        if let Some(folder) = &mut folder {
            folder.settle_on(&resolved(&plan, &trust)?.scenario, &trust)?;
        }
    }
    let plan = resolved(&plan, &trust)?;
    let known = Results::empty(&plan);
    let map = session.map(plan, known, trust, folder.as_deref())?;
    check_and_publish(map, &session.settings.for_check(), folder, session.monitor)
}
