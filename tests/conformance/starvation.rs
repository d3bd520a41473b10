//! The locks are failure-free: a port that never rests does not keep another from returning.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use atomic_objects::DataType;
use atomic_objects::classic::canonical::LockedObject;
use atomic_objects::classic::memory::Locked;
use atomic_objects::classic::{Memory, ReadPort, WritePort};

/// Counts the times that the busy port has had the lock.
#[derive(Default)]
struct Turns(AtomicUsize);

impl Turns {
    /// Call this under the lock.
    fn take(&self) {
        self.0.fetch_add(1, SeqCst);
        thread::sleep(Duration::from_millis(2));
    }

    /// Under an unfair lock, `busy` takes nearly every turn, until it gives up. A loaded machine
    /// can cost `other` some turns before it asks for the lock, so the median is judged.
    fn assert_fair(&self, mut busy: impl FnMut() + Send, mut other: impl FnMut()) {
        const ALL: usize = 1000;
        let (done, turns) = (AtomicBool::new(false), || self.0.load(SeqCst));
        let mut waits = thread::scope(|scope| {
            scope.spawn(|| {
                while !done.load(SeqCst) && turns() < ALL {
                    busy();
                }
            });
            let waits = [(); 9].map(|()| {
                let idle = turns();
                while turns() == idle && idle < ALL {
                    thread::yield_now();
                }
                let before = turns();
                other();
                if before < ALL { turns() - before } else { ALL }
            });
            done.store(true, SeqCst);
            waits
        });
        waits.sort_unstable();
        assert!(waits[4] <= 3, "overtaken {waits:?} times");
    }
}

/// Copying or applying this takes a turn, if it has the count.
struct Slow<'a>(Option<&'a Turns>);

impl Clone for Slow<'_> {
    fn clone(&self) -> Self {
        Self(self.0)
    }

    fn clone_from(&mut self, source: &Self) {
        source.0.inspect(|it| it.take());
    }
}

impl DataType for Slow<'_> {
    type Op = bool;
    type Ret = ();

    fn apply(&mut self, &slowly: &bool) {
        self.0.filter(|_| slowly).inspect(|it| it.take());
    }
}

#[test]
fn a_busy_reader_does_not_starve_the_writer() {
    let turns = Turns::default();
    let (mut writer, mut reader) = Locked.register(Slow(Some(&turns))).unwrap();
    // Copies keep their own count, so the register stays slow to read.
    turns.assert_fair(|| _ = reader.read(), || writer.write_from(&Slow(None)));
}

#[test]
fn a_busy_port_does_not_starve_another() {
    let turns = Turns::default();
    let object = LockedObject::new(Slow(Some(&turns)), 2);
    let (mut busy, mut other) = (object.port().unwrap(), object.port().unwrap());
    turns.assert_fair(|| busy.apply(true), || other.apply(false));
}
