//! Arrays on the heap. Unlike with `Vec`, running out of memory is an error and not the end of Excel.

use crate::problem::Problem;
use core::ffi::c_void;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::NonNull;

/// Of `HeapAlloc` on 32-bit Windows.
const HEAP_ALIGNMENT: usize = 8;

unsafe extern "system" {
    safe fn GetProcessHeap() -> *mut c_void;
    fn HeapAlloc(heap: *mut c_void, flags: u32, bytes: usize) -> *mut c_void;
    fn HeapFree(heap: *mut c_void, flags: u32, block: *mut c_void) -> i32;
}

pub struct Buffer<T: Copy>(NonNull<[T]>);

impl<T: Copy> Buffer<T> {
    pub fn filled(len: usize, value: T) -> Result<Self, Problem> {
        Self::collected(core::iter::repeat_n(value, len))
    }

    /// The items are gone through twice: to count them, and to store them.
    pub fn collected(items: impl Iterator<Item = T> + Clone) -> Result<Self, Problem> {
        const { assert!(align_of::<T>() <= HEAP_ALIGNMENT) };
        let room @ 1.. = items.clone().count() else { return Ok(Self::default()) };
        let bytes = core::alloc::Layout::array::<T>(room).map_err(|_| Problem::OutOfMemory)?.size();
        let block = unsafe { HeapAlloc(GetProcessHeap(), 0, bytes) };
        let first = NonNull::new(block.cast::<T>()).ok_or(Problem::OutOfMemory)?;
        let len = (0..room).zip(items).map(|(index, item)| unsafe { first.add(index).write(item) }).count();
        Ok(Self(NonNull::slice_from_raw_parts(first, len)))
    }

    /// The block, which is then for [`free`] to free.
    pub fn leak(self) -> *mut T {
        ManuallyDrop::new(self).0.as_ptr().cast()
    }
}

pub unsafe fn free<T>(block: *mut T) {
    unsafe { HeapFree(GetProcessHeap(), 0, block.cast()) };
}

/// Empty, and with no block.
impl<T: Copy> Default for Buffer<T> {
    fn default() -> Self {
        Self(NonNull::slice_from_raw_parts(NonNull::dangling(), 0))
    }
}

impl<T: Copy> Drop for Buffer<T> {
    fn drop(&mut self) {
        if !self.is_empty() {
            unsafe { free(self.0.as_ptr().cast::<T>()) }
        }
    }
}

impl<T: Copy> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        unsafe { self.0.as_ref() }
    }
}

impl<T: Copy> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        unsafe { self.0.as_mut() }
    }
}
