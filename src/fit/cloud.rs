//! The region of the unit cube in which the next devices are run.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_pcg::Pcg64;
use std::f64::consts::TAU;

/// A cloud is so much wider than the plausible devices that it is drawn from.
const WIDER: f64 = 1.5;
/// No direction is narrower than this, which is a few times the rounding of a design.
const NARROWEST: f64 = 2e-5;

pub(super) fn normal(generator: &mut Pcg64) -> f64 {
    (-2.0 * (1.0 - generator.random::<f64>()).ln()).sqrt() * (TAU * generator.random::<f64>()).cos()
}

pub(super) fn is_in_cube(point: &DVector<f64>) -> bool {
    point.iter().all(|share| (0.0..=1.0).contains(share))
}

/// The mean and the covariance of some points.
pub(super) fn moments(points: &[DVector<f64>]) -> (DVector<f64>, DMatrix<f64>) {
    let (count, size) = (points.len() as f64, points[0].len());
    let mean = points.iter().fold(DVector::zeros(size), |sum, point| sum + point) / count;
    let mut covariance = DMatrix::zeros(size, size);
    points
        .iter()
        .map(|point| point - &mean)
        .for_each(|offset| covariance.ger(1.0 / count, &offset, &offset, 1.0));
    (mean, covariance)
}

#[derive(Clone, Debug)]
pub(crate) struct Cloud {
    pub points: Vec<DVector<f64>>,
    centre: DVector<f64>,
    /// Takes an offset from the centre to coordinates in which the points spread by 1 in every direction.
    whitener: DMatrix<f64>,
}

impl Cloud {
    fn of(points: Vec<DVector<f64>>) -> Self {
        let (centre, covariance) = moments(&points);
        let axes = covariance.symmetric_eigen();
        let spreads = axes.eigenvalues.map(|variance| variance.max(NARROWEST.powi(2)).sqrt());
        let whitener = DMatrix::from_fn(centre.len(), centre.len(), |axis, k| {
            axes.eigenvectors[(k, axis)] / spreads[axis]
        });
        Self { points, centre, whitener }
    }

    /// A first cloud around the first of some good points, with the spread that they have.
    pub fn around(good: &[DVector<f64>], count: usize, generator: &mut Pcg64) -> Self {
        const LEAST_SPREAD: f64 = 0.003;
        let best = &good[0];
        let mut draw = || {
            let mixed =
                good.iter().fold(best * 0.0, |sum, point| sum + (point - best) * normal(generator))
                    / (good.len() as f64).sqrt();
            // A point beyond a bound is mirrored in it.
            (best + mixed).map(|share| {
                (1.0 - (1.0 - (share + LEAST_SPREAD * normal(generator)).abs()).abs()).max(0.0)
            })
        };
        Self::of((0..count).map(|_| draw()).collect())
    }

    /// The next cloud, from the plausible points of the last.
    pub fn covering(plausible: &[DVector<f64>], count: usize, generator: &mut Pcg64) -> Self {
        let (mean, _) = moments(plausible);
        let mut draw = || {
            let mut drawn = || &plausible[generator.random_range(0..plausible.len())];
            let widened = (0..20).map(|_| &mean + (drawn() - &mean) * WIDER).find(is_in_cube);
            widened
                .unwrap_or_else(|| drawn().clone())
                .map(|share| (share + NARROWEST * normal(generator)).clamp(0.0, 1.0))
        };
        Self::of((0..count).map(|_| draw()).collect())
    }

    pub(super) fn whitened(&self, point: &DVector<f64>) -> DVector<f64> {
        &self.whitener * (point - &self.centre)
    }

    pub(super) fn whitener(&self) -> &DMatrix<f64> {
        &self.whitener
    }

    /// How far from the centre an emulator of the cloud holds, in its spreads.
    pub(super) fn reach(&self) -> f64 {
        2.5 + (self.centre.len() as f64).sqrt() / 2.0
    }

    pub fn holds(&self, point: &DVector<f64>) -> bool {
        self.whitened(point).norm() <= self.reach()
    }

    /// Whether the plausible points lie well within it, and fill a fair part of it in every direction.
    pub fn suits(&self, plausible: &[DVector<f64>]) -> bool {
        let (mean, covariance) =
            moments(&Vec::from_iter(plausible.iter().map(|point| self.whitened(point))));
        let is_finest = |axis: usize| self.whitener.row(axis).norm() > 0.3 / NARROWEST;
        let is_filled = (0..mean.len())
            .all(|axis| is_finest(axis) || covariance[(axis, axis)] > 0.3_f64.powi(2));
        mean.amax() < 1.0
            && is_filled
            && covariance.symmetric_eigenvalues().max() < 1.25_f64.powi(2)
    }
}
