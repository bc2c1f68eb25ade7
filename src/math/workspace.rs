//! Carves typed arrays out of the caller's bytes.
#![allow(unsafe_code)]

use crate::error::Error;
use bytemuck::Pod;
use core::mem::MaybeUninit;

/// Every array starts on a vector boundary.
const ALIGNMENT: usize = 32;

/// The bytes that a solver needs. With more than the least it can refine further on hard input.
#[derive(Clone, Copy)]
pub struct WorkspaceSize {
    pub least: usize,
    pub ample: usize,
}

impl WorkspaceSize {
    pub const fn exactly(bytes: usize) -> Self {
        Self { least: bytes, ample: bytes }
    }
}

/// The memory that is not yet handed out: the caller's, and perhaps a second block that is tried first.
#[derive(Default)]
pub struct Workspace<'a>([&'a mut [MaybeUninit<u8>]; 2]);

impl<'a> Workspace<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        // SAFETY: the layouts are the same, and only `Pod` values are ever written, so the bytes stay initialised.
        Self::uninitialised(unsafe { &mut *(core::ptr::from_mut(bytes) as *mut [MaybeUninit<u8>]) })
    }

    pub fn uninitialised(bytes: &'a mut [MaybeUninit<u8>]) -> Self {
        Self([&mut [], bytes])
    }

    /// The caller's memory, with `block` to be used before it.
    pub fn after<T: Pod>(self, block: &'a mut MaybeUninit<T>) -> Self {
        let [_, own] = self.0;
        // SAFETY: these are the block's own bytes, which may hold anything.
        Self([unsafe { core::slice::from_raw_parts_mut(block.as_mut_ptr().cast(), size_of::<T>()) }, own])
    }

    /// What is left of the caller's bytes.
    pub fn size(&self) -> usize {
        self.0[1].len()
    }

    /// The bytes that `take::<T>(count)` may use, whatever the memory's alignment.
    pub const fn size_for<T>(count: usize) -> usize {
        count.saturating_mul(size_of::<T>()).saturating_add(ALIGNMENT)
    }

    /// `count` zeroed values. A failure takes nothing.
    pub fn take<T: Pod>(&mut self, count: usize) -> Result<&'a mut [T], Error> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        let bytes = self.take_bytes(count.saturating_mul(size_of::<T>())).ok_or(Error::WorkspaceTooSmall)?;
        // SAFETY: the bytes are ours alone for 'a, aligned, and hold `count` values, for which zeroes are valid.
        Ok(unsafe { core::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), count) })
    }

    fn take_bytes(&mut self, size: usize) -> Option<&'a mut [MaybeUninit<u8>]> {
        let padding = |block: &[MaybeUninit<u8>]| block.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        let block = self.0.iter_mut().find(|block| block.len() >= size.saturating_add(padding(block)))?;
        let skipped = padding(block);
        let (bytes, rest) = core::mem::take(block).get_mut(skipped..)?.split_at_mut_checked(size)?;
        *block = rest;
        bytes.fill(MaybeUninit::new(0));
        Some(bytes)
    }

    /// One zeroed value.
    pub fn take_one<T: Pod>(&mut self) -> Result<&'a mut T, Error> {
        self.take(1)?.first_mut().ok_or(Error::WorkspaceTooSmall)
    }

    /// A view of what is left; its arrays come back when it is dropped.
    pub fn scope(&mut self) -> Workspace<'_> {
        let [first, second] = &mut self.0;
        Workspace([first, second])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stated_size_serves_any_alignment_and_comes_zeroed() {
        let size = Workspace::size_for::<f64>(3) + Workspace::size_for::<[f32; 2]>(5);
        for start in 0..ALIGNMENT {
            let mut bytes = [0xff; 256];
            let mut workspace = Workspace::new(&mut bytes[start..start + size]);
            assert_eq!(workspace.take::<f64>(3).unwrap(), [0.0; 3]);
            assert_eq!(workspace.take::<[f32; 2]>(5).unwrap(), [[0.0; 2]; 5]);
            assert_eq!(workspace.take::<f64>(9), Err(Error::WorkspaceTooSmall));
        }
    }

    #[test]
    fn a_second_block_is_used_first_and_a_failure_takes_nothing() {
        let (mut bytes, mut block) = ([0; 200], MaybeUninit::<[u8; 100]>::uninit());
        let mut workspace = Workspace::new(&mut bytes).after(&mut block);
        assert!(workspace.take::<u8>(201).is_err() && workspace.take::<u8>(60).is_ok());
        assert_eq!(workspace.size(), 200);
        assert!(workspace.take::<u8>(160).is_ok());
    }
}
