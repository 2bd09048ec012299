//! A scenario as a config again, with every value that is in force.

use super::keys::{Key, STAND_INS, ValueType, WHOLE_STATE};
use super::record::KEPT;
use super::{Plausible, Scenario, Series, Values};
use toml::{Table, Value};

pub(super) fn toml_value(key: Key, value: f64) -> Value {
    match key.kind() {
        ValueType::Number(..) => Value::Float(value),
        ValueType::Whole(..) => Value::Integer(value as i64),
        ValueType::Flag => Value::Boolean(value == 1.0),
        ValueType::Choice(choices) => choices[value as usize].into(),
    }
}

impl Scenario {
    /// Whether the config gives a key, as a value or as a range.
    pub(super) fn mentions(&self, key: Key) -> bool {
        self.values.given(key).is_some() || self.varies(key)
    }

    pub(crate) fn varies(&self, key: Key) -> bool {
        self.axis_of(key).is_some()
            || self.draws.iter().any(|draw| draw.key == key)
            || (self.plausible.iter().any(|column| column.key == key)
                && self.axis_of(Key::Device).is_some())
    }

    /// Whether a key varies, or follows from one that does.
    pub(crate) fn varies_in_effect(&self, key: Key) -> bool {
        let mut sources =
            STAND_INS.iter().filter(|stand_in| stand_in.twin == key && self.mentions(stand_in.key));
        self.varies(key)
            || sources.any(|stand_in| !self.is_converted(stand_in.key, Self::varies))
            || key == Key::ContactThickness && !self.mentions(key) && self.varies(Key::Thickness)
    }

    pub(super) fn mentions_section(&self, section: &str) -> bool {
        Key::ALL.iter().any(|&key| self.mentions(key) && key.section() == section)
    }

    /// Whether a key takes several values in some task: in a map's cells, or in a search's or a fit's designs.
    fn has_range(&self, key: Key) -> bool {
        self.varies(key) || self.freedoms.iter().any(|freedom| freedom.key == key)
    }

    /// Whether a stand-in such as `beam.width` gives its twin, `beam.mass`, one value while the keys that `changes`
    /// names change. The resolved config then has the twin alone.
    fn is_converted(&self, key: Key, changes: fn(&Self, Key) -> bool) -> bool {
        let mut matching = STAND_INS.iter().filter(|stand_in| stand_in.key == key);
        matching.any(|stand_in| {
            !changes(self, key) && stand_in.through.iter().all(|&other| !changes(self, other))
        })
    }

    /// Whether a key belongs to something that the device or its excitation does not have.
    pub(super) fn lacks_part_of(&self, key: Key) -> bool {
        let is_of_the_slider = matches!(key.section(), "slider" | "contact");
        key.rival().is_none() && self.is_superseded(key)
            || is_of_the_slider && !self.values.flag(Key::Present)
    }

    /// Whether another key takes the place of this one's nominal value.
    fn is_superseded(&self, key: Key) -> bool {
        let is_set = |key| self.mentions(key) || self.has_range(key);
        match key {
            _ if matches!(key.section(), "piezo" | "coil" | "noise")
                && !self.mentions_section(key.section()) =>
            {
                true
            }
            _ if key.section() == "search" => self.freedoms.is_empty(),
            _ if key.is_of_a_prelude() => !self.has_prelude(),
            _ if key.section() == "record" => self.record.is_none(),
            _ if key.section() == "excitation" && !self.has_tone() => true,
            Key::Load => !self.has_circuit() || self.has_battery(),
            Key::Rectifier | Key::DiodeDrop => !self.has_rectifier(),
            Key::Storage => !self.has_rectifier() || self.has_battery(),
            Key::StopRestitution => !self.has_stops(),
            Key::Permittivity => is_set(Key::Capacitance),
            Key::BeamMass | Key::ClearanceRatio => STAND_INS.iter().any(|stand_in| {
                stand_in.twin == key
                    && is_set(stand_in.key)
                    && !self.is_converted(stand_in.key, Self::has_range)
            }),
            Key::Amplitude => is_set(Key::Acceleration),
            Key::StepsPerPeriod => is_set(Key::TimeStep),
            Key::ContactThickness => self.has_range(Key::Thickness),
            // If the nominal thickness were written, it would count as given, and the contact thickness would follow it.
            Key::Thickness => self.has_range(Key::Thickness),
            Key::Position => is_set(Key::X) || self.whole_state[0].is_some(),
            Key::MaxSweeps => !self.mentions(Key::Tolerance),
            Key::Accuracy => !self.mentions(Key::Converge),
            Key::Samples | Key::Sample => self.draws.is_empty(),
            _ => false,
        }
    }

    /// The content of `resolved.toml`. Read beside the folder's copy of the record, it gives the same scenario.
    pub(crate) fn resolved(&self) -> Table {
        let mut root = Table::new();
        let mut insert = |name: &str, value: Value| {
            let (section, name) = name.split_once('.').unwrap_or_default();
            if let Value::Table(section) = root.entry(section).or_insert(Table::new().into()) {
                section.insert(name.to_owned(), value);
            }
        };
        for &key in Key::ALL {
            let value = self.values.get(key);
            if self.is_converted(key, Self::has_range) {
                continue;
            }
            if self.values.given(key).is_some() || !(value.is_nan() || self.is_superseded(key)) {
                insert(key.name(), toml_value(key, value));
            }
        }
        for (name, state) in WHOLE_STATE.iter().zip(&self.whole_state) {
            if let Some(state) = state {
                insert(name, state.clone().into());
            }
        }
        if !self.prelude_set.is_empty() {
            let pair = |&(key, value): &(Key, f64)| (key.name().to_owned(), toml_value(key, value));
            insert("prelude.set", Value::Table(self.prelude_set.iter().map(pair).collect()));
        }
        if let Some(record) = &self.record {
            insert("record.file", KEPT.into());
            insert("record.unit", "m/s^2".into());
            insert("record.origin", record.origin.clone().into());
        }
        let table = |key: Key, fields: Vec<(&str, Value)>| {
            let fields = fields.into_iter().chain([("parameter", key.name().into())]);
            Value::Table(fields.map(|(name, value)| (name.to_owned(), value)).collect())
        };
        let axes =
            self.axes.iter().filter(|axis| !matches!(axis.key, Key::Sample | Key::Device)).map(
                |axis| {
                    let at = |index: usize| toml_value(axis.key, axis.values[index]);
                    let mut fields = if axis.even {
                        vec![
                            ("from", at(0)),
                            ("to", at(axis.len() - 1)),
                            ("count", Value::Integer(axis.len() as i64)),
                        ]
                    } else {
                        vec![("values", Value::Array((0..axis.len()).map(at).collect()))]
                    };
                    fields.extend(axis.log.then(|| ("scale", "log".into())));
                    fields.extend(
                        ["carry", "and_back"]
                            .map(|name| (name, true.into()))
                            .into_iter()
                            .take(axis.passes),
                    );
                    table(axis.key, fields)
                },
            );
        let draws = self.draws.iter().map(|draw| {
            table(draw.key, vec![("from", draw.ends[0].into()), ("to", draw.ends[1].into())])
        });
        let freedoms = self.freedoms.iter().map(|freedom| {
            let scale = if freedom.log { "log" } else { "linear" };
            let mut fields = vec![
                ("from", freedom.ends[0].into()),
                ("to", freedom.ends[1].into()),
                ("scale", scale.into()),
            ];
            fields.extend(freedom.tolerance.map(|tolerance| ("tolerance", tolerance.to_value())));
            table(freedom.key, fields)
        });
        let limits = self.limits.iter().map(|limit| {
            let fields = [("quantity", limit.quantity.into()), (limit.side(), limit.bound.into())];
            Value::Table(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
        });
        for (name, tables) in [
            ("axis", axes.collect::<Vec<_>>()),
            ("random", draws.collect()),
            ("vary", freedoms.collect()),
            ("limit", limits.collect()),
            ("measured", self.measured.iter().map(Series::to_table).map(Value::Table).collect()),
            (
                "plausible",
                self.plausible.iter().map(Plausible::to_table).map(Value::Table).collect(),
            ),
        ] {
            if !tables.is_empty() {
                root.insert(name.to_owned(), Value::Array(tables));
            }
        }
        root
    }

    pub(crate) fn measured_difference(&self, other: &Self) -> Option<String> {
        let [ours, theirs] =
            [self, other].map(|scenario| scenario.measured.iter().map(Series::to_table));
        ours.ne(theirs).then(|| "the measurements differ".to_owned())
    }

    /// The scenario of one cell with these values, without the keys that only say which cells a map has and how it is judged.
    pub(crate) fn of_cell(&self, mut values: Values) -> Self {
        let given = values.clone();
        for &key in Key::ALL {
            values.set(key, if self.acts_on_a_cell(key) { given.get(key) } else { f64::NAN });
        }
        if !self.has_tone() {
            values.set(Key::Amplitude, f64::NAN);
        }
        Self { values, axes: Vec::new(), limits: Vec::new(), ..self.clone() }
    }

    /// Whether a key can change the arrays of one instance. A history cuts its legs, and the number of repeats sets the phases of a prelude.
    pub(crate) fn acts_on_a_cell(&self, key: Key) -> bool {
        match key {
            Key::History => true,
            Key::Repeats => self.has_prelude(),
            Key::Samples | Key::Devices | Key::Device | Key::Accuracy => false,
            _ => key.acts_on_a_run() && !key.is_of_a_map(),
        }
    }

    /// The first setting that changes the computed numbers and differs from `other`'s, in words.
    /// The settings of a search count only if `for_search` is true.
    pub(crate) fn difference_from(&self, other: &Self, for_search: bool) -> Option<String> {
        let shown = |key: Key, value: f64| match key.kind() {
            _ if value.is_nan() => "not set".to_owned(),
            ValueType::Flag | ValueType::Choice(_) => toml_value(key, value).to_string(),
            _ => value.to_string(),
        };
        let mut keys = Key::ALL.iter().filter(|key| {
            !key.is_of_the_presentation() && (for_search || key.section() != "search")
        });
        // Earlier releases stored the twin alone, also where a search varies what it follows from.
        let is_told_by_twin = |key: Key| {
            let is_strict = for_search && other.values.given(key).is_some();
            self.is_converted(key, if is_strict { Self::has_range } else { Self::varies })
        };
        let differs = |key: &&Key| {
            self.values.get(**key).to_bits() != other.values.get(**key).to_bits()
                && !self.varies(**key)
                && !is_told_by_twin(**key)
        };
        let has_other_contact = match [self, other].map(|side| side.mentions(Key::ContactThickness))
        {
            [true, false] if for_search => self.has_range(Key::Thickness),
            [ours, theirs] => ours != theirs && self.varies(Key::Thickness),
        };
        let has_same_record = match (&self.record, &other.record) {
            (Some(ours), Some(theirs)) => ours.is_like(theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        };
        if !has_same_record {
            Some("the record has other samples".to_owned())
        } else if self.has_tone() != other.has_tone() {
            Some("only one of the two has a tone".to_owned())
        } else if self.axes != other.axes || self.draws != other.draws {
            let mut pairs = self.axes.iter().zip(&other.axes);
            Some(match pairs.find(|(ours, theirs)| ours != theirs) {
                Some((axis, _)) => format!("the axis {} differs", axis.key.name()),
                None => "the axes or the random ranges differ".to_owned(),
            })
        } else if self.axis_of(Key::Device).is_some() && self.plausible != other.plausible {
            Some("the [[plausible]] devices differ".to_owned())
        } else if for_search && self.freedoms != other.freedoms {
            Some("the [[vary]] ranges differ".to_owned())
        } else if self.limits != other.limits && (for_search || self.limits.is_empty()) {
            // A map can be judged by other limits, but without any it would keep the files of the old ones.
            Some("the limits differ".to_owned())
        } else if self.whole_state != other.whole_state {
            Some("initial.q or initial.u differs".to_owned())
        } else if self.prelude_set != other.prelude_set {
            Some("prelude.set differs".to_owned())
        } else if has_other_contact {
            Some("beam.contact_thickness differs".to_owned())
        } else {
            let key = *keys.find(differs)?;
            Some(format!(
                "{} is {} here and {} there",
                key.name(),
                shown(key, self.values.get(key)),
                shown(key, other.values.get(key))
            ))
        }
    }
}
