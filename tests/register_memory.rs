//! A quorum's heap does not grow with use. This counts every thread's bytes, so it runs alone.

#![cfg(feature = "net")]

#[path = "support/allocator.rs"]
mod allocator;

use std::time::Duration;

use atomic_objects::net::register::{Quorum, Register};
use atomic_objects::net::{Fault, Network};

#[test]
fn memory_is_flat_with_a_stopped_replica() {
    let quorum = Quorum::start(3, Network::new()).unwrap();
    quorum.cluster().inject(Fault::Stop(0)).unwrap();
    let register = Register::new(&quorum, 0);
    let mut writer = register.writer().unwrap();
    let mut bytes_after = |rounds| {
        for value in 0..rounds {
            writer.write(value, Duration::MAX).unwrap();
            // A new port each time, as those must leave nothing behind either.
            assert_eq!(register.reader().unwrap().read(Duration::MAX), Ok(&value));
            // A queue keeps the capacity of its worst backlog, so let no replica fall behind.
            if value % 10 == 9 {
                (0..3).for_each(|it| quorum.cluster().inspect(it, |_| ()).unwrap());
            }
        }
        allocator::growth_of_all_threads()
    };
    let (before, after) = (bytes_after(200), bytes_after(5000));
    // Channels grow and shrink by blocks. Eight bytes a round would be more than this.
    assert!(after < before + 32_000, "it grew by {after} bytes");
}
