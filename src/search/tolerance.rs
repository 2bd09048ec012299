//! The devices that stand for all those made to a design's tolerances.

use crate::config::Freedom;
use rand::SeedableRng;
use rand::seq::SliceRandom;

/// The orders that are tried for each parameter's errors, to find one that is unrelated to those of the others.
const ORDERS: usize = 64;

/// The devices of each design in a generation. Four cannot vary more than three parameters independently.
pub(crate) fn searched_devices(freedoms: &[Freedom]) -> usize {
    match freedoms.iter().filter(|freedom| freedom.tolerance.is_some()).count() {
        0 => 1,
        1..=3 => 4,
        _ => 9,
    }
}

/// The devices of each design that is scored again.
pub(crate) fn devices_scored_again(freedoms: &[Freedom]) -> usize {
    if searched_devices(freedoms) == 1 { 1 } else { 9 }
}

/// For each parameter, the error of each device as a share of its tolerance. The errors are those at which an even spread
/// from -1 to 1 is cut into equal parts, so a single device is exact.
pub(super) fn errors(freedoms: &[Freedom], devices: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut generator = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut order =
        Vec::from_iter((1..=devices).map(|rank| 2.0 * rank as f64 / (devices + 1) as f64 - 1.0));
    let mut errors = Vec::<Vec<f64>>::new();
    for freedom in freedoms {
        let overlap = |order: &Vec<f64>| {
            let with =
                |other: &Vec<f64>| order.iter().zip(other).map(|(a, b)| a * b).sum::<f64>().powi(2);
            errors.iter().map(with).sum::<f64>()
        };
        let orders = (0..ORDERS).map(|_| {
            order.shuffle(&mut generator);
            order.clone()
        });
        let least_related = orders.min_by(|a, b| overlap(a).total_cmp(&overlap(b)));
        errors.push(
            least_related.filter(|_| freedom.tolerance.is_some()).unwrap_or(vec![0.0; devices]),
        );
    }
    errors
}
