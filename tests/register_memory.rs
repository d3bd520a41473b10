//! A quorum's heap does not grow with use. This counts every thread's bytes, so it runs alone.

#![cfg(feature = "net")]
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use atomic_objects::net::register::{Quorum, Register};
use atomic_objects::net::{Fault, Network};

static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request is passed to `System`, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[test]
fn memory_is_flat_with_a_stopped_replica() {
    let quorum = Quorum::start(3, Network::new()).unwrap();
    quorum.cluster().inject(Fault::Stop(0)).unwrap();
    let register = Register::new(&quorum, 0);
    let mut writer = register.writer().unwrap();
    let mut bytes_after = |rounds| {
        for value in 0..rounds {
            writer.write(value).unwrap();
            // A new port each time, as those must leave nothing behind either.
            assert_eq!(register.reader().unwrap().read(), Ok(&value));
            // A queue keeps the capacity of its worst backlog, so let no replica fall behind.
            if value % 10 == 9 {
                (0..3).for_each(|it| quorum.cluster().inspect(it, |_| ()).unwrap());
            }
        }
        BYTES.load(Relaxed)
    };
    let (before, after) = (bytes_after(200), bytes_after(5000));
    // Channels grow and shrink by blocks. Eight bytes a round would be more than this.
    assert!(after < before + 32_000, "{before} bytes became {after}");
}
