//! Differential evolution in the unit cube, a generation at a time.
//!
//! A trial goes from its parent toward one of the best fifth, and along the difference of two others
//! (current-to-pbest/1, Zhang and Sanderson's scheme). It uses only the order of the scores, and takes
//! its steps from the population's own spread. So jumps and noise in the score do it little harm.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// The share of the coordinates that a trial takes from its mutation.
const CROSSOVER: f64 = 0.9;
/// The range of the factor on both steps, which is drawn for each trial.
const FACTORS: std::ops::Range<f64> = 0.4..0.9;

pub(crate) struct Evolution {
    generator: Pcg64,
    dimensions: usize,
    /// Each with its merit, the best first.
    population: Vec<(Vec<f64>, f64)>,
}

impl Evolution {
    pub fn new(dimensions: usize, seed: u64) -> Self {
        Self { generator: Pcg64::seed_from_u64(seed), dimensions, population: Vec::new() }
    }

    /// A Latin hypercube: along each axis, one point in each of `count` slices.
    pub fn scatter(&mut self, count: usize) -> Vec<Vec<f64>> {
        let (mut points, mut slices) = (vec![Vec::new(); count], Vec::from_iter(0..count));
        for _ in 0..self.dimensions {
            slices.shuffle(&mut self.generator);
            for (point, &slice) in points.iter_mut().zip(&slices) {
                point.push((slice as f64 + self.generator.random::<f64>()) / count as f64);
            }
        }
        points
    }

    fn trial(&mut self, parent: usize) -> Vec<f64> {
        let (all, generator) = (&self.population, &mut self.generator);
        let leader = generator.random_range(0..all.len().div_ceil(5));
        let first = generator.random_range(0..all.len());
        let second = (first + generator.random_range(1..all.len())) % all.len();
        let (factor, certain) =
            (generator.random_range(FACTORS), generator.random_range(0..self.dimensions));
        let coordinate = |k: usize| {
            let [own, leader, first, second] =
                [parent, leader, first, second].map(|member| all[member].0[k]);
            if k != certain && !generator.random_bool(CROSSOVER) {
                return own;
            }
            match own + factor * (leader - own + first - second) {
                inside @ 0.0..=1.0 => inside,
                beyond => own.midpoint(beyond.clamp(0.0, 1.0)),
            }
        };
        (0..self.dimensions).map(coordinate).collect()
    }

    /// The next `count` points to try. After the first time, that is at most as many as then. Until
    /// some have had a merit, they are scattered.
    pub fn ask(&mut self, count: usize) -> Vec<Vec<f64>> {
        if self.population.first().is_none_or(|best| best.1 == f64::NEG_INFINITY) {
            return self.scatter(count);
        }
        (0..count).map(|parent| self.trial(parent)).collect()
    }

    /// Takes the points of [`Self::ask`] with their merits. Each replaces its parent unless it is worse.
    pub fn tell(&mut self, tried: impl Iterator<Item = (Vec<f64>, f64)>) {
        for (parent, trial) in tried.enumerate() {
            match self.population.get_mut(parent) {
                None => self.population.push(trial),
                Some(own) if trial.1 >= own.1 => *own = trial,
                Some(_) => {}
            }
        }
        self.population.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A narrow, slanted ridge with steps, noise and a forbidden side. Its top is at 0.8 along all axes.
    fn merit(point: &[f64], noise: f64) -> f64 {
        let across: f64 = point.array_windows().map(|[a, b]| (a - b).powi(2)).sum();
        let smooth = -30.0 * across - 5.0 * (point[0] - 0.8).powi(2);
        if point[1] > 0.85 {
            f64::NEG_INFINITY
        } else {
            (200.0 * smooth).floor() / 200.0 + 0.005 * noise
        }
    }

    #[test]
    fn it_climbs_a_rough_ridge_that_as_many_scattered_points_do_not() {
        for seed in 0..5 {
            let (mut evolution, mut noise) = (Evolution::new(5, seed), Pcg64::seed_from_u64(seed));
            for _ in 0..50 {
                let points = evolution.ask(50);
                assert!(points.iter().flatten().all(|own| (0.0..=1.0).contains(own)));
                evolution
                    .tell(points.into_iter().map(|own| (own.clone(), merit(&own, noise.random()))));
            }
            assert!(evolution.population[0].0.iter().all(|own| (own - 0.8).abs() < 0.05));
            assert!(evolution.scatter(2500).iter().all(|own| merit(own, 0.0) < -0.02));
        }
    }
}
