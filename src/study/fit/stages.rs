//! The stages of a fit: the generations, the clouds, and what a finer model would change.

use crate::analysis::lab::{Comparison, ModelValues, Prediction, REPLAYS};
use crate::config::{Key, rounded};
use crate::ensemble::{Change, Finer, Variation, Variations, Work};
use crate::error::{Error, Result};
use crate::fit::{
    Cloud, Emulator, Evaluation, Fit, FitProblem, MOST_ROUNDS, Parameter, Posterior, loss,
};
use crate::search::{Generation, evolve};
use crate::statistics::{extremes, mean};
use crate::store::RunFolder;
use crate::study::session::Session;
use nalgebra::DVector;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

/// The config's own model, one with a finer step, and one with other modes.
pub(super) const MODELS: [Change; 3] =
    [Change::NONE, Change::NONE.finer(Finer::Step), Change::NONE.finer(Finer::Modes)];
/// The samples of the posterior that are kept for the result, which are enough for its pictures.
const PLAUSIBLE: usize = 512;
/// The share of the progress that the generations take.
const GENERATIONS: f64 = 0.5;
/// The share of the progress that the generations and the clouds take together, by a guess.
const SHARE_OF_THE_FIT: f64 = 0.8;
/// The numbers of nudges wrap here, as a noise's seed has only 20 bits free for them.
const NUDGES: usize = 1 << 20;
/// The first cloud spreads as the good designs do that lie within this share of every range from the best one.
/// A judgement: designs further off are taken for another valley.
const VALLEY_WIDTH: f64 = 0.25;
/// A loss that is lower by this much is clearly better: the likelihood is e² ≈ 7 times as high.
const CLEARLY_BETTER: f64 = 2.0;
/// A loss that is higher by less than this is as good. For one parameter, that is within √2 standard deviations.
const AS_GOOD: f64 = 1.0;

pub(super) struct Fitter<'a, 'm> {
    problem: &'a FitProblem,
    session: Session<'a, 'm>,
    folder: Option<&'a RunFolder>,
    generator: Pcg64,
    evaluations: Vec<Evaluation>,
    work: Work,
}

/// What the last cloud gave.
struct Closing {
    emulator: Emulator,
    posterior: Posterior,
    rounds: usize,
    has_closed_in: bool,
}

impl<'a, 'm> Fitter<'a, 'm> {
    pub fn new(
        problem: &'a FitProblem,
        session: Session<'a, 'm>,
        folder: Option<&'a RunFolder>,
    ) -> Self {
        let generator = Pcg64::seed_from_u64(problem.scenario.values.get(Key::SearchSeed) as u64);
        Self { problem, session, folder, generator, evaluations: Vec::new(), work: Work::default() }
    }

    fn replay(&mut self, name: &str, variations: Vec<Variation>) -> Result<Vec<ModelValues>> {
        let set = Variations::of_all(&self.problem.lab, variations);
        let (replays, work) = self.session.replay(name, &self.problem.lab, &set, self.folder)?;
        self.work.absorb(&work);
        Ok(replays)
    }

    /// Runs some designs as one ensemble, each with a nudge of its own. `shares` is the part of the progress that this is.
    fn evaluate(&mut self, designs: Vec<Vec<f64>>, shares: [f64; 2]) -> Result<()> {
        let (problem, monitor) = (self.problem, self.session.monitor);
        let stage = self.evaluations.last().map_or(1, |last| last.stage + 1);
        let is_possible =
            Vec::from_iter(designs.iter().map(|design| problem.refusal(design).is_none()));
        let numbered = (self.evaluations.len() + REPLAYS..)
            .zip(&designs)
            .zip(&is_possible)
            .filter(|(_, is_possible)| **is_possible);
        let variations = numbered
            .map(|((nudge, design), _)| {
                problem.variation(design, Change::NONE.nudged(nudge % NUDGES))
            })
            .collect();
        let mut replays = monitor.as_part(shares, || self.replay("fit", variations))?.into_iter();
        for (design, is_possible) in designs.into_iter().zip(is_possible) {
            let residuals = is_possible
                .then(|| replays.next())
                .flatten()
                .map(|replay| problem.lab.residuals(&replay.values));
            let loss = residuals.as_deref().map_or(f64::NAN, loss);
            self.evaluations.push(Evaluation {
                stage,
                design,
                residuals: residuals.unwrap_or_default(),
                loss,
            });
        }
        Ok(())
    }

    /// The possible evaluations, the best first.
    fn ranked(&self) -> Vec<&Evaluation> {
        let mut ranked =
            Vec::from_iter(self.evaluations.iter().filter(|evaluation| !evaluation.loss.is_nan()));
        ranked.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        ranked
    }

    fn run_generations(&mut self) -> Result<()> {
        let problem = self.problem;
        let assess = |Generation { points, progress, .. }: Generation| {
            let designs =
                points.iter().map(|point| problem.design(&DVector::from_column_slice(point)));
            self.evaluate(designs.collect(), progress.map(|share| GENERATIONS * share))?;
            // The bits of a positive number rise with it.
            let merit = |loss: f64| (!loss.is_nan()).then(|| std::cmp::Reverse(loss.to_bits()));
            Ok(self.evaluations.iter().map(|evaluation| merit(evaluation.loss)).collect())
        };
        let seed = problem.scenario.values.get(Key::SearchSeed) as u64;
        evolve(problem.freedoms().len(), problem.designs, problem.population, seed, assess)
    }

    fn first_cloud(&mut self) -> Result<Cloud> {
        let (problem, parameters) = (self.problem, self.problem.freedoms().len());
        let points = Vec::from_iter(
            self.ranked().into_iter().map(|evaluation| problem.point(&evaluation.design)),
        );
        let best = points.first().ok_or_else(|| {
            Error::input(
                "[[vary]]: none of the designs that were tried is possible; narrow the ranges",
            )
        })?;
        // Five points for each parameter, and five more, give a rough covariance.
        let near = points
            .iter()
            .filter(|point| (*point - best).amax() < VALLEY_WIDTH)
            .take(5 * parameters + 5);
        Ok(Cloud::around(&Vec::from_iter(near.cloned()), problem.cloud_size(), &mut self.generator))
    }

    /// Refits the emulator until its training points have twice covered the posterior.
    fn close_in(&mut self) -> Result<Closing> {
        let (problem, mut cloud, mut times_covered) = (self.problem, self.first_cloud()?, 0);
        for rounds in 1.. {
            let shares = [rounds - 1, rounds]
                .map(|done| GENERATIONS + (1.0 - GENERATIONS) * done as f64 / MOST_ROUNDS as f64);
            self.evaluate(
                cloud.points.iter().map(|point| problem.design(point)).collect(),
                shares,
            )?;
            let possible = self.evaluations.iter().filter(|evaluation| !evaluation.loss.is_nan());
            let emulator = Emulator::fit(
                cloud.clone(),
                possible.map(|evaluation| {
                    (problem.point(&evaluation.design), &evaluation.residuals[..])
                }),
            );
            let Some(emulator) = emulator else { break };
            let posterior = Posterior::sample(problem, &emulator, None, &mut self.generator);
            let does_cover = cloud.covers(&posterior.points);
            times_covered += usize::from(does_cover);
            if (does_cover && times_covered >= 2) || rounds == MOST_ROUNDS {
                return Ok(Closing { emulator, posterior, rounds, has_closed_in: does_cover });
            }
            cloud = Cloud::covering(&posterior.points, problem.cloud_size(), &mut self.generator);
        }
        let refusal = cloud.points.iter().find_map(|point| problem.refusal(&problem.design(point)));
        let refusal = refusal.unwrap_or_else(|| Error::input("too few were run"));
        Err(refusal.within("[[vary]]: most devices near the best one are impossible, so it can have no intervals. Narrow the ranges"))
    }

    /// Replays each design in each model, nudged each time.
    fn replays_of(
        &mut self,
        name: &str,
        pairs: &[(&[f64], Change)],
    ) -> Result<Vec<Vec<ModelValues>>> {
        let problem = self.problem;
        let each = |&(design, change): &(&[f64], Change)| {
            Vec::from_iter(
                (0..REPLAYS).map(|nudge| problem.variation(design, change.nudged(nudge))),
            )
        };
        let (monitor, variations) = (self.session.monitor, pairs.iter().flat_map(each).collect());
        let mut replays = monitor.take_share(0.5, || self.replay(name, variations))?.into_iter();
        Ok(pairs.iter().map(|_| replays.by_ref().take(REPLAYS).collect()).collect())
    }

    /// The emulator's best design, unless the best that was run is clearly better in fresh runs. Its replays and their losses come with it.
    fn choose(&mut self, closing: &Closing) -> Result<(Vec<f64>, Vec<ModelValues>, Vec<f64>)> {
        let (problem, best_run) = (self.problem, self.ranked()[0].design.clone());
        let best_emulated = Some(problem.design(&closing.posterior.best))
            .filter(|design| problem.refusal(design).is_none());
        let mut designs = vec![best_emulated.unwrap_or(best_run.clone()), best_run];
        let mut replays = self.replays_of(
            "fresh runs",
            &[(&designs[0], Change::NONE), (&designs[1], Change::NONE)],
        )?;
        let losses_of = |replays: &Vec<ModelValues>| {
            Vec::from_iter(
                replays.iter().map(|replay| loss(&problem.lab.residuals(&replay.values))),
            )
        };
        let mut losses = Vec::from_iter(replays.iter().map(losses_of));
        let [least, most] = extremes(losses[0].iter().copied());
        let chosen = usize::from(
            mean(losses[1].iter().copied())
                < mean(losses[0].iter().copied()) - (most - least) / 2.0 - CLEARLY_BETTER,
        );
        Ok((designs.swap_remove(chosen), replays.swap_remove(chosen), losses.swap_remove(chosen)))
    }

    pub fn run(mut self) -> Result<Fit> {
        let (problem, lab, monitor) = (self.problem, &self.problem.lab, self.session.monitor);
        let closing = monitor.take_share(SHARE_OF_THE_FIT, || {
            self.run_generations().and_then(|()| self.close_in())
        })?;
        let (best, replays, losses) = self.choose(&closing)?;
        let values = problem
            .freedoms()
            .iter()
            .zip(&best)
            .map(|(freedom, &value)| format!("{} = {}", freedom.key.name(), rounded(value, 4)));
        monitor.note(format!(
            "the best device has {}; trying it with a finer step and other modes",
            Vec::from_iter(values).join(", ")
        ));

        let mut prediction = Prediction::of(lab, &replays);
        let as_configured = lab.residuals(&prediction.values());
        let shifts_of = |replays: &Vec<ModelValues>| {
            let residuals = lab.residuals(&Prediction::of(lab, replays).values());
            let shifts = residuals
                .into_iter()
                .zip(&as_configured)
                .map(|(finer, configured)| finer - configured);
            Vec::from_iter(shifts.map(|shift| if shift.is_finite() { shift } else { 0.0 }))
        };
        let shifts = Vec::from_iter(
            self.replays_of("finer models", &[(&best, MODELS[1]), (&best, MODELS[2])])?
                .iter()
                .map(shifts_of),
        );
        prediction
            .scatters
            .iter_mut()
            .zip(&shifts[0])
            .for_each(|(scatter, of_step)| *scatter = scatter.hypot(*of_step));
        let Closing { emulator, posterior, rounds, has_closed_in } = closing;
        let [finer, with_other_modes] = [0, 1].map(|model| {
            Posterior::sample(problem, &emulator, Some(&shifts[model]), &mut self.generator)
        });
        let posteriors = [posterior, finer, with_other_modes];

        let [least_loss, _] = extremes(losses);
        let as_good =
            self.evaluations.iter().filter(|evaluation| evaluation.loss < least_loss + AS_GOOD);
        let rivals = Vec::from_iter(
            as_good
                .map(|evaluation| problem.point(&evaluation.design))
                .filter(|point| !emulator.cloud.holds(point)),
        );
        let (parameters, ties) =
            Parameter::find(problem, &best, &posteriors, &rivals, has_closed_in);
        let mut plausible =
            Vec::from_iter(posteriors[0].points.iter().map(|point| problem.design(point)));
        plausible.shuffle(&mut self.generator);
        plausible.truncate(PLAUSIBLE);
        plausible.retain(|design| problem.refusal(design).is_none());
        let remarks = match problem.scenario.of_design(&best) {
            Ok(config) => config.warnings_beyond(&problem.scenario).cloned().collect(),
            Err(refusal) => vec![refusal.to_string()],
        };
        Ok(Fit {
            problem: problem.clone(),
            comparison: Comparison::new(lab.clone(), prediction, best.len()),
            widening: posteriors[0].widening,
            cross_checks: monitor.log().cross_checks,
            attempts: self.evaluations,
            work: self.work,
            parameters,
            ties,
            plausible,
            rounds,
            has_closed_in,
            remarks,
        })
    }
}
