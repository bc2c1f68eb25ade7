//! Lets a struct live in a workspace.

/// Implements [`Pod`](bytemuck::Pod) for a `repr(C)` struct. It compiles only if each of the listed fields is `Pod`, and
/// they fill the struct. bytemuck's own macro would add a parser of Rust to every build.
macro_rules! pod {
    ($name:ty: $($field:tt),*) => {
        const _: () = {
            const fn size_of_field<F: bytemuck::Pod>(_: fn(&$name) -> &F) -> usize {
                size_of::<F>()
            }
            assert!(0 $(+ size_of_field(|it| &it.$field))* == size_of::<$name>());
        };
        // SAFETY: the assertion shows that it has no padding, and that any bits are a valid value.
        #[allow(unsafe_code)]
        unsafe impl bytemuck::Zeroable for $name {}
        #[allow(unsafe_code)]
        unsafe impl bytemuck::Pod for $name {}
    };
}
pub(super) use pod;
