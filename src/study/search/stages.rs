//! The stages of a search: the generations, the choice, and what the chosen design is worth.

use super::scoring::{Model, Purpose, Scorer};
use crate::analysis::deflection;
use crate::config::{Builder, Key, Scenario};
use crate::ensemble::{Change, Finer, other_modes};
use crate::error::Result;
use crate::present::search::{OFF_BY, progress_line};
use crate::search::tolerance::{devices_scored_again, searched_devices};
use crate::search::{
    Candidate, Generation, ROUNDS, Score, ScoreEstimate, SearchProblem, SearchResult, Sensitivity,
    Trial, Trials, evolve,
};

// These five are judgements, which trade the cost of further runs against the risk of a wrong choice.
/// The best designs of the first generation, which tell how long the runs must be.
const PILOTS: usize = 8;
/// All runs are made longer if more than this share of the pilots' runs has not settled.
const MOST_UNSETTLED: f64 = 0.5;
/// One lengthening is enough if it leaves at most this share unsettled. A second costs four times as much again.
const FEW_UNSETTLED: f64 = 0.125;
/// The leaders that are scored again halfway, to see how the finer model moves the limits.
const HALFWAY_LEADERS: usize = 3;
/// How often further leaders are scored again, for one that keeps the limits.
const ATTEMPTS: usize = 5;
/// The share of the progress that the generations get. It is a guess.
const SHARE_OF_GENERATIONS: f64 = 0.7;
/// The draws of the second score, and the first of the fresh rounds. The generations have 0.
const SECOND_DRAW: usize = 1;
const FRESH_DRAW: usize = 2;

pub(super) struct Searcher<'a, 'm> {
    pub problem: &'a SearchProblem,
    pub scorer: Scorer<'a, 'm>,
}

fn exact(design: &[f64], draw: usize) -> Candidate {
    Candidate { design: design.to_vec(), devices: 1, draw }
}

fn unsettled_share<'s>(scores: impl Iterator<Item = &'s Score>) -> f64 {
    let (unsettled, runs) = scores
        .fold((0, 0), |sums, score| (sums.0 + score.unsettled, sums.1 + score.runs - score.bad));
    unsettled as f64 / runs.max(1) as f64
}

impl<'a> Searcher<'a, '_> {
    fn model(&self, finer: Option<Finer>) -> Model<'a> {
        Model { plan: &self.problem.searched, finer }
    }

    fn as_searched(&self, design: Vec<f64>) -> Candidate {
        Candidate { design, devices: searched_devices(self.problem.freedoms()), draw: 0 }
    }

    /// Makes all runs longer if most of the best designs' runs have not settled, and would then. Returns whether longer runs can help.
    fn find_length(&mut self, candidates: &[Candidate], scores: &[Score]) -> Result<bool> {
        let (problem, goal) = (self.problem, &self.problem.goal);
        let mut best = Vec::from_iter(
            candidates.iter().zip(scores).filter(|(_, score)| score.refusal.is_none()),
        );
        best.sort_by_key(|(_, score)| std::cmp::Reverse(goal.merit(score, &[])));
        best.truncate(PILOTS);
        if !problem.can_lengthen()
            || unsettled_share(best.iter().map(|pair| pair.1)) <= MOST_UNSETTLED
        {
            return Ok(problem.can_lengthen());
        }
        let pilots = Vec::from_iter(best.iter().map(|(candidate, _)| exact(&candidate.design, 0)));
        for most_unsettled in [FEW_UNSETTLED, MOST_UNSETTLED] {
            self.scorer.lengthening = self.scorer.lengthening.longer();
            let scores =
                self.scorer.score(Purpose::Other("longer runs"), self.model(None), &pilots)?;
            if unsettled_share(scores.iter()) <= most_unsettled {
                self.scorer.session.monitor.note(format!(
                    "most runs have not settled, so all are made {} times as long",
                    self.scorer.lengthening.duration_factor()
                ));
                return Ok(true);
            }
        }
        self.scorer.lengthening = Change::NONE;
        Ok(false)
    }

    fn run_generations(&mut self) -> Result<Trials<'a>> {
        let (problem, searched) = (self.problem, self.model(None));
        let (goal, monitor) = (&problem.goal, self.scorer.session.monitor);
        let (mut trials, mut does_length_help) =
            (Trials::new(problem, goal.score(|_| Vec::new())), false);
        let assess =
            |Generation { number, points, progress }: Generation| {
                let candidates = Vec::from_iter(
                    points.iter().map(|point| self.as_searched(problem.design(point))),
                );
                let score = |scorer: &mut Scorer| {
                    monitor.as_part(progress, || {
                        scorer.score(Purpose::Generation(number), searched, &candidates)
                    })
                };
                let mut scores = score(&mut self.scorer)?;
                if number == 1 {
                    does_length_help = self.find_length(&candidates, &scores)?;
                    if self.scorer.lengthening != Change::NONE {
                        scores = score(&mut self.scorer)?;
                    }
                }
                trials.all.extend(candidates.into_iter().zip(scores).map(|(candidate, first)| {
                    Trial { generation: number, design: candidate.design, first, second: None }
                }));
                let [before, after] = progress;
                if !goal.limits.is_empty() && before < 0.5 && (0.5..1.0).contains(&after) {
                    self.score_leaders(&mut trials, HALFWAY_LEADERS)?;
                }
                // A line after each fifth of the designs.
                if (5.0 * after).floor() > (5.0 * before).floor() {
                    monitor.note(progress_line(problem, &trials));
                }
                Ok(trials.all[1..]
                    .iter()
                    .map(|trial| goal.merit(&trial.first, &trials.margins))
                    .collect())
            };
        let seed = problem.scenario.values.get(Key::SearchSeed) as u64;
        evolve(problem.freedoms().len(), problem.designs, problem.population, seed, assess)?;

        let start = [self.as_searched(problem.start.clone())];
        trials.all[0].first =
            self.scorer.score(Purpose::Other("starting design"), searched, &start)?.remove(0);
        self.scorer.lengthens_unsettled = does_length_help;
        Ok(trials)
    }

    fn second_scores(&mut self, trials: &Trials, indices: &[usize]) -> Result<Vec<Score>> {
        let devices = devices_scored_again(self.problem.freedoms());
        let candidates = Vec::from_iter(indices.iter().map(|&index| Candidate {
            design: trials.all[index].design.clone(),
            devices,
            draw: SECOND_DRAW,
        }));
        self.scorer.score(
            Purpose::Other("second scores"),
            self.model(Some(Finer::Both)),
            &candidates,
        )
    }

    fn score_leaders(&mut self, trials: &mut Trials, most: usize) -> Result<()> {
        let indices = trials.leaders(most);
        let seconds = self.second_scores(trials, &indices)?;
        trials.note_seconds(&indices, seconds);
        Ok(())
    }

    fn fresh_rounds(&mut self, finer: Option<Finer>, design: &[f64]) -> Result<ScoreEstimate> {
        let devices = devices_scored_again(self.problem.freedoms());
        let candidates = Vec::from_iter((FRESH_DRAW..).take(ROUNDS).map(|draw| Candidate {
            design: design.to_vec(),
            devices,
            draw,
        }));
        Ok(ScoreEstimate::of(
            &self.problem.goal,
            &self.scorer.score(Purpose::Other("fresh runs"), self.model(finer), &candidates)?,
        ))
    }

    /// The index of the best design, with its fresh rounds in the finer model. One that breaks a limit in those gives way to the next.
    fn choose(&mut self, trials: &mut Trials) -> Result<(usize, ScoreEstimate)> {
        let problem = self.problem;
        trials.all[0].second = self.second_scores(trials, &[0])?.pop();
        self.score_leaders(trials, problem.finalists())?;
        for _ in 0..if problem.goal.limits.is_empty() { 0 } else { ATTEMPTS } {
            if !trials.has_hope() {
                break;
            }
            // These leaders are chosen with the margins that the last ones have shown.
            self.score_leaders(trials, HALFWAY_LEADERS)?;
            let favourite = trials.favourite();
            if trials.is_kept(favourite) {
                let fresh = self.fresh_rounds(Some(Finer::Both), &trials.all[favourite].design)?;
                if problem.goal.is_kept(&fresh.score, &[]) {
                    return Ok((favourite, fresh));
                }
                trials.note_breach(favourite, &fresh.score);
            }
        }
        let favourite = trials.favourite();
        Ok((favourite, self.fresh_rounds(Some(Finer::Both), &trials.all[favourite].design)?))
    }

    /// Widens the error of a design's score in the finest model by its difference to the searched one. Where the two
    /// have the same modes, it also takes in what fewer modes change, as the check of a map does.
    fn with_model_error(&mut self, finest: ScoreEstimate, design: &[f64]) -> Result<ScoreEstimate> {
        let searched = self.fresh_rounds(None, design)?;
        let estimate = finest.clone().widened_by(&finest, &searched);
        let modes = self.problem.scenario.values.count(Key::Modes);
        if other_modes(modes) > modes {
            return Ok(estimate);
        }
        Ok(estimate.widened_by(&searched, &self.fresh_rounds(Some(Finer::Modes), design)?))
    }

    /// The design with each parameter lower and then higher.
    fn neighbours(&self, design: &[f64]) -> Vec<Candidate> {
        let moved = |parameter: usize, side: f64| {
            let ([from, to], mut candidate) =
                (self.problem.freedoms()[parameter].ends, exact(design, FRESH_DRAW));
            candidate.design[parameter] += side
                * OFF_BY
                * if design[parameter] == 0.0 { to - from } else { design[parameter].abs() };
            candidate
        };
        (0..design.len())
            .flat_map(|parameter| [-1.0, 1.0].map(|side| moved(parameter, side)))
            .collect()
    }

    /// `scenario` is the config as it was given.
    pub fn run(mut self, scenario: &Scenario) -> Result<SearchResult> {
        let (problem, goal) = (self.problem, &self.problem.goal);
        let monitor = self.scorer.session.monitor;
        let mut trials = monitor.take_share(SHARE_OF_GENERATIONS, || self.run_generations())?;
        let (best, of_best) = self.choose(&mut trials)?;
        let design = trials.all[best].design.clone();
        let best_config = problem.scenario.of_design(&design)?;
        let of_best = self.with_model_error(of_best, &design)?;
        let of_start = match best {
            0 => of_best.clone(),
            _ => {
                let finest = self.fresh_rounds(Some(Finer::Both), &problem.start)?;
                self.with_model_error(finest, &problem.start)?
            }
        };

        let pair = [exact(&problem.start, 0), exact(&design, 0)];
        let searched = self.scorer.assess(Purpose::Other("responses"), self.model(None), &pair)?;
        let (rounds, neighbours) = (
            (FRESH_DRAW..).take(ROUNDS).map(|draw| exact(&design, draw)),
            self.neighbours(&design),
        );
        let candidates = Vec::from_iter(
            [exact(&problem.start, FRESH_DRAW)].into_iter().chain(rounds).chain(neighbours.clone()),
        );
        let (scores, finer): (Vec<_>, Vec<_>) = self
            .scorer
            .assess(Purpose::Other("sensitivity"), self.model(Some(Finer::Both)), &candidates)?
            .into_iter()
            .unzip();
        let (rounds, moved) = scores[1..].split_at(ROUNDS);
        let sensitivity = |k: usize| Sensitivity {
            values: [0, 1].map(|side| neighbours[2 * k + side].design[k]),
            scores: [0, 1].map(|side| moved[2 * k + side].clone()),
        };
        let between = problem.between.as_ref().map(|plan| {
            self.scorer.score(
                Purpose::Other("between the cells"),
                Model { plan, finer: Some(Finer::Both) },
                &[exact(&design, FRESH_DRAW)],
            )
        });

        let fresh = [(of_start, 0), (of_best, 1)].map(|(estimate, which)| {
            estimate.with_worst_cells(goal, [&searched[which].1.objective, &finer[which].objective])
        });
        let (mut builder, response) = (Builder::new(&best_config), &searched[1].1);
        let ratios = response.position.iter().zip(&response.energy).enumerate().map(
            |(id, (&position, &energy))| {
                deflection::in_thicknesses(
                    &builder.setup(&best_config.values_at(id / problem.searched.repeats)),
                    position,
                    energy,
                )
            },
        );
        Ok(SearchResult {
            deflection: ratios.fold(0.0, f64::max),
            scenario: scenario.clone(),
            problem: problem.clone(),
            trials: trials.all,
            best,
            longer: self.scorer.lengthening.duration_factor(),
            fresh,
            exact: ScoreEstimate::of(goal, rounds),
            sensitivities: (0..design.len()).map(sensitivity).collect(),
            between: between.transpose()?.and_then(|mut scores| scores.pop()),
            responses: [0, 1].map(|which| [searched[which].1.clone(), finer[which].clone()]),
            cross_checks: self.scorer.session.monitor.log().cross_checks,
            work: self.scorer.work,
            best_config,
        })
    }
}
