//! More threads than cores, on values that show tearing and use after free.
//!
//! Every port is dropped and claimed again as the run goes on. Worth running under
//! AddressSanitizer too.

mod common;

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use atomic_objects::{Counter, MultiWriterRegister, Snapshot};
use common::{Object, Way, on_every_way};

/// Operations that a handle performs before it is dropped.
const BURST: u64 = 50;

/// A number, repeated inline and on the heap.
#[derive(Clone)]
struct Value {
    inline: [u64; 8],
    heap: Vec<u64>,
}

impl Value {
    fn new(number: u64) -> Self {
        Self {
            inline: [number; 8],
            heap: vec![number; 1 + number as usize % 5],
        }
    }

    #[track_caller]
    fn get(&self) -> u64 {
        let number = self.inline[0];
        assert_eq!(self.inline, [number; 8], "torn");
        assert_eq!(
            self.heap,
            [number; 5][..=number as usize % 5],
            "torn or freed"
        );
        number
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        // Tears the value, for anyone who still has it.
        self.inline[7] = !self.inline[0];
        std::hint::black_box(self);
    }
}

/// The highest number that a finished operation wrote or read. No later read may be lower.
#[derive(Default)]
struct Floor(AtomicU64);

impl Floor {
    fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }

    fn raise(&self, to: u64) {
        self.0.fetch_max(to, SeqCst);
    }
}

fn reader_threads() -> usize {
    thread::available_parallelism().map_or(4, |cores| cores.get().clamp(3, 64))
}

/// Calls `write(thread)` and `read()` over and over, each on threads of its own.
fn run(writers: usize, write: impl Fn(usize) + Sync, read: impl Fn() + Sync) {
    // Threads meet in mid-operation most often when their test has the cores to itself.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let threads = writers + reader_threads();
    let start = Barrier::new(threads);
    let work = |thread| {
        start.wait();
        let start = Instant::now();
        let mut bursts = 0;
        while bursts < 20 || start.elapsed() < Duration::from_millis(400) {
            if thread < writers {
                write(thread)
            } else {
                read()
            }
            bursts += 1;
        }
    };
    thread::scope(|scope| {
        for thread in 0..threads {
            scope.spawn(move || work(thread));
        }
    });
}

/// Now and then, lets other threads run while this one holds a borrow.
fn linger(turn: u64) {
    if turn == BURST / 2 {
        thread::yield_now();
    }
}

on_every_way!(one_writer);

fn one_writer<O: Object<Value = Value>>(way: Way) {
    let object = O::build(Value::new(0), reader_threads());
    let floor = Floor::default();
    let write = |_| {
        let mut writer = object.claim_writer().unwrap();
        for _ in 0..BURST {
            let number = floor.get() + 1;
            O::write(&mut writer, way, &Value::new(number));
            floor.raise(number);
        }
    };
    let read = || {
        let mut reader = object.claim_reader().unwrap();
        for turn in 0..BURST {
            let least = floor.get();
            let value = O::read(&mut reader);
            let number = value.get();
            assert!(number >= least, "read {number} after {least}");
            floor.raise(number);
            linger(turn);
            assert_eq!(value.get(), number, "a borrow changed");
        }
    };
    run(1, write, read);
}

#[test]
fn several_writers() {
    const WRITERS: usize = 3;
    let register = MultiWriterRegister::new((0, Value::new(0)), WRITERS, reader_threads());
    let floors: [Floor; WRITERS] = Default::default();
    let write = |thread: usize| {
        let mut writer = register.writer().unwrap();
        for turn in 0..BURST {
            let number = floors[thread].get() + 1;
            let value = (thread, Value::new(number));
            if turn % 2 == 0 {
                writer.write(value);
            } else {
                writer.write_in_place(|| (0, Value::new(0)), |old| *old = value);
            }
            floors[thread].raise(number);
        }
    };
    let read = || {
        let mut reader = register.reader().unwrap();
        for turn in 0..BURST {
            let least = floors.each_ref().map(Floor::get);
            let (thread, value) = reader.read();
            let number = value.get();
            assert!(number >= least[*thread], "read {number} after {least:?}");
            assert!(
                number > 0 || least == [0; WRITERS],
                "read the initial value"
            );
            floors[*thread].raise(number);
            linger(turn);
            assert_eq!(value.get(), number, "a borrow changed");
        }
    };
    run(WRITERS, write, read);
}

/// Each thread raises one component and then its twin, so at any instant the first leads by at
/// most one.
#[test]
fn several_updaters() {
    const PAIRS: usize = 3;
    const LEN: usize = 2 * PAIRS;
    let snapshot = Snapshot::new([0; LEN].map(Value::new), reader_threads());
    let floors: [Floor; LEN] = Default::default();
    let scans = Mutex::new(Vec::new());
    let update = |thread| {
        let mut twins = [thread, thread + PAIRS].map(|index| snapshot.updater(index).unwrap());
        for &way in Snapshot::<Value>::WAYS.iter().cycle().take(BURST as usize) {
            for updater in &mut twins {
                let number = updater.current().get() + 1;
                Snapshot::write(updater, way, &Value::new(number));
                floors[updater.index()].raise(number);
            }
        }
    };
    let scan = || {
        let mut scanner = snapshot.scanner().unwrap();
        let mut log = Vec::new();
        for turn in 0..BURST {
            let least = floors.each_ref().map(Floor::get);
            let view = scanner.scan();
            linger(turn + 1);
            let seen: [u64; LEN] = std::array::from_fn(|index| view[index].get());
            assert!(no_later(&least, &seen), "scanned {seen:?} after {least:?}");
            for (first, twin) in seen.iter().zip(&seen[PAIRS..]) {
                assert!((*twin..=twin + 1).contains(first), "never was: {seen:?}");
            }
            floors
                .iter()
                .zip(seen)
                .for_each(|(floor, n)| floor.raise(n));
            linger(turn);
            assert!(view.iter().map(Value::get).eq(seen), "a view changed");
            log.push(seen);
        }
        scans.lock().unwrap().extend(log);
    };
    run(PAIRS, update, scan);

    let mut scans = scans.into_inner().unwrap();
    scans.sort_unstable();
    for pair in scans.windows(2) {
        assert!(no_later(&pair[0], &pair[1]), "in no one order: {pair:?}");
    }
}

fn no_later(a: &[u64], b: &[u64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

#[test]
fn several_incrementers() {
    const THREADS: usize = 3;
    let counter = Counter::new(THREADS);
    let (begun, ended) = (AtomicU64::new(0), AtomicU64::new(0));
    let floor = Floor::default();
    let increment = |_| {
        let mut incrementer = counter.incrementer().unwrap();
        for _ in 0..BURST {
            begun.fetch_add(1, SeqCst);
            incrementer.increment();
            ended.fetch_add(1, SeqCst);
        }
    };
    let read = || {
        for _ in 0..BURST {
            let least = floor.get().max(ended.load(SeqCst));
            let count = counter.read();
            let possible = least..=begun.load(SeqCst);
            assert!(possible.contains(&count), "{count} is not in {possible:?}");
            floor.raise(count);
        }
    };
    run(THREADS, increment, read);
    assert_eq!(counter.read(), ended.into_inner());
}
