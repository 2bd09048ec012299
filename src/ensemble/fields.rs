//! Names and types for the numbers that a checkpoint holds.
//!
//! A struct lists its fields once, in [`Stored::fields`], and that list both writes and reads them.
//! A field that a file lacks keeps its default, so a new one needs no new format version.

use super::column::Type;
use crate::engine::Tally;
use crate::model::{MAX_MODES, PHI, State, X, Z};

/// The names of a field's group and of the field within it.
pub(crate) type Name<'a> = (&'a str, &'a str);

pub(crate) trait Fields {
    /// Takes `values`, or replaces them with the stored ones.
    fn list(&mut self, name: Name, kind: Type, values: &mut Vec<f64>);

    /// The same for one number.
    fn number(&mut self, name: Name, kind: Type, value: &mut f64);
}

pub(crate) trait Stored: Default {
    fn fields(&mut self, fields: &mut dyn Fields);
}

pub(super) trait Number: Copy {
    const KIND: Type;
    fn widen(self) -> f64;
    fn narrow(value: f64) -> Self;
}

macro_rules! numbers {
    ($($rust:ty: $kind:ident),*) => {$(
        impl Number for $rust {
            const KIND: Type = Type::$kind;

            fn widen(self) -> f64 {
                self as f64
            }

            fn narrow(value: f64) -> Self {
                value as Self
            }
        }
    )*};
}

numbers!(u32: U32, u64: U64, usize: U64, f32: F32, f64: F64);

impl dyn Fields + '_ {
    /// One number of each item.
    pub(super) fn each<Item, T: Number>(
        &mut self,
        name: Name,
        items: &mut [Item],
        pick: impl Fn(&mut Item) -> &mut T,
    ) {
        let mut values = Vec::from_iter(items.iter_mut().map(|item| pick(item).widen()));
        self.list(name, T::KIND, &mut values);
        items.iter_mut().zip(values).for_each(|(item, value)| *pick(item) = T::narrow(value));
    }

    pub(super) fn all<T: Number>(&mut self, name: Name, values: &mut [T]) {
        self.each(name, values, |value| value);
    }

    pub(super) fn one<T: Number>(&mut self, name: Name, value: &mut T) {
        let mut wide = value.widen();
        self.number(name, T::KIND, &mut wide);
        *value = T::narrow(wide);
    }

    pub(super) fn state(&mut self, state: &mut State) {
        self.one(("state", "step"), &mut state.step);
        for (group, vector) in [("q", &mut state.q), ("u", &mut state.u)] {
            self.all((group, "modes"), &mut vector.as_mut_slice()[..MAX_MODES]);
            for (name, index) in [("x", X), ("z", Z), ("phi", PHI)] {
                self.one((group, name), &mut vector[index]);
            }
        }
        self.one(("state", "circuit"), &mut state.circuit);
        self.all(("state", "percussions"), state.percussions.as_mut_slice());
    }

    pub(super) fn tally(&mut self, group: &str, tally: &mut Tally) {
        self.one((group, "steps"), &mut tally.steps);
        self.one((group, "unconverged"), &mut tally.unconverged);
        for (name, value) in [
            ("position", &mut tally.position),
            ("position_variance", &mut tally.position_variance),
            ("deflection", &mut tally.deflection),
            ("deflection_variance", &mut tally.deflection_variance),
            ("energy", &mut tally.energy),
            ("axial_force", &mut tally.axial_force),
            ("circuit_squared", &mut tally.circuit_squared),
        ] {
            self.one((group, name), value);
        }
    }
}
