//! A design as a config that a person would write: the one that was typed, with the design's values in its units.

use super::document::{Entry, RangeTable, Raw};
use super::numbers::significant;
use super::record::KEPT;
use super::value::Reader;
use super::{Freedom, Key, Plausible, Scenario};

fn literal(raw: &Raw) -> String {
    match raw {
        Raw::Number(value) if *value != 0.0 && !(1e-3..1e15).contains(&value.abs()) => {
            format!("{value:e}")
        }
        Raw::Number(value) => value.to_string(),
        Raw::Text(text) => toml::Value::from(text.as_str()).to_string(),
        Raw::Flag(flag) => flag.to_string(),
        Raw::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(literal)).join(", ")),
        Raw::Table(_) | Raw::Other(_) => String::new(),
    }
}

fn written(kind: &str, table: toml::Table) -> String {
    let lines = table.iter().map(|(name, value)| format!("{name} = {value}\n"));
    format!("\n[[{kind}]]\n{}", String::from_iter(lines))
}

impl Scenario {
    /// A value in one of the units that its key was typed in: the largest that it is not below.
    fn in_typed_unit(&self, key: Key, value: f64, table: &RangeTable) -> Raw {
        let of_config = self.document.entries.iter().find(|entry| entry.name == key.name());
        let reader = Reader { beam_length: Some(self.values.get(Key::Length)) };
        let unit_of = |entry: &Entry| {
            let Raw::Text(text) = &entry.value else { return None };
            let unit = text
                .trim()
                .trim_start_matches(|c: char| c.is_ascii_digit() || "+-−.eE".contains(c))
                .trim();
            let size = reader.quantity(
                &Raw::Text(format!("1 {unit}")),
                key.dimension(),
                super::keys::Range::Any,
            );
            size.ok().filter(|_| !unit.is_empty()).map(|size| (unit.to_owned(), size))
        };
        let mut units = Vec::from_iter(
            [table.field("from"), table.field("to"), of_config]
                .into_iter()
                .flatten()
                .filter_map(unit_of),
        );
        units.sort_by(|a, b| a.1.total_cmp(&b.1));
        let unit = units.iter().rfind(|(_, size)| *size <= value.abs()).or(units.first());
        unit.map_or(Raw::Number(value), |(unit, size)| {
            Raw::Text(format!("{} {unit}", literal(&Raw::Number(significant(value / size, 9)))))
        })
    }

    /// The `[[measured]]` tables with their rows, so that they need no file.
    pub(crate) fn measured_as_typed(&self) -> String {
        self.measured.iter().map(|series| written("measured", series.to_table())).collect()
    }

    /// The text of a design's config, without the search and the measurements. Each value has one of the `remarks`, and each of the
    /// other `changes` has its reason. Where there is a record, it names the folder's copy.
    pub(crate) fn as_typed(
        &self,
        design: &[f64],
        remarks: &[String],
        changes: &[(Key, f64, &str)],
    ) -> String {
        let is_kept = |entry: &&Entry| {
            !entry.value.is_default()
                && !entry.name.starts_with("search.")
                && (entry.name != Key::Devices.name() || self.varies(Key::Device))
        };
        let line = |entry: &Entry| (entry.name.clone(), literal(&entry.value));
        let mut lines = Vec::from_iter(self.document.entries.iter().filter(is_kept).map(line));
        let mut set = |name: &str, text: Option<String>| match (
            lines.iter().position(|line| line.0 == name),
            text,
        ) {
            (Some(place), Some(text)) => lines[place].1 = text,
            (Some(place), None) => drop(lines.remove(place)),
            (None, text) => lines.extend(text.map(|text| (name.to_owned(), text))),
        };
        let varied =
            self.freedoms.iter().zip(design).zip(self.document.tables_of("vary").zip(remarks));
        for ((Freedom { key, .. }, &value), (table, remark)) in varied {
            let tolerance = table.field("tolerance").map(|entry| {
                format!(", to be made within {}", literal(&entry.value).trim_matches('"'))
            });
            let text = format!(
                "{}  # {remark}{}",
                literal(&self.in_typed_unit(*key, value, table)),
                tolerance.unwrap_or_default()
            );
            set(key.name(), (!value.is_nan()).then_some(text));
        }
        for (key, value, reason) in changes {
            let typed = if key.unit().is_empty() {
                Raw::Number(*value)
            } else {
                Raw::Text(format!("{value} {}", key.unit()))
            };
            set(key.name(), Some(format!("{}  # {reason}", literal(&typed))));
        }
        if let Some(record) = &self.record {
            for (name, text) in
                [("record.file", KEPT), ("record.unit", "m/s^2"), ("record.origin", &record.origin)]
            {
                set(name, Some(literal(&Raw::Text(text.to_owned()))));
            }
            set("record.rate", Some(record.rate.to_string()));
            ["record.column", "record.from", "record.to"]
                .into_iter()
                .for_each(|name| set(name, None));
        }

        let mut text = String::new();
        while let Some((section, _)) = lines.first().and_then(|line| line.0.split_once('.')) {
            let prefix = format!("{section}.");
            text += &format!("\n[{section}]\n");
            text.extend(
                lines
                    .extract_if(.., |line| line.0.starts_with(&prefix))
                    .map(|(name, value)| format!("{} = {value}\n", &name[prefix.len()..])),
            );
        }
        let tables = Vec::from_iter(
            self.document
                .tables
                .iter()
                .filter(|table| matches!(table.kind, "axis" | "random" | "limit")),
        );
        // A config without axes has been given one, which lets `basin` run it too.
        if tables.iter().all(|table| table.kind == "limit") {
            let axes = self.axes.iter().filter(|axis| axis.key != Key::Device);
            text.extend(axes.map(|axis| {
                written("axis", Plausible { key: axis.key, values: axis.values.clone() }.to_table())
            }));
        }
        for table in tables {
            text += &format!("\n[[{}]]\n", table.kind);
            text.extend(
                table
                    .fields
                    .iter()
                    .filter(is_kept)
                    .map(line)
                    .map(|(name, value)| format!("{name} = {value}\n")),
            );
        }
        if !self.plausible.is_empty() {
            text += "\n# The devices that a fit left open. `--set ensemble.devices=16` runs a map over 16 of them.";
        }
        text.extend(self.plausible.iter().map(|column| written("plausible", column.to_table())));
        text
    }
}
