//! A sample of a map's cells, run again in other ways.

use super::instances::Instances;
use super::plan::Plan;
use crate::config::{Builder, Key, Resolution, Setup};
use crate::model::MAX_MODES;
use rand::{RngExt, SeedableRng};
use std::collections::{HashMap, HashSet};

/// How far a start is moved to see what chance decides.
const NUDGE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ModeCount {
    Same,
    /// The run has as many modes as [`more_modes`] gives.
    More,
    Exactly(usize),
}

/// Twice as many and at least three more, as far as the program has them.
pub(crate) fn more_modes(modes: usize) -> usize {
    (2 * modes).max(modes + 3).min(MAX_MODES)
}

/// How a run departs from the map's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    /// Each number but 0 moves the start a little, in a way of its own.
    pub nudge: usize,
    pub modes: ModeCount,
    /// How often the step is halved, after it has followed the modes.
    pub halvings: i32,
    /// The factor by which the run is longer. It then has no early stop.
    pub longer: Option<f64>,
}

impl Change {
    pub const NONE: Self = Self { nudge: 0, modes: ModeCount::Same, halvings: 0, longer: None };
}

/// Some cells of a map under each of some changes. Along a carried axis, the cells before them run too.
pub(crate) struct Reruns<'a> {
    plan: &'a Plan,
    changes: &'a [Change],
    /// Instance `change·runs + place` is the run at that place under a change.
    runs: Vec<Rerun>,
    /// For each listed cell, its place among the runs, and how many runs it adds to those before.
    listed: Vec<(usize, usize)>,
}

struct Rerun {
    cell: usize,
    /// How often the cell was listed before.
    round: usize,
    before: Option<usize>,
    after: Option<usize>,
}

impl<'a> Reruns<'a> {
    /// A cell that is listed again has its start moved.
    pub fn new(plan: &'a Plan, cells: &[usize], changes: &'a [Change]) -> Self {
        let (mut runs, mut listed, mut places) = (Vec::<Rerun>::new(), Vec::new(), HashMap::new());
        for (number, &cell) in cells.iter().enumerate() {
            let (round, known) = (number / plan.cells(), runs.len());
            let earlier =
                |&cell: &usize| Some(plan.predecessor(cell * plan.repeats)? / plan.repeats);
            let chain = std::iter::successors(Some(cell), earlier);
            let new =
                Vec::from_iter(chain.take_while(|&link| !places.contains_key(&(round, link))));
            for cell in new.into_iter().rev() {
                let (place, before) =
                    (runs.len(), earlier(&cell).map(|link| places[&(round, link)]));
                before.into_iter().for_each(|before: usize| runs[before].after = Some(place));
                places.insert((round, cell), place);
                runs.push(Rerun { cell, round, before, after: None });
            }
            listed.push((places[&(round, cell)], runs.len() - known));
        }
        Self { plan, changes, runs, listed }
    }

    /// The instances of the listed cells under the change with this number.
    pub fn under(&self, change: usize) -> impl Iterator<Item = usize> {
        self.listed.iter().map(move |(place, _)| change * self.runs.len() + place)
    }

    /// The most steps that each listed cell adds under the first change.
    pub fn most_steps(&self) -> Vec<f64> {
        let mut steps = (0..self.runs.len()).map(self.setups()).map(|setup| setup.steps as f64);
        self.listed.iter().map(|&(_, added)| steps.by_ref().take(added).sum()).collect()
    }

    fn linked(&self, id: usize, link: fn(&Rerun) -> Option<usize>) -> Option<usize> {
        let place = id % self.runs.len();
        Some(id - place + link(&self.runs[place])?)
    }

    fn setup(&self, id: usize, builder: &mut Builder) -> Setup {
        let change = self.changes[id / self.runs.len()];
        let Rerun { cell, round, .. } = self.runs[id % self.runs.len()];
        let mut values = self.plan.scenario.values_at(cell);
        let modes = match change.modes {
            ModeCount::Same => values.count(Key::Modes),
            ModeCount::More => more_modes(values.count(Key::Modes)),
            ModeCount::Exactly(modes) => modes,
        };
        values = builder.refine(&values, Resolution { modes, halvings: change.halvings });
        if let Some(factor) = change.longer {
            values.set(Key::Duration, factor * values.get(Key::Duration));
            values.set(Key::UntilSettled, 0.0);
        }
        let mut setup = builder.setup(&values);
        if change.nudge + round > 0 {
            values.set(Key::Perturbation, NUDGE);
            // Past the numbers of all repeats.
            setup.perturb(&values, cell, (1 << 20) + (round << 8) + change.nudge);
        }
        setup
    }
}

impl Instances for Reruns<'_> {
    fn count(&self) -> usize {
        self.runs.len() * self.changes.len()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + Send + '_> {
        let mut builder = Builder::new(&self.plan.scenario);
        Box::new(move |id| self.setup(id, &mut builder))
    }

    fn share_one_system(&self) -> bool {
        false
    }

    fn predecessor(&self, id: usize) -> Option<usize> {
        self.linked(id, |run| run.before)
    }

    fn successor(&self, id: usize) -> Option<usize> {
        self.linked(id, |run| run.after)
    }

    /// The costly changes are listed last and begun first, so that all threads end together.
    fn queued(&self, place: usize) -> usize {
        self.count() - 1 - place
    }
}

impl Plan {
    /// Up to `most` different cells that are `usable`, drawn by `ensemble.seed`. Any number of the
    /// first ones are spread evenly over the map.
    pub fn sample(&self, most: usize, usable: impl Fn(usize) -> bool) -> Vec<usize> {
        let (axes, values) = (&self.scenario.axes, &self.scenario.values);
        let most = (0..self.cells()).filter(|&cell| usable(cell)).take(most).count();
        let mut generator = rand_pcg::Pcg64::seed_from_u64(values.get(Key::Seed) as u64);
        // Strides of 1/g, 1/g², ... with g^(d + 1) = g + 1 leave the smallest gaps in d dimensions.
        let ways = (self.passes > 1).then(|| vec![0, 1]);
        let orders = Vec::from_iter(ways.into_iter().chain(axes.iter().map(|axis| axis.rising())));
        let root = (0..64).fold(1.0_f64, |g, _| (1.0 + g).powf(1.0 / (orders.len() + 1) as f64));
        let mut walks = Vec::from_iter(
            (1..)
                .zip(orders)
                .map(|(power, rising)| (rising, root.powi(-power), generator.random::<f64>())),
        );
        let next = || {
            walks.iter_mut().fold(0, |cell, (rising, stride, share)| {
                *share = (*share + *stride).fract();
                cell * rising.len() + rising[(*share * rising.len() as f64) as usize]
            })
        };
        let mut seen = HashSet::new();
        let fresh = std::iter::repeat_with(next).filter(|&cell| usable(cell) && seen.insert(cell));
        fresh.take(most).collect()
    }
}
