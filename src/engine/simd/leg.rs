//! Takes vectors of instances through a leg. Twin of `shaders/leg.wgsl`.

use super::lanes::Lanes;
use super::step::{Flight, SlopeProducts};
use crate::engine::packed::layout::{Sink, Source, TILE};
use crate::engine::packed::{BLOCK, Variant, table::Table};
use fearless_simd::Simd;
use std::sync::Arc;

/// Vectors stepped together. The sweeps are one long chain of dependent operations, and a second
/// vector fills its waits.
const IN_FLIGHT: usize = 2;

/// Reads a vector from each word of a tile in turn.
struct Reader<'a, S> {
    simd: S,
    words: &'a [f32],
    at: usize,
}

impl<S: Simd> Source<Lanes<S>> for Reader<'_, S> {
    #[inline(always)]
    fn take(&mut self) -> Lanes<S> {
        self.at += TILE;
        Lanes::load(self.simd, &self.words[self.at - TILE..])
    }
}

/// Writes the chosen lanes of a vector to each word of a tile in turn.
struct Writer<'a> {
    words: &'a mut [f32],
    at: usize,
    chosen: u64,
}

impl<S: Simd> Sink<Lanes<S>> for Writer<'_> {
    #[inline(always)]
    fn put(&mut self, word: Lanes<S>) {
        copy_chosen(word.words(), &mut self.words[self.at..], self.chosen);
        self.at += TILE;
    }
}

#[inline(never)]
fn copy_chosen(from: &[f32], to: &mut [f32], chosen: u64) {
    for (lane, (from, to)) in from.iter().zip(to).enumerate() {
        if chosen >> lane & 1 == 1 {
            *to = *from;
        }
    }
}

/// Runs the leg of every lane of one tile.
#[inline(always)]
pub(super) fn run_tile<S: Simd, const N: usize, const ROWS: usize>(
    simd: S,
    variant: &Variant,
    tables: &[Arc<Table>],
    inputs: &[f32],
    states: &mut [f32],
) {
    let width = Lanes::<S>::WIDTH;
    for first in (0..TILE).step_by(IN_FLIGHT * width) {
        let mut flights: [Flight<S, N, ROWS>; IN_FLIGHT] =
            [load(simd, inputs, states, first); IN_FLIGHT];
        for k in 1..IN_FLIGHT {
            flights[k] = load(simd, inputs, states, first + k * width);
        }
        let mut products = [None; IN_FLIGHT];
        for k in 0..IN_FLIGHT {
            if variant.stretching {
                products[k] = Some(flights[k].slope_products(tables));
            }
        }
        // A lane that is done is stored at once, and runs on unheeded.
        let mut live = [u64::MAX >> (64 - width); IN_FLIGHT];
        let mut done = 0;
        loop {
            let mut stop = u32::MAX;
            for (k, flight) in flights.iter_mut().enumerate() {
                let ended = ended_lanes(flight, done) & live[k];
                if ended != 0 {
                    flight.store(&mut Writer {
                        words: states,
                        at: first + k * width,
                        chosen: ended,
                    });
                    live[k] &= !ended;
                }
                stop = stop.min(next_stop(flight, live[k], done));
            }
            if live == [0; IN_FLIGHT] {
                break;
            }
            if done % BLOCK == 0 {
                for flight in &mut flights {
                    flight.begin_block(tables, done);
                }
            }
            for index in done..stop {
                step(&mut flights, variant, &products, index);
            }
            done = stop;
        }
    }
}

#[inline(always)]
fn load<S: Simd, const N: usize, const ROWS: usize>(
    simd: S,
    inputs: &[f32],
    states: &[f32],
    at: usize,
) -> Flight<S, N, ROWS> {
    Flight::load(&mut Reader { simd, words: inputs, at }, &mut Reader { simd, words: states, at })
}

/// The lanes whose leg is over after `done` steps. Halts count only at the end of a block, so
/// that no lane's result depends on where its neighbours stop.
#[inline(always)]
fn ended_lanes<S: Simd, const N: usize, const ROWS: usize>(
    flight: &mut Flight<S, N, ROWS>,
    done: u32,
) -> u64 {
    let now = flight.leg.steps.splat(done as f32);
    let progress = &mut flight.progress;
    progress.steps_done = now;
    progress.halted = now.splat(0.0);
    if done.is_multiple_of(BLOCK) {
        let finite = flight.sums.twice_energy.at_most(now.splat(f32::MAX));
        let within = progress.farthest.at_most(flight.leg.reach);
        progress.halted =
            finite.select(within.select(now.splat(0.0), now.splat(1.0)), now.splat(1.0));
    }
    flight.leg.steps.at_most(now).bits() | progress.halted.equals(now.splat(1.0)).bits()
}

/// The end of this block, or of a live lane's leg if that comes first.
#[inline(always)]
fn next_stop<S: Simd, const N: usize, const ROWS: usize>(
    flight: &Flight<S, N, ROWS>,
    live: u64,
    done: u32,
) -> u32 {
    let steps = flight.leg.steps;
    let mut stop = (done / BLOCK + 1) * BLOCK;
    let mut early = steps.at_most(steps.splat(stop as f32)).bits() & live;
    while early != 0 {
        stop = stop.min(steps.words()[early.trailing_zeros() as usize] as u32);
        early &= early - 1;
    }
    stop
}

#[inline(always)]
fn step<S: Simd, const N: usize, const ROWS: usize>(
    flights: &mut [Flight<S, N, ROWS>; IN_FLIGHT],
    variant: &Variant,
    slope_products: &[Option<SlopeProducts<S, N>>; IN_FLIGHT],
    index: u32,
) {
    for flight in flights.iter_mut() {
        let base = flight.base_motion(variant.unsteady, index);
        flight.reach_midpoint(base);
    }
    fence(flights);
    for flight in flights.iter_mut() {
        flight.close_contacts();
    }
    fence(flights);
    for (flight, products) in flights.iter_mut().zip(slope_products) {
        flight.assemble(variant, products.as_ref());
    }
    let mut solutions = [flights[0].problem.solution; IN_FLIGHT];
    for k in 0..IN_FLIGHT {
        solutions[k] = flights[k].problem.solution;
    }
    for _ in 0..variant.sweeps {
        fence(flights);
        unroll!(row < ROWS {
            for k in 0..IN_FLIGHT {
                flights[k].problem.relax(row, &mut solutions[k]);
            }
        });
    }
    unroll!(k < IN_FLIGHT {
        flights[k].end_step(&solutions[k]);
    });
    fence(flights);
}

/// Makes the optimiser leave the flights in memory here. Otherwise it loads far more values than
/// there are registers, long before their use, and copies them all to the stack.
#[inline(always)]
fn fence<T>(flights: &mut T) {
    std::hint::black_box(flights);
}
