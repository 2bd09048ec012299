//! `solver.converge`: refines the modes and the step on a sample, until refining further changes
//! no more than chance does.
//!
//! The modes come first, and again after each halving of the step. With too few modes, the errors
//! of the two partly cancel, and a shorter step alone leads away from the true beam.
//!
//! Once a setting has been seen to matter, the finer of the last two is taken. It has passed too,
//! and the sample can miss an error of a few percent in the coarser.

use crate::analysis::agreement::{Reading, Yardstick, luck};
use crate::analysis::trust::{Convergence, Round};
use crate::config::{Key, Resolution};
use crate::engine::{Backend, Request};
use crate::ensemble::{Change, ModeCount, Plan, Reruns};
use crate::error::Result;
use crate::model::MAX_MODES;
use crate::monitor::Monitor;
use crate::present::cost::ConvergenceCost;
use crate::present::map::trust::round_line;
use crate::store::RunFolder;
use crate::study::hardware::Workload;
use crate::study::session::{Session, Settings, Stage};

const MOST_HALVINGS: i32 = 5;
/// Refining goes on while luck would explain a comparison less often than this. It takes less than
/// a warning does, since one refinement too many costs only time.
const SUSPICION: f64 = 0.2;

/// The cells of a small map come up to four times, with their starts moved.
fn sample(plan: &Plan) -> Vec<usize> {
    let runs = (4 * plan.cells()).clamp(32, 128);
    plan.sample(runs, |_| true).into_iter().cycle().take(runs).collect()
}

fn raises_modes(plan: &Plan) -> bool {
    plan.scenario.values.count(Key::Converge) == 1
}

fn change(at: Resolution, nudge: usize) -> Change {
    Change { nudge, modes: ModeCount::Exactly(at.modes), halvings: at.halvings, longer: None }
}

/// The two numbers of modes that are compared to judge those of `at`. They are at least three apart:
/// on the rig 10 and 12 modes nearly agree, though 8 and 12 differ in a quarter of the cells.
fn mode_pair(at: Resolution) -> [Resolution; 2] {
    let low = if at.modes + 3 <= MAX_MODES { at.modes } else { 2 * MAX_MODES / 3 };
    [low, (low + 3).max(3 * low / 2).min(MAX_MODES)].map(|modes| Resolution { modes, ..at })
}

fn halved(at: Resolution) -> Resolution {
    Resolution { halvings: at.halvings + 1, ..at }
}

fn start(plan: &Plan) -> Resolution {
    Resolution { modes: plan.scenario.values.count(Key::Modes), halvings: 0 }
}

pub(super) fn cost(plan: &Plan) -> ConvergenceCost {
    let (at, cells, all) = (start(plan), &sample(plan), raises_modes(plan));
    let steps = |at: Resolution| -> f64 {
        Reruns::new(plan, cells, &[change(at, 0)]).most_steps().iter().sum()
    };
    let limit =
        Resolution { modes: if all { MAX_MODES } else { at.modes }, halvings: MOST_HALVINGS };
    let [coarse, fine] = if all { mode_pair(at) } else { [at, halved(at)] };
    ConvergenceCost {
        first_round: 2.0 * steps(coarse) + steps(fine),
        most_growth: steps(limit) / steps(at),
    }
}

struct Refinement<'a, 'm> {
    plan: &'a Plan,
    cells: Vec<usize>,
    session: Session<'a, 'm>,
    folder: Option<&'a RunFolder>,
    /// The sample's ends under each change so far.
    known: Vec<(Change, Vec<Reading>)>,
    rounds: usize,
    steps: u64,
    compute_seconds: f64,
}

impl Refinement<'_, '_> {
    fn ends(&self, change: &Change) -> &[Reading] {
        self.known.iter().find(|known| known.0 == *change).map_or(&[], |known| &known.1)
    }

    fn compare(&mut self, at: Resolution, against: Resolution) -> Result<Round> {
        let (plan, yardstick, runs) = (self.plan, Yardstick::of(self.plan), self.cells.len());
        let wanted = [change(at, 0), change(at, 1), change(against, 0)];
        let changes =
            Vec::from_iter(wanted.into_iter().filter(|change| self.ends(change).is_empty()));
        self.rounds += 1;
        let name = format!("converging, round {}", self.rounds);
        let mark =
            format!("converge-{}-{}-{}-{}", at.modes, at.halvings, against.modes, against.halvings);
        let reruns = Reruns::new(plan, &self.cells, &changes);
        let found =
            self.session.run(&Stage { name: &name, mark: Some(&mark) }, &reruns, self.folder)?;
        let ends = |number| reruns.under(number).map(|id| yardstick.end(&found, id)).collect();
        self.known
            .extend(changes.iter().enumerate().map(|(number, &change)| (change, ends(number))));
        self.steps += found.work.steps();
        self.compute_seconds += found.work.compute_seconds;

        let [plain, nudged, refined] = wanted.each_ref().map(|change| self.ends(change));
        let differs = |other: &[Reading]| {
            Vec::from_iter(plain.iter().zip(other).map(|(a, b)| yardstick.distance(*a, *b) > 1.0))
        };
        let (changed, by_chance) = (differs(refined), differs(nudged));
        let [differ, chance] = [&changed, &by_chance]
            .map(|cells| cells.iter().filter(|&&differs| differs).count() as f64 / runs as f64);
        let luck = luck(changed.into_iter().zip(by_chance));
        let round = Round { at, against, differ, chance, luck };
        self.session.monitor.note(format!("{name}: {}", round_line(&plan.scenario, &round)));
        Ok(round)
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
    let session = Session {
        settings,
        hardware: Workload::new(&plan.scenario, plan).open(&request, monitor)?,
        monitor,
    };
    let (cells, known) = (sample(plan), Vec::new());
    let mut refinement = Refinement {
        plan,
        cells,
        session,
        folder,
        known,
        rounds: 0,
        steps: 0,
        compute_seconds: 0.0,
    };
    let (mut at, mut were_too_few) = (start(plan), false);
    let (modes, step) = loop {
        let [few, more] = mode_pair(at);
        let modes = raises_modes(plan).then(|| refinement.compare(few, more)).transpose()?;
        if let Some(round) = modes {
            let is_suspect = round.luck < SUSPICION;
            if std::mem::replace(&mut were_too_few, is_suspect) || is_suspect {
                at = more;
            }
            if is_suspect && at.modes < MAX_MODES {
                continue;
            } else if round.is_beyond_chance() {
                break (modes, None);
            }
        }
        let step = refinement.compare(at, halved(at))?;
        if step.luck < SUSPICION || at.halvings > 0 {
            at = halved(at);
        }
        if step.luck >= SUSPICION || at.halvings == MOST_HALVINGS {
            break (modes, Some(step));
        }
    };
    let Refinement { cells, steps, compute_seconds, .. } = refinement;
    Ok(Convergence { resolution: at, step, modes, runs: cells.len(), steps, compute_seconds })
}
