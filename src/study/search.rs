//! A search from start to end: generations, second scores, the choice, and its files.

use super::hardware::Demand;
use super::session::{Session, Settings, Stage};
use crate::analysis::deflection;
use crate::config::{Key, Scenario, number, rounded};
use crate::ensemble::{Instances, Plan, Quantity, Shard, Work, steps_per_second};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Topic, duration};
use crate::plot;
use crate::present::{device, search as told};
use crate::search::{
    Designs, Evolution, Findings, Problem, Response, Score, Sensitivity, Trial, leaders,
};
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

struct Searcher<'a, 'm> {
    problem: &'a Problem,
    session: Session<'a, 'm>,
    folder: &'a RunFolder,
    work: Work,
}

impl Searcher<'_, '_> {
    /// Runs those designs that are possible. `take` gets each of them by its place, with its instances.
    fn score(
        &mut self,
        stage: &Stage,
        plan: &Plan,
        designs: &[Vec<f64>],
        mut take: impl FnMut(usize, &dyn Fn(Quantity) -> Vec<f64>),
    ) -> Result<Vec<Score>> {
        let refusal = |design: &Vec<f64>| {
            plan.scenario.of_design(design).err().map(|error| Score::Refused(error.to_string()))
        };
        let mut scores = Vec::from_iter(designs.iter().map(refusal));
        let places = Vec::from_iter((0..designs.len()).filter(|&place| scores[place].is_none()));
        let set =
            Designs { plan, designs: places.iter().map(|&place| &designs[place][..]).collect() };
        let results = self.session.run(stage, &set, Some(self.folder))?;
        self.work.absorb(&results.work);
        let goal = &self.problem.goal;
        for (number, &place) in places.iter().enumerate() {
            scores[place] = Some(goal.score(&set.cells(&results, goal.quantity, number)));
            take(place, &|quantity| set.cells(&results, quantity, number));
        }
        Ok(scores.into_iter().flatten().collect())
    }

    fn evolve(&mut self) -> Result<Vec<Trial>> {
        let (problem, monitor) = (self.problem, self.session.monitor);
        let seed = problem.scenario.values.get(Key::SearchSeed) as u64;
        let (mut evolution, mut trials) = (
            Evolution::new(problem.freedoms().len(), problem.designs, problem.population, seed),
            Vec::new(),
        );
        for (generation, tried) in (1..).zip((0..problem.designs).step_by(problem.population)) {
            let points = evolution.ask(problem.population.min(problem.designs - tried));
            let designs = Vec::from_iter(points.iter().map(|point| problem.design(point)));
            let shares =
                [tried, tried + points.len()].map(|own| own as f64 / problem.designs as f64);
            let stage = Stage { name: "search", mark: Some(&format!("search-{generation}")) };
            let scores = monitor
                .as_part(shares, || self.score(&stage, &problem.searched, &designs, |_, _| ()))?;
            evolution
                .tell(points.into_iter().zip(scores.iter().map(|own| problem.goal.merit(own))));
            trials.extend(designs.into_iter().zip(scores).map(|(design, first)| Trial {
                generation,
                design,
                first,
                second: None,
            }));
            if (5.0 * shares[1]).floor() > (5.0 * shares[0]).floor() {
                let best = trials
                    .iter()
                    .map(|own| &own.first)
                    .max_by(|a, b| problem.goal.merit(a).total_cmp(&problem.goal.merit(b)));
                let best = told::score(&problem.goal, best.map_or(f64::NAN, Score::value));
                monitor.note(format!(
                    "after {} of {} designs, the best score is {best}",
                    trials.len(),
                    problem.designs
                ));
            }
        }
        Ok(trials)
    }

    fn sensitivities(&mut self, best: &[f64]) -> Result<Vec<Sensitivity>> {
        let (problem, mut designs) = (self.problem, Vec::new());
        for (parameter, freedom) in problem.freedoms().iter().enumerate() {
            let size = if best[parameter] == 0.0 {
                freedom.ends[1] - freedom.ends[0]
            } else {
                best[parameter].abs()
            };
            for side in [-1.0, 1.0] {
                let mut design = best.to_vec();
                design[parameter] += side * told::OFF_BY * size;
                designs.push(design);
            }
        }
        let stage = Stage { name: "sensitivity", mark: Some("sensitivity") };
        let scores = self.score(&stage, &problem.finer, &designs, |_, _| ())?;
        let of = |k: usize| Sensitivity {
            values: [0, 1].map(|side| designs[2 * k + side][k]),
            scores: [0, 1].map(|side| scores[2 * k + side].clone()),
        };
        Ok((0..best.len()).map(of).collect())
    }

    fn run(mut self) -> Result<Findings> {
        let (problem, goal) = (self.problem, self.problem.goal);
        let mut trials = self.evolve()?;
        let searching = std::mem::take(&mut self.work);
        let unscored = Score::Refused(String::new());
        trials.insert(
            0,
            Trial { generation: 0, design: problem.start(), first: unscored, second: None },
        );

        let places = Vec::from_iter([0].into_iter().chain(leaders(problem, &trials)));
        let designs = Vec::from_iter(places.iter().map(|&place| trials[place].design.clone()));
        let response = |cells: &dyn Fn(Quantity) -> Vec<f64>| Response {
            objective: cells(goal.quantity),
            position: cells(Quantity::Position),
        };
        let mut finer = vec![Response::default(); places.len()];
        let stage = Stage { name: "second scores", mark: Some("second") };
        let scores = self.score(&stage, &problem.finer, &designs, |place, cells| {
            finer[place] = response(cells)
        })?;
        // The starting design wins a tie.
        let winner = (0..places.len())
            .rev()
            .max_by(|&a, &b| goal.merit(&scores[a]).total_cmp(&goal.merit(&scores[b])))
            .unwrap_or(0);
        places.iter().zip(scores).for_each(|(&place, score)| trials[place].second = Some(score));

        let (pair, mut searched) =
            ([0, winner].map(|own| designs[own].clone()), [0; 2].map(|_| Response::default()));
        let (best_config, mut deflection) = (problem.scenario.of_design(&pair[1])?, 0.0);
        let system = crate::config::Builder::new(&best_config).system(&best_config.values_at(0));
        let stage = Stage { name: "responses", mark: Some("responses") };
        let scores = self.score(&stage, &problem.searched, &pair, |place, cells| {
            searched[place] = response(cells);
            let levels = cells(Quantity::Amplitude).into_iter().zip(cells(Quantity::Energy));
            deflection = levels
                .map(|(amplitude, energy)| deflection::in_thicknesses(&system, amplitude, energy))
                .fold(0.0, f64::max);
        })?;
        trials[0].first = scores[0].clone();
        let [start, best] = searched;
        Ok(Findings {
            sensitivities: self.sensitivities(&pair[1])?,
            responses: [[start, finer[0].clone()], [best, finer[winner].clone()]],
            work: [searching, self.work],
            problem: problem.clone(),
            best: places[winner],
            trials,
            best_config,
            deflection,
        })
    }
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
