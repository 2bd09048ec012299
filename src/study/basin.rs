//! The one path from a config to a map: plan, run, analyse, and with a folder store and draw.

use super::publish::publish;
use super::session::{Session, Settings, Stage};
use crate::analysis::Map;
use crate::config::Scenario;
use crate::ensemble::{Instances, Plan, Results};
use crate::error::Result;
use crate::monitor::{Monitor, Topic};
use crate::store::{Command, Identity, Manifest, RunFolder, maps};

/// Computes a map, or as much of it as the destination lacks.
pub(crate) fn basin(scenario: &Scenario, settings: &Settings, monitor: &Monitor) -> Result<Map> {
    monitor.warn_of(scenario);
    let plan = Plan::new(scenario.clone(), settings.shard)?;
    // By the whole map, so that `auto` picks the same engine however it is cut into shards.
    let hardware = settings.request.open(scenario, plan.count(), monitor)?;
    let session = Session { settings, hardware, monitor };
    let Some(destination) = &settings.destination else {
        return compute(&session, plan, None, None);
    };

    let (shard, backend) = (settings.shard, settings.request.backend);
    let run = Identity { command: Command::Basin, scenario, shard, backend };
    let fresh = Manifest::on(&run, &session.hardware);
    let mut folder = destination.claim(&run, &fresh, monitor)?;
    let stored = if folder.manifest.complete { stored(&folder, &plan, monitor) } else { None };
    if folder.manifest.complete && stored.is_none() {
        folder.start_over(&fresh)?;
    }
    compute(&session, plan, stored, Some(&mut folder)).map_err(|error| {
        let place = destination.path.display();
        error.and(format!("The work saved so far is kept in {place}; the same command resumes it"))
    })
}

/// The results in a finished folder, unless they are damaged.
fn stored(folder: &RunFolder, plan: &Plan, monitor: &Monitor) -> Option<Results> {
    let read = maps::read(folder.path(), &folder.manifest, plan);
    match &read {
        Ok(_) => {
            let place = folder.path().display();
            monitor.note(format!("{place} is already complete; --force computes it again"));
            monitor.inherit(&folder.manifest.warnings);
        }
        Err(error) => monitor.warn(Topic::Run, format!("{error}; computing the map again")),
    }
    read.ok()
}

fn compute(
    session: &Session,
    plan: Plan,
    stored: Option<Results>,
    folder: Option<&mut RunFolder>,
) -> Result<Map> {
    let results = match stored {
        Some(results) => results,
        None => session.run(&Stage { name: "map", mark: None }, &plan, folder.as_deref())?,
    };
    let map = Map::analyse(plan, results);
    publish(&map, folder, session.monitor)?;
    Ok(map)
}
