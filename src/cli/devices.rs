use crate::engine::Request;
use crate::engine::gpu::Adapter;
use crate::engine::simd::SimdLevel;

pub(super) fn run() -> Vec<String> {
    let (adapters, request) = (Adapter::all(), Request::default());
    let mut lines =
        vec![if adapters.is_empty() { "GPU adapters: none" } else { "GPU adapters:" }.to_owned()];
    lines.extend(
        adapters.iter().map(|adapter| {
            format!("  {}: {}, {}", adapter.index, adapter.name(), adapter.driver())
        }),
    );
    let levels: Vec<&str> = SimdLevel::available().iter().map(|level| level.name).collect();
    lines.push(format!(
        "CPU: {} threads, SIMD levels {} (the first is used)",
        request.threads(),
        levels.join(", ")
    ));
    lines.push(
        match request.reason_for_cpu(adapters.first().map(Adapter::is_software), usize::MAX) {
            Some(reason) => format!("auto picks the cpu, because {reason}"),
            None => format!(
                "auto picks adapter 0 for {} instances or more, and the cpu for fewer",
                request.least_for_gpu()
            ),
        },
    );
    lines
}
