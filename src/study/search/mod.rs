//! A search from start to end: its cost, its folder and its files.

mod scoring;
mod stages;

use super::hardware::{Workload, effort};
use super::memory;
use super::session::{Session, Settings, deliver, with_resume_advice};
use crate::config::{Key, Scenario};
use crate::engine::{Backend, Hardware};
use crate::ensemble::{Instances, Plan, Shard};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic};
use crate::present::Product;
use crate::present::cost::SearchCost;
use crate::search::tolerance::{devices_scored_again, searched_devices};
use crate::search::{Designs, Device, Evolution, Problem, ROUNDS};
use crate::store::{Command, Identity, Manifest, StoredProduct};
use scoring::Scorer;
use stages::Searcher;

/// Among so many scattered designs, at least one must be possible.
const PROBES: usize = 500;

/// The problem, and a generation of possible designs that stands for the work.
fn prepare(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Problem, Vec<Device>)> {
    if settings.shard != Shard::WHOLE {
        return Err(Error::input(
            "a search has no shards, as each generation follows from the one before",
        ));
    }
    let problem = Problem::new(scenario)?;
    monitor.warn_of(scenario);
    if scenario.values.given(Key::Converge).is_some() {
        monitor.note("solver.converge acts on maps only: the search keeps the config's modes and step, and best.toml keeps the key");
    }
    let scattered = Evolution::new(problem.freedoms().len(), PROBES, PROBES, 0).ask(PROBES);
    let (mut designs, mut refusal) = (Vec::new(), None);
    for design in scattered.iter().map(|point| problem.design(point)) {
        match problem.scenario.of_design(&design) {
            Ok(_) => designs.push(design),
            Err(error) => refusal = Some(error),
        }
        if designs.len() == problem.population {
            break;
        }
    }
    if let Some(error) = refusal.filter(|_| designs.is_empty()) {
        return Err(
            error.within(format!("[[vary]]: none of {PROBES} designs in these ranges is possible"))
        );
    }
    let devices = designs.into_iter().map(|values| Device { values, draw: 0 });
    let generation =
        devices.cycle().take(problem.population * searched_devices(problem.freedoms())).collect();
    Ok((problem, generation))
}

fn set_of<'a>(plan: &'a Plan, devices: &'a [Device]) -> Designs<'a> {
    Designs { plan, devices: devices.iter().collect(), chosen: None, longer: 1.0 }
}

/// Opens the hardware for all generations, of which `generation` is one.
fn open_hardware(
    problem: &Problem,
    generation: &Designs,
    begun_on: Option<Backend>,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Hardware> {
    let times = problem.designs / problem.population;
    Workload { times, begun_on, ..Workload::new(&problem.scenario, generation) }
        .open(&settings.request, monitor)
}

/// What a search would take, without running it.
pub(crate) fn estimate(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<SearchCost> {
    let (problem, generation) = prepare(scenario, settings, monitor)?;
    let freedoms = problem.freedoms();
    let scored_again = (problem.finalists() + 1 + 2 * ROUNDS) * devices_scored_again(freedoms)
        + 2
        + ROUNDS
        + 2 * freedoms.len();
    let searched = set_of(&problem.searched, &generation);
    let finer = set_of(&problem.finer, &generation[..scored_again.min(generation.len())]);
    let hardware = open_hardware(&problem, &searched, None, settings, monitor)?;
    let effort_of =
        |set: &Designs, designs: usize| effort(set, set.plan.count() * designs, &hardware, monitor);
    Ok(SearchCost {
        generations: effort_of(&searched, problem.designs * searched_devices(freedoms))?,
        second_scores: effort_of(&finer, scored_again)?,
        devices: hardware.device_names().join(" + "),
        problem,
    })
}

/// Searches, or goes on from where the destination has got to. The result is the [`crate::search::Findings`],
/// or what a folder that is already complete holds of them.
pub(crate) fn search(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Box<dyn Product>> {
    let (problem, generation) = prepare(scenario, settings, monitor)?;
    let generation_bytes = problem.searched.memory_bytes_of(generation.len());
    memory::require(generation_bytes, "lower search.population or an axis' count")?;
    let (backend, destination) = (settings.request.backend, settings.destination.as_ref());
    let run = Identity { command: Command::Search, scenario, shard: Shard::WHOLE, backend };
    let begun_on = destination.and_then(|destination| destination.backend_so_far(&run));
    let hardware = open_hardware(
        &problem,
        &set_of(&problem.searched, &generation),
        begun_on,
        settings,
        monitor,
    )?;
    let fresh = Manifest::on(&run, &hardware);
    let mut folder =
        destination.map(|destination| destination.claim(&run, &fresh, monitor)).transpose()?;
    if let Some(complete) = folder.as_mut().filter(|folder| folder.manifest.complete) {
        let place = complete.path().display();
        let Some(damaged) = complete.damaged_file() else {
            monitor.note(format!("{place} is already complete; --force searches again"));
            complete
                .manifest
                .log
                .warnings
                .iter()
                .for_each(|warning| monitor.warn(warning.topic, &warning.message));
            return Ok(Box::new(StoredProduct::open(complete.path())?));
        };
        monitor.warn(
            Topic::Run,
            format!("{damaged} in {place} is damaged or missing; searching again"),
        );
        complete.start_over(&fresh)?;
    }
    let session = Session { settings, hardware, monitor };
    let searcher =
        Searcher { problem: &problem, scorer: Scorer::new(&problem, session, folder.as_ref()) };
    let found = searcher
        .run(scenario)
        .and_then(|found| deliver(&found, folder.as_mut(), monitor).map(|()| found));
    Ok(Box::new(found.map_err(|error| with_resume_advice(error, folder.as_ref()))?))
}
