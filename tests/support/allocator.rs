//! A global allocator that counts, and refuses on request.

#![allow(unsafe_code, dead_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

// Per thread, so that tests running side by side do not count each other.
thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    static REFUSES: Cell<fn(usize) -> bool> = const { Cell::new(|_| false) };
}

/// Off until it is asked for, so that benchmarks do not contend on the total.
static TOTALLING: AtomicBool = AtomicBool::new(false);
static TOTAL: AtomicIsize = AtomicIsize::new(0);

fn count(change: isize) {
    CALLS.set(CALLS.get() + 1);
    BYTES.set(BYTES.get() + change);
    PEAK.set(PEAK.get().max(BYTES.get()));
    if TOTALLING.load(Relaxed) {
        TOTAL.fetch_add(change, Relaxed);
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request is refused or passed to `System`, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if REFUSES.get()(layout.size()) {
            return ptr::null_mut();
        }
        count(layout.size() as isize);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// How often `action` allocates or frees.
pub fn calls_in(action: impl FnOnce()) -> usize {
    let before = CALLS.get();
    action();
    CALLS.get() - before
}

/// What `action` returns, and how many more bytes are in use after it.
pub fn bytes_kept<R>(action: impl FnOnce() -> R) -> (R, isize) {
    let before = BYTES.get();
    (action(), BYTES.get() - before)
}

/// What `action` returns, and the most bytes that it held at once.
pub fn peak<R>(action: impl FnOnce() -> R) -> (R, usize) {
    let before = BYTES.get();
    PEAK.set(before);
    (action(), (PEAK.get() - before) as usize)
}

/// How many more bytes all threads use than at the first call of this.
pub fn growth_of_all_threads() -> isize {
    TOTALLING.store(true, Relaxed);
    TOTAL.load(Relaxed)
}

/// From now on, this thread is refused the sizes that `refuses` picks. It must not allocate.
pub fn refuse(refuses: fn(usize) -> bool) {
    REFUSES.set(refuses);
}
