//! What a component's register holds.

use alloc::vec::Vec;

/// What the registers under a snapshot hold: a value, the view that its update scanned, and a mark
/// `K` by which a scan tells one update from the next.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Segment<T, K> {
    pub(super) value: T,
    pub(super) view: Vec<T>,
    pub(super) mark: K,
}

impl<T: Clone, K: Copy + Default> Segment<T, K> {
    pub(super) fn initial(values: &[T]) -> impl ExactSizeIterator<Item = Self> {
        values.iter().map(|value| Self {
            value: value.clone(),
            view: values.to_vec(),
            mark: K::default(),
        })
    }
}

impl<T: Clone, K: Copy> Clone for Segment<T, K> {
    fn clone(&self) -> Self {
        Self {
            value: self.value.clone(),
            view: self.view.clone(),
            mark: self.mark,
        }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.value.clone_from(&source.value);
        self.view.clone_from(&source.view);
        self.mark = source.mark;
    }
}
