//! Some of a map's instances, run again in other ways.

use super::grid::Grid;
use super::instances::Instances;
use super::plan::Plan;
use crate::config::{Builder, Key, Resolution, Setup, Values};
use crate::model::MAX_MODES;
use rand::{RngExt, SeedableRng};
use std::collections::{HashMap, HashSet};

/// How far a start is moved to see what chance decides.
const NUDGE: f64 = 1e-6;

/// Twice as many and at least three more, as far as the program has them.
pub(crate) fn more_modes(modes: usize) -> usize {
    (2 * modes).max(modes + 3).min(MAX_MODES)
}

/// The number of modes that so many are judged against. Near the limit it is a smaller one, since one
/// mode more may well be one that the excitation does not move.
pub(crate) fn other_modes(modes: usize) -> usize {
    if modes + 2 <= MAX_MODES { more_modes(modes) } else { 2 * MAX_MODES / 3 }
}

/// How a run departs from the map's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    /// Each number but 0 moves the start a little, in a way of its own.
    pub nudge: usize,
    /// Whether the run has as many modes as [`other_modes`] gives. The step shrinks with more, and stays
    /// with fewer.
    pub has_other_modes: bool,
    /// How often the step is halved, after it has followed the modes.
    pub halvings: i32,
    /// The factor by which the run and its closing window are longer. It then has no early stop.
    pub longer: Option<f64>,
}

impl Change {
    pub const NONE: Self = Self { nudge: 0, has_other_modes: false, halvings: 0, longer: None };

    /// The setup that `build` makes of some values under this change. Each `round` but 0 moves the start once more.
    pub fn setup(
        self,
        round: usize,
        mut values: Values,
        builder: &mut Builder,
        build: impl FnOnce(Values, &mut Builder) -> Setup,
    ) -> Setup {
        let as_given = values.count(Key::Modes);
        let modes = if self.has_other_modes { other_modes(as_given) } else { as_given };
        if modes < as_given {
            values.set(Key::TimeStep, builder.system(&values).time_step);
            values.set(Key::Modes, modes as f64);
        }
        values = builder.refine(&values, Resolution { modes, halvings: self.halvings });
        if let Some(factor) = self.longer {
            for key in [Key::Duration, Key::AverageOver] {
                values.set(key, factor * values.get(key));
            }
            values.set(Key::UntilSettled, 0.0);
        }
        let nudge = (round << 8) + self.nudge;
        if nudge > 0 {
            // Which noise is drawn is a part of chance.
            values.set(
                Key::NoiseSeed,
                (values.get(Key::NoiseSeed) as u64 ^ (nudge as u64) << 32) as f64,
            );
        }
        let mut setup = build(values.clone(), builder);
        if nudge > 0 {
            values.set(Key::Perturbation, NUDGE);
            // The place lies past those of all repeats, and does not depend on the order of the axes.
            setup.perturb(&values, 0, (1 << 20) + nudge);
            // A bare beam has no slider to move, so its excitation begins a little later.
            if !setup.system.slider.present {
                setup.excitation.phases[0] += NUDGE * (round + self.nudge) as f64;
            }
        }
        setup
    }
}

/// Some instances of a map under each of some changes. Along a carried axis, those before them run too.
pub(crate) struct Reruns<'a> {
    plan: &'a Plan,
    changes: &'a [Change],
    /// Instance `change·runs + place` is the run at that place under a change.
    runs: Vec<Rerun>,
    /// For each listed instance, its place among the runs, and how many runs it adds to those before.
    listed: Vec<(usize, usize)>,
}

struct Rerun {
    /// The map's instance.
    id: usize,
    /// How often it was listed before.
    round: usize,
    before: Option<usize>,
    after: Option<usize>,
}

impl<'a> Reruns<'a> {
    /// An instance that is listed again has its start moved.
    pub fn new(plan: &'a Plan, ids: &[usize], changes: &'a [Change]) -> Self {
        let (mut runs, mut listed, mut places) = (Vec::<Rerun>::new(), Vec::new(), HashMap::new());
        let mut listings = HashMap::new();
        for &id in ids {
            let round = *listings.entry(id).and_modify(|earlier| *earlier += 1).or_insert(0);
            let (chain, known) =
                (std::iter::successors(Some(id), |&link| plan.predecessor(link)), runs.len());
            let new =
                Vec::from_iter(chain.take_while(|&link| !places.contains_key(&(round, link))));
            for id in new.into_iter().rev() {
                let (place, before) =
                    (runs.len(), plan.predecessor(id).map(|link| places[&(round, link)]));
                before.into_iter().for_each(|before: usize| runs[before].after = Some(place));
                places.insert((round, id), place);
                runs.push(Rerun { id, round, before, after: None });
            }
            listed.push((places[&(round, id)], runs.len() - known));
        }
        Self { plan, changes, runs, listed }
    }

    /// Tells these runs from any others of the same plan, so that no checkpoint is taken for theirs.
    pub fn checksum(&self) -> u32 {
        let ids = Vec::from_iter(self.runs.iter().map(|run| run.id));
        crc32fast::hash(format!("{:?} {ids:?}", self.changes).as_bytes())
    }

    /// The runs of the listed instances under the change with this number.
    pub fn under(&self, change: usize) -> impl Iterator<Item = usize> {
        self.listed.iter().map(move |(place, _)| change * self.runs.len() + place)
    }

    /// The most steps that each listed instance adds under the first change.
    pub fn most_steps(&self) -> Vec<f64> {
        let mut steps = (0..self.runs.len()).map(self.setups()).map(|setup| setup.steps as f64);
        self.listed.iter().map(|&(_, added)| steps.by_ref().take(added).sum()).collect()
    }

    fn linked(&self, id: usize, link: fn(&Rerun) -> Option<usize>) -> Option<usize> {
        let place = id % self.runs.len();
        Some(id - place + link(&self.runs[place])?)
    }

    fn setup(&self, run: usize, builder: &mut Builder) -> Setup {
        let change = self.changes[run / self.runs.len()];
        let Rerun { id, round, .. } = self.runs[run % self.runs.len()];
        change.setup(round, self.plan.values(id), builder, |values, builder| {
            self.plan.setup(id, values, builder)
        })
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
    /// first ones are spread evenly over the map. They have the same values however the axes are written.
    pub fn sample(&self, most: usize, usable: impl Fn(usize) -> bool) -> Vec<usize> {
        let (scenario, shape) = (&self.scenario, self.scenario.shape());
        let most = (0..self.cells()).filter(|&cell| usable(cell)).take(most).count();
        let mut axes = Vec::from_iter((0..shape.len()).filter(|&axis| shape[axis] > 1));
        axes.sort_by_key(|&axis| scenario.axes[axis].key);
        // For each direction of the map, what its values add to a cell's number, in rising order.
        let offsets = axes.into_iter().map(|axis| {
            let grid = Grid::new(&shape, vec![axis]);
            Vec::from_iter(scenario.axes[axis].rising().into_iter().map(|index| grid.cell(index)))
        });
        let ways = (self.passes > 1).then(|| vec![0, scenario.cells()]);
        let directions = Vec::from_iter(ways.into_iter().chain(offsets));
        // Strides of 1/g, 1/g², ... with g^(d + 1) = g + 1 leave the smallest gaps in d dimensions.
        let root =
            (0..64).fold(1.0_f64, |g, _| (1.0 + g).powf(1.0 / (directions.len() + 1) as f64));
        let mut generator = rand_pcg::Pcg64::seed_from_u64(scenario.values.get(Key::Seed) as u64);
        let mut walks = Vec::from_iter(
            (1..)
                .zip(directions)
                .map(|(power, offsets)| (offsets, root.powi(-power), generator.random::<f64>())),
        );
        let next = || {
            walks.iter_mut().fold(0, |cell, (offsets, stride, share)| {
                *share = (*share + *stride).fract();
                cell + offsets[(*share * offsets.len() as f64) as usize]
            })
        };
        let mut seen = HashSet::new();
        let fresh = std::iter::repeat_with(next).filter(|&cell| usable(cell) && seen.insert(cell));
        fresh.take(most).collect()
    }
}
