//! Finds the rows that may share a solve, in a stretch of a batch and in time that is linear in its length.

/// The rows that are looked over at once.
pub const STRETCH: usize = 512;
/// The hash table is at most half full.
const SLOTS: usize = 2 * STRETCH;
/// Stands for no row.
const NONE: u16 = u16::MAX;

/// For each row of a stretch, the next one of its group.
pub struct Groups([u16; STRETCH]);

impl Groups {
    pub fn new() -> Self {
        Self([NONE; STRETCH])
    }

    /// Links the first `count` rows. Those that `belong` together have the same `hash`; a row with none stays alone.
    #[inline(never)]
    pub fn find(&mut self, count: usize, hash: impl Fn(usize) -> Option<u64>, belong: impl Fn(usize, usize) -> bool) {
        let mut firsts = [NONE; SLOTS];
        for (row, next) in self.0.iter_mut().enumerate().take(count).rev() {
            let start = hash(row).map(|hash| (hash >> (u64::BITS - SLOTS.ilog2())) as usize);
            let mut slots = start.into_iter().flat_map(|start| start..start + SLOTS).map(|slot| slot % SLOTS);
            let fits = |first: u16| first == NONE || belong(row, first.into());
            let slot = slots.find(|&slot| firsts.get(slot).is_some_and(|&first| fits(first)));
            *next =
                slot.and_then(|slot| firsts.get_mut(slot)).map_or(NONE, |first| core::mem::replace(first, row as u16));
        }
    }

    /// This row and the later ones of its group.
    pub fn from(&self, row: usize) -> impl Iterator<Item = usize> + Clone {
        core::iter::successors(Some(row), |&row| self.0.get(row).filter(|&&next| next != NONE).map(|&next| next.into()))
    }
}

/// Mixes the words so that the top bits depend on all of them. The factor is 2^64 over the golden ratio.
pub fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// A set of the rows of a stretch.
#[derive(Default)]
pub struct RowSet([u32; STRETCH / 32]);

impl RowSet {
    pub fn insert(&mut self, row: usize) {
        if let Some(word) = self.0.get_mut(row / 32) {
            *word |= 1 << (row % 32);
        }
    }

    pub fn contains(&self, row: usize) -> bool {
        self.0.get(row / 32).is_some_and(|word| word >> (row % 32) & 1 == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn groups_are_found_whatever_their_hashes() {
        for hash_of in [|_| 0, |_| u64::MAX, |kind| hash([kind])] as [fn(u64) -> u64; 3] {
            let mut groups = Groups::new();
            groups.find(STRETCH, |row| (row != 7).then(|| hash_of(row as u64 % 7)), |a, b| a % 7 == b % 7);
            assert_eq!(Vec::from_iter(groups.from(3)), Vec::from_iter((3..STRETCH).step_by(7)));
            assert_eq!(Vec::from_iter(groups.from(0).take(2)), [0, 14]);
            assert_eq!(groups.from(7).count(), 1);
        }
    }
}
