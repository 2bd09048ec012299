//! The machine's graphics adapters, and the user's choice among them.

use crate::error::{Error, Result};
use wgpu::DeviceType;

#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub index: usize,
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Discrete cards first and software drivers last.
    pub fn all() -> Vec<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.flags = wgpu::InstanceFlags::empty();
        let instance = wgpu::Instance::new(descriptor.with_env());
        let mut found: Vec<_> =
            pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY))
                .into_iter()
                .map(|handle| (handle.get_info(), handle))
                .collect();
        // On Windows a card shows up under both Vulkan and Direct3D, and is listed once.
        let vulkan: Vec<(u32, u32)> = found
            .iter()
            .filter(|(info, _)| info.backend == wgpu::Backend::Vulkan)
            .map(|(info, _)| (info.vendor, info.device))
            .collect();
        found.retain(|(info, _)| {
            info.backend == wgpu::Backend::Vulkan || !vulkan.contains(&(info.vendor, info.device))
        });
        found.sort_by_key(|(info, _)| match info.device_type {
            DeviceType::DiscreteGpu => 0,
            DeviceType::IntegratedGpu => 1,
            DeviceType::VirtualGpu | DeviceType::Other => 2,
            DeviceType::Cpu => 3,
        });
        found
            .into_iter()
            .enumerate()
            .map(|(index, (info, handle))| Self { index, handle, info })
            .collect()
    }

    /// The adapters that `wishes` name: each an index, a part of a name, or `all`, which leaves
    /// software drivers out unless there is nothing else.
    pub fn select(adapters: &[Self], wishes: &[String]) -> Result<Vec<Self>> {
        let mut chosen = Vec::new();
        for wish in wishes {
            let wanted = wish.trim().to_lowercase();
            let fits = |adapter: &&Self| match wanted.parse::<usize>() {
                Ok(index) => adapter.index == index,
                Err(_) if wanted == "all" => !adapter.is_software() || adapters[0].is_software(),
                Err(_) => !wanted.is_empty() && adapter.info.name.to_lowercase().contains(&wanted),
            };
            let before = chosen.len();
            chosen.extend(adapters.iter().filter(fits).cloned());
            if chosen.len() == before {
                let known: String =
                    adapters.iter().map(|a| format!("\n  {}: {}", a.index, a.name())).collect();
                let known = if known.is_empty() { " none" } else { &known };
                return Err(Error::input(format!(
                    "--device {wish}: no such adapter. This machine has{known}"
                )));
            }
        }
        Ok(chosen)
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    pub fn name(&self) -> String {
        let kind = match self.info.device_type {
            DeviceType::DiscreteGpu => "discrete",
            DeviceType::IntegratedGpu => "integrated",
            DeviceType::VirtualGpu => "virtual",
            DeviceType::Cpu => "software",
            DeviceType::Other => "unknown kind",
        };
        format!("{} [{:?}, {kind}]", self.info.name, self.info.backend)
    }

    pub fn driver(&self) -> String {
        format!("{} {}", self.info.driver, self.info.driver_info).trim().to_owned()
    }
}
