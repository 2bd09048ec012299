use super::buffers::Dispatch;
use super::device::Device;
use super::kernel::Pace;
use super::source::Program;
use crate::engine::packed::Variant;
use crate::testing;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// Faults that a test can give a [`super::Gpu`].
#[derive(Default)]
pub(crate) struct Sabotage {
    /// Texts in the shader, each with what takes its place.
    pub edits: OnceLock<Vec<(&'static str, &'static str)>>,
    /// A fault, and the dispatches that it strikes.
    pub fault: OnceLock<(Fault, std::ops::Range<u32>)>,
    pub dispatches: AtomicU32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    DestroyDevice,
    FailAllocation,
    DoTooLittle,
}

impl Sabotage {
    pub(super) fn edit(&self, source: String) -> String {
        self.edits.get().into_iter().flatten().fold(source, |source, (from, to)| {
            assert!(source.contains(from), "the shader has no `{from}`");
            source.replace(from, to)
        })
    }

    pub(super) fn before_dispatch(&self, device: &Device, dispatch: &mut Dispatch) {
        let number = self.dispatches.fetch_add(1, Ordering::Relaxed);
        match self.fault.get().filter(|(_, struck)| struck.contains(&number)) {
            Some((Fault::DestroyDevice, _)) => device.handle.destroy(),
            Some((Fault::FailAllocation, _)) => {
                drop(device.buffer(1 << 60, wgpu::BufferUsages::STORAGE))
            }
            Some((Fault::DoTooLittle, _)) => dispatch.steps = 0,
            None => {}
        }
    }
}

fn program(modes: usize, slots: usize, rich: bool) -> Program {
    let variant = Variant {
        modes,
        slots,
        sweeps: 4,
        cells: 128,
        stretching: rich,
        lopsided: false,
        variables: [rich; _],
        tilted: false,
        has_slider: true,
        unsteady: rich,
        tracks: 2 * usize::from(rich),
        has_stops: rich,
        has_patch: rich,
    };
    Program { variant, shared_device: !rich }
}

fn validated(program: &Program) -> (naga::Module, naga::valid::ModuleInfo) {
    let source = program.source();
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let info = naga::valid::Validator::new(
        naga::valid::ValidationFlags::all(),
        naga::valid::Capabilities::empty(),
    )
    .validate(&module)
    .unwrap();
    (module, info)
}

/// With `BEAMSLIDER_SHADERS` set to a folder, the HLSL and the SPIR-V go there, for other compilers to report on.
#[test]
fn the_shader_translates_to_msl_hlsl_and_spirv() {
    use naga::back::{hlsl, msl};
    for (modes, slots, rich) in [
        (1, 2, false),
        (2, 2, false),
        (5, 2, false),
        (5, 2, true),
        (8, 2, false),
        (8, 2, true),
        (5, 4, false),
        (8, 4, false),
        (12, 2, false),
        (12, 2, true),
        (12, 4, true),
    ] {
        let (module, info) = validated(&program(modes, slots, rich));
        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (metal, translation) =
            msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.contains("kernel void") && translation.entry_point_names[0].is_ok());
        let mut direct3d = String::new();
        let reflection = hlsl::Writer::new(&mut direct3d, &Default::default(), &Default::default())
            .write(&module, &info, None)
            .unwrap();
        assert!(
            direct3d.contains("[numthreads(64, 1, 1)]") && reflection.entry_point_names[0].is_ok()
        );
        let words = super::spirv::translate(&program(modes, slots, rich).source()).unwrap();
        if let Ok(folder) = std::env::var("BEAMSLIDER_SHADERS") {
            let name =
                format!("{folder}/{modes}-modes-{slots}-slots{}", if rich { "-rich" } else { "" });
            std::fs::write(format!("{name}.spv"), bytemuck::cast_slice(&words)).unwrap();
            std::fs::write(format!("{name}.hlsl"), direct3d).unwrap();
        }
    }
}

/// scripts/test-drivers.sh runs this under Khronos' validation layer, which judges each module.
#[test]
fn a_device_takes_every_variant() {
    let device = testing::gpu().sound_device().unwrap();
    for number in 0..96 {
        let flag = |bit: usize| (number / 3) >> bit & 1 == 1;
        let variant = Variant {
            slots: if flag(0) { 4 } else { 2 },
            modes: 1 + number * 5 % 12,
            sweeps: [4, 1, 27][number / 32],
            cells: 128,
            stretching: number % 3 > 0,
            lopsided: number % 3 > 1,
            variables: [flag(1); _],
            tilted: flag(2),
            has_slider: number % 7 > 0,
            unsteady: flag(3),
            tracks: number % 5 % 3,
            has_stops: number % 11 > 5,
            has_patch: flag(1),
        };
        device.create_module(
            device.translate(Program { variant, shared_device: flag(4) }.source()).unwrap(),
        );
        device.check().unwrap();
    }
}

/// It is the one struct that is written out on both sides.
#[test]
fn host_and_shader_agree_on_the_dispatch() {
    use std::mem::offset_of;
    let (module, _) = validated(&program(5, 2, false));
    let (_, declared) =
        module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some("Dispatch")).unwrap();
    let naga::TypeInner::Struct { members, span } = &declared.inner else { panic!("{declared:?}") };
    let offsets =
        members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
    assert_eq!(
        Vec::from_iter(offsets),
        [
            ("lanes", offset_of!(Dispatch, lanes)),
            ("steps", offset_of!(Dispatch, steps)),
            ("stamp", offset_of!(Dispatch, stamp))
        ]
    );
    assert_eq!(*span as usize, size_of::<Dispatch>());
}

#[test]
fn dispatches_adapt_to_the_speed_of_the_device() {
    for (seconds_a_step, expected) in [(1e-5, 5984), (3e-4, 192), (1.0, 32)] {
        let mut pace = Pace::CAUTIOUS;
        for _ in 0..12 {
            let steps = pace.steps_for(4096);
            assert!(steps == 64 || steps <= expected, "a dispatch of {steps} steps overshoots");
            pace.observe(steps, 4096, f64::from(steps) * seconds_a_step);
        }
        assert_eq!(pace.steps_for(4096), expected);
        assert_eq!(pace.steps_for(16 * 4096), (expected / 16 / 32).max(1) * 32);
    }
}

/// 1000 sweeps are 125 passes of a loop a step, so one long dispatch would hit lavapipe's limit.
#[test]
fn long_loops_are_cut_into_dispatches_that_finish() {
    let gpu = testing::gpu();
    let mut jobs = [testing::job(testing::setup("solver.sweeps=1000"))];
    testing::advance(&mut *gpu.engine(true), &mut jobs, 3000);
    assert_eq!(jobs[0].state.step, 3000);
    assert!(gpu.sabotage.dispatches.load(Ordering::Relaxed) >= 3000 * 125 / 65_535);
}
