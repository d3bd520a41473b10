//! What a search has tried, stored compactly and with its size known.

use std::hash::{BuildHasher, Hash, Hasher};
use std::vec::Vec;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

const END: usize = usize::MAX;

/// The most that a vector or table takes for each byte in it: while it grows, the old memory and
/// twice as much new are both live.
pub(super) const GROWTH: usize = 3;

/// A guess at what a state that owns memory wastes on allocation headers and spare capacity.
const HEAP_OVERHEAD: usize = 512;

/// What it takes to own a string or a slice, beyond its bytes: a pointer, a length and a capacity.
const OWNER: usize = size_of::<Vec<u8>>();

/// Hashes a state, and counts the bytes in it on the way.
#[derive(Default)]
struct Weighing {
    hasher: FxHasher,
    bytes: usize,
}

macro_rules! weigh_integers {
    ($($write:ident: $integer:ty),*) => {$(
        fn $write(&mut self, value: $integer) {
            self.bytes += size_of::<$integer>();
            self.hasher.$write(value);
        }
    )*};
}

impl Hasher for Weighing {
    weigh_integers!(write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_usize: usize);

    fn write(&mut self, bytes: &[u8]) {
        self.bytes += OWNER + bytes.len();
        self.hasher.write(bytes);
    }

    fn finish(&self) -> u64 {
        self.hasher.finish()
    }
}

/// Chains of entries with one hash. Entries are numbered from 0.
#[derive(Default)]
struct Chains {
    heads: FxHashMap<u64, usize>,
    links: Vec<usize>,
}

impl Chains {
    const BYTES_AN_ENTRY: usize = 32;

    /// The entry that `matches`; otherwise adds one, and gives its number as the error.
    fn find_or_add(&mut self, hash: u64, matches: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let head = self.heads.entry(hash).or_insert(END);
        let mut entry = *head;
        while entry != END {
            if matches(entry) {
                return Ok(entry);
            }
            entry = self.links[entry];
        }
        let added = self.links.len();
        self.links.push(std::mem::replace(head, added));
        Err(added)
    }
}

struct Configuration {
    state: usize,
    /// Where its ready operations are in `Memo::ready`.
    start: usize,
    len: usize,
}

/// The configurations reached: a state, the ready operations, and the incomplete ones used.
pub(super) struct Memo<D> {
    states: Vec<D>,
    state_chains: Chains,
    configurations: Vec<Configuration>,
    configuration_chains: Chains,
    ready: Vec<u32>,
    /// The sets of incomplete operations, one for each configuration, all of one width.
    used: Vec<u64>,
    pub(super) bytes: usize,
}

impl<D: Eq + Hash> Memo<D> {
    pub(super) fn new() -> Self {
        Self {
            states: Vec::new(),
            state_chains: Chains::default(),
            configurations: Vec::new(),
            configuration_chains: Chains::default(),
            ready: Vec::new(),
            used: Vec::new(),
            bytes: 0,
        }
    }

    pub(super) fn state(&self, id: usize) -> &D {
        &self.states[id]
    }

    /// Remembers a configuration and returns its state's id, unless it is nothing new: one that
    /// got as far with only some of these incomplete operations can do all that this one can.
    pub(super) fn visit(&mut self, state: D, ready: &[u32], used: &[u64]) -> Option<usize> {
        let state = self.intern(state);
        let hash = FxBuildHasher.hash_one((state, ready));
        let covers = |entry: usize| {
            let known = &self.configurations[entry];
            let known_used = &self.used[entry * used.len()..][..used.len()];
            known_used
                .iter()
                .zip(used)
                .all(|(known, now)| known & !now == 0)
                && known.state == state
                && self.ready[known.start..][..known.len] == *ready
        };
        self.configuration_chains.find_or_add(hash, covers).err()?;
        let (start, len) = (self.ready.len(), ready.len());
        self.configurations
            .push(Configuration { state, start, len });
        self.ready.extend(ready);
        self.used.extend(used);
        let fixed = Chains::BYTES_AN_ENTRY + size_of::<Configuration>();
        self.bytes += GROWTH * (fixed + size_of_val(ready) + size_of_val(used));
        Some(state)
    }

    fn intern(&mut self, state: D) -> usize {
        let mut weighing = Weighing::default();
        state.hash(&mut weighing);
        let known = self
            .state_chains
            .find_or_add(weighing.finish(), |id| self.states[id] == state);
        known.unwrap_or_else(|id| {
            self.states.push(state);
            self.bytes += GROWTH * (Chains::BYTES_AN_ENTRY + size_of::<D>());
            if std::mem::needs_drop::<D>() {
                self.bytes += 2 * weighing.bytes + HEAP_OVERHEAD;
            }
            id
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_configuration_is_counted() {
        let bytes = |state: usize, ready: usize, used: usize| {
            let mut memo = Memo::new();
            memo.visit(
                std::vec![0_u8; state],
                &std::vec![0; ready],
                &std::vec![0; used],
            );
            memo.bytes
        };
        let least = bytes(0, 0, 0);
        let entries = 2 * Chains::BYTES_AN_ENTRY + size_of::<(Configuration, Vec<u8>)>();
        assert!((HEAP_OVERHEAD..2 * HEAP_OVERHEAD).contains(&(least - GROWTH * entries)));
        assert_eq!(bytes(100, 0, 0) - least, 2 * 100);
        assert_eq!(bytes(0, 100, 0) - least, GROWTH * 400);
        assert_eq!(bytes(0, 0, 100) - least, GROWTH * 800);
    }
}
