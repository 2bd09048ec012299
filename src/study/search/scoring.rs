//! Runs the devices of some designs, and scores them.

use crate::config::Key;
use crate::ensemble::{
    Change, Finer, Instances, Plan, Quantity, Results, Status, Variations, Work,
};
use crate::error::{Error, Result};
use crate::search::{Candidate, Response, Score, SearchProblem, variation};
use crate::store::RunFolder;
use crate::study::former_stages::{FormerGenerations, FormerStage};
use crate::study::session::Session;

pub(super) struct Scorer<'a, 'm> {
    problem: &'a SearchProblem,
    pub session: Session<'a, 'm>,
    folder: Option<&'a RunFolder>,
    /// The work of the generations, and that of all else.
    pub work: [Work; 2],
    /// How much longer all runs are than the config's.
    pub lengthening: Change,
    /// Whether each run that has not settled is repeated longer.
    pub lengthens_unsettled: bool,
    former_generations: FormerGenerations,
}

#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    Generation(usize),
    /// Any other stage, by the name of its progress.
    Other(&'a str),
}

/// The cells and the discretisation on which designs are scored.
#[derive(Clone, Copy)]
pub(super) struct Model<'a> {
    pub plan: &'a Plan,
    pub finer: Option<Finer>,
}

impl<'a, 'm> Scorer<'a, 'm> {
    pub fn new(
        problem: &'a SearchProblem,
        session: Session<'a, 'm>,
        folder: Option<&'a RunFolder>,
    ) -> Self {
        Self {
            problem,
            session,
            folder,
            work: Default::default(),
            lengthening: Change::NONE,
            lengthens_unsettled: false,
            former_generations: FormerGenerations::default(),
        }
    }

    fn run(&mut self, purpose: Purpose, plan: &Plan, set: &Variations) -> Result<Results> {
        let (name, former, work) = match purpose {
            Purpose::Generation(number) => {
                let former = |folder| self.former_generations.stage(number, set, plan, folder);
                ("search", self.folder.and_then(former), &mut self.work[0])
            }
            Purpose::Other(name) => {
                (name, FormerStage::of_search(name, set, plan), &mut self.work[1])
            }
        };
        let results = self.session.run(name, set, former, self.folder)?;
        work.absorb(&results.work);
        Ok(results)
    }

    /// Runs a set, and then those of its runs longer that have not settled.
    fn run_until_settled(
        &mut self,
        purpose: Purpose,
        plan: &Plan,
        set: &Variations,
    ) -> Result<Results> {
        let mut results = self.run(purpose, plan, set)?;
        let unsettled =
            Vec::from_iter((0..set.count()).filter(|&id| results.status(id) == Status::Drifting));
        if self.lengthens_unsettled && !unsettled.is_empty() {
            let longer = self.run(purpose, plan, &set.longer_runs(unsettled.clone()))?;
            for (longer_id, id) in unsettled.into_iter().enumerate() {
                for quantity in Quantity::ALL {
                    results.set(quantity, id, longer.get(quantity, longer_id));
                }
            }
        }
        Ok(results)
    }

    /// The score of each candidate, with the response of its first device. A device that is impossible is not run.
    pub fn assess(
        &mut self,
        purpose: Purpose,
        Model { plan, finer }: Model,
        candidates: &[Candidate],
    ) -> Result<Vec<(Score, Response)>> {
        let (goal, change) = (&self.problem.goal, Change { finer, ..self.lengthening });
        // A design may be unstable at the config's step and stable at the finer one.
        let judged = match finer {
            Some(Finer::Modes) | None => plan.scenario.clone(),
            Some(finer) => {
                plan.scenario.refined(finer.resolution(plan.scenario.values.count(Key::Modes)))?
            }
        };
        let (mut variations, mut admitted) = (Vec::new(), Vec::new());
        for (candidate, devices) in
            candidates.iter().zip(Candidate::devices_of(candidates, &plan.scenario))
        {
            let design_refusal = judged.of_design(&candidate.design).err();
            let admit = |device: Vec<f64>| {
                design_refusal.clone().map_or(Ok(()), Err)?;
                if device != candidate.design {
                    judged.of_design(&device)?;
                }
                variations.push(variation(&plan.scenario, &device, candidate.draw, change));
                Ok(variations.len() - 1)
            };
            admitted.push(Vec::<Result<usize>>::from_iter(devices.into_iter().map(admit)));
        }
        // A score that is reported must not rest on a pause, so only the generations end their runs early.
        let set = Variations::of_all(plan, variations)
            .with_whole_runs(|_| matches!(purpose, Purpose::Other(_)));
        // About ten further stages follow the generations.
        let (monitor, share) =
            (self.session.monitor, if matches!(purpose, Purpose::Other(_)) { 0.2 } else { 1.0 });
        let results = monitor.take_share(share, || self.run_until_settled(purpose, plan, &set))?;

        let cells = |variation: usize, quantity: Quantity| {
            Vec::from_iter(set.under(variation).map(|id| results.get(quantity, id)))
        };
        let assessed = |devices: Vec<Result<usize>>| {
            let response = devices.iter().flatten().next().map(|&variation| Response {
                objective: cells(variation, goal.quantity),
                position: cells(variation, Quantity::Position),
                energy: cells(variation, Quantity::Energy),
                stress: cells(variation, Quantity::Stress),
                patch_strain: cells(variation, Quantity::PatchStrain),
            });
            let scores = devices.into_iter().map(|device| {
                device.map_or_else(
                    |refusal: Error| goal.refused(refusal),
                    |variation| goal.score(|quantity| cells(variation, quantity)),
                )
            });
            (goal.of_devices(&Vec::from_iter(scores)), response.unwrap_or_default())
        };
        Ok(admitted.into_iter().map(assessed).collect())
    }

    pub fn score(
        &mut self,
        purpose: Purpose,
        model: Model,
        candidates: &[Candidate],
    ) -> Result<Vec<Score>> {
        Ok(self.assess(purpose, model, candidates)?.into_iter().map(|(score, _)| score).collect())
    }
}
