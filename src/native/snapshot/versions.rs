//! The versions of each component: time stamps after Wei et al., in fixed slots.
//!
//! A component has `scanners + 2` slots: the current version, one pinned for each scanner, and one
//! to fill. An update publishes a version unstamped, and then stamps it with the clock. A look-up
//! that meets an unstamped version stamps it too, so both agree on which came first. The version
//! that a scan at `t` *wants* is the last one stamped `t` or earlier.
//!
//! Invariants:
//!
//! - (LATE) A stamp is read from the clock after its version is published. So a version that is
//!   published after a scan's tick is later than that scan, and stamps never fall.
//! - (KEPT) An update that displaces a version which an announced scan wants pins it for that
//!   scanner before returning. The pin goes only once the scanner has announced another time.
//! - (WANT) A look-up borrows only the version that its scan wants. With (KEPT) this gives the
//!   slots their (SLOT). It may read the *stamp* of any slot, even one being reused.
//! - (BOOK) Only a component's updater touches the `book` of its slots.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crossbeam_utils::CachePadded;

use super::clock::{Announcement, Clock, Time};
use crate::native::fallible::collect;
use crate::native::slot::Shortcut;
use crate::port::{SizeError, at_most, reserve};
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::sync::{Arc, AtomicU32, AtomicU64, StoreOver, UnsafeCell};

pub(super) type Slot<T> = crate::native::slot::Slot<T, Header>;

const NO_SLOT: u32 = u32::MAX;

pub(super) struct Header {
    stamp: AtomicU64,
    /// For a pinned slot, its number of pins. For a free one, the next free slot.
    book: UnsafeCell<u32>,
}

// SAFETY: (BOOK).
unsafe impl Sync for Header {}

impl Header {
    fn book(&self) -> u32 {
        // SAFETY: (BOOK).
        self.book.with(|book| unsafe { *book })
    }

    fn set_book(&self, to: u32) {
        // SAFETY: (BOOK).
        self.book.with_mut(|book| unsafe { *book = to });
    }
}

/// A value of a component's head: the slots of its current version and of the one before.
#[derive(Clone, Copy)]
struct Head(u64);

impl Head {
    #[inline]
    fn new(current: u32, previous: u32) -> Self {
        Self(u64::from(previous) << 32 | u64::from(current))
    }

    #[inline]
    fn current(self) -> u32 {
        self.0 as u32
    }

    #[inline]
    fn previous(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

pub(super) struct Component(CachePadded<AtomicU64>);

impl Component {
    #[inline]
    fn head(&self) -> Head {
        // Acquires the version from `publish`. SeqCst: a load that misses a version must come
        // before it, and so before its stamp, or (LATE) fails.
        Head(self.0.load(SeqCst))
    }
}

/// The slot kept for one scanner's scan at `time`.
struct Pin {
    time: AtomicU64,
    slot: AtomicU32,
}

/// Everything that the ports of a snapshot share.
pub(super) struct Versions<T> {
    pub(super) clock: Clock,
    pub(super) components: Box<[Component]>,
    pub(super) slots: Box<[Slot<T>]>,
    pins: Box<[Pin]>,
}

impl<T> Versions<T> {
    /// Slots from one component to the next. Unused ones keep small values off each other's lines.
    fn stride(scanners: usize) -> usize {
        scanners + 2 + align_of::<CachePadded<()>>() / size_of::<Slot<T>>()
    }

    /// The shared state, and each component's updater.
    pub(super) fn new(
        values: Vec<T>,
        scanners: usize,
        start: Time,
    ) -> Result<(Arc<Self>, impl ExactSizeIterator<Item = UpdateEnd<T>>), SizeError> {
        let (len, stride) = (values.len(), Self::stride(scanners));
        let limit = NO_SLOT as usize / stride;
        at_most(limit, len, "components for this many scanners")?;
        let mut pins = reserve(len * scanners)?;
        let slots = Slot::array(len * stride, |index| Header {
            stamp: AtomicU64::new(start.0),
            // Each free list is a run of slots, and is never followed to its end.
            book: UnsafeCell::new(index as u32 + 1),
        })?;
        pins.resize_with(len * scanners, || Pin {
            time: AtomicU64::new(Time::NEVER.0),
            slot: AtomicU32::new(NO_SLOT),
        });
        let first = move |component: usize| (component * stride) as u32;
        let mut slots_of_values = slots.iter().step_by(stride);
        for value in values {
            let slot = slots_of_values.next().expect("a slot for each value");
            // SAFETY: nobody else has the slots yet.
            unsafe { slot.put(value) };
        }
        let head = |component| AtomicU64::new(Head::new(first(component), NO_SLOT).0);
        let shared = Arc::new(Self {
            clock: Clock::new(start, scanners)?,
            components: collect((0..len).map(|i| Component(head(i).into())))?,
            slots,
            pins: pins.into_boxed_slice(),
        });
        let versions = Arc::clone(&shared);
        let updaters = (0..len).map(move |component| UpdateEnd {
            versions: Arc::clone(&versions),
            slots: Shortcut::to(&versions.slots),
            head: Shortcut::to(&versions.components[component]),
            component,
            published: Head::new(first(component), NO_SLOT),
            stamp: start,
            serial: start.0,
            spare: first(component) + 1,
            free: first(component) + 2,
        });
        Ok((shared, updaters))
    }

    #[inline]
    fn slot(&self, index: u32) -> &Slot<T> {
        slot(&self.slots, index)
    }

    #[inline]
    fn pin(&self, component: usize, scanner: usize) -> &Pin {
        &self.pins[component * self.clock.scanners() + scanner]
    }

    /// Stamps the published version in `slot`, unless somebody has. Returns the slot's stamp.
    #[inline]
    fn stamp(&self, slot: &Slot<T>, pending: Time) -> Time {
        let now = self.clock.now();
        // When a look-up wins, it releases what it acquired from the clock to the updater, which
        // otherwise could miss the announcement of a scan earlier than the stamp.
        let stamp = &slot.header.stamp;
        let stamped = stamp.compare_exchange(pending.0, now.0, AcqRel, Acquire);
        stamped.err().map_or(now, Time)
    }

    /// The slot of the version wanted, when `head` was not plainly it.
    fn search(&self, component: &Component, head: Head, scanner: usize, time: Time) -> &Slot<T> {
        let slot = self.slot(head.current());
        let mut stamp = stamp_of(slot);
        if stamp.is_pending() {
            // The slot may have been reused since `head`, by a version not yet published, which
            // (LATE) forbids us to stamp. If the head has moved, the stamp that we need is in.
            stamp = if component.head().current() == head.current() {
                self.stamp(slot, stamp)
            } else {
                stamp_of(slot)
            };
        }
        if stamp <= time {
            return slot;
        }
        // `head` is later than the scan. Either it directly follows the version wanted, or the
        // update that did has returned, and by (KEPT) left a pin.
        let offset = core::ptr::from_ref(component).addr() - self.components.as_ptr().addr();
        let pin = self.pin(offset / size_of::<Component>(), scanner);
        // Acquire pairs with `retire`; without it we could read the slot of an older pin.
        if pin.time.load(Acquire) == time.0 {
            self.slot(pin.slot.load(Relaxed))
        } else {
            self.slot(head.previous())
        }
    }
}

#[inline]
fn slot<T>(slots: &[Slot<T>], index: u32) -> &Slot<T> {
    debug_assert!((index as usize) < slots.len());
    // SAFETY: every index followed in this file is one that `Versions::new` dealt out.
    unsafe { slots.get_unchecked(index as usize) }
}

#[inline]
fn stamp_of<T>(slot: &Slot<T>) -> Time {
    // Acquire pairs with the placeholder's store in `publish`: whoever sees the placeholder of a
    // reused slot also sees that the head has left that slot.
    Time(slot.header.stamp.load(Acquire))
}

/// A scan that has its time.
pub(super) struct Scan<'a, T> {
    end: &'a ScanEnd<T>,
    /// Copies, which a loop of look-ups can keep in registers.
    components: &'a [Component],
    slots: &'a [Slot<T>],
    time: Time,
}

impl<'a, T> Scan<'a, T> {
    #[inline]
    pub(super) fn components(&self) -> &'a [Component] {
        self.components
    }

    /// # Safety
    ///
    /// `component` is one of `self.components()`.
    #[inline]
    pub(super) unsafe fn look_up(&self, component: &Component) -> &'a T {
        let head = component.head();
        let mut slot = slot(self.slots, head.current());
        // A version that is current after the tick, and stamped before it, is the one wanted. If
        // the slot has been reused meanwhile, by (LATE) it fails this test.
        if stamp_of(slot) > self.time {
            slot = self.end.search(component, head, self.time);
        }
        // SAFETY: (WANT), and the scanner announces nothing else during `'a`.
        unsafe { slot.get() }
    }
}

impl<T> Clone for Scan<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Scan<'_, T> {}

/// A scanner's private state.
pub(super) struct ScanEnd<T> {
    versions: Arc<Versions<T>>,
    /// Parts of `versions`, as in `UpdateEnd`.
    announcement: Shortcut<Announcement>,
    components: Shortcut<[Component]>,
    slots: Shortcut<[Slot<T>]>,
    scanner: usize,
}

impl<T> ScanEnd<T> {
    #[cold]
    #[inline(never)]
    fn search(&self, component: &Component, head: Head, time: Time) -> &Slot<T> {
        self.versions.search(component, head, self.scanner, time)
    }

    /// Every scanner of `versions`. Call it once.
    pub(super) fn all(versions: &Arc<Versions<T>>) -> impl ExactSizeIterator<Item = Self> {
        (0..versions.clock.scanners()).map(|scanner| Self {
            versions: Arc::clone(versions),
            announcement: Shortcut::to(versions.clock.announcement(scanner)),
            components: Shortcut::to(&versions.components),
            slots: Shortcut::to(&versions.slots),
            scanner,
        })
    }

    #[inline]
    pub(super) fn scan(&mut self) -> Scan<'_, T> {
        // SAFETY: `self.versions` keeps all three alive.
        let (announcement, components, slots) = unsafe {
            (
                self.announcement.follow(),
                self.components.follow(),
                self.slots.follow(),
            )
        };
        Scan {
            time: self.versions.clock.begin_scan(announcement),
            end: self,
            components,
            slots,
        }
    }
}

/// An updater's private state.
pub(super) struct UpdateEnd<T> {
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
    #[inline]
    fn slot(&self, index: u32) -> &Slot<T> {
        // SAFETY: `self.versions` keeps the slots alive.
        slot(unsafe { self.slots.follow() }, index)
    }

    #[inline]
    pub(super) fn current(&self) -> &T {
        // SAFETY: the slot stays current, and so unchanged, while `self` is borrowed.
        unsafe { self.slot(self.published.current()).get() }
    }

    #[inline]
    pub(super) fn update(&mut self, value: T) {
        // SAFETY: (WANT) and (KEPT); no scan wants the spare.
        unsafe { self.slot(self.spare).put(value) };
        self.publish();
    }

    #[inline]
    pub(super) fn update_in_place(&mut self, init: impl FnOnce() -> T, fill: impl FnOnce(&mut T)) {
        // SAFETY: (WANT) and (KEPT); no scan wants the spare.
        fill(unsafe { self.slot(self.spare).get_or_put(init) });
        self.publish();
    }

    #[inline]
    pub(super) fn modify(&mut self, edit: impl FnOnce(&mut T))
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
