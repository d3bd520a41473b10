//! Claiming and returning ports.
//!
//! A port is its private state. The pool builds every state up front and lends it by value, so a
//! claim allocates nothing, and whatever a port holds stays with it from one handle to the next.
//!
//! Invariant (SEAT): only the thread that turned a seat's `taken` from false to true, and then
//! the lease that it made, touches the seat's `state`.

use alloc::boxed::Box;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::panic::{RefUnwindSafe, UnwindSafe};

use crossbeam_utils::CachePadded;

use super::fallible::collect;
use crate::port::{PortError, SizeError};
use crate::sync::Ordering::SeqCst;
use crate::sync::{Arc, AtomicBool, UnsafeCell};

struct Seat<S> {
    taken: AtomicBool,
    state: UnsafeCell<Option<S>>,
}

// SAFETY: by (SEAT), a state moves between threads but is never shared through its seat.
unsafe impl<S: Send> Sync for Seat<S> {}

// Likewise, a state crosses `catch_unwind` only by value.
impl<S: UnwindSafe> RefUnwindSafe for Seat<S> {}

/// A shared reference to the ports of one kind.
pub(crate) struct Pool<S>(Arc<Box<[Seat<S>]>>);

impl<S> Pool<S> {
    pub(crate) fn try_new(
        states: impl IntoIterator<Item = S, IntoIter: ExactSizeIterator>,
    ) -> Result<Self, SizeError> {
        let seats = states.into_iter().map(|state| Seat {
            taken: AtomicBool::new(false),
            state: UnsafeCell::new(Some(state)),
        });
        Ok(Self(Arc::new(collect(seats)?)))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Claims port `index`, in two steps: the swap, and counting the lease's reference.
    pub(crate) fn claim(&self, what: &'static str, index: usize) -> Result<Lease<S>, PortError> {
        let ports = self.len();
        let Some(seat) = self.0.get(index) else {
            return Err(PortError::OutOfRange { what, index, ports });
        };
        // Acquires the state from the last lease's drop. SeqCst, for the count in `claim_any`.
        if seat.taken.swap(true, SeqCst) {
            return Err(PortError::Taken { what, index });
        }
        // SAFETY: (SEAT); the swap has just made the seat ours.
        let state = seat.state.with_mut(|state| unsafe { (*state).take() });
        Ok(Lease {
            state: ManuallyDrop::new(state.expect("a free seat holds its state")),
            pool: self.clone(),
            index,
            _line: [],
        })
    }

    /// Claims port `index` of a pool that nobody else has seen.
    pub(crate) fn claim_new(&self, index: usize) -> Lease<S> {
        self.claim("port", index)
            .expect("a new pool's ports are free")
    }

    /// Claims the first free port, in at most one step a port and one more.
    ///
    /// One pass is enough. Everyone starts at port 0 and passes a port only while another holds
    /// it, so of `n` holders and claimants at most `n - i` are ever at port `i` or beyond.
    pub(crate) fn claim_any(&self, what: &'static str) -> Result<Lease<S>, PortError> {
        let ports = self.len();
        (0..ports)
            .find_map(|index| self.claim(what, index).ok())
            .ok_or(PortError::NoneFree { what, ports })
    }
}

impl<S> Clone for Pool<S> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// A claimed port. Dropping it hands the state back.
pub(crate) struct Lease<S> {
    state: ManuallyDrop<S>,
    pool: Pool<S>,
    index: usize,
    /// Handles that sit side by side, as in a `Vec`, must not share a cache line.
    _line: [CachePadded<()>; 0],
}

impl<S> Lease<S> {
    pub(crate) fn index(&self) -> usize {
        self.index
    }
}

impl<S> Deref for Lease<S> {
    type Target = S;

    #[inline]
    fn deref(&self) -> &S {
        &self.state
    }
}

impl<S> DerefMut for Lease<S> {
    #[inline]
    fn deref_mut(&mut self) -> &mut S {
        &mut self.state
    }
}

impl<S> Drop for Lease<S> {
    fn drop(&mut self) {
        let seat = &self.pool.0[self.index];
        // SAFETY: (SEAT); the seat is still ours, and `self.state` is not used again.
        seat.state.with_mut(|state| unsafe {
            *state = Some(ManuallyDrop::take(&mut self.state));
        });
        // Releases the state to the next claim. SeqCst, or a thread that drops one port and claims
        // another could seem to hold both.
        seat.taken.store(false, SeqCst);
    }
}
