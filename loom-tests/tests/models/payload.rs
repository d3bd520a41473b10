//! Values that let loom see races on what the objects hold.

use std::cell::Cell;

use loom::cell::UnsafeCell;
use loom::thread::{self, ThreadId};
use modelled::DataType;
use modelled::classic::memory::{HalfWord, Word};

/// A value whose reads, writes and drop loom checks for races.
pub struct Tracked(UnsafeCell<u64>);

// SAFETY: it is written only through `&mut self`.
#[allow(unsafe_code)]
unsafe impl Sync for Tracked {}

#[allow(unsafe_code)]
impl Tracked {
    pub fn new(value: u64) -> Self {
        Self(UnsafeCell::new(value))
    }

    pub fn get(&self) -> u64 {
        // SAFETY: loom panics first if this races.
        self.0.with(|value| unsafe { *value })
    }

    pub fn set(&mut self, to: u64) {
        // SAFETY: loom panics first if this races.
        self.0.with_mut(|value| unsafe { *value = to });
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        self.set(u64::MAX);
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        Self::new(self.get())
    }

    fn clone_from(&mut self, source: &Self) {
        self.set(source.get());
    }
}

impl Word for Tracked {
    fn to_word(&self) -> u64 {
        self.get()
    }

    fn from_word(word: u64) -> Self {
        Self::new(word)
    }
}

/// Models write only small values.
impl HalfWord for Tracked {}

std::thread_local! {
    /// Whether any model run by this OS thread has had one thread perform another's operation.
    pub static HELPED: Cell<bool> = const { Cell::new(false) };
}

/// Fetch-and-add, for the thread named. Its results show an operation lost or performed twice.
impl DataType for Tracked {
    type Op = (Tracked, ThreadId);
    type Ret = Tracked;

    fn apply(&mut self, (amount, caller): &Self::Op) -> Tracked {
        if *caller != thread::current().id() {
            HELPED.set(true);
        }
        let old = self.clone();
        self.set(old.get() + amount.get());
        old
    }
}
