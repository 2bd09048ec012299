//! A search from start to end: its cost, its folder and its files.

use super::hardware::Demand;
use super::searcher::Searcher;
use super::session::{Session, Settings};
use crate::config::{Key, Scenario, number, rounded};
use crate::ensemble::{Instances, Plan, Shard, Work, steps_per_second};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic, duration};
use crate::plot;
use crate::present::{device, search as told};
use crate::search::{Designs, Evolution, Findings, Problem};
use crate::store::{BEST, Command, Identity, Manifest, RunFolder};
use std::time::Duration;

/// Scattered designs of which one must be possible.
const PROBES: usize = 500;

/// The problem, and a generation of possible designs that stands for the work.
fn prepare(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<(Problem, Vec<Vec<f64>>)> {
    monitor.warn_of(scenario);
    if settings.shard != Shard::WHOLE {
        return Err(Error::input(
            "a search has no shards, as each generation follows from the one before",
        ));
    }
    let problem = Problem::new(scenario)?;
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
    let generation = designs.into_iter().cycle().take(problem.population).collect();
    Ok((problem, generation))
}

fn set_of<'a>(plan: &'a Plan, designs: &'a [Vec<f64>]) -> Designs<'a> {
    Designs { plan, designs: designs.iter().map(Vec::as_slice).collect() }
}

/// What `--dry-run` prints.
pub(crate) fn cost(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Vec<String>> {
    let (problem, generation) = prepare(scenario, settings, monitor)?;
    let again = problem.finalists() + 1 + 2 * problem.freedoms().len();
    let sets = [
        set_of(&problem.searched, &generation),
        set_of(&problem.finer, &generation[..again.min(generation.len())]),
    ];
    let hardware = Demand {
        times: problem.designs / problem.population,
        ..Demand::new(scenario, Some(&sets[0]))
    }
    .open(&settings.request, monitor)?;
    let mut lines = vec![format!(
        "designs:      {} in {} generations of {}, with {} runs each",
        problem.designs,
        problem.designs.div_ceil(problem.population),
        problem.population,
        problem.searched.count()
    )];
    for (set, (name, designs)) in
        sets.iter().zip([("search:      ", problem.designs), ("second score:", again)])
    {
        let steps = set.mean_steps() * (set.plan.count() * designs) as f64;
        let rate =
            steps_per_second(set, &hardware, Duration::from_millis(500), monitor.cancel_flag())?;
        lines.push(format!(
            "{name} at most {} steps, {}, estimated from {rate:.2e} steps/s on {}",
            rounded(steps, 3),
            duration(steps / rate),
            hardware.device_names().join(" + ")
        ));
    }
    lines.push(device::line(&problem.scenario, true));
    Ok(lines)
}

fn publish(
    found: &Findings,
    run: &mut RunFolder,
    scenario: &Scenario,
    monitor: &Monitor,
) -> Result<()> {
    let values = found.problem.freedoms().iter().zip(&found.trials[found.best].design);
    let chosen =
        values.map(|(own, value)| format!("#   {} = {}\n", own.key.name(), number(*value)));
    let config = format!(
        "# The design that `beamslider search` chose, in SI:\n{}\n{}",
        String::from_iter(chosen),
        found.best_config.resolved()
    );
    run.folder.write_bytes(BEST, config.as_bytes())?;
    run.folder.write_table(told::table(found))?;
    told::arrays(found).into_iter().try_for_each(|array| run.write_array(array))?;
    for (name, figure) in plot::search::gallery(found) {
        run.folder.write_picture(name, figure)?;
    }
    let mut work = found.work[0].clone();
    work.absorb(&found.work[1]);
    run.manifest.record_work(&work);
    run.manifest.summary = told::json(found);
    run.finish(scenario, &told::lines(found), monitor)
}

/// Searches, or goes on from where the destination has got to. Returns the summary.
pub(crate) fn search(
    scenario: &Scenario,
    settings: &Settings,
    monitor: &Monitor,
) -> Result<Vec<String>> {
    let (problem, generation) = prepare(scenario, settings, monitor)?;
    let destination =
        settings.destination.as_ref().ok_or_else(|| Error::input("a search needs a folder"))?;
    let run = Identity {
        command: Command::Search,
        scenario,
        shard: Shard::WHOLE,
        backend: settings.request.backend,
    };
    let (set, times) =
        (set_of(&problem.searched, &generation), problem.designs / problem.population);
    let demand = Demand {
        begun_on: destination.backend_so_far(&run),
        times,
        ..Demand::new(scenario, Some(&set))
    };
    let session = Session { settings, hardware: demand.open(&settings.request, monitor)?, monitor };
    let fresh = Manifest::on(&run, &session.hardware);
    let mut folder = destination.claim(&run, &fresh, monitor)?;
    let place = destination.path.display();
    if folder.manifest.complete {
        let Some(damaged) = folder.damaged_file() else {
            monitor.note(format!("{place} is already complete; --force searches again"));
            folder.manifest.warnings.iter().for_each(|own| monitor.warn(own.topic, &own.message));
            return Ok(folder.manifest.text);
        };
        monitor.warn(
            Topic::Run,
            format!("{damaged} in {place} is damaged or missing; searching again"),
        );
        folder.start_over(&fresh)?;
    }
    let searcher = Searcher { problem: &problem, session, folder: &folder, work: Work::default() };
    let found = searcher.run().map_err(|error| {
        error.and(format!("The work saved so far is kept in {place}; the same command resumes it"))
    })?;
    told::warnings(&found).into_iter().for_each(|warning| monitor.warn(Topic::Result, warning));
    publish(&found, &mut folder, scenario, monitor)?;
    Ok(folder.manifest.text)
}
