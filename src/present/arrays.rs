//! Every array of a map, with its name, shape, type, unit and meaning.

use crate::analysis::{Kind, Map};
use crate::config::Key;
use crate::ensemble::{Instances, Plan, Quantity, Type};
use crate::model::used_coordinates;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// An array's entry in `run.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    #[serde(rename = "type")]
    pub kind: Type,
    pub unit: String,
    pub meaning: String,
    /// The key of an axis, or a word such as `repeat`.
    pub dimensions: Vec<String>,
    pub shape: Vec<usize>,
}

type Values<'a> = Box<dyn Iterator<Item = f64> + 'a>;

pub(crate) struct Array<'a> {
    pub name: String,
    pub description: Description,
    /// In C order, each made only when it is taken.
    pub values: Values<'a>,
    /// Whether it comes from the analysis, and so may change while the results do not.
    pub derived: bool,
}

/// The name and the length of each dimension.
type Dimensions = Vec<(&'static str, usize)>;

/// Type, unit and meaning.
type Nature<'a> = (Type, &'a str, &'a str);

fn array<'a>(
    name: &str,
    (kind, unit, meaning): Nature,
    dimensions: Dimensions,
    values: impl Iterator<Item = f64> + 'a,
) -> Array<'a> {
    let (dimensions, shape) =
        dimensions.into_iter().map(|(name, len)| (name.to_owned(), len)).unzip();
    let (unit, meaning) = (unit.to_owned(), meaning.to_owned());
    let description = Description { kind, unit, meaning, dimensions, shape };
    Array { name: name.to_owned(), description, values: Box::new(values), derived: false }
}

fn map_dimensions(plan: &Plan, last: Option<(&'static str, usize)>) -> Dimensions {
    plan.scenario.axes.iter().map(|axis| (axis.key.name(), axis.len())).chain(last).collect()
}

/// One of the arrays into which the values of a plan's instances go.
pub(crate) struct Part {
    pub name: String,
    dimensions: Dimensions,
    pub instances: std::iter::StepBy<Range<usize>>,
    /// What the array's meaning ends with.
    remark: &'static str,
}

impl Part {
    /// `name` for the first repeat, `name_repeats` for all, and `pinned_name`.
    pub fn all(plan: &Plan, name: &str) -> Vec<Self> {
        let cells = 0..plan.map_instances();
        let mut parts = vec![Self {
            name: name.to_owned(),
            dimensions: map_dimensions(plan, None),
            instances: cells.clone().step_by(plan.repeats),
            remark: "",
        }];
        if plan.repeats > 1 {
            parts.push(Self {
                name: format!("{name}_repeats"),
                dimensions: map_dimensions(plan, Some(("repeat", plan.repeats))),
                instances: cells.step_by(1),
                remark: "; of each repeat",
            });
        }
        if plan.pinned_instances() > 0 {
            let all = map_dimensions(plan, None);
            parts.push(Self {
                name: format!("pinned_{name}"),
                dimensions: plan.parameters.axes.iter().map(|&axis| all[axis]).collect(),
                instances: (plan.map_instances()..plan.count()).step_by(1),
                remark: "; of the slider pinned at mid-span",
            });
        }
        parts
    }

    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.1).collect()
    }

    fn array<'a>(self, nature: Nature, value: impl Fn(usize) -> f64 + 'a) -> Array<'a> {
        let nature = (nature.0, nature.1, &*format!("{}{}", nature.2, self.remark));
        array(&self.name, nature, self.dimensions, self.instances.map(value))
    }
}

pub(crate) const DEVICE: &str = "device";
pub(crate) const HISTORY: &str = "history";

pub(crate) fn of(map: &Map) -> Vec<Array<'_>> {
    let mut arrays = computed(map);
    arrays.extend(analysed(map).into_iter().map(|array| Array { derived: true, ..array }));
    arrays
}

fn computed(map: &Map) -> Vec<Array<'_>> {
    let (Map { plan, results, .. }, mut arrays) = (map, Vec::new());
    for (index, axis) in plan.scenario.axes.iter().enumerate() {
        let nature = (Type::F64, axis.key.unit(), &*format!("The values of {}", axis.key.name()));
        let (along, values) = (vec![(axis.key.name(), axis.len())], axis.values.iter().copied());
        arrays.push(array(&format!("axis_{index}"), nature, along, values));
    }
    for &quantity in Quantity::ALL {
        let about = quantity.about();
        arrays.extend(Part::all(plan, about.name).into_iter().map(|part| {
            part.array((about.kind, about.unit, about.meaning), move |id| results.get(quantity, id))
        }));
    }
    if results.work.devices.len() > 1 {
        let nature = (Type::I16, "", "The place in `devices` of the device that finished the cell");
        let parts = Part::all(plan, DEVICE).into_iter();
        arrays.extend(parts.map(|part| part.array(nature, |id| results.device[id].into())));
    }
    if plan.history_len() > 0 {
        let time = ("time", plan.history_len());
        let nature = (Type::F64, "", "The slider's position x/ℓ over time");
        let values = results.history.iter().copied();
        arrays.push(array(HISTORY, nature, map_dimensions(plan, Some(time)), values));
        let nature = (Type::F64, "s", "The times of the history");
        arrays.push(array("history_time", nature, vec![time], plan.history_times().into_iter()));
    }
    if !plan.scenario.draws.is_empty() {
        arrays.push(starts(plan));
    }
    arrays
}

fn starts(plan: &Plan) -> Array<'_> {
    let scenario = &plan.scenario;
    let modes = scenario.axis_of(Key::Modes).map_or(scenario.values.get(Key::Modes), |axis| {
        scenario.axes[axis].values.iter().copied().fold(1.0, f64::max)
    });
    let (coordinates, mut setups) = (used_coordinates(modes as usize), plan.setups());
    let dimensions = vec![("cell", scenario.cells()), ("state", 2 * coordinates.clone().count())];
    let rows = (0..scenario.cells()).flat_map(move |cell| {
        let setup = setups(cell * plan.repeats);
        let values = [setup.state.q, setup.state.u]
            .map(|vector| coordinates.clone().map(move |index| vector[index]));
        values.into_iter().flatten().map(move |value| if setup.refused { f64::NAN } else { value })
    });
    array("starts", (Type::F64, "", "Each cell's random start: q, then u, in SI"), dimensions, rows)
}

fn analysed(map: &Map) -> Vec<Array<'_>> {
    let (plan, labels) = (&map.plan, &map.attractors.labels);
    // The pinned instances are a yardstick, and have no labels.
    let labelled = Part::all(plan, "attractor").into_iter().take(plan.repeats.min(2));
    let nature = (Type::I32, "", "The label of the attractor, from 0; -1 where there is none");
    let mut arrays =
        Vec::from_iter(labelled.map(|part| part.array(nature, |id| labels[id].into())));
    let (kinds, nature) = (&map.attractors.kinds, (Type::U8, "", Kind::MEANING));
    let parts = Part::all(plan, "kind").into_iter();
    arrays.extend(parts.map(|part| part.array(nature, |id| f64::from(kinds[id] as u8))));
    if let Some(shares) = &map.probabilities {
        let nature = (Type::F64, "", "The share of a cell's repeats with its commonest outcome");
        let dimensions = map_dimensions(plan, None);
        arrays.push(array("probability", nature, dimensions, shares.iter().copied()));
    }
    arrays
}
