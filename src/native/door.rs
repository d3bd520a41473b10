//! The word through which readers enter the current slot of a register or a universal object.

/// A value of the door: a slot, and how many ports have entered it.
#[derive(Clone, Copy)]
pub(super) struct Door(pub(super) u64);

impl Door {
    pub(super) const ONE_ENTRY: u64 = 1 << 32;

    #[inline]
    pub(super) fn new(slot: u32, entered: u32) -> Self {
        Self(u64::from(slot) + u64::from(entered) * Self::ONE_ENTRY)
    }

    #[inline]
    pub(super) fn slot(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    pub(super) fn entered(self) -> u32 {
        (self.0 / Self::ONE_ENTRY) as u32
    }
}
