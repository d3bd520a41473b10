//! Termination guarantees, as constants.

/// Under which failures every operation of a process that does not stop returns.
///
/// A construction has the guarantee of the registers under it.
/// [`Termination`](crate::classic::canonical::Termination) checks the same conditions on a run.
///
/// ```
/// use atomic_objects::classic::memory::{FourSlot, Matrix};
/// use atomic_objects::classic::snapshot::BoundedSnapshot;
///
/// const _: () = assert!(BoundedSnapshot::<String, Matrix<FourSlot>>::GUARANTEE.is_wait_free());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Guarantee {
    /// If no process stops.
    FailureFree,
    /// If the processes that keep the registers do not stop: the paper's *I*-failure termination.
    IFailure,
    /// If fewer than half of the replicas stop: the paper's *f*-failure termination, for n > 2f.
    FFailure,
    /// Whichever processes stop.
    WaitFree,
}

impl Guarantee {
    /// Whether this is [`WaitFree`](Self::WaitFree). Unlike `==`, it works in a constant.
    pub const fn is_wait_free(self) -> bool {
        matches!(self, Self::WaitFree)
    }

    /// The guarantee of an object that uses registers of both kinds.
    #[must_use]
    pub const fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::WaitFree, weaker) | (weaker, Self::WaitFree) => weaker,
            (Self::IFailure, Self::IFailure) | (Self::FFailure, Self::FFailure) => self,
            _ => Self::FailureFree,
        }
    }
}
