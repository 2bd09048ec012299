use crate::engine::Request;
use crate::engine::gpu::Survey;
use crate::engine::simd::SimdLevel;
use crate::study::hardware::no_hardware;

pub(super) fn run() -> Vec<String> {
    let survey = Survey::take();
    let heading = if survey.adapters.is_empty() { "GPU adapters: none" } else { "GPU adapters:" };
    let mut lines = vec![heading.to_owned()];
    for (index, adapter) in survey.adapters.iter().enumerate() {
        lines.push(format!("  {index}: {}, {}", adapter.name(), adapter.details()));
    }
    lines.extend(survey.hidden.iter().chain(&survey.missing_driver).cloned());
    let levels = Vec::from_iter(SimdLevel::available().iter().map(|level| level.name)).join(", ");
    let threads = Request::default().threads();
    lines.push(format!("CPU: {threads} threads, SIMD levels {levels} (the first is used)"));
    lines.push(match no_hardware(&survey) {
        Some(_) => "auto picks the cpu, because there is no hardware adapter".to_owned(),
        None => {
            "auto picks the cpu for a small job, and else measures it against adapter 0".to_owned()
        }
    });
    lines
}
