//! What a scan returns.

use alloc::vec::Vec;
use core::iter::FusedIterator;
use core::ops::Index;
use core::{fmt, slice};

use super::versions::{Component, Scan};

/// Every component of a [`Snapshot`](crate::Snapshot), as it was at one instant.
///
/// A view copies nothing: it finds each component when asked, wait-free, in two steps if that
/// component is unchanged and at most eight otherwise. It gives the same answers however long it
/// is held, and holds nobody up.
///
/// ```
/// let snapshot = atomic_objects::Snapshot::new([1, 2], 1);
/// let mut scanner = snapshot.scanner()?;
/// let view = scanner.scan();
/// snapshot.updater(0)?.update(9);
/// assert_eq!(view, [1, 2]);
/// assert_ne!(scanner.scan(), [1, 2]);
/// # Ok::<(), atomic_objects::PortError>(())
/// ```
pub struct View<'a, T>(pub(super) Scan<'a, T>);

impl<'a, T> View<'a, T> {
    /// The number of components.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.components().len()
    }

    /// Whether there are no components.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Component `index`, or `None` if it is out of range.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&'a T> {
        self.iter().nth(index)
    }

    /// The components, in order.
    #[inline]
    pub fn iter(&self) -> Components<'a, T> {
        Components {
            scan: self.0,
            rest: self.0.components().iter(),
        }
    }

    /// Clones the components into a new vector.
    pub fn to_vec(&self) -> Vec<T>
    where
        T: Clone,
    {
        self.iter().cloned().collect()
    }
}

impl<T> Index<usize> for View<'_, T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, index: usize) -> &T {
        // SAFETY: the component is the scan's own.
        unsafe { self.0.look_up(&self.0.components()[index]) }
    }
}

impl<'a, T> IntoIterator for View<'a, T> {
    type Item = &'a T;
    type IntoIter = Components<'a, T>;

    #[inline]
    fn into_iter(self) -> Components<'a, T> {
        self.iter()
    }
}

impl<'a, T> IntoIterator for &View<'a, T> {
    type Item = &'a T;
    type IntoIter = Components<'a, T>;

    #[inline]
    fn into_iter(self) -> Components<'a, T> {
        self.iter()
    }
}

impl<T: PartialEq<U>, U> PartialEq<[U]> for View<'_, T> {
    fn eq(&self, other: &[U]) -> bool {
        self.iter().eq(other)
    }
}

impl<T: PartialEq<U>, U, const N: usize> PartialEq<[U; N]> for View<'_, T> {
    fn eq(&self, other: &[U; N]) -> bool {
        *self == other[..]
    }
}

impl<T: fmt::Debug> fmt::Debug for View<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

/// An iterator over the components of a [`View`].
pub struct Components<'a, T> {
    scan: Scan<'a, T>,
    rest: slice::Iter<'a, Component>,
}

impl<'a, T> Components<'a, T> {
    #[inline]
    fn take_with(
        &mut self,
        pick: impl FnOnce(&mut slice::Iter<'a, Component>) -> Option<&'a Component>,
    ) -> Option<&'a T> {
        let component = pick(&mut self.rest)?;
        // SAFETY: `rest` holds the scan's own components.
        Some(unsafe { self.scan.look_up(component) })
    }
}

impl<'a, T> Iterator for Components<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        self.take_with(Iterator::next)
    }

    #[inline]
    fn nth(&mut self, n: usize) -> Option<&'a T> {
        self.take_with(|rest| rest.nth(n))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rest.size_hint()
    }
}

impl<'a, T> DoubleEndedIterator for Components<'a, T> {
    #[inline]
    fn next_back(&mut self) -> Option<&'a T> {
        self.take_with(DoubleEndedIterator::next_back)
    }
}

impl<T> ExactSizeIterator for Components<'_, T> {}

impl<T> FusedIterator for Components<'_, T> {}

impl<T> Clone for Components<'_, T> {
    fn clone(&self) -> Self {
        Self {
            scan: self.scan,
            rest: self.rest.clone(),
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Components<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
