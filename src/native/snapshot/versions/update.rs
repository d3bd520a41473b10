//! How an update publishes a version, and keeps the old one for the scans that want it. The
//! invariants are the parent module's.

use super::{Component, Head, NO_SLOT, Slot, Versions, slot};
use crate::native::slot::Shortcut;
use crate::native::snapshot::clock::Time;
use crate::sync::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::{Arc, StoreOver};

/// An updater's private state.
pub(in crate::native::snapshot) struct UpdateEnd<T> {
    versions: Arc<Versions<T>>,
    /// Parts of `versions`. Each load saved here is one less before a locked instruction.
    slots: Shortcut<[Slot<T>]>,
    head: Shortcut<Component>,
    component: usize,
    /// What the head holds.
    published: Head,
    stamp: Time,
    /// Numbers the placeholders. It may wrap: only a look-up stalled for 2^63 updates could tell.
    serial: u64,
    /// The slot to fill next, and the first of the other free slots.
    spare: u32,
    free: u32,
}

impl<T> UpdateEnd<T> {
    /// The component's slots begin at `first`, whose version is stamped `start`.
    pub(super) fn new(
        versions: &Arc<Versions<T>>,
        component: usize,
        first: u32,
        start: Time,
    ) -> Self {
        Self {
            versions: Arc::clone(versions),
            slots: Shortcut::to(&versions.slots),
            head: Shortcut::to(&versions.components[component]),
            component,
            published: Head::new(first, NO_SLOT),
            stamp: start,
            serial: start.0,
            spare: first + 1,
            free: first + 2,
        }
    }

    #[inline]
    fn slot(&self, index: u32) -> &Slot<T> {
        // SAFETY: `self.versions` keeps the slots alive.
        slot(unsafe { self.slots.follow() }, index)
    }

    #[inline]
    pub(in crate::native::snapshot) fn current(&self) -> &T {
        // SAFETY: the slot stays current, and so unchanged, while `self` is borrowed.
        unsafe { self.slot(self.published.current()).get() }
    }

    #[inline]
    pub(in crate::native::snapshot) fn update(&mut self, value: T) {
        // SAFETY: (WANT) and (KEPT); no scan wants the spare.
        unsafe { self.slot(self.spare).put(value) };
        self.publish();
    }

    #[inline]
    pub(in crate::native::snapshot) fn update_in_place(
        &mut self,
        init: impl FnOnce() -> T,
        fill: impl FnOnce(&mut T),
    ) {
        // SAFETY: (WANT) and (KEPT); no scan wants the spare.
        fill(unsafe { self.slot(self.spare).get_or_put(init) });
        self.publish();
    }

    #[inline]
    pub(in crate::native::snapshot) fn modify(&mut self, edit: impl FnOnce(&mut T))
    where
        T: Clone,
    {
        // SAFETY: (WANT) and (KEPT); no scan wants the spare, and it is not the current slot.
        edit(unsafe { self.slot(self.spare).put_clone(self.current()) });
        self.publish();
    }

    #[inline]
    fn publish(&mut self) {
        let versions = &*self.versions;
        let (current, previous) = (self.spare, self.published.current());
        let new = Head::new(current, previous);
        // Private state changes first, so that the next update need not wait for these stores.
        let old = core::mem::replace(&mut self.published, new);
        self.spare = previous;
        self.serial = self.serial.wrapping_add(1);
        let slot = self.slot(current);
        // SAFETY: `self.versions` keeps the head alive.
        let Component(head) = unsafe { self.head.follow() };
        let pending = Time::pending(self.serial);
        // Release pairs with `stamp_of`.
        slot.header.stamp.store(pending.0, Release);
        // Releases the version and earlier pins. SeqCst, to come before the clock is read: (LATE).
        head.store_over(old.0, new.0, SeqCst);
        let stamp = versions.stamp(slot, pending);
        // With no tick between the two stamps, no scan ever wanted the previous version.
        if stamp != self.stamp {
            self.retire(previous, stamp);
        }
    }

    /// Pins `previous` for the scans that want it, and finds the next spare.
    #[inline(never)]
    fn retire(&mut self, previous: u32, stamp: Time) {
        let lifetime = core::mem::replace(&mut self.stamp, stamp)..stamp;
        let versions = &*self.versions;
        let book = |slot| versions.slot(slot).header.book();
        let set_book = |slot, to| versions.slot(slot).header.set_book(to);

        let mut pins = 0;
        for scanner in 0..versions.clock.scanners() {
            let time = versions.clock.time_of(scanner);
            if !lifetime.contains(&time) {
                continue;
            }
            let pin = versions.pin(self.component, scanner);
            let unpinned = pin.slot.load(Relaxed);
            pin.slot.store(previous, Relaxed);
            // Release pairs with `search`, so the slot is in before the time says so.
            pin.time.store(time.0, Release);
            pins += 1;
            if unpinned != NO_SLOT {
                match book(unpinned) - 1 {
                    0 => set_book(unpinned, core::mem::replace(&mut self.free, unpinned)),
                    others => set_book(unpinned, others),
                }
            }
        }
        if pins > 0 {
            set_book(previous, pins);
            // One slot is current and at most `scanners` are pinned, so another is free.
            self.spare = self.free;
            self.free = book(self.spare);
        }
    }
}
