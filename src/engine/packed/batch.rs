//! The words of all the lanes that one call of a kernel takes.

use super::Variant;
use super::layout::{Buffer, Layout, TILE, Words};
use super::shape_table::ShapeTable;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// Both buffers hold their words tile by tile, and within a tile word by word.
#[derive(Default)]
pub(crate) struct Batch {
    pub variant: Variant,
    pub layout: Layout,
    /// The lanes in use. The last tile is filled up with spare ones.
    pub lanes: usize,
    pub inputs: Vec<[f32; TILE]>,
    pub states: Vec<[f32; TILE]>,
    /// The mode shapes of every beam among the lanes.
    pub tables: Vec<Arc<ShapeTable>>,
    /// A whole number from 1 that tells this batch from the millions before it.
    pub stamp: f32,
    /// Whether all lanes have the same constants and modes.
    pub has_one_device: bool,
    pub longest_leg: u32,
}

impl Batch {
    /// Begins a new batch in the memory of the last one.
    pub fn reset(&mut self, variant: Variant, layout: Layout, lanes: usize) {
        static BATCHES: AtomicU32 = AtomicU32::new(0);
        self.stamp = (BATCHES.fetch_add(1, Ordering::Relaxed) % (1 << 23) + 1) as f32;
        (self.variant, self.layout, self.lanes) = (variant, layout, lanes);
        let tiles = lanes.div_ceil(TILE);
        self.inputs.resize(tiles * layout.words(Buffer::Inputs), [0.0; TILE]);
        self.states.resize(tiles * layout.words(Buffer::States), [0.0; TILE]);
        self.tables.clear();
    }

    #[inline]
    pub fn lane(&mut self, lane: usize) -> Lane<'_> {
        let layout = &self.layout;
        let rows = |buffer| {
            let words = layout.words(buffer);
            lane / TILE * words..(lane / TILE + 1) * words
        };
        let buffers =
            [&mut self.inputs[rows(Buffer::Inputs)], &mut self.states[rows(Buffer::States)]];
        Lane { layout, buffers, column: lane % TILE }
    }
}

/// The words of one lane, as the host reads and writes them.
pub(crate) struct Lane<'a> {
    layout: &'a Layout,
    /// The lane's tile in each buffer.
    buffers: [&'a mut [[f32; TILE]]; 2],
    column: usize,
}

impl Words<f32> for Lane<'_> {
    #[inline]
    fn layout(&self) -> &Layout {
        self.layout
    }

    #[inline]
    fn get(&self, buffer: Buffer, word: usize) -> f32 {
        self.buffers[buffer as usize][word][self.column]
    }

    #[inline]
    fn set(&mut self, buffer: Buffer, word: usize, value: f32) {
        self.buffers[buffer as usize][word][self.column] = value;
    }
}
