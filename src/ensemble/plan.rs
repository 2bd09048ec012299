//! A map's full grid as a set of instances.

use super::instances::{Instances, Shard};
use super::tracker::history_step;
use crate::config::{Builder, Key, Scenario, Setup, Values, limits};
use crate::error::{Error, Result};

/// Some of a map's axes, as a grid of their own in C order.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// Their places among the map's axes.
    pub axes: Vec<usize>,
    pub shape: Vec<usize>,
    /// Their strides in the whole map.
    strides: Vec<usize>,
}

impl Grid {
    pub fn new(map_shape: &[usize], axes: Vec<usize>) -> Self {
        Self {
            shape: axes.iter().map(|&axis| map_shape[axis]).collect(),
            strides: axes.iter().map(|&axis| map_shape[axis + 1..].iter().product()).collect(),
            axes,
        }
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// The distance between neighbouring points along one of the grid's own dimensions.
    pub fn stride(&self, dimension: usize) -> usize {
        self.shape[dimension + 1..].iter().product()
    }

    /// A point's index along one of the grid's own dimensions.
    pub fn index(&self, point: usize, dimension: usize) -> usize {
        point / self.stride(dimension) % self.shape[dimension]
    }

    /// The map's cell at this point, with index 0 along the other axes.
    pub fn cell(&self, point: usize) -> usize {
        (0..self.axes.len())
            .map(|dimension| self.index(point, dimension) * self.strides[dimension])
            .sum()
    }
}

/// Instance `cell·repeats + repeat` is a cell of the map. After those comes, with
/// `output.compare_pinned`, one instance pinned at mid-span for each point of `parameters`.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub scenario: Scenario,
    pub shard: Shard,
    pub repeats: usize,
    /// The axes that change the system or its excitation.
    pub parameters: Grid,
    /// The axes that change only the start.
    pub starts: Grid,
    /// All axes, those that need a kernel of their own first.
    queue: Grid,
}

impl Plan {
    pub fn new(scenario: Scenario, shard: Shard) -> Result<Self> {
        if scenario.axes.is_empty() {
            return Err(Error::input(
                "the config has no [[axis]], so there is no map; add one, as in\n  [[axis]]\n  parameter = \"excitation.frequency\"\n  \
                 from = 70\n  to = 200\n  count = 131\nor use `beamslider simulate` for one trajectory",
            ));
        }
        let (shape, repeats) = (scenario.shape(), scenario.values.count(Key::Repeats));
        let instances = shape.iter().map(|&count| count as f64).product::<f64>() * repeats as f64;
        limits::check(
            "instances",
            instances,
            limits::INSTANCES,
            "lower an axis' count, ensemble.samples or ensemble.repeats",
        )?;

        let axes_where = |keep: &dyn Fn(Key) -> bool| -> Vec<usize> {
            (0..shape.len()).filter(|&axis| keep(scenario.axes[axis].key)).collect()
        };
        let splits_batches = |key: Key| matches!(key.section(), "beam" | "solver" | "run");
        let plan = Self {
            parameters: Grid::new(&shape, axes_where(&|key| !scenario.is_start(key))),
            starts: Grid::new(&shape, axes_where(&|key| scenario.is_start(key))),
            queue: Grid::new(
                &shape,
                [axes_where(&splits_batches), axes_where(&|key| !splits_batches(key))].concat(),
            ),
            scenario,
            shard,
            repeats,
        };
        limits::check(
            "bytes of output",
            plan.output_bytes(),
            limits::OUTPUT_BYTES,
            "lower output.history or an axis' count",
        )?;
        limits::check(
            "steps",
            plan.mean_steps() * plan.count() as f64,
            limits::TOTAL_STEPS,
            "lower run.duration or an axis' count",
        )?;
        Ok(plan)
    }

    /// The instances of the map's cells, with their repeats.
    pub fn map_instances(&self) -> usize {
        self.queue.len() * self.repeats
    }

    pub fn pinned_instances(&self) -> usize {
        if self.scenario.values.flag(Key::ComparePinned) { self.parameters.len() } else { 0 }
    }

    /// The cells that share a point of `parameters`.
    pub fn cells_at(&self, point: usize) -> impl Iterator<Item = usize> {
        let first = self.parameters.cell(point);
        (0..self.starts.len()).map(move |start| first + self.starts.cell(start))
    }

    /// The samples of the position's history that a cell has.
    pub fn history_len(&self) -> usize {
        self.scenario.values.count(Key::History)
    }

    /// The times of those samples. Where an axis changes the time step, each cell's are within one
    /// of its steps of these.
    pub fn history_times(&self) -> Vec<f64> {
        let (setup, samples) = (self.setups()(0), self.history_len());
        let time = |k| history_step(k, samples, setup.steps) as f64 * setup.system.time_step;
        (0..samples).map(time).collect()
    }

    pub fn values(&self, id: usize) -> Values {
        match id.checked_sub(self.map_instances()) {
            None => self.scenario.values_at(id / self.repeats),
            Some(point) => self.scenario.values_at(self.parameters.cell(point)),
        }
    }

    fn setup(&self, id: usize, builder: &mut Builder) -> Setup {
        let values = self.values(id);
        if id >= self.map_instances() {
            return builder.pinned_at_mid_span(&values);
        }
        let mut setup = builder.setup(&values);
        if !id.is_multiple_of(self.repeats) {
            setup.perturb(&values, id / self.repeats, id % self.repeats);
        }
        setup
    }

    /// About what the arrays, tables, report and pictures take on disk.
    pub fn output_bytes(&self) -> f64 {
        let cells = self.queue.len() as f64;
        3e6 + 53.0 * self.count() as f64
            + cells * (16.0 + 8.0 * self.history_len() as f64)
            + 200.0 * self.parameters.len() as f64
    }

    /// About the peak memory, without a GPU's batches.
    pub fn memory_bytes(&self) -> f64 {
        7e7 + 100.0 * self.count() as f64
            + 8.0 * (self.queue.len() * self.history_len()) as f64
            + 110.0 * self.parameters.len() as f64
    }
}

impl Instances for Plan {
    fn count(&self) -> usize {
        self.map_instances() + self.pinned_instances()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + '_> {
        let mut builder = Builder::new(&self.scenario);
        Box::new(move |id| self.setup(id, &mut builder))
    }

    fn share_one_system(&self) -> bool {
        !self.scenario.varies_system()
    }

    fn shard(&self) -> Shard {
        self.shard
    }

    fn queued(&self, place: usize) -> usize {
        if place < self.map_instances() {
            self.queue.cell(place / self.repeats) * self.repeats + place % self.repeats
        } else {
            place
        }
    }

    fn history_shape(&self) -> [usize; 2] {
        [self.queue.len(), self.history_len()]
    }

    /// Repeats and pinned instances have none.
    fn history_row(&self, id: usize) -> Option<usize> {
        (self.history_len() > 0 && id < self.map_instances() && id.is_multiple_of(self.repeats))
            .then_some(id / self.repeats)
    }
}
