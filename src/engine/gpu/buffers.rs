//! A batch on a device. Its constants and states stay there from leg to leg: the host sends only
//! each lane's next leg, and the whole of a lane that is new.

use super::device::Device;
use crate::engine::packed::batch::{Batch, stamp};
use crate::engine::packed::layout::{self, Source};
use crate::engine::packed::table::Table;
use crate::error::{Error, Result};
use bytemuck::{Pod, Zeroable};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use wgpu::BufferUsages;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Dispatch {
    pub lanes: u32,
    pub steps: u32,
    pub stamp: f32,
}

pub(super) struct Buffers {
    dispatch: wgpu::Buffer,
    cubics: wgpu::Buffer,
    slope_products: wgpu::Buffer,
    orders: wgpu::Buffer,
    states: wgpu::Buffer,
    download: wgpu::Buffer,
    /// In the order of the device's layouts.
    pub groups: [wgpu::BindGroup; 2],
    /// See [`sizes`].
    room: [usize; 5],
    /// The number of the batch that they hold, and how many tables it has.
    held: Option<(u64, usize)>,
    /// Those of the new lanes, kept for their memory.
    words: Vec<f32>,
}

/// The words of the cubics, the slope products, the orders, the inputs and the states, with stamps.
fn sizes(tables: &[Arc<Table>], batch: &Batch) -> [usize; 5] {
    let (inputs, states) = (batch.inputs.len(), batch.states.len());
    let orders = batch.orders.len() + inputs + states;
    [
        4 * (tables.len() * tables[0].cubics.len() + 1),
        tables.len() * tables[0].slope_products.len() + 1,
        orders,
        inputs,
        states,
    ]
}

impl Buffers {
    pub fn new(device: &Device, tables: &[Arc<Table>], batch: &Batch) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let (room, dispatch) =
            (sizes(tables, batch), device.buffer(size_of::<Dispatch>() as u64, usage));
        let [cubics, slope_products, orders, inputs, states] =
            room.map(|words| device.buffer((words * size_of::<f32>()) as u64, usage));
        let download =
            device.buffer(states.size(), BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let bound: [&[&wgpu::Buffer]; 2] = [
            &[&dispatch, &cubics, &slope_products, &inputs, &states],
            &[&dispatch, &orders, &inputs, &states],
        ];
        let groups = [0, 1].map(|shader| {
            let entries = (0..).zip(bound[shader]).map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            });
            let (layout, entries) = (&device.layouts[shader], &Vec::from_iter(entries));
            device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries,
            })
        });
        Self {
            dispatch,
            cubics,
            slope_products,
            orders,
            states,
            download,
            groups,
            room,
            held: None,
            words: Vec::new(),
        }
    }

    pub fn hold(&self, tables: &[Arc<Table>], batch: &Batch) -> bool {
        sizes(tables, batch).iter().zip(self.room).all(|(&words, room)| words <= room)
    }

    /// Sends the orders that `shaders/begin.wgsl` carries out, with the lanes and tables that are new.
    pub fn upload(
        &mut self,
        queue: &wgpu::Queue,
        tables: &[Arc<Table>],
        batch: &mut Batch,
        last: &Batch,
    ) {
        let held = self.held.replace((batch.number, tables.len()));
        let held = held.filter(|own| Some(own.0) == batch.before);
        if held.is_none() {
            batch.carry_out_orders(last);
        }
        self.words.clear();
        for &lane in &batch.new_lanes {
            let (mut input, mut state) = (batch.input(lane), batch.state(lane));
            self.words.extend((0..layout::input_words(batch.modes)).map(|_| input.take()));
            self.words
                .extend((0..layout::state_words(batch.modes, batch.slots)).map(|_| state.take()));
        }
        // The stamp leads the tables. Within a run of batches, they are only ever added to.
        let (mut cubics, mut slope_products) =
            (vec![stamp(batch.number); 4], vec![stamp(batch.number)]);
        for table in tables.iter().filter(|_| held.is_none_or(|own| own.1 != tables.len())) {
            cubics.extend(table.cubics.as_flattened());
            slope_products.extend(&table.slope_products);
        }
        for (buffer, at, words) in [
            (&self.cubics, 0, &cubics),
            (&self.slope_products, 0, &slope_products),
            (&self.orders, 0, &batch.orders),
            (&self.orders, size_of_val(&batch.orders[..]), &self.words),
        ] {
            queue.write_buffer(buffer, at as u64, bytemuck::cast_slice(words));
        }
    }

    pub fn set_dispatch(&self, queue: &wgpu::Queue, dispatch: &Dispatch) {
        queue.write_buffer(&self.dispatch, 0, bytemuck::bytes_of(dispatch));
    }

    /// Makes the states ready for [`Self::download`].
    pub fn copy_states(&self, encoder: &mut wgpu::CommandEncoder, batch: &Batch) {
        let bytes = size_of_val(&batch.states[..]) as u64;
        encoder.copy_buffer_to_buffer(&self.states, 0, &self.download, 0, bytes);
    }

    pub fn download(&self, device: &Device, words: &mut [f32], stop: &AtomicBool) -> Result<()> {
        let failed = |cause: &dyn std::fmt::Display| {
            Error::failure(format!("cannot read the results back: {cause}"))
        };
        let slice = self.download.slice(..size_of_val(words) as u64);
        let (sender, mapped) = mpsc::channel();
        slice.map_async(wgpu::MapMode::Read, move |result| drop(sender.send(result)));
        // Another thread's poll may be the one that calls back.
        device.wait(stop, |time| {
            device.handle.poll(wgpu::PollType::Poll).map_err(|error| failed(&error))?;
            let answer = mapped.recv_timeout(time / 100).ok();
            answer.transpose().map(|mapped| mapped.is_some()).map_err(|error| failed(&error))
        })?;
        let view = slice.get_mapped_range().map_err(|error| failed(&error))?;
        bytemuck::cast_slice_mut(words).copy_from_slice(&view);
        drop(view);
        self.download.unmap();
        Ok(())
    }
}
