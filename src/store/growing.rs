//! Arrays and a table that go to disk part by part, since they may not fit in memory.

use super::npy::GrowingArray;
use super::run_folder::RunFolder;
use super::staged::Staged;
use crate::error::Result;
use crate::present::{NamedArray, Table};

pub(crate) struct GrowingFiles {
    arrays: Vec<GrowingArray>,
    table: Option<Staged>,
}

impl GrowingFiles {
    /// Begins the files with their first parts, which may have no rows.
    pub fn begin(
        run: &mut RunFolder,
        arrays: Vec<NamedArray>,
        table: Option<Table>,
    ) -> Result<Self> {
        let arrays = arrays.into_iter().map(|array| GrowingArray::begin(&mut run.folder, array));
        let arrays = arrays.collect::<Result<_>>()?;
        let begin_table = |table: Table| {
            let mut file = run.folder.stage(&format!("{}.csv", table.name))?;
            file.write(|sink| table.write_csv(sink)).map(|()| file)
        };
        Ok(Self { arrays, table: table.map(begin_table).transpose()? })
    }

    /// Adds further rows to the same arrays, and to the table if it has a file.
    pub fn append(&mut self, arrays: Vec<NamedArray>, table: Table) -> Result<()> {
        self.arrays.iter_mut().zip(arrays).try_for_each(|(file, array)| file.append(array))?;
        self.table
            .as_mut()
            .map_or(Ok(()), |file| file.write(|sink| table.without_header().write_csv(sink)))
    }

    pub fn finish(self, run: &mut RunFolder) -> Result<()> {
        for array in self.arrays {
            let (name, description) = array.finish(&mut run.folder)?;
            run.manifest.arrays.insert(name, description);
        }
        self.table.map_or(Ok(()), |table| run.folder.commit(table))
    }
}
