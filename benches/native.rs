//! The native objects beside their peers, one group for each kind of work.
//!
//! Compare within a group and within a run. The two-thread groups need two idle cores: threads
//! that take turns do not contend, which flatters the locks and the shared word.

use std::hint::{self, black_box};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, RwLock};
use std::thread;
use std::time::{Duration, Instant};

use arc_swap::{ArcSwap, Cache};
use atomic_objects::{Counter, DataType, Register, Snapshot, Universal};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use crossbeam_utils::CachePadded;
use triple_buffer::triple_buffer;

/// 64 bytes.
type Value = [u64; 8];

const VALUE: Value = [1; 8];
const THREADS: usize = 2;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

/// Loads a word of the value, so that every reader has to reach it and none copies it whole.
#[inline(always)]
fn look_at(value: &Value) -> u64 {
    value[0]
}

/// Times `operation` on one thread. The handle passes through `black_box` each time, so that no
/// contender has its fields kept in registers from one operation to the next.
fn one_thread<H, R>(group: &mut Group, name: &str, mut handle: H, operation: impl Fn(&mut H) -> R) {
    group.bench_function(name, |bencher| {
        bencher.iter(|| operation(black_box(&mut handle)));
    });
}

/// Times `operation` on two threads at once, from the first one's start to the last one's end.
/// Each thread makes its handle from its index, and passes the operation its iteration's number.
fn two_threads<H>(
    group: &mut Group,
    name: &str,
    handle: impl Fn(usize) -> H + Sync,
    operation: impl Fn(&mut H, u64) + Sync,
) {
    // Long samples of equal length, so that the threads overlap for nearly all of each.
    group.sampling_mode(SamplingMode::Flat);
    group.throughput(Throughput::Elements(THREADS as u64));
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|iterations| {
            let ready = AtomicUsize::new(0);
            let run = |index| {
                let mut handle = handle(index);
                // A barrier that spins: one that sleeps gives the last arrival a head start.
                ready.fetch_add(1, Relaxed);
                while ready.load(Relaxed) < THREADS {
                    hint::spin_loop();
                }
                let start = Instant::now();
                for iteration in 0..iterations {
                    operation(black_box(&mut handle), iteration);
                }
                (start, Instant::now())
            };
            thread::scope(|scope| {
                let other = scope.spawn(|| run(1));
                let (mine, theirs) = (run(0), other.join().unwrap());
                mine.1.max(theirs.1) - mine.0.min(theirs.0)
            })
        });
    });
}

fn register_read(group: &mut Group) {
    let reader = Register::new(VALUE, 1).reader().unwrap();
    one_thread(group, "atomic_objects", reader, |reader| {
        look_at(reader.read())
    });
    one_thread(group, "std_rwlock", RwLock::new(VALUE), |lock| {
        look_at(&lock.read().unwrap())
    });
    one_thread(group, "arc_swap", ArcSwap::from_pointee(VALUE), |swap| {
        look_at(&swap.load())
    });
    // arc-swap's fastest read, which like ours needs a handle for each thread.
    let swap = ArcSwap::from_pointee(VALUE);
    one_thread(group, "arc_swap_cache", Cache::new(&swap), |cache| {
        look_at(cache.load())
    });
    let (_input, output) = triple_buffer(&VALUE);
    one_thread(group, "triple_buffer", output, |output| {
        look_at(output.read())
    });
}

/// Nobody reads meanwhile.
fn register_write(group: &mut Group) {
    // Opaque, so that each write has to copy all of it.
    let value = || *black_box(&VALUE);

    let writer = Register::new(VALUE, 1).writer().unwrap();
    one_thread(group, "atomic_objects", writer, |writer| {
        writer.write(value());
    });
    one_thread(group, "std_rwlock", RwLock::new(VALUE), |lock| {
        *lock.write().unwrap() = value();
    });
    one_thread(group, "arc_swap", ArcSwap::from_pointee(VALUE), |swap| {
        swap.store(Arc::new(value()));
    });
    let (input, _output) = triple_buffer(&VALUE);
    one_thread(group, "triple_buffer", input, |input| input.write(value()));
}

fn counter_increment(group: &mut Group) {
    let counter = Counter::new(THREADS);
    let port = |_| counter.incrementer().unwrap();
    two_threads(group, "atomic_objects", port, |port, _| port.increment());

    // SeqCst is what `increment` promises.
    let word = CachePadded::new(AtomicU64::new(0));
    let share = |_| &*word;
    two_threads(group, "fetch_add", share, |word, _| {
        word.fetch_add(1, SeqCst);
    });
}

/// Each thread sets its own one of eight components. Nobody scans meanwhile.
fn snapshot_update(group: &mut Group) {
    let snapshot = Snapshot::new(VALUE, 1);
    let port = |index| snapshot.updater(index).unwrap();
    two_threads(group, "atomic_objects", port, |port, n| port.update(n));

    let lock = CachePadded::new(Mutex::new(VALUE));
    let share = |index: usize| (&*lock, index);
    two_threads(group, "std_mutex", share, |(lock, index), n| {
        lock.lock().unwrap()[*index] = n;
    });

    let lock = CachePadded::new(parking_lot::Mutex::new(VALUE));
    let share = |index: usize| (&*lock, index);
    two_threads(group, "parking_lot_mutex", share, |(lock, index), n| {
        lock.lock()[*index] = n;
    });
}

/// A state of `N` words. An operation changes one, which is all that a lock has to touch.
struct Words<const N: usize>([u64; N]);

impl<const N: usize> Clone for Words<N> {
    fn clone(&self) -> Self {
        Self(self.0)
    }

    // The default may copy twice, by way of the stack.
    fn clone_from(&mut self, source: &Self) {
        self.0.copy_from_slice(&source.0);
    }
}

impl<const N: usize> DataType for Words<N> {
    type Op = u64;
    type Ret = u64;

    fn apply(&mut self, amount: &u64) -> u64 {
        self.0[0] = self.0[0].wrapping_add(*amount);
        self.0[0]
    }
}

/// The second port is idle.
fn universal_alone<const N: usize>(group: &mut Group) {
    let port = Universal::new(Words([0; N]), THREADS).port().unwrap();
    one_thread(group, "atomic_objects", port, |port| port.apply(1));
    let lock = Mutex::new(Words([0; N]));
    one_thread(group, "std_mutex", &lock, |lock| {
        lock.lock().unwrap().apply(&1)
    });
}

fn universal_contended<const N: usize>(group: &mut Group) {
    let object = Universal::new(Words([0; N]), THREADS);
    let port = |_| object.port().unwrap();
    two_threads(group, "atomic_objects", port, |port, n| {
        black_box(port.apply(n));
    });

    let lock = CachePadded::new(Mutex::new(Words([0; N])));
    let share = |_| &*lock;
    two_threads(group, "std_mutex", share, |lock, n| {
        black_box(lock.lock().unwrap().apply(&n));
    });
}

fn universal_apply<const N: usize>(criterion: &mut Criterion, size: &str) {
    universal_alone::<N>(&mut criterion.benchmark_group(format!("universal_{size}")));
    let name = format!("universal_{size}_two_threads");
    universal_contended::<N>(&mut criterion.benchmark_group(name));
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(3))
        .sample_size(50)
        .configure_from_args();
    register_read(&mut criterion.benchmark_group("register_read_unchanged"));
    register_write(&mut criterion.benchmark_group("register_write"));
    counter_increment(&mut criterion.benchmark_group("counter_two_threads"));
    snapshot_update(&mut criterion.benchmark_group("snapshot_two_threads"));
    universal_apply::<1>(&mut criterion, "8_b");
    universal_apply::<128>(&mut criterion, "1_kib");
    universal_apply::<8192>(&mut criterion, "64_kib");
    criterion.final_summary();
}
