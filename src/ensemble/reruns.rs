//! A sample of a map's cells, run again in other ways.

use super::instances::Instances;
use super::plan::Plan;
use crate::config::{Builder, Key, Resolution, Setup};
use crate::model::MAX_MODES;
use rand::{RngExt, SeedableRng};
use std::collections::HashSet;

/// How far a start is moved to see what chance decides.
const NUDGE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Modes {
    Same,
    /// See [`more_modes`].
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
    pub modes: Modes,
    /// Of the step, after it has followed the modes.
    pub halvings: i32,
    /// So many times as long, with no early stop.
    pub longer: Option<f64>,
}

impl Change {
    pub const NONE: Self = Self { nudge: 0, modes: Modes::Same, halvings: 0, longer: None };
}

/// Instance `change·cells + place` is the cell at a place in `cells` under one of `changes`.
pub(crate) struct Reruns<'a> {
    pub plan: &'a Plan,
    /// A cell that is listed again has its start moved.
    pub cells: &'a [usize],
    pub changes: &'a [Change],
}

impl Reruns<'_> {
    fn setup(&self, id: usize, builder: &mut Builder) -> Setup {
        let (change, place) = (self.changes[id / self.cells.len()], id % self.cells.len());
        let mut values = self.plan.scenario.values_at(self.cells[place]);
        let modes = match change.modes {
            Modes::Same => values.count(Key::Modes),
            Modes::More => more_modes(values.count(Key::Modes)),
            Modes::Exactly(modes) => modes,
        };
        values = builder.refine(&values, Resolution { modes, halvings: change.halvings });
        if let Some(factor) = change.longer {
            values.set(Key::Duration, factor * values.get(Key::Duration));
            values.set(Key::UntilSettled, 0.0);
        }
        let mut setup = builder.setup(&values);
        let round = place / self.plan.scenario.cells();
        if change.nudge + round > 0 {
            values.set(Key::Perturbation, NUDGE);
            // Past the numbers of all repeats.
            setup.perturb(&values, self.cells[place], (1 << 20) + (round << 8) + change.nudge);
        }
        setup
    }

    /// The most steps that each instance can take.
    pub fn most_steps(&self) -> Vec<f64> {
        (0..self.count()).map(self.setups()).map(|setup| setup.steps as f64).collect()
    }
}

impl Instances for Reruns<'_> {
    fn count(&self) -> usize {
        self.cells.len() * self.changes.len()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + '_> {
        let mut builder = Builder::new(&self.plan.scenario);
        Box::new(move |id| self.setup(id, &mut builder))
    }

    fn share_one_system(&self) -> bool {
        false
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
        let most = (0..self.scenario.cells()).filter(|&cell| usable(cell)).take(most).count();
        let mut generator = rand_pcg::Pcg64::seed_from_u64(values.get(Key::Seed) as u64);
        // Strides of 1/g, 1/g², ... with g^(d + 1) = g + 1 leave the smallest gaps in d dimensions.
        let root = (0..64).fold(1.0_f64, |g, _| (1.0 + g).powf(1.0 / (axes.len() + 1) as f64));
        let mut walks =
            Vec::from_iter((1..).zip(axes).map(|(power, axis)| {
                (axis.rising(), root.powi(-power), generator.random::<f64>())
            }));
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
