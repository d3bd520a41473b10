//! A value beside the tag that orders its write.

/// What the registers under a multi-writer register hold.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Tagged<T, G> {
    pub(super) value: T,
    pub(super) tag: G,
}

impl<T, G: Copy> Tagged<T, G> {
    /// The value that was written.
    pub fn value(&self) -> &T {
        &self.value
    }

    /// The tag that its writer chose.
    pub fn tag(&self) -> G {
        self.tag
    }
}

impl<T: Clone, G: Copy> Clone for Tagged<T, G> {
    fn clone(&self) -> Self {
        Self {
            value: self.value.clone(),
            tag: self.tag,
        }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        // The tag goes last, so that after a panic it does not vouch for half a value.
        self.value.clone_from(&source.value);
        self.tag = source.tag;
    }
}
