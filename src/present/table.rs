//! A table, and how it becomes CSV.

use std::io::{self, Write};

#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
pub(super) enum Cell {
    Number(f64),
    Whole(i64),
    Word(&'static str),
}

enum Content<'a> {
    /// Each row is made only when it is taken.
    Rows { header: Vec<String>, rows: Box<dyn Iterator<Item = Vec<Cell>> + 'a> },
    /// The text of a CSV file that a folder holds.
    Stored(&'a str),
}

pub(crate) struct Table<'a> {
    pub name: String,
    content: Content<'a>,
}

impl<'a> Table<'a> {
    pub(super) fn new(
        name: &str,
        header: impl IntoIterator<Item = impl Into<String>>,
        rows: impl Iterator<Item = Vec<Cell>> + 'a,
    ) -> Self {
        let header = header.into_iter().map(Into::into).collect();
        Self { name: name.to_owned(), content: Content::Rows { header, rows: Box::new(rows) } }
    }

    pub fn stored(name: &str, csv: &'a str) -> Self {
        Self { name: name.to_owned(), content: Content::Stored(csv) }
    }

    /// Leaves the header out, for rows that go to the end of a file.
    pub fn without_header(mut self) -> Self {
        if let Content::Rows { header, .. } = &mut self.content {
            header.clear();
        }
        self
    }

    pub fn write_csv(self, mut sink: impl Write) -> io::Result<()> {
        match self.content {
            Content::Stored(csv) => sink.write_all(csv.as_bytes()),
            Content::Rows { header, mut rows } => {
                let mut table = csv::Writer::from_writer(sink);
                if !header.is_empty() {
                    table.write_record(&header)?;
                }
                rows.try_for_each(|row| table.serialize(row))?;
                table.flush()
            }
        }
    }
}
