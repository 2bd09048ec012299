//! The WGSL text of one variant of the step.
//!
//! Loops over small arrays cost bounds checks and keep the arrays out of registers, so the files in
//! `shaders/` have none. A line that holds an index variable is written out once for each value:
//!
//! | Variable | Runs over |
//! | --- | --- |
//! | `$n`, `$k` | modes |
//! | `$s` | contact slots |
//! | `$i`, `$j` | rows of the contact problem |
//! | `$u`, `$r` | the sweeps of one round of the solver's loop, and those left after it |
//!
//! The lines between `// for each $s` and `// end` are repeated as one.

use crate::engine::packed::layout::{
    self, Circuit, Constants, Leg, Modal, Mode, Order, Percussion, Progress, Slider, Sums, TILE,
};
use crate::engine::packed::{BLOCK, Variant};

pub(super) const WORKGROUP: usize = 64;
const UNROLLED_SWEEPS: u32 = 8;

const TEMPLATE: &str = concat!(
    include_str!("../../../shaders/excitation.wgsl"),
    include_str!("../../../shaders/kinematics.wgsl"),
    include_str!("../../../shaders/contact_solver.wgsl"),
    include_str!("../../../shaders/step.wgsl"),
    include_str!("../../../shaders/leg.wgsl"),
);

/// All that the text depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Program {
    pub variant: Variant,
    /// Whether all lanes have the same beam, slider, contact laws and circuit.
    pub shared_device: bool,
    /// Whether it is the shader that readies the lanes for a leg, and not the step.
    pub begins: bool,
}

impl Program {
    /// Passes through a loop that one step takes, which lavapipe caps at 65,535 an invocation.
    pub fn loop_passes(&self) -> u32 {
        3 + self.variant.sweeps / UNROLLED_SWEEPS
    }

    pub fn source(&self) -> String {
        let Variant { modes, slots, sweeps, cells, .. } = self.variant;
        let mut text = String::new();
        for (name, value) in [
            ("STRETCHING", self.variant.stretching),
            ("LOPSIDED", self.variant.lopsided),
            ("HAS_CIRCUIT", self.variant.circuit),
            ("TILTED", self.variant.tilted),
            ("UNSTEADY", self.variant.unsteady),
            ("SHARED_DEVICE", self.shared_device),
        ] {
            text += &format!("const {name} = {value};\n");
        }
        // One device has one table, and a known size makes the bounds checks cheap.
        for (name, element, words) in
            [("Cubics", "vec4f", cells * modes), ("SlopeProducts", "f32", modes * modes)]
        {
            let size = if self.shared_device { format!(", {}", words + 1) } else { String::new() };
            text += &format!("alias {name} = array<{element}{size}>;\n");
        }
        for (name, value) in [
            ("MODES", modes),
            ("SLOTS", slots),
            ("ROWS", 2 * slots),
            ("SWEEPS", sweeps as usize),
            ("UNROLLED_SWEEPS", UNROLLED_SWEEPS as usize),
            ("CELLS", cells),
            ("BLOCK", BLOCK as usize),
            ("TILE", TILE),
            ("WORKGROUP", WORKGROUP),
            ("ORDER_WORDS", layout::ORDER_WORDS),
            ("INPUT_WORDS", layout::input_words(modes)),
            ("STATE_WORDS", layout::state_words(modes, slots)),
        ] {
            text += &format!("const {name} = {value}u;\n");
        }
        text += &records(
            "inputs",
            &[
                ("Constants", Constants::FIELDS, 1),
                ("Leg", Leg::FIELDS, 1),
                ("Mode", Mode::FIELDS, modes),
            ],
            self.begins,
        );
        text += &records(
            "states",
            &[
                ("Slider", Slider::FIELDS, 1),
                ("Progress", Progress::FIELDS, 1),
                ("Sums", Sums::FIELDS, 1),
                ("Circuit", Circuit::FIELDS, 1),
                ("Modal", Modal::FIELDS, modes),
                ("Percussion", Percussion::FIELDS, slots),
            ],
            true,
        );
        if self.begins {
            text += &records("orders", &[("Order", Order::FIELDS, 1)], false);
            return text + include_str!("../../../shaders/begin.wgsl");
        }
        let variables = [
            ("$n", modes),
            ("$k", modes),
            ("$s", slots),
            ("$i", 2 * slots),
            ("$j", 2 * slots),
            ("$u", if sweeps < UNROLLED_SWEEPS { 0 } else { UNROLLED_SWEEPS as usize }),
            ("$r", (sweeps % UNROLLED_SWEEPS) as usize),
        ];
        text + &expand(TEMPLATE, &variables)
    }
}

fn expand(template: &str, variables: &[(&str, usize)]) -> String {
    let (mut text, mut lines) = (String::new(), template.lines());
    while let Some(line) = lines.next() {
        let Some(&(name, count)) = variables.iter().find(|variable| line.contains(variable.0))
        else {
            text.extend([line, "\n"]);
            continue;
        };
        let mut body = vec![line];
        if line.trim().starts_with("// for each") {
            body = lines.by_ref().take_while(|line| line.trim() != "// end").collect();
        }
        text.extend(
            (0..count)
                .map(|value| expand(&body.join("\n").replace(name, &value.to_string()), variables)),
        );
    }
    text
}

/// For each record of a buffer, given with its number of copies: its struct, its place and size
/// in a tile, and its accessors.
fn records(buffer: &str, records: &[(&str, &[&str], usize)], is_written: bool) -> String {
    let (mut text, mut at) = (String::new(), 0);
    for (name, fields, copies) in records {
        let (lower, upper, size) = (name.to_lowercase(), name.to_uppercase(), fields.len() * TILE);
        let each = |write: &dyn Fn(&str, String) -> String| -> String {
            let word = |index: usize| format!("{buffer}[at + {}u]", index * TILE);
            fields.iter().enumerate().map(|(index, field)| write(field, word(index))).collect()
        };
        text += &format!("struct {name} {{ {} }}\n", each(&|field, _| format!("{field}: f32, ")));
        text += &format!("const {upper}_AT = {at}u;\nconst {upper}_SIZE = {size}u;\n");
        let reads = each(&|_, word| format!("{word}, "));
        text += &format!("fn read_{lower}(at: u32) -> {name} {{ return {name}({reads}); }}\n");
        if is_written {
            let writes = each(&|field, word| format!("{word} = value.{field}; "));
            text += &format!("fn write_{lower}(at: u32, value: {name}) {{ {writes}}}\n");
        }
        at += size * copies;
    }
    text
}
