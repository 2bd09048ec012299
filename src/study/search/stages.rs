//! The stages of a search: generations, second scores, the choice and its sensitivity.

use crate::analysis::deflection;
use crate::config::{Builder, Key, Scenario};
use crate::ensemble::{Plan, Quantity, Work};
use crate::error::Result;
use crate::present::search::{OFF_BY, progress_line};
use crate::search::{
    Designs, Evolution, Findings, Problem, Response, Score, Sensitivity, Trial, leaders,
};
use crate::store::RunFolder;
use crate::study::session::{Session, Stage};

pub(super) struct Searcher<'a, 'm> {
    pub problem: &'a Problem,
    pub session: Session<'a, 'm>,
    pub folder: Option<&'a RunFolder>,
    pub work: Work,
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
        let refusal = |design: &Vec<f64>| plan.scenario.of_design(design).err().map(Score::Refused);
        let mut scores = Vec::from_iter(designs.iter().map(refusal));
        let places = Vec::from_iter((0..designs.len()).filter(|&place| scores[place].is_none()));
        let set =
            Designs { plan, designs: places.iter().map(|&place| &designs[place][..]).collect() };
        let results = self.session.run(stage, &set, self.folder)?;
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
                [tried, tried + points.len()].map(|count| count as f64 / problem.designs as f64);
            let stage = Stage { name: "search", mark: Some(&format!("search-{generation}")) };
            let scores = monitor
                .as_part(shares, || self.score(&stage, &problem.searched, &designs, |_, _| ()))?;
            evolution
                .tell(points.into_iter().zip(scores.iter().map(|score| problem.goal.merit(score))));
            trials.extend(designs.into_iter().zip(scores).map(|(design, first)| Trial {
                generation,
                design,
                first,
                second: None,
            }));
            if (5.0 * shares[1]).floor() > (5.0 * shares[0]).floor() {
                monitor.note(progress_line(problem, &trials));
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
                design[parameter] += side * OFF_BY * size;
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

    /// `scenario` is the config as it was given.
    pub fn run(mut self, scenario: &Scenario) -> Result<Findings> {
        let (problem, goal) = (self.problem, self.problem.goal);
        let mut trials = self.evolve()?;
        let searching = std::mem::take(&mut self.work);
        let unscored = Score::Of { value: f64::NAN, bad: 0 };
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

        let (pair, mut searched) = (
            [0, winner].map(|finalist| designs[finalist].clone()),
            [0; 2].map(|_| Response::default()),
        );
        let (best_config, mut deflection) = (problem.scenario.of_design(&pair[1])?, 0.0);
        let mut builder = Builder::new(&best_config);
        let stage = Stage { name: "responses", mark: Some("responses") };
        let scores = self.score(&stage, &problem.searched, &pair, |place, cells| {
            searched[place] = response(cells);
            let ends = cells(Quantity::Position).into_iter().zip(cells(Quantity::Energy));
            let ratios = ends.enumerate().map(|(id, (position, energy))| {
                let setup = builder.setup(&best_config.values_at(id / problem.searched.repeats));
                deflection::in_thicknesses(&setup, position, energy)
            });
            deflection = ratios.fold(0.0, f64::max);
        })?;
        trials[0].first = scores[0].clone();
        let [start, best] = searched;
        Ok(Findings {
            sensitivities: self.sensitivities(&pair[1])?,
            responses: [[start, finer[0].clone()], [best, finer[winner].clone()]],
            work: [searching, self.work],
            cross_checks: self.session.monitor.log().cross_checks,
            scenario: scenario.clone(),
            problem: problem.clone(),
            best: places[winner],
            trials,
            best_config,
            deflection,
        })
    }
}
