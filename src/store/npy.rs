//! `.npy` files, whole or row by row, and CSV tables.

use super::{Folder, Manifest, Staged};
use crate::error::{Error, Result};
use ndarray::{ArrayD, ArrayViewD};
use ndarray_npy::npy::header::{Header, Layout};
use ndarray_npy::{ReadNpyExt, ReadableElement, WritableElement, WriteNpyExt};
use std::io::{self, Seek, Write};
use std::path::Path;

/// Writes `name.npy` from values in C order.
pub(crate) fn write<T: WritableElement>(
    folder: &mut Folder,
    name: &str,
    shape: &[usize],
    values: &[T],
) -> Result<()> {
    folder.write(&format!("{name}.npy"), |file| {
        ArrayViewD::from_shape(shape, values)
            .map_err(io::Error::other)?
            .write_npy(file)
            .map_err(io::Error::other)
    })
}

/// Reads `name.npy`, which must have the checksum in the manifest and this shape.
pub(super) fn read<T: ReadableElement + Copy>(
    folder: &Path,
    manifest: &Manifest,
    name: &str,
    shape: &[usize],
) -> Result<Vec<T>> {
    let name = format!("{name}.npy");
    let path = folder.join(&name);
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::input(format!("{} is damaged or missing ({cause})", path.display()))
    };
    let bytes = std::fs::read(&path).map_err(|error| damaged(&error))?;
    if manifest.files.get(&name) != Some(&crc32fast::hash(&bytes)) {
        return Err(damaged(&"its checksum is not the one in run.json"));
    }
    let array = ArrayD::<T>::read_npy(&bytes[..]).map_err(|error| damaged(&error))?;
    if array.shape() != shape {
        return Err(damaged(&"its shape does not fit the config in run.json"));
    }
    Ok(array.iter().copied().collect())
}

/// Writes `name.csv`, with a row for each call of the closure that `rows` is given.
pub(crate) fn write_table(
    folder: &mut Folder,
    name: &str,
    header: &[String],
    rows: impl FnOnce(&mut dyn FnMut(&[Cell]) -> io::Result<()>) -> io::Result<()>,
) -> Result<()> {
    folder.write(&format!("{name}.csv"), |file| {
        let mut table = csv::Writer::from_writer(file);
        table.write_record(header)?;
        rows(&mut |row| Ok(table.serialize(row)?))?;
        table.flush()
    })
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    Number(f64),
    Whole(i64),
    Word(&'static str),
}

/// An array of f64 that goes to disk row by row.
pub(crate) struct Rows {
    file: Staged,
    /// The rows so far, then the shape of one.
    shape: Vec<usize>,
    header_bytes: usize,
}

impl Rows {
    pub fn create(folder: &mut Folder, name: &str, row_shape: &[usize]) -> Result<Self> {
        let mut rows = Self {
            file: folder.stage(&format!("{name}.npy"))?,
            shape: [&[0], row_shape].concat(),
            header_bytes: 0,
        };
        rows.header_bytes = rows.write_header()?;
        Ok(rows)
    }

    fn write_header(&mut self) -> Result<usize> {
        let header = Header {
            type_descriptor: f64::type_descriptor(),
            layout: Layout::Standard,
            shape: self.shape.clone(),
        };
        let bytes = header.to_bytes().map_err(|error| Error::failure(error.to_string()))?;
        self.file.write(|file| file.rewind().and_then(|()| file.write_all(&bytes)))?;
        Ok(bytes.len())
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = f64>) -> Result<()> {
        self.shape[0] += 1;
        self.file.write(|file| {
            row.into_iter().try_for_each(|value| file.write_all(&value.to_ne_bytes()))
        })
    }

    /// Headers are padded to 64 bytes, which leaves room for any number of rows.
    pub fn finish(mut self, folder: &mut Folder) -> Result<()> {
        if self.write_header()? != self.header_bytes {
            return Err(Error::failure("an array's header outgrew its room"));
        }
        folder.commit(self.file)
    }
}
