//! Arrays of a C struct are read and written in place, as arrays of its Rust twin.

/// Fails to compile unless the two structs have the same size, alignment and fields.
macro_rules! assert_same_layout {
    ($c:ty, $rust:path, $($field:ident),+) => {
        const _: () = {
            assert!(size_of::<$c>() == size_of::<$rust>() && align_of::<$c>() == align_of::<$rust>());
            $(assert!(core::mem::offset_of!($c, $field) == core::mem::offset_of!($rust, $field));)+
            // No field is left out, and each has the same type in both.
            let _ = |c: $c| { $rust { $($field: c.$field),+ } };
        };
    };
}
pub(super) use assert_same_layout;
