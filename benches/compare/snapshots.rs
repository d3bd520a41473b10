//! Ways to share many components, or a count. Each writer has a component of its own, and a scan
//! adds up a word of each.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};

use arc_swap::ArcSwap;
use atomic_objects::{Counter, Snapshot};
use crossbeam_utils::CachePadded;
use todc_mem::snapshot::{Snapshot as _, UnboundedMutexSnapshot};

use crate::contenders;
use crate::harness::{Contender, Sides, sides};
use crate::registers::{OURS, Value, writing};

#[inline(always)]
fn sum<'a, V: Value>(components: impl IntoIterator<Item = &'a V>) -> u64 {
    components
        .into_iter()
        .map(V::look)
        .fold(0, u64::wrapping_add)
}

fn shared<V: Value, S: Send + Sync + 'static, const N: usize>(
    counts: (usize, usize),
    object: S,
    update: impl Fn(&S, usize, &V) + Copy + Send + 'static,
    scan: impl Fn(&S) -> u64 + Copy + Send + 'static,
) -> Option<Sides> {
    let object = (counts.0 <= N).then(|| Arc::new(CachePadded::new(object)))?;
    let updater = |index| {
        let object = Arc::clone(&object);
        writing(move |value| update(&object, index, value))
    };
    let scanner = |_| {
        let object = Arc::clone(&object);
        move || scan(&object)
    };
    sides(counts, updater, scanner)
}

fn array<V: Value, const N: usize>() -> [V; N] {
    std::array::from_fn(|_| V::new())
}

fn ours<V: Value, const N: usize>(updaters: usize, scanners: usize) -> Option<Sides> {
    let snapshot = (updaters <= N).then(|| Snapshot::new(array::<V, N>(), scanners))?;
    let updater = |index| {
        let mut port = snapshot.updater(index).unwrap();
        writing(move |value: &V| port.update_in_place(V::new, |old| old.clone_from(value)))
    };
    let scanner = |_| {
        let mut port = snapshot.scanner().unwrap();
        move || sum(port.scan())
    };
    sides((updaters, scanners), updater, scanner)
}

pub fn any<V: Value, const N: usize>() -> Vec<Contender> {
    contenders! {
        OURS => ours::<V, N>,
        "std Mutex" => |w, r| shared::<V, _, N>((w, r), Mutex::new(array::<V, N>()),
            |it, i, value| it.lock().unwrap()[i].clone_from(value), |it| sum(&*it.lock().unwrap())),
        "std RwLock" => |w, r| shared::<V, _, N>((w, r), RwLock::new(array::<V, N>()),
            |it, i, value| it.write().unwrap()[i].clone_from(value), |it| sum(&*it.read().unwrap())),
        "parking_lot Mutex" => |w, r| shared::<V, _, N>((w, r), parking_lot::Mutex::new(array::<V, N>()),
            |it, i, value| it.lock()[i].clone_from(value), |it| sum(&*it.lock())),
        "parking_lot RwLock" => |w, r| shared::<V, _, N>((w, r), parking_lot::RwLock::new(array::<V, N>()),
            |it, i, value| it.write()[i].clone_from(value), |it| sum(&*it.read())),
        // What a user does who must not hold the lock while working on the view.
        "std Mutex, cloning" => |w, r| shared::<V, _, N>((w, r), Mutex::new(array::<V, N>()),
            |it, i, value| it.lock().unwrap()[i].clone_from(value),
            |it| {
                let copy = it.lock().unwrap().to_vec();
                sum(std::hint::black_box(&copy))
            }),
        "arc-swap" => |w, r| shared::<V, _, N>((w, r), ArcSwap::from_pointee(array::<V, N>().to_vec()),
            |it, i, value| drop(it.rcu(|old| {
                let mut new = Vec::clone(old);
                new[i].clone_from(value);
                new
            })),
            |it| sum(&**it.load())),
    }
}

pub fn four_words() -> Vec<Contender> {
    let mut all = any::<[u64; 1], 4>();
    all.extend(contenders! {
        "todc-mem" => |w, r| shared::<[u64; 1], _, 4>((w, r), UnboundedMutexSnapshot::<[u64; 1], 4>::new(),
            |it, i, value| it.update(i, *value), |it| sum(&it.scan(3))),
    });
    all
}

fn counter(
    writers: usize,
    readers: usize,
    increment: impl Fn(&mut atomic_objects::Incrementer) + Copy + Send + 'static,
) -> Option<Sides> {
    let counter = Counter::new(writers);
    let writer = |_| {
        let mut port = counter.incrementer().unwrap();
        move || increment(&mut port)
    };
    let reader = |_| {
        let counter = counter.clone();
        move || counter.read()
    };
    sides((writers, readers), writer, reader)
}

pub fn counters() -> Vec<Contender> {
    contenders! {
        OURS => |w, r| counter(w, r, |port| port.increment()),
        "atomic-objects, `increment_relaxed`" => |w, r| counter(w, r, |port| port.increment_relaxed()),
        "AtomicU64" => |writers, readers| {
            let word = Arc::new(CachePadded::new(AtomicU64::new(0)));
            let writer = |_| {
                let word = Arc::clone(&word);
                move || _ = word.fetch_add(1, SeqCst)
            };
            let reader = |_| {
                let word = Arc::clone(&word);
                move || word.load(SeqCst)
            };
            sides((writers, readers), writer, reader)
        },
    }
}
