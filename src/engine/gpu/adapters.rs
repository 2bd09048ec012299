//! The machine's graphics adapters, and the user's choice among them.

use super::drivers;
use super::visible::{self, Card, NVIDIA, VARIABLE};
use crate::error::{Error, Result};
use wgpu::DeviceType;

#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    /// Its place among the adapters that look exactly like it.
    twin: usize,
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Discrete cards first and software drivers last, whether or not they may be used.
    fn all() -> Vec<Self> {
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
        let mut adapters = Vec::<Self>::new();
        for (info, handle) in found {
            let twin = adapters.iter().filter(|other| other.info == info).count();
            adapters.push(Self { twin, handle, info });
        }
        adapters
    }

    /// The same adapter from a new enumeration. Direct3D 12 hands a lost device out again otherwise.
    pub(super) fn anew(&self) -> Result<Self> {
        let same = Self::all()
            .into_iter()
            .find(|found| (&found.info, found.twin) == (&self.info, self.twin));
        same.ok_or_else(|| Error::failure("the adapter has gone"))
    }

    fn card(&self) -> Card {
        Card {
            vendor: self.info.vendor,
            is_discrete: self.info.device_type == DeviceType::DiscreteGpu,
            pci: self.info.device_pci_bus_id.clone(),
            uuid: visible::uuid(&self.handle).unwrap_or_default(),
        }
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

    /// The driver, and where the card sits.
    pub fn details(&self) -> String {
        let (info, pci) = (&self.info, &self.info.device_pci_bus_id);
        let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
        if pci.is_empty() { driver } else { format!("{driver}, PCI {pci}") }
    }
}

/// The adapters that this process may use, and why there may be no more.
pub(crate) struct Survey {
    /// In the order of `CUDA_VISIBLE_DEVICES`, or else the best first. Software drivers come last.
    pub adapters: Vec<Adapter>,
    /// Says how many cards that variable leaves out, if any.
    pub hidden: Option<String>,
    /// Names a card without a Vulkan driver, and what to install.
    pub missing_driver: Option<String>,
}

impl Survey {
    pub fn take() -> Self {
        let (software, hardware): (Vec<_>, Vec<_>) =
            Adapter::all().into_iter().partition(Adapter::is_software);
        let cards = Vec::from_iter(hardware.iter().map(Adapter::card));
        let list = std::env::var_os(VARIABLE).map(|list| list.to_string_lossy().into_owned());
        let allowed = list
            .as_ref()
            .map_or(Vec::from_iter(0..cards.len()), |entries| visible::allowed(&cards, entries));
        let hidden = list.as_ref().filter(|_| allowed.len() < cards.len()).map(|list| {
            format!(
                "{VARIABLE}=\"{list}\" leaves out {} of {} GPUs",
                cards.len() - allowed.len(),
                cards.len()
            )
        });

        let mut on_board = drivers::vendors_on_board("/".as_ref());
        // A scheduler that assigns a card knows of one, even where the bus cannot be seen.
        let is_assigned = list.is_some_and(|entries| {
            entries.starts_with(|c: char| c.is_ascii_digit() || "GM".contains(c))
        });
        on_board.extend((is_assigned && on_board.is_empty() && cards.is_empty()).then_some(NVIDIA));
        let missing_driver =
            drivers::missing(&on_board, &Vec::from_iter(cards.iter().map(|card| card.vendor)));
        let adapters =
            allowed.into_iter().map(|place| hardware[place].clone()).chain(software).collect();
        Self { adapters, hidden, missing_driver }
    }

    pub fn has_card(&self) -> bool {
        !self.adapters.iter().all(Adapter::is_software)
    }

    /// The first reason why there may be no more adapters.
    pub fn obstacle(&self) -> Option<&str> {
        self.hidden.as_deref().or(self.missing_driver.as_deref())
    }

    /// The adapters that `wishes` name: each an index, a part of a name, or `all`, which leaves
    /// software drivers out unless there is nothing else. Without a wish, every adapter.
    pub fn select(&self, wishes: &[String]) -> Result<Vec<Adapter>> {
        let adapters = &self.adapters;
        let mut chosen = if wishes.is_empty() { adapters.clone() } else { Vec::new() };
        for wish in wishes {
            let wanted = wish.trim().to_lowercase();
            let fits = |(place, adapter): &(usize, &Adapter)| match wanted.parse::<usize>() {
                Ok(index) => *place == index,
                Err(_) if wanted == "all" => !adapter.is_software() || adapters[0].is_software(),
                Err(_) => !wanted.is_empty() && adapter.info.name.to_lowercase().contains(&wanted),
            };
            let before = chosen.len();
            chosen.extend(
                adapters.iter().enumerate().filter(fits).map(|(_, adapter)| adapter.clone()),
            );
            if chosen.len() == before {
                let known = adapters
                    .iter()
                    .enumerate()
                    .map(|(index, adapter)| format!("\n  {index}: {}", adapter.name()));
                let known = if adapters.is_empty() { " none".to_owned() } else { known.collect() };
                let why =
                    self.hidden.iter().chain(&self.missing_driver).map(|why| format!("\n{why}"));
                return Err(Error::input(format!(
                    "--device {wish}: no such adapter. This machine has{known}{}",
                    String::from_iter(why)
                )));
            }
        }
        Ok(chosen)
    }
}
