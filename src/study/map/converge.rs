//! `solver.converge`: refines the modes and the step on a sample, until what is left of their error is within
//! `solver.accuracy` or within chance.
//!
//! With a slider there is one ladder: more modes, with the step tied to the highest. With too few modes the errors of the two
//! partly cancel, and a shorter step alone leads away from the true beam. Without a slider, either may be refined.

use crate::analysis::agreement::{RunEnd, Yardstick, mcnemar_p_value};
use crate::analysis::evidence::{Evidence, Readings, Row, judged};
use crate::analysis::trust::{Convergence, Halt, Round, Way};
use crate::analysis::uncertainty::{Estimator, LEADING};
use crate::config::{Key, Resolution};
use crate::engine::{Backend, Request};
use crate::ensemble::{Change, ModeLimit, Plan, Shard, Variations, Work};
use crate::error::Result;
use crate::model::MAX_MODES;
use crate::monitor::Monitor;
use crate::present::cost::ConvergenceCost;
use crate::present::map::convergence::round_line;
use crate::store::RunFolder;
use crate::study::former_stages::FormerStage;
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings};

/// The step gets at most 32 times shorter. A judgement: beyond that, a map of seconds would take many minutes.
const MOST_HALVINGS: i32 = 5;
/// Refining goes on while McNemar's p-value is below this. That is twice the level of a warning,
/// since one refinement too many costs only time.
const REFINING_P_VALUE: f64 = 0.1;
/// The runs of the sample, which are as many as the check has.
const RUNS: usize = 128;
/// How many of them are run for longer, which is the dearest way and decides nothing.
const LONGER_RUNS: usize = 32;
/// The share of the accuracy that the modes and the step may take together. The rest is left to the duration and to chance.
const SHARE_OF_ACCURACY: f64 = 0.5;
/// A part below this share of chance is not worth refining, by a judgement.
const SHARE_OF_CHANCE: f64 = 0.7;
/// The standard error of a part in a sample of n runs is this share of chance over √n. A ninth decile of normal errors has
/// 1.1/√n, and a part is 1.4 times the difference of two.
const ERROR_OF_A_PART: f64 = 2.2;
/// A step's error beyond this many times its allowance needs two halvings at least, as the scheme is of first order.
const EXCESS_FOR_TWO_HALVINGS: f64 = 4.0;
/// The modes have stalled if a rung leaves over this share of the distance to the finer model. On the nominal beam it leaves a fifth.
const STALLED: f64 = 2.0 / 3.0;
/// That counts from these modes on, where so large a share of the cells beyond chance still ends elsewhere.
const STALLED_ENDS: (usize, f64) = (8, 0.2);
/// It also counts where the error of the values is so many times its allowance.
const STALLED_VALUES: (usize, f64) = (8, 2.0);
/// Below these modes, which suffice for the nominal beam, the values have stalled only if a rung has gained nothing at all.
const AMPLE_MODES: usize = 12;

/// The cells of a small map come up to four times, with their starts moved.
fn sample(plan: &Plan) -> Vec<usize> {
    let runs = (4 * plan.cells()).clamp(32, RUNS);
    let cells = plan.sample(runs, |_| true).into_iter().cycle().take(runs);
    cells.map(|cell| cell * plan.repeats).collect()
}

fn raises_modes(plan: &Plan) -> bool {
    plan.scenario.values.word(Key::Converge) == "all"
}

/// Chance, and the ways whose error is to be lessened in a plan that has some resolution.
fn refinable_ways(refined: &Plan, raises_modes: bool) -> &'static [Way] {
    let is_on_ladder = refined.scenario.values.flag(Key::Present)
        && Way::modes_cover_the_step(refined, ModeLimit::CURRENT);
    match () {
        () if !raises_modes => &[Way::Chance, Way::Step],
        () if is_on_ladder => &Way::MAIN,
        () => &[Way::Chance, Way::Step, Way::Modes],
    }
}

fn start(plan: &Plan) -> Resolution {
    Resolution { modes: plan.scenario.values.count(Key::Modes), halvings: 0 }
}

fn at_resolution(plan: &Plan, at: Resolution) -> Result<Plan> {
    Plan::new(plan.scenario.refined(at)?, Shard::WHOLE)
}

pub(super) fn cost(plan: &Plan) -> ConvergenceCost {
    let ids = sample(plan);
    let steps = |variation| {
        Variations::of_some(plan, &ids, vec![variation]).added_steps().iter().sum::<f64>()
    };
    let modes = if raises_modes(plan) { MAX_MODES } else { start(plan).modes };
    let growth_by_modes = plan.scenario.step_shortening(modes);
    ConvergenceCost {
        first_round: steps(Change::NONE.into())
            + Way::applicable(plan).map(|way| steps(way.variation())).sum::<f64>(),
        most_growth: growth_by_modes * 2_f64.powi(MOST_HALVINGS),
    }
}

/// What a round comes to at one resolution.
struct Judgement {
    evidence: Evidence,
    /// How the ends differ in each way but chance.
    rounds: Vec<(Way, Round)>,
    /// For each way, the largest ratio of its part in an error to what it may have.
    excesses: [f64; 4],
}

impl Judgement {
    fn round(&self, way: Way) -> Option<Round> {
        self.rounds.iter().find(|(listed, _)| *listed == way).map(|(_, round)| *round)
    }

    fn matters(&self, way: Way) -> bool {
        self.round(way).is_some_and(|round| {
            round.p_value < REFINING_P_VALUE || self.excesses[way as usize] > 1.0
        })
    }

    /// The next finer resolution, or why there is none.
    fn next(
        &self,
        at: Resolution,
        before: Option<&Self>,
        has_slider: bool,
    ) -> std::result::Result<Resolution, Halt> {
        let distances = |judgement: &Self| {
            let ends = judgement.round(Way::Modes).map_or(0.0, |round| round.differ - round.chance);
            [ends, judgement.excesses[Way::Modes as usize]]
        };
        let has_stalled = |(kind, (modes, least)): (usize, (usize, f64))| {
            let distance = distances(self)[kind];
            let stalled = if kind == 1 && at.modes < AMPLE_MODES { 1.0 } else { STALLED };
            (modes..MAX_MODES).contains(&at.modes)
                && distance > least
                && before.is_some_and(|before| distance > stalled * distances(before)[kind])
        };
        let halvings =
            if self.excesses[Way::Step as usize] > EXCESS_FOR_TWO_HALVINGS { 2 } else { 1 };
        match () {
            () if has_slider
                && [STALLED_ENDS, STALLED_VALUES].into_iter().enumerate().any(has_stalled) =>
            {
                Err(Halt::Stalled)
            }
            // Half as many again, and at least three more, so that some that the excitation moves are among them.
            () if self.matters(Way::Modes) && at.modes < MAX_MODES => {
                Ok(Resolution { modes: (at.modes + 3).max(3 * at.modes / 2).min(MAX_MODES), ..at })
            }
            () if self.matters(Way::Modes) => Err(Halt::Limit),
            () if !self.matters(Way::Step) => Err(Halt::Finished),
            () if at.halvings == MOST_HALVINGS => Err(Halt::Limit),
            () => Ok(Resolution { halvings: (at.halvings + halvings).min(MOST_HALVINGS), ..at }),
        }
    }
}

/// The sample in one way, or as it is.
struct Pass {
    way: Option<Way>,
    ends: Vec<RunEnd>,
    readings: Vec<Readings>,
}

struct Refinement<'a, 'm> {
    session: Session<'a, 'm>,
    folder: Option<&'a RunFolder>,
    rounds: usize,
    work: Work,
}

impl Refinement<'_, '_> {
    /// Judges a sample of `plan`, which has the resolution `at`. It runs what `passes` lacks.
    fn judge(
        &mut self,
        (plan, at): (&Plan, Resolution),
        ids: &[usize],
        ways: &[Way],
        passes: &mut Vec<Pass>,
    ) -> Result<Judgement> {
        let wanted = [None].into_iter().chain(ways.iter().copied().map(Some));
        let missing =
            Vec::from_iter(wanted.filter(|way| passes.iter().all(|pass| pass.way != *way)));
        let variations = missing.iter().map(|way| way.map_or(Change::NONE.into(), Way::variation));
        let count =
            if missing == [Some(Way::Duration)] { LONGER_RUNS.min(ids.len()) } else { ids.len() };
        let (set, yardstick) = (
            Variations::of_some(plan, &ids[..count], variations.collect()).with_several_noises(),
            Yardstick::of(plan),
        );
        let name = format!("converging, round {}", self.rounds);
        let former = FormerStage::of_converging(&set, at);
        // A round is two to four times as dear as the one before, so the first ones get little of the progress.
        let share = 1.0 - 0.85_f64.powi(self.rounds as i32);
        let results = self
            .session
            .monitor
            .take_share(share, || self.session.run(&name, &set, Some(former), self.folder))?;
        self.work.absorb(&results.work);
        let is_symmetric = plan.scenario.is_symmetric();
        passes.extend(missing.into_iter().enumerate().map(|(index, way)| Pass {
            way,
            ends: set.under(index).map(|id| yardstick.end(&results, id)).collect(),
            readings: set.under(index).map(|id| Readings::of(&results, id, is_symmetric)).collect(),
        }));

        let (plain, others) =
            (&passes[0], passes.iter().filter_map(|pass| Some((pass.way?, pass))));
        let differs = |pass: &Pass| {
            let pairs = plain.ends.iter().zip(&pass.ends);
            Vec::from_iter(pairs.map(|(a, b)| yardstick.separates(*a, *b)))
        };
        let round = |(way, pass): (Way, &Pass)| {
            let (changed, by_chance) = (differs(pass), differs(&passes[1]));
            let [differ, chance] = [&changed, &by_chance].map(|cells| {
                cells.iter().filter(|&&differs| differs).count() as f64 / cells.len() as f64
            });
            let against = way.variation().change.finer.map_or(at, |finer| {
                let Resolution { modes, halvings } = finer.resolution(at.modes);
                Resolution { modes, halvings: at.halvings + halvings }
            });
            let p_value = mcnemar_p_value(changed.into_iter().zip(by_chance));
            (way, Round { at, against, differ, chance, p_value })
        };
        let row = |(rank, &id): (usize, &usize)| {
            let rerun = |way| {
                others
                    .clone()
                    .find(|(listed, _)| *listed == way)
                    .and_then(|(_, pass)| pass.readings.get(rank).copied())
            };
            Row::new(plan, (id, true), plain.readings[rank], rerun)
        };
        let rows = ids.iter().enumerate().map(row).collect();
        let evidence =
            Evidence { rows, is_whole: ids.len() >= plan.cells(), mode_limit: ModeLimit::CURRENT };
        let (estimator, mut excesses) = (Estimator::new(plan, &evidence), [0.0_f64; 4]);
        let of_accuracy =
            SHARE_OF_ACCURACY * plan.scenario.values.get(Key::Accuracy) / (passes.len() - 2) as f64;
        for parts in judged(plan)
            .filter(|quantity| LEADING.contains(quantity))
            .map(|quantity| estimator.parts(quantity))
        {
            // Beyond ample modes a rung is dear, so a part must exceed its allowance by more than its own error.
            let error = if at.modes < AMPLE_MODES { 0.0 } else { ERROR_OF_A_PART };
            let share = SHARE_OF_CHANCE + error / (ids.len() as f64).sqrt();
            let allowance = of_accuracy.max(share * parts[Way::Chance as usize]);
            excesses = std::array::from_fn(|way| excesses[way].max(parts[way] / allowance));
        }
        Ok(Judgement { evidence, rounds: others.skip(1).map(round).collect(), excesses })
    }
}

/// The sample always runs on the CPU engine, if that has the config's keys. So every shard comes
/// to the same values, whichever device computes its part of the map.
pub(super) fn converge(
    plan: &Plan,
    settings: &Settings,
    folder: Option<&RunFolder>,
    monitor: &Monitor,
) -> Result<Convergence> {
    let backend = plan.scenario.reference_only_key().map_or(Backend::Cpu, |_| Backend::Reference);
    let request = Request { backend, threads: settings.request.threads, ..Request::default() };
    let hardware = Workload::new(&plan.scenario, plan).open(&request, monitor)?;
    let session = Session { settings, hardware, monitor };
    let mut refinement = Refinement { session, folder, rounds: 0, work: Work::default() };
    let (mut at, mut before, ids) = (start(plan), None, sample(plan));
    loop {
        refinement.rounds += 1;
        let (refined, passes) = (at_resolution(plan, at)?, &mut Vec::new());
        let ways = refinable_ways(&refined, raises_modes(plan));
        let mut judgement = refinement.judge((&refined, at), &ids, ways, passes)?;
        monitor.note(round_line(
            refinement.rounds,
            &refined,
            &judgement.evidence,
            &judgement.rounds,
        ));
        let halt =
            match judgement.next(at, before.as_ref(), plan.scenario.values.flag(Key::Present)) {
                Ok(finer) => {
                    (at, before) = (finer, Some(judgement));
                    continue;
                }
                Err(halt) => halt,
            };
        // The other ways are costly, and are needed only for the bounds of the last round.
        for way in Way::applicable(plan).filter(|way| *way != Way::Step && !ways.contains(way)) {
            judgement = refinement.judge((&refined, at), &ids, &[way], passes)?;
        }
        return Ok(Convergence {
            resolution: at,
            halt: Some(halt),
            modes: judgement.round(Way::Modes),
            step: judgement.round(Way::Step),
            duration: judgement.round(Way::Duration),
            raises_modes: raises_modes(plan),
            bounds: Estimator::new(&refined, &judgement.evidence).bounds(),
            mode_limit: ModeLimit::CURRENT,
            runs: ids.len(),
            steps: refinement.work.steps(),
            compute_seconds: refinement.work.compute_seconds,
        });
    }
}
