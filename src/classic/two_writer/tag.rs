//! The two kinds of tag. Writers 0 and 1 are the paper's 1 and 2.

/// The tag of a [`TwoWriterRegister`](super::TwoWriterRegister): `bool`, or `u64`.
///
/// The bit is the second-lowest bit of the integer. This trait is sealed.
pub trait TagKind: Rules {}

impl TagKind for bool {}
impl TagKind for u64 {}

pub trait Rules: Copy + 'static {
    /// The tags of the two registers at the start.
    const INITIAL: [Self; 2];

    /// The tag that `writer` writes when it has read `other`.
    fn after(other: Self, writer: usize) -> Self;

    /// The register to read again.
    fn latest(tags: [Self; 2]) -> usize;
}

/// Writer 0 makes the bits differ, and writer 1 makes them equal.
impl Rules for bool {
    const INITIAL: [Self; 2] = [false, false];

    #[inline]
    fn after(other: Self, writer: usize) -> Self {
        other != (writer == 0)
    }

    #[inline]
    fn latest([first, second]: [Self; 2]) -> usize {
        usize::from(first == second)
    }
}

/// The tags in the registers always differ by one, and the greater is the later.
impl Rules for u64 {
    const INITIAL: [Self; 2] = [0, 1];

    #[inline]
    fn after(other: Self, _: usize) -> Self {
        other + 1
    }

    /// Tags that were read further apart than that allow either choice.
    #[inline]
    fn latest([first, second]: [Self; 2]) -> usize {
        usize::from(second > first)
    }
}
