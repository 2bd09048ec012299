//! A map's full grid as a set of instances.

use super::grid::{Carried, Grid};
use super::instances::{Instances, Shard, history_step};
use super::lattice::Lattice;
use super::variations::Base;
use crate::config::{Builder, Key, Scenario, Setup, Values, limits};
use crate::ensemble::outcomes::Quantity;
use crate::error::{Error, Result};

/// The most snapshots of early ends that a map keeps. They take some 80 MB, and suffice for a fast map of a million cells.
pub(crate) const MOST_EARLY_ENDS: usize = 1 << 15;

/// Instance `cell·repeats + repeat` is a cell of the map. After those comes, with
/// `output.compare_pinned`, one instance pinned at mid-span for each point of `parameters`. On a way
/// back, the cells and the points are numbered on from their last.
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
    /// 2 with a way back, and else 1.
    pub passes: usize,
    /// The carried axis among the map's axes, and among those of `parameters`.
    carried: Option<[Carried; 2]>,
    /// The coarse cells of an adaptive or a fast map.
    pub lattice: Option<Lattice>,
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
        let passes = scenario.carried_axis().map_or(1, |axis| scenario.axes[axis].passes);
        let instances =
            shape.iter().map(|&count| count as f64).product::<f64>() * (passes * repeats) as f64;
        limits::check(
            "instances",
            instances,
            limits::INSTANCES,
            "lower an axis' count, ensemble.samples or ensemble.repeats",
        )?;

        let axes_where = |keep: &dyn Fn(Key) -> bool| -> Vec<usize> {
            (0..shape.len()).filter(|&axis| keep(scenario.axes[axis].key)).collect()
        };
        let splits_batches = |key: Key| {
            matches!(key.section(), "beam" | "piezo" | "solver" | "run") || key == Key::Device
        };
        let parameters = Grid::new(&shape, axes_where(&|key| !scenario.is_start(key)));
        let carried = scenario.carried_axis().map(|axis| {
            let (pass, values) = (scenario.cells() * repeats, shape[axis]);
            let stride = shape[axis + 1..].iter().product::<usize>() * repeats;
            let among_parameters =
                parameters.stride(parameters.axes.partition_point(|&other| other < axis));
            [
                Carried { first: 0, pass, stride, values },
                Carried {
                    first: passes * pass,
                    pass: parameters.len(),
                    stride: among_parameters,
                    values,
                },
            ]
        });
        let plan = Self {
            parameters,
            passes,
            carried,
            lattice: (scenario.values.flag(Key::Adaptive) || scenario.values.flag(Key::Fast))
                .then(|| Lattice::new(&scenario)),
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

    pub fn is_fast(&self) -> bool {
        self.scenario.values.flag(Key::Fast)
    }

    /// Whether runs may stop at known attractors. Without a free slider the energy would be the only evidence, and a
    /// transient can pass through that. A run that stops does not show that it keeps a limit.
    pub fn stops_at_attractors(&self) -> bool {
        self.is_fast() && self.scenario.values.has_free_slider() && self.scenario.limits.is_empty()
    }

    /// The map's cells, and then those of its way back.
    pub fn cells(&self) -> usize {
        self.passes * self.queue.len()
    }

    /// The instances of those cells, with their repeats.
    pub fn map_instances(&self) -> usize {
        self.cells() * self.repeats
    }

    pub fn pinned_instances(&self) -> usize {
        usize::from(self.scenario.values.flag(Key::ComparePinned)) * self.points()
    }

    fn carried_of(&self, id: usize) -> Option<&Carried> {
        Some(&self.carried.as_ref()?[usize::from(id >= self.map_instances())])
    }

    /// The instance that comes `values` steps after this one along the carried axis, or before it if that is negative.
    fn along(&self, id: usize, values: isize) -> Option<usize> {
        let carried = self.carried_of(id)?;
        let (chain, link) = carried.locate(id);
        let link = link
            .checked_add_signed(values)
            .filter(|&moved| moved < self.passes * carried.values)?;
        Some(carried.instance(chain, link))
    }

    /// The points of `parameters`, and then those of the way back.
    pub fn points(&self) -> usize {
        self.passes * self.parameters.len()
    }

    pub fn is_on_way_back(&self, point: usize) -> bool {
        point >= self.parameters.len()
    }

    /// The cells that share a point.
    pub fn cells_at(&self, point: usize) -> impl Iterator<Item = usize> {
        let pass = usize::from(self.is_on_way_back(point));
        let first = pass * self.scenario.cells() + self.parameters.cell(point);
        (0..self.starts.len()).map(move |start| first + self.starts.cell(start))
    }

    /// The instances of a cell.
    pub fn repeats_of(&self, cell: usize) -> std::ops::Range<usize> {
        cell * self.repeats..(cell + 1) * self.repeats
    }

    /// Puts instances in an order that does not depend on how the axes are written.
    pub fn rank(&self, id: usize) -> Vec<u64> {
        let mut keys = Vec::from_iter(self.scenario.axes.iter().map(|axis| axis.key));
        keys.sort();
        let values = self.values(id);
        keys.into_iter().map(|key| values.get(key).to_bits()).collect()
    }

    /// The pinned twin of an instance of the map.
    pub fn twin_of(&self, id: usize) -> usize {
        let (cell, cells) = (id / self.repeats, self.scenario.cells());
        self.map_instances() + cell / cells * self.parameters.len() + self.parameters.point(cell)
    }

    /// The instances at a point: all starts with their repeats, or else the pinned twin.
    pub fn instances_at(&self, point: usize, pinned: bool) -> Vec<usize> {
        if pinned {
            vec![self.map_instances() + point]
        } else {
            self.cells_at(point).flat_map(|cell| self.repeats_of(cell)).collect()
        }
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

    /// About what the arrays, tables, report and pictures take on disk.
    pub fn output_bytes(&self) -> f64 {
        let cells = self.cells() as f64;
        3e6 + (5 + 8 * Quantity::of(&self.scenario).count()) as f64 * self.count() as f64
            + cells * (16.0 + 8.0 * self.history_len() as f64)
            + 200.0 * self.parameters.len() as f64
    }

    /// Estimates the peak memory where the plan is run for this number of designs at once, on so many lanes: the program
    /// itself, the results of each instance, the histories, the analysis of each parameter point, the snapshots of early
    /// ends, the preludes, and the records and noises. A GPU's batches are not counted.
    pub fn memory_bytes(&self, designs: usize, lanes: usize) -> f64 {
        let early_ends =
            if self.scenario.has_early_ends() { self.count().min(MOST_EARLY_ENDS) } else { 0 };
        7e7 + 100.0 * (designs * self.count()) as f64
            + 8.0 * (self.cells() * self.history_len()) as f64
            + 110.0 * self.parameters.len() as f64
            + 2500.0 * early_ends as f64
            + if self.scenario.has_prelude() {
                3000.0 * (designs * self.count()) as f64
            } else {
                0.0
            }
            + self.scenario.track_bytes(&self.setups()(self.map_instances() - 1), lanes)
    }
}

impl Base for Plan {
    fn size(&self) -> usize {
        self.count()
    }

    fn scenarios(&self) -> Vec<&Scenario> {
        vec![&self.scenario]
    }

    fn values_with(&self, id: usize, overrides: &[(Key, f64)]) -> Values {
        let mut values = self.values(id);
        overrides.iter().for_each(|&(key, value)| values.set(key, value));
        values
    }

    fn setup_from(&self, id: usize, mut values: Values, builder: &mut Builder) -> Setup {
        if !self.scenario.has_early_ends() {
            values.set(Key::UntilSettled, 0.0);
        }
        if id >= self.map_instances() {
            return builder.pinned_at_mid_span(&values);
        }
        let mut setup = builder.repeat(&values, id % self.repeats);
        if !id.is_multiple_of(self.repeats) {
            setup.perturb(&values, id % self.repeats);
        }
        setup
    }

    fn goes_on_from(&self, id: usize) -> Option<usize> {
        self.predecessor(id)
    }
}

impl Instances for Plan {
    fn count(&self) -> usize {
        self.map_instances() + self.pinned_instances()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + Send + '_> {
        let mut builder = Builder::new(&self.scenario);
        Box::new(move |id| self.setup_from(id, self.values(id), &mut builder))
    }

    fn share_one_system(&self) -> bool {
        !self.scenario.varies_system()
    }

    fn shard(&self) -> Shard {
        self.shard
    }

    fn predecessor(&self, id: usize) -> Option<usize> {
        self.along(id, -1)
    }

    fn successor(&self, id: usize) -> Option<usize> {
        self.along(id, 1)
    }

    fn follows_branches(&self) -> bool {
        true
    }

    fn runs_ahead(&self) -> bool {
        self.lattice.is_some()
    }

    fn whole_steps(&self) -> Box<dyn FnMut(usize) -> u64 + '_> {
        let mut builder = Builder::new(&self.scenario);
        Box::new(move |id| builder.steps(&self.values(id)))
    }

    fn may_go_on(&self) -> bool {
        self.shard == Shard::WHOLE
    }

    /// A chain stays in one shard, and so does a portion of an adaptive map.
    fn owns(&self, id: usize) -> bool {
        self.shard == Shard::WHOLE
            || self.shard.owns(match (self.carried_of(id), &self.lattice) {
                (Some(carried), _) => carried.locate(id).0,
                (_, Some(lattice)) if id < self.map_instances() => {
                    lattice.portion(lattice.ranks(id / self.repeats))
                }
                _ => id,
            })
    }

    fn width(&self) -> usize {
        let owned = self.owned_count();
        match (&self.carried, &self.lattice) {
            (Some([carried, _]), _) => owned / (self.passes * carried.values),
            // Adaptive maps run about a sixteenth of their cells.
            (_, Some(lattice)) => {
                (owned / 16).max((owned * lattice.coarse_cells()).div_ceil(self.cells()))
            }
            _ => owned,
        }
    }

    fn queued(&self, turn: usize) -> usize {
        if turn < self.queue.len() * self.repeats {
            self.queue.cell(turn / self.repeats) * self.repeats + turn % self.repeats
        } else {
            turn
        }
    }

    fn history_shape(&self) -> [usize; 2] {
        [self.cells(), self.history_len()]
    }

    /// Repeats and pinned instances have none.
    fn history_row(&self, id: usize) -> Option<usize> {
        (self.history_len() > 0 && id < self.map_instances() && id.is_multiple_of(self.repeats))
            .then_some(id / self.repeats)
    }
}
