//! WGSL as SPIR-V that is valid on every Vulkan driver.
//!
//! naga gives layout decorations to every struct and array, also to those of private variables. SPIR-V
//! allows that only up to version 1.4, and wgpu asks for the newest version that a driver takes
//! (VUID-StandaloneSpirv-None-10684). So the shader is translated here, to version 1.0.

use crate::error::{Error, Result};
use naga::{back::spv, proc::BoundsCheckPolicy, valid};

pub(super) fn translate(wgsl: &str) -> Result<Vec<u32>> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::failure(format!("the shader does not translate: {cause}"))
    };
    let module = naga::front::wgsl::parse_str(wgsl).map_err(|error| failed(&error))?;
    let mut validator =
        valid::Validator::new(valid::ValidationFlags::all(), valid::Capabilities::empty());
    let info = validator.validate(&module).map_err(|error| failed(&error))?;
    let mut options = spv::Options {
        lang_version: (1, 0),
        flags: spv::WriterFlags::empty(),
        ..Default::default()
    };
    options.bounds_check_policies.index = BoundsCheckPolicy::Restrict;
    // wgpu turns on robust buffer access, which every Vulkan device has. That keeps a shader within its buffers.
    options.bounds_check_policies.buffer = BoundsCheckPolicy::Unchecked;
    spv::write_vec(&module, &info, &options, None).map_err(|error| failed(&error))
}
