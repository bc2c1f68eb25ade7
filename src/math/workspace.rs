//! Carves typed arrays out of the caller's bytes.

use crate::Error;
use bytemuck::Pod;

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

/// The part of the caller's memory that is not yet handed out.
pub struct Workspace<'a>(&'a mut [u8]);

impl<'a> Workspace<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self(bytes)
    }

    /// The bytes that `take::<T>(count)` may use, whatever the memory's alignment.
    pub const fn size_for<T>(count: usize) -> usize {
        count.saturating_mul(size_of::<T>()).saturating_add(ALIGNMENT)
    }

    /// `count` zeroed values.
    pub fn take<T: Pod>(&mut self, count: usize) -> Result<&'a mut [T], Error> {
        let padding = self.0.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        let (bytes, rest) = core::mem::take(&mut self.0)
            .get_mut(padding..)
            .and_then(|free| free.split_at_mut_checked(count.saturating_mul(size_of::<T>())))
            .ok_or(Error::WorkspaceTooSmall)?;
        self.0 = rest;
        bytes.fill(0);
        bytemuck::try_cast_slice_mut(bytes).map_err(|_| Error::WorkspaceTooSmall)
    }

    /// One zeroed value.
    pub fn take_one<T: Pod>(&mut self) -> Result<&'a mut T, Error> {
        self.take(1)?.first_mut().ok_or(Error::WorkspaceTooSmall)
    }

    /// A view of what is left; its arrays come back when it is dropped.
    pub fn scope(&mut self) -> Workspace<'_> {
        Workspace(self.0)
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
}
