//! The wait before a message that may be lost is sent again.

use std::time::Duration;

/// A multiple of the first wait, which doubles up to `MOST`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Backoff<const MOST: u32>(u32);

impl<const MOST: u32> Backoff<MOST> {
    pub(super) const FIRST: Self = Self(1);

    pub(super) fn doubled(self) -> Self {
        Self(MOST.min(2 * self.0))
    }

    /// When a wait that begins at `now` ends.
    pub(super) fn due(self, now: Duration, first: Duration) -> Duration {
        now.saturating_add(first.saturating_mul(self.0))
    }
}
