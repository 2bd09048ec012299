//! Sizes well above real use. Beyond them a run is refused before anything is allocated.

use super::number;
use crate::error::{Error, Result};

pub(super) const CONFIG_BYTES: u64 = 16 << 20;
pub(crate) const AXES: usize = 4;
pub(super) const AXIS_VALUES: u64 = 10_000_000;
pub(super) const INSTANCE_STEPS: f64 = 1e11;
pub(crate) const INSTANCES: f64 = 5e7;
pub(crate) const TOTAL_STEPS: f64 = 1e15;
pub(crate) const OUTPUT_BYTES: f64 = 2e10;

pub(crate) fn check(what: &str, asked: f64, limit: f64, fix: &str) -> Result<()> {
    if asked > limit {
        return Err(Error::input(format!(
            "the config asks for {} {what}, and the limit is {}; {fix}",
            number(asked),
            number(limit)
        )));
    }
    Ok(())
}
