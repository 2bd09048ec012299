//! Differential evolution with niches, in the unit cube, a generation at a time.
//!
//! A score has several hills, and the highest can be narrow: one population would gather on the
//! widest. So a quarter of the points are scattered first. Then the best points that lie apart each
//! lead a *niche*, and get an equal share of each generation. The niches become ever fewer, until the
//! best one has it all. Only the order of the scores counts, so jumps and noise do little harm.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::f64::consts::PI;

/// A niche's radius, as the root mean square over the coordinates.
const RADIUS: f64 = 0.16;
/// Niches for each coordinate at first, and the share of the way at which one is left.
const NICHES: (usize, f64) = (5, 0.8);
/// The best points of a niche, whose differences give the steps along its ridge.
const ELITE: usize = 12;
/// The range of a random step at first. It shrinks to a tenth.
const STEPS: [f64; 2] = [0.05, 0.25];

struct Tried {
    point: Vec<f64>,
    /// Its place among all points, in the order of asking.
    number: usize,
}

pub(crate) struct Evolution {
    generator: Pcg64,
    dimensions: usize,
    budget: usize,
    /// The scattered first points that have yet to be asked for, and how many there were in all.
    scattered: Vec<Vec<f64>>,
    scatter_count: usize,
    /// The points so far, the best first.
    tried: Vec<Tried>,
    /// How many of them have a merit.
    scored: usize,
}

impl Evolution {
    /// Begins an evolution of `budget` points in generations of `population`.
    pub fn new(dimensions: usize, budget: usize, population: usize, seed: u64) -> Self {
        let (generator, scatter_count) = (
            Pcg64::seed_from_u64(seed),
            budget.div_ceil(4).next_multiple_of(population).min(budget),
        );
        let mut evolution = Self {
            generator,
            dimensions,
            budget,
            scattered: Vec::new(),
            scatter_count,
            tried: Vec::new(),
            scored: 0,
        };
        evolution.scattered = evolution.scatter(scatter_count);
        evolution
    }

    /// A Latin hypercube: along each axis, one point in each of `count` slices. The slices are
    /// narrower toward the ends, since a best design often has parameters near their bounds.
    fn scatter(&mut self, count: usize) -> Vec<Vec<f64>> {
        let (mut points, mut slices) = (vec![Vec::new(); count], Vec::from_iter(0..count));
        for _ in 0..self.dimensions {
            slices.shuffle(&mut self.generator);
            for (point, &slice) in points.iter_mut().zip(&slices) {
                let share = (slice as f64 + self.generator.random::<f64>()) / count as f64;
                point.push((1.0 - (PI * share).cos()) / 2.0);
            }
        }
        points
    }

    /// Up to `most` niches, each as the places of its best points, its leader first.
    fn niches(&self, most: usize) -> Vec<Vec<usize>> {
        let mut niches = Vec::<Vec<usize>>::new();
        for (place, Tried { point, .. }) in self.tried[..self.scored].iter().enumerate() {
            let is_near = |niche: &Vec<usize>| {
                let squares =
                    point.iter().zip(&self.tried[niche[0]].point).map(|(a, b)| (a - b).powi(2));
                squares.sum::<f64>() < RADIUS.powi(2) * self.dimensions as f64
            };
            match niches.iter().position(is_near) {
                Some(near) if niches[near].len() < ELITE => niches[near].push(place),
                None if niches.len() < most => niches.push(vec![place]),
                _ => {}
            }
        }
        niches
    }

    /// From one of a niche's best points: along the difference of two others, or at random.
    fn trial(&mut self, niche: &[usize], progress: f64) -> Vec<f64> {
        let generator = &mut self.generator;
        let [parent, first, second] =
            [niche.len() / 4 + 1, niche.len(), niche.len()].map(|among| {
                &self.tried[niche[generator.random_range(0..among.min(niche.len()))]].point
            });
        let is_along = niche.len() == ELITE && first != second && generator.random();
        let parent = if is_along { parent } else { &self.tried[niche[0]].point };
        let factor = if is_along { generator.random_range(0.4..1.0) } else { 0.0 };
        let step = STEPS[0]
            * (STEPS[1] / STEPS[0]).powf(generator.random())
            * 0.1_f64.powf(progress.powi(2));
        let step = if is_along { step / 10.0 } else { step };
        let coordinate = |k: usize| {
            parent[k] + factor * (first[k] - second[k]) + step * generator.random_range(-1.0..1.0)
        };
        (0..self.dimensions).map(coordinate).map(|share| share.clamp(0.0, 1.0)).collect()
    }

    /// The next `count` points to try. Until one has had a merit, they are scattered.
    pub fn ask(&mut self, count: usize) -> Vec<Vec<f64>> {
        if !self.scattered.is_empty() {
            return self.scattered.split_off(self.scattered.len().saturating_sub(count));
        }
        let progress = (self.tried.len() - self.scatter_count) as f64
            / (self.budget - self.scatter_count) as f64;
        let at_first = (NICHES.0 * self.dimensions).min(count.div_ceil(2)) as f64;
        let niches =
            self.niches(at_first.powf((1.0 - progress / NICHES.1).max(0.0)).round() as usize);
        if niches.is_empty() {
            return self.scatter(count);
        }
        niches.iter().cycle().take(count).map(|niche| self.trial(niche, progress)).collect()
    }

    /// Takes the points of [`Self::ask`], and ranks all so far anew. `merit` takes a point's number, and is higher for a
    /// better one.
    pub fn tell<M: Ord>(&mut self, points: Vec<Vec<f64>>, merit: impl Fn(usize) -> Option<M>) {
        self.tried.extend(
            (self.tried.len()..).zip(points).map(|(number, point)| Tried { point, number }),
        );
        self.tried
            .sort_by_cached_key(|tried| (std::cmp::Reverse(merit(tried.number)), tried.number));
        self.scored = self.tried.partition_point(|tried| merit(tried.number).is_some());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOP: [f64; 5] = [0.1, 0.9, 0.6, 0.85, 0.9];

    /// A wide hill of height 1 and a narrow, slanted one of height 2, with steps and a forbidden side.
    fn merit(point: &[f64]) -> f64 {
        let wide = 1.0 - point.iter().map(|share| (share - 0.5).powi(2)).sum::<f64>();
        let away = Vec::from_iter(point.iter().zip(TOP).map(|(share, top)| share - top));
        let narrow = 2.0
            - 4.5
                * (away.iter().map(|offset| offset * offset).sum::<f64>()
                    + 3.0 * (away[0] + away[1]).powi(2))
                .sqrt();
        if point[2] > 0.9 { f64::NEG_INFINITY } else { (100.0 * wide.max(narrow)).floor() / 100.0 }
    }

    #[test]
    fn it_finds_a_narrow_hill_beside_a_wide_one_and_scattering_alone_does_not() {
        let best = |seed: u64, population: usize| {
            let (mut evolution, mut noise) =
                (Evolution::new(5, 2500, population, seed), Pcg64::seed_from_u64(seed));
            let mut merits = Vec::new();
            for _ in 0..2500 / population {
                let points = evolution.ask(population);
                assert!(
                    points.len() == population
                        && points.iter().flatten().all(|share| (0.0..=1.0).contains(share))
                );
                merits
                    .extend(points.iter().map(|point| merit(point) + 0.03 * noise.random::<f64>()));
                evolution.tell(points, |number| {
                    merits[number].is_finite().then_some((1e12 * merits[number]) as i64)
                });
            }
            merit(&evolution.tried[0].point)
        };
        let [evolved, scattered] = [50, 2500]
            .map(|population| (0..20).filter(|&seed| best(seed, population) > 1.9).count());
        assert!(evolved >= 18 && scattered == 0, "{evolved} and {scattered} of 20");
    }
}
