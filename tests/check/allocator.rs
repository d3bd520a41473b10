//! Measures the most memory that a call holds.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

// Per thread, so that tests running side by side do not count each other.
thread_local! {
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request is passed to `System`, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let bytes = BYTES.get() + layout.size() as isize;
        BYTES.set(bytes);
        PEAK.set(PEAK.get().max(bytes));
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// What `action` returns, and the most bytes that it held at once.
pub fn peak<R>(action: impl FnOnce() -> R) -> (R, usize) {
    let before = BYTES.get();
    PEAK.set(before);
    (action(), (PEAK.get() - before) as usize)
}
