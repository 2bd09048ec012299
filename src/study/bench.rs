//! This machine's speed on the paper's map, as a block to paste into a report.

use crate::config::{Scenario, presets};
use crate::engine::gpu::{Gpu, Survey};
use crate::engine::simd::SimdLevel;
use crate::engine::{Hardware, Request};
use crate::ensemble::{Instances, Plan, Shard, steps_per_second};
use crate::error::Result;
use crate::monitor::{Monitor, duration};
use std::time::Duration;

/// For all measurements together.
const BUDGET: Duration = Duration::from_secs(16);

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    model.map_or("unknown processor", |model| model.1.trim()).to_owned()
}

pub(crate) fn bench(request: &Request, monitor: &Monitor) -> Result<Vec<String>> {
    let paper = presets::text("paper-basin-map")?;
    let map = Plan::new(Scenario::from_toml(paper, &[])?, Shard::WHOLE)?;
    let large = Plan::new(
        Scenario::from_toml(paper, &["axis.0.count=1024", "axis.1.count=1024"])?,
        Shard::WHOLE,
    )?;
    let (level, threads) = (SimdLevel::choose(request.simd.as_deref())?, request.threads());

    let mut rows =
        vec![("reference (f64), 1 thread".to_owned(), Ok(Hardware::Reference { threads: 1 }))];
    for threads in [1].into_iter().chain((threads > 1).then_some(threads)) {
        rows.push((
            format!(
                "cpu ({}), {threads} thread{}",
                level.name,
                if threads == 1 { "" } else { "s" }
            ),
            Ok(Hardware::Cpu { level, threads }),
        ));
    }
    let adapters = Survey::take().select(&request.devices)?;
    for adapter in &adapters {
        let note =
            if adapter.is_software() { ": runs on the CPU, not a GPU measurement" } else { "" };
        rows.push((
            format!("{}, {}{note}", adapter.name(), adapter.details()),
            Gpu::open(adapter).map(|gpu| Hardware::Gpus(vec![gpu])),
        ));
    }

    let mut lines = vec![
        format!(
            "beamslider {} on {} {}, {}",
            env!("CARGO_PKG_VERSION"),
            std::env::consts::OS,
            std::env::consts::ARCH,
            processor()
        ),
        format!(
            "Nominal model, 5 modes, 4 sweeps. The paper's map has {} instances of 40 s.",
            map.count()
        ),
        String::new(),
        "| Engine | Steps/s, full batches | The paper's map, projected |".to_owned(),
        "| --- | --- | --- |".to_owned(),
    ];
    let time = BUDGET / (2 * rows.len() as u32);
    for (name, hardware) in &rows {
        monitor.note(format!("measuring {name}"));
        let measured = hardware.clone().and_then(|hardware| {
            let rate = |plan| steps_per_second(plan, &hardware, time, monitor.cancel_flag());
            let (full, own) = (rate(&large)?, rate(&map)?);
            Ok(format!("{full:.2e} | {}", duration(map.mean_steps() * map.count() as f64 / own)))
        });
        lines.push(format!(
            "| {name} | {} |",
            measured.unwrap_or_else(|error| format!("failed | {error}"))
        ));
    }
    if adapters.is_empty() {
        lines.push("\nNo GPU adapter was found.".to_owned());
    }
    Ok(lines)
}
