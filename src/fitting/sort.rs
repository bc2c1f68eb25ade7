//! Heapsort. The sorts of `core` can panic, which no function of this crate may.

pub fn sort<T: Copy>(items: &mut [T], is_less: impl Fn(&T, &T) -> bool) {
    let count = items.len();
    for root in (0..count / 2).rev() {
        sift_down(items, root, &is_less);
    }
    for end in (1..count).rev() {
        if let Some([first, .., last]) = items.get_mut(..=end) {
            core::mem::swap(first, last);
        }
        sift_down(items.get_mut(..end).unwrap_or_default(), 0, &is_less);
    }
}

fn sift_down<T: Copy>(heap: &mut [T], mut parent: usize, is_less: &impl Fn(&T, &T) -> bool) {
    while let Some(left) = heap.get(2 * parent + 1) {
        let child = 2 * parent + 1 + usize::from(heap.get(2 * parent + 2).is_some_and(|right| is_less(left, right)));
        match heap.get_mut(parent..=child) {
            Some([upper, .., lower]) if is_less(upper, lower) => core::mem::swap(upper, lower),
            _ => return,
        }
        parent = child;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..70 {
            let mut items: Vec<u8> = (0..count).map(|_| random.u8(..40)).collect();
            let mut expected = items.clone();
            expected.sort();
            super::sort(&mut items, |a, b| a < b);
            assert_eq!(items, expected);
        }
    }
}
