//! A batch on a device. Its constants and states stay there from leg to leg: the host sends only
//! each lane's next leg, and the whole of a lane that is new.

use super::device::Device;
use crate::engine::packed::layout::{
    self, Batch, Cursor, ORDER_WORDS, Order, Record, Slider, Source,
};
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
    /// The number of the batch that they hold.
    held: Option<u64>,
    /// The orders on the host, kept for their memory.
    words: Vec<f32>,
}

/// The words of the cubics, the slope products, the orders, the inputs and the states, with stamps.
fn sizes(tables: &[Arc<Table>], batch: &Batch) -> [usize; 5] {
    let (inputs, states) = (batch.inputs.len(), batch.states.len());
    let orders = batch.padded_lanes() * ORDER_WORDS + inputs + states;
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

    /// Sends the tables and the orders that `shaders/begin.wgsl` carries out.
    pub fn upload(&mut self, queue: &wgpu::Queue, tables: &[Arc<Table>], batch: &Batch) {
        let held = self.held.replace(batch.number).filter(|&own| Some(own) == batch.before);
        let (stamp, last_stamp) = (layout::stamp(batch.number), held.map_or(0.0, layout::stamp));
        let (words, mut new) = (&mut self.words, 0);
        words.resize(batch.padded_lanes() * ORDER_WORDS, 0.0);
        for lane in 0..batch.lanes {
            let is_new = held.is_none() || batch.new_lanes.get(new) == Some(&lane);
            let Slider { x, height, .. } = Slider::read(&mut batch.state(lane));
            let order = &mut Cursor::new(&mut words[..], ORDER_WORDS, lane);
            Order { stamp, last_stamp, place: if is_new { new as f32 } else { -1.0 }, x, height }
                .write(order);
            batch.leg(lane).write(order);
            if is_new {
                let (mut input, mut state) = (batch.input(lane), batch.state(lane));
                words.extend((0..layout::input_words(batch.modes)).map(|_| input.take()));
                words.extend(
                    (0..layout::state_words(batch.modes, batch.slots)).map(|_| state.take()),
                );
                new += 1;
            }
        }
        let (mut cubics, mut slope_products) = (vec![stamp; 4], vec![stamp]);
        for table in tables {
            cubics.extend(table.cubics.as_flattened());
            slope_products.extend(&table.slope_products);
        }
        for (buffer, words) in [
            (&self.cubics, &cubics),
            (&self.slope_products, &slope_products),
            (&self.orders, words),
        ] {
            queue.write_buffer(buffer, 0, bytemuck::cast_slice(words));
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
