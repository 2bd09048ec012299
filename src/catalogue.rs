//! An enum whose entries are each declared once, together with what is known about them.

/// Declares an enum from rows of the form `Entry => description,`. `ALL` lists the entries in the
/// order of the rows, and `about` gives the description of one.
macro_rules! catalogue {
    ($(#[$doc:meta])* $name:ident: $about:ty {
        $($(#[$entry_doc:meta])* $entry:ident => $row:expr,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name { $($(#[$entry_doc])* $entry,)* }

        impl $name {
            pub const COUNT: usize = [$(Self::$entry),*].len();
            pub const ALL: [Self; Self::COUNT] = [$(Self::$entry),*];

            /// Visits each in turn. Unlike a loop over [`Self::ALL`], this is always unrolled, so each one's row is known at compile time.
            #[inline(always)]
            #[allow(dead_code, reason = "only the catalogues on the path of every leg need it")]
            pub fn each(mut visit: impl FnMut(Self)) {
                $(visit(Self::$entry);)*
            }

            #[inline(always)]
            pub const fn about(self) -> &'static $about {
                const ROWS: &[$about] = &[$($row),*];
                &ROWS[self as usize]
            }
        }
    };
}
