//! Which instances a scenario has, how they are numbered, and which of them a shard takes.

use crate::config::{Builder, Key, Scenario, Setup, Values, limits};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};

/// Part `index` (from 0) of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Instances are dealt out like cards, each round starting one shard further on, so that no
    /// shard gets all of one costly row or column.
    pub fn owns(self, instance: usize) -> bool {
        (instance + instance / self.count) % self.count == self.index
    }
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        match parts {
            Some((index, count)) if index < count && count <= 1_000_000 => {
                Ok(Self { index, count })
            }
            _ => {
                Err("write I/N with I from 0 to N - 1 and N at most 1000000, as in 0/4".to_owned())
            }
        }
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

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
            plan.mean_steps() * plan.instances() as f64,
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

    pub fn instances(&self) -> usize {
        self.map_instances() + self.pinned_instances()
    }

    /// Those of this shard.
    pub fn own_instances(&self) -> usize {
        let rounds = self.instances() / self.shard.count;
        rounds
            + (rounds * self.shard.count..self.instances())
                .filter(|&id| self.shard.owns(id))
                .count()
    }

    /// The instance at a place in the order of work.
    pub fn queued(&self, place: usize) -> usize {
        if place < self.map_instances() {
            self.queue.cell(place / self.repeats) * self.repeats + place % self.repeats
        } else {
            place
        }
    }

    /// The samples of the position's history that a cell has.
    pub fn history_len(&self) -> usize {
        self.scenario.values.count(Key::History)
    }

    /// The cell whose history an instance writes: repeats and pinned instances write none.
    pub fn history_cell(&self, id: usize) -> Option<usize> {
        (self.history_len() > 0 && id < self.map_instances() && id.is_multiple_of(self.repeats))
            .then_some(id / self.repeats)
    }

    pub fn values(&self, id: usize) -> Values {
        match id.checked_sub(self.map_instances()) {
            None => self.scenario.values_at(id / self.repeats),
            Some(point) => self.scenario.values_at(self.parameters.cell(point)),
        }
    }

    pub fn setup(&self, id: usize, builder: &mut Builder) -> Setup {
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

    /// Some instances from all over the map.
    pub fn spread(&self, most: usize) -> impl Iterator<Item = usize> {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let all = self.map_instances();
        (0..most.min(all)).map(move |k| {
            if all <= most { k } else { (((k + 1) as f64 * GOLDEN).fract() * all as f64) as usize }
        })
    }

    /// The steps of an instance that neither settles early nor escapes, from a sample of cells.
    pub fn mean_steps(&self) -> f64 {
        let mut builder = Builder::new(&self.scenario);
        let steps: Vec<f64> =
            self.spread(256).map(|id| self.setup(id, &mut builder).steps as f64).collect();
        steps.iter().sum::<f64>() / steps.len() as f64
    }

    /// About what the arrays, tables, report and pictures take on disk.
    pub fn output_bytes(&self) -> f64 {
        let cells = self.queue.len() as f64;
        3e6 + 53.0 * self.instances() as f64
            + cells * (16.0 + 8.0 * self.history_len() as f64)
            + 200.0 * self.parameters.len() as f64
    }

    /// About the peak memory, without a GPU's batches.
    pub fn memory_bytes(&self) -> f64 {
        7e7 + 100.0 * self.instances() as f64
            + 8.0 * (self.queue.len() * self.history_len()) as f64
            + 110.0 * self.parameters.len() as f64
    }
}
