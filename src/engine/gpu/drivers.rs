//! Cards that a Linux machine has and Vulkan does not show, as on many cluster nodes.

use super::visible::NVIDIA;
use std::path::Path;

const MESA: &str =
    "Mesa's Vulkan driver (mesa-vulkan-drivers) and the loader (libvulkan1 or vulkan-loader)";

/// Each vendor's PCI number and name, and what to install.
const VENDORS: [(u32, &str, &str); 3] = [
    (
        NVIDIA,
        "an NVIDIA",
        "the Vulkan part of NVIDIA's driver (nvidia-vulkan-icd on Debian, libnvidia-gl on Ubuntu, nvidia-driver-libs on RHEL) \
         and the loader (libvulkan1 or vulkan-loader); in a container, set NVIDIA_DRIVER_CAPABILITIES=all",
    ),
    (0x1002, "an AMD", MESA),
    (0x8086, "an Intel", MESA),
];

/// The vendors of the display controllers below the root of a file system.
pub(super) fn vendors_on_board(root: &Path) -> Vec<u32> {
    let number = |device: &Path, name: &str| {
        let text = std::fs::read_to_string(device.join(name)).ok()?;
        u32::from_str_radix(text.trim().trim_start_matches("0x"), 16).ok()
    };
    let devices =
        std::fs::read_dir(root.join("sys/bus/pci/devices")).into_iter().flatten().flatten();
    let displays = devices
        .map(|entry| entry.path())
        .filter(|device| number(device, "class").is_some_and(|class| class >> 16 == 3));
    // A container may have the device and not the bus.
    let in_container = root.join("dev/nvidiactl").exists().then_some(NVIDIA);
    displays.filter_map(|device| number(&device, "vendor")).chain(in_container).collect()
}

/// What to tell the user, if one of the vendors `on_board` has no adapter among those `served`.
pub(super) fn missing(on_board: &[u32], served: &[u32]) -> Option<String> {
    let (_, name, install) = VENDORS
        .iter()
        .find(|(vendor, ..)| on_board.contains(vendor) && !served.contains(vendor))?;
    Some(format!("this machine has {name} GPU but no Vulkan driver for it; install {install}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_card_without_a_driver_is_found_on_the_bus() {
        let root = tempfile::tempdir().unwrap();
        // An Intel bridge, the display of a server's management chip, and an AMD accelerator.
        for (slot, class, vendor) in [
            ("00", "0x060000", "0x8086"),
            ("02", "0x030000", "0x1a03"),
            ("41", "0x038000", "0x1002"),
        ] {
            let device = root.path().join(format!("sys/bus/pci/devices/{slot}"));
            std::fs::create_dir_all(&device).unwrap();
            std::fs::write(device.join("class"), format!("{class}\n")).unwrap();
            std::fs::write(device.join("vendor"), format!("{vendor}\n")).unwrap();
        }
        let on_board = vendors_on_board(root.path());
        assert!(
            missing(&on_board, &[])
                .is_some_and(|advice| advice.contains("AMD") && advice.contains("mesa-vulkan"))
        );
        assert_eq!(missing(&on_board, &[0x1002]), None);
    }
}
