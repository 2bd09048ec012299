//! Which cards `CUDA_VISIBLE_DEVICES` allows. Slurm assigns GPUs through it, and Vulkan ignores it.

pub(super) const VARIABLE: &str = "CUDA_VISIBLE_DEVICES";
pub(super) const NVIDIA: u32 = 0x10de;

/// A hardware adapter.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Card {
    pub vendor: u32,
    pub is_discrete: bool,
    /// Such as `0000:01:00.0`; empty if the driver does not tell.
    pub pci: String,
    /// As 32 hexadecimal digits; empty if the driver does not tell.
    pub uuid: String,
}

/// The places of the cards that `list` names, in its order. As in CUDA, an entry is an index in PCI
/// order or the beginning of a UUID, and the first that names no card ends the list.
pub(super) fn allowed(cards: &[Card], list: &str) -> Vec<usize> {
    // CUDA counts its own cards only. Without any, a scheduler counts those that it manages.
    let rank = |card: &Card| (card.vendor == NVIDIA, card.is_discrete || card.vendor == NVIDIA);
    let best = cards.iter().map(rank).max();
    let mut counted = Vec::from_iter((0..cards.len()).filter(|&k| Some(rank(&cards[k])) == best));
    counted.sort_by_key(|&k| &cards[k].pci);
    // One card can have two drivers.
    counted.dedup_by(|a, b| !cards[*a].pci.is_empty() && cards[*a].pci == cards[*b].pci);

    let named = |entry: &str| {
        let Some(uuid) = entry.strip_prefix("GPU-") else {
            return counted.get(entry.parse::<usize>().ok()?).copied();
        };
        let digits = uuid.replace('-', "").to_lowercase();
        let mut fitting = counted.iter().filter(|&&k| cards[k].uuid.starts_with(&digits));
        fitting.next().copied().filter(|_| !digits.is_empty() && fitting.next().is_none())
    };
    let mut places = Vec::new();
    for place in list.split(',').map_while(|entry| named(entry.trim())) {
        places.extend((!places.contains(&place)).then_some(place));
    }
    places
}

/// wgpu does not hand on the UUID, so it is asked of Vulkan directly.
#[cfg(any(target_os = "linux", windows))]
#[expect(unsafe_code, reason = "without the UUID, a task would open another task's card")]
pub(super) fn uuid(adapter: &wgpu::Adapter) -> Option<String> {
    use ash::vk;
    let mut id = vk::PhysicalDeviceIDProperties::default();
    // SAFETY: The handles are only read, and the guard keeps them alive. The query is part of
    // Vulkan 1.1, which both the instance and the device are seen to have.
    unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        let (instance, device) = (vulkan.shared_instance(), vulkan.raw_physical_device());
        let version = instance.raw_instance().get_physical_device_properties(device).api_version;
        (version.min(instance.instance_api_version()) >= vk::API_VERSION_1_1).then_some(())?;
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut id);
        instance.raw_instance().get_physical_device_properties2(device, &mut properties);
    }
    Some(id.device_uuid.iter().map(|byte| format!("{byte:02x}")).collect())
}

#[cfg(not(any(target_os = "linux", windows)))]
pub(super) fn uuid(_: &wgpu::Adapter) -> Option<String> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_means_what_it_means_to_cuda() {
        let card = |vendor, is_discrete, bus: &str, uuid: &str| Card {
            vendor,
            is_discrete,
            pci: format!("0000:{bus}:00.0"),
            uuid: uuid.repeat(8),
        };
        let cards = [
            card(NVIDIA, true, "c1", "ab12"),
            card(0x8086, false, "00", "0000"),
            card(NVIDIA, true, "41", "ab34"),
            card(NVIDIA, true, "41", "ab34"),
        ];
        for (list, expected) in [
            ("0", &[2][..]),
            ("1, 0", &[0, 2]),
            ("0,0", &[2]),
            ("1,7,0", &[0]),
            ("GPU-AB12ab12-ab12,0", &[0, 2]),
            ("GPU-ab", &[]),
            ("", &[]),
            ("-1", &[]),
            ("NoDevFiles", &[]),
        ] {
            assert_eq!(allowed(&cards, list), expected, "{list}");
        }
        assert_eq!(allowed(&[cards[1].clone(), card(0x1002, true, "03", "")], "0"), [1]);
    }
}
