//! The tasks that ask about this machine: what it has, how fast that is, and whether it is right.

mod bench;
mod verify;

pub(crate) use bench::bench;
pub(crate) use verify::verify;

use crate::engine::Request;
use crate::engine::gpu::Survey;
use crate::engine::simd::SimdLevel;
use crate::present::machine::Inventory;

pub(crate) fn devices() -> Inventory {
    let survey = Survey::take();
    Inventory {
        adapters: survey
            .adapters
            .iter()
            .map(|adapter| format!("{}, {}", adapter.name(), adapter.details()))
            .collect(),
        has_card: survey.has_card(),
        obstacles: survey.hidden.into_iter().chain(survey.missing_driver).collect(),
        threads: Request::default().threads(),
        simd_levels: SimdLevel::available().iter().map(|level| level.name).collect(),
    }
}
