//! Finds the write that a read saw, from the value.
//!
//! A hash table would miss the cache on every operation of a long history. Nearly every read sees a
//! write close to it in time, so those are tried first, and the rest are found by sorted hashes.

use std::hash::{BuildHasher, Hash};
use std::vec::Vec;

use rustc_hash::FxBuildHasher;

/// How many writes on each side of a read count as close.
const NEAR: usize = 4;

/// The values written to one component.
pub(super) struct Sources<V> {
    /// Each value and its node, in the order of nodes but for the initial value, which is first.
    written: Vec<(V, u32)>,
    by_hash: Vec<(u64, u32)>,
    /// The first write that responds after the last read looked up.
    cursor: usize,
}

impl<V: Eq + Hash> Sources<V> {
    pub(super) fn new(initial: V, node: u32) -> Self {
        Self {
            written: std::vec![(initial, node)],
            by_hash: Vec::new(),
            cursor: 1,
        }
    }

    /// Adds a write. Returns false if it is already plain that the values are not distinct.
    pub(super) fn add(&mut self, value: V, node: u32) -> bool {
        let repeated = self.written.iter().rev().take(NEAR).any(|it| it.0 == value);
        self.written.push((value, node));
        !repeated
    }

    /// Ends the adding, and tells whether the values are distinct.
    pub(super) fn index(&mut self) -> bool {
        let hashes = self.written.iter().map(|it| FxBuildHasher.hash_one(&it.0));
        self.by_hash = hashes.zip(0..).collect();
        self.by_hash.sort_unstable_by_key(|it| it.0);
        let value = |entry: &(u64, u32)| &self.written[entry.1 as usize].0;
        self.by_hash.chunk_by(|a, b| a.0 == b.0).all(|alike| {
            (1..alike.len()).all(|i| alike[..i].iter().all(|it| value(it) != value(&alike[i])))
        })
    }

    /// The write of `value`. Reads are looked up in the order of their nodes.
    pub(super) fn find(&mut self, value: &V, read: u32) -> Option<u32> {
        while self.written.get(self.cursor).is_some_and(|it| it.1 < read) {
            self.cursor += 1;
        }
        let near = self.written[self.cursor.saturating_sub(NEAR)..].iter();
        let found = near.take(2 * NEAR).find(|it| it.0 == *value).or_else(|| {
            let hash = FxBuildHasher.hash_one(value);
            let from = self.by_hash.partition_point(|it| it.0 < hash);
            let alike = self.by_hash[from..].iter().take_while(|it| it.0 == hash);
            alike
                .map(|it| &self.written[it.1 as usize])
                .find(|it| it.0 == *value)
        });
        found.map(|it| it.1)
    }
}
