//! Check words, which tell a struct that a constructor made from zeroes or rubbish.

/// The opaque structs.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Model,
    SingleModel,
    Engine,
    Solved,
    Surface,
}

/// Its address differs between processes and between copies of the library, as the addresses in the structs do.
static ANCHOR: u8 = 1;

/// A word that changes whenever one of `words` does. It guards against accidents, not forgery.
#[inline(always)]
pub(super) fn check_word<const N: usize>(kind: Kind, words: [usize; N]) -> usize {
    mix((&raw const ANCHOR).addr() ^ 0x9e37_79b9 ^ kind as usize, words)
}

#[inline(always)]
pub(super) fn mix(seed: usize, words: impl IntoIterator<Item = usize>) -> usize {
    words.into_iter().fold(seed, |check, word| check.rotate_left(7).wrapping_add(word))
}
