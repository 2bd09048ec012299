//! Where the files that a config names are looked for.

use super::origins::Origin;
use crate::input;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) const MOST_BYTES: u64 = 2 << 30;

#[derive(Clone, Debug, Default)]
pub(super) struct Places {
    /// The folder of the config.
    pub base: PathBuf,
    /// The bytes that stand for the files of these names.
    pub attached: BTreeMap<String, Arc<[u8]>>,
}

impl Places {
    /// A file that `--set` names may also lie in the current folder.
    pub fn path_of(&self, name: &str, origin: &Origin) -> PathBuf {
        Some(self.base.join(name))
            .filter(|beside| !origin.is_override() || beside.exists())
            .unwrap_or(name.into())
    }

    /// A file that a preset names is built in, for where there is none of that name.
    pub fn read(&self, name: &str, origin: &Origin) -> Result<Cow<'_, [u8]>, String> {
        let path = self.path_of(name, origin);
        match (self.attached.get(name), super::presets::file(name)) {
            (Some(bytes), _) => Ok(Cow::from(&bytes[..])),
            (_, Some(bytes)) if !path.exists() => Ok(bytes.into()),
            _ => input::read_file(&path, MOST_BYTES)
                .map(Cow::from)
                .map_err(|cause| format!("cannot read {}: {cause}", path.display())),
        }
    }
}
