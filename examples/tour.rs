//! Stalls one thread in mid-operation, and shows what the others get done meanwhile.
//!
//! Two workers judge jobs by a configuration, keep a tally each and count the jobs finished. A
//! writer edits the configuration, and a monitor checks that the tallies and the count agree. The
//! program is written once, over [`Sharing`], and runs on this crate's objects and on std's locks.
//!
//! Run it with `cargo run --release --example tour`.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Barrier, Mutex, RwLock};
use std::time::{Duration, Instant};
use std::{array, panic, process, thread};

use atomic_objects::{Counter, Incrementer, Reader, Register, Scanner, Snapshot, Updater, Writer};
use crossbeam_utils::CachePadded;

const THREADS: [&str; 4] = ["worker 0", "worker 1", "writer", "monitor"];
const WORKERS: usize = 2;
const WRITER: usize = WORKERS;
const MONITOR: usize = WORKERS + 1;

const STALL: Duration = Duration::from_millis(300);
/// The writer and the monitor rest this long between rounds. The workers never rest.
const REST: Duration = Duration::from_millis(1);

/// Which jobs to accept. `high` is always `low + 100`, unless a reader sees half an edit.
#[derive(Clone, Copy)]
struct Config {
    low: u64,
    high: u64,
}

const FIRST_CONFIG: Config = Config { low: 0, high: 100 };

/// One worker's results. `jobs` is always `accepted + rejected`, on the same terms.
#[derive(Clone, Copy, Default)]
struct Tally {
    jobs: u64,
    accepted: u64,
    rejected: u64,
}

/// How the threads share their state. The associated types are what each keeps to itself.
trait Sharing: Sync {
    const WAIT_FREE: bool;
    type Worker;
    type Writer;
    type Monitor;

    fn new() -> Self;
    fn worker(&self, index: usize) -> Self::Worker;
    fn writer(&self) -> Self::Writer;
    fn monitor(&self) -> Self::Monitor;

    fn config(&self, worker: &mut Self::Worker) -> Config;
    fn edit_config(&self, writer: &mut Self::Writer, edit: impl FnOnce(&mut Config));
    fn edit_tally(&self, worker: &mut Self::Worker, edit: impl FnOnce(&mut Tally));
    /// Visits every tally as it was at one instant.
    fn visit_tallies(&self, monitor: &mut Self::Monitor, visit: impl FnMut(&Tally));
    fn finish_job(&self, worker: &mut Self::Worker);
    fn finished_jobs(&self) -> u64;
}

struct Objects {
    config: Register<Config>,
    tallies: Snapshot<Tally>,
    finished: Counter,
}

struct WorkerPorts {
    config: Reader<Config>,
    tally: Updater<Tally>,
    finished: Incrementer,
}

impl Sharing for Objects {
    const WAIT_FREE: bool = true;
    type Worker = WorkerPorts;
    type Writer = Writer<Config>;
    type Monitor = Scanner<Tally>;

    fn new() -> Self {
        Self {
            config: Register::new(FIRST_CONFIG, WORKERS),
            tallies: Snapshot::new([Tally::default(); WORKERS], 1),
            finished: Counter::new(WORKERS),
        }
    }

    fn worker(&self, index: usize) -> WorkerPorts {
        WorkerPorts {
            config: self.config.reader().expect("a port for each worker"),
            tally: self.tallies.updater(index).expect("a port for each worker"),
            finished: self.finished.incrementer().expect("a port for each worker"),
        }
    }

    fn writer(&self) -> Writer<Config> {
        self.config.writer().expect("only one writer")
    }

    fn monitor(&self) -> Scanner<Tally> {
        self.tallies.scanner().expect("only one monitor")
    }

    fn config(&self, worker: &mut WorkerPorts) -> Config {
        *worker.config.read()
    }

    fn edit_config(&self, writer: &mut Writer<Config>, edit: impl FnOnce(&mut Config)) {
        writer.modify(edit);
    }

    fn edit_tally(&self, worker: &mut WorkerPorts, edit: impl FnOnce(&mut Tally)) {
        worker.tally.modify(edit);
    }

    fn visit_tallies(&self, monitor: &mut Scanner<Tally>, visit: impl FnMut(&Tally)) {
        monitor.scan().iter().for_each(visit);
    }

    fn finish_job(&self, worker: &mut WorkerPorts) {
        worker.finished.increment();
    }

    fn finished_jobs(&self) -> u64 {
        self.finished.read()
    }
}

/// Locks used well: one for each tally, no two on a cache line, and none for the count.
struct Locks {
    config: CachePadded<RwLock<Config>>,
    tallies: [CachePadded<Mutex<Tally>>; WORKERS],
    finished: CachePadded<AtomicU64>,
}

impl Sharing for Locks {
    const WAIT_FREE: bool = false;
    type Worker = usize;
    type Writer = ();
    type Monitor = ();

    fn new() -> Self {
        Self {
            config: RwLock::new(FIRST_CONFIG).into(),
            tallies: Default::default(),
            finished: Default::default(),
        }
    }

    fn worker(&self, index: usize) -> usize {
        index
    }

    fn writer(&self) {}

    fn monitor(&self) {}

    fn config(&self, _: &mut usize) -> Config {
        *self.config.read().unwrap()
    }

    fn edit_config(&self, _: &mut (), edit: impl FnOnce(&mut Config)) {
        edit(&mut self.config.write().unwrap());
    }

    fn edit_tally(&self, index: &mut usize, edit: impl FnOnce(&mut Tally)) {
        edit(&mut self.tallies[*index].lock().unwrap());
    }

    fn visit_tallies(&self, _: &mut (), mut visit: impl FnMut(&Tally)) {
        // Only holding every lock at once gives the tallies of one instant.
        let guards = self.tallies.each_ref().map(|tally| tally.lock().unwrap());
        guards.iter().for_each(|tally| visit(tally));
    }

    fn finish_job(&self, _: &mut usize) {
        self.finished.fetch_add(1, SeqCst);
    }

    fn finished_jobs(&self) -> u64 {
        self.finished.load(SeqCst)
    }
}

fn work(shared: &impl Sharing, index: usize, control: &Control) {
    let mut ports = shared.worker(index);
    control.repeat(index, |job| {
        let Config { low, high } = shared.config(&mut ports);
        assert_eq!(high, low + 100, "saw half a configuration");
        shared.edit_tally(&mut ports, |tally| {
            tally.jobs += 1;
            control.stall_point(index);
            if (low..high).contains(&(job % 1000)) {
                tally.accepted += 1;
            } else {
                tally.rejected += 1;
            }
        });
        shared.finish_job(&mut ports);
    });
}

fn reconfigure(shared: &impl Sharing, control: &Control) {
    let mut port = shared.writer();
    control.repeat(WRITER, |round| {
        thread::sleep(REST);
        shared.edit_config(&mut port, |config| {
            config.low = round % 900;
            control.stall_point(WRITER);
            config.high = config.low + 100;
        });
    });
}

fn watch(shared: &impl Sharing, control: &Control) {
    let mut port = shared.monitor();
    control.repeat(MONITOR, |_| {
        thread::sleep(REST);
        let before = shared.finished_jobs();
        let mut jobs = 0;
        shared.visit_tallies(&mut port, |tally| {
            jobs += tally.jobs;
            control.stall_point(MONITOR);
            let judged = tally.accepted + tally.rejected;
            assert_eq!(tally.jobs, judged, "saw half a tally");
        });
        // A job is tallied before it is counted, so each worker may be one ahead of the count.
        let possible = before..=shared.finished_jobs() + WORKERS as u64;
        assert!(possible.contains(&jobs), "tallies and count disagree");
    });
}

/// The main thread's means to stall the others and to count their rounds.
struct Control {
    rounds: [CachePadded<AtomicU64>; THREADS.len()],
    should_stall: [AtomicBool; THREADS.len()],
    /// The stalled thread meets the main thread here twice: as the stall begins and as it ends.
    meeting: Barrier,
    stop: AtomicBool,
}

impl Control {
    fn repeat(&self, thread: usize, mut round: impl FnMut(u64)) {
        let mut done = 0;
        while !self.stop.load(Relaxed) {
            round(done);
            done += 1;
            self.rounds[thread].store(done, Relaxed);
        }
    }

    /// Stands in for preemption, a page fault or a debugger.
    fn stall_point(&self, thread: usize) {
        if self.should_stall[thread].load(Relaxed) {
            self.should_stall[thread].store(false, Relaxed);
            self.meeting.wait();
            self.meeting.wait();
        }
    }

    fn rounds(&self) -> [u64; THREADS.len()] {
        self.rounds.each_ref().map(|rounds| rounds.load(Relaxed))
    }

    /// Returns once every thread but `except` has begun and finished a round since the call.
    fn expect_progress(&self, except: Option<usize>) {
        // Long enough that only a blocked thread misses it, however busy the machine is.
        let deadline = Instant::now() + Duration::from_secs(60);
        for (thread, before) in self.rounds().into_iter().enumerate() {
            while Some(thread) != except && self.rounds()[thread] < before + 2 {
                assert!(Instant::now() < deadline, "{} is stuck", THREADS[thread]);
                thread::sleep(REST);
            }
        }
    }
}

/// Runs the program, and returns the rounds that each thread finished during the stall.
fn run<S: Sharing>(stalled: Option<usize>) -> [u64; THREADS.len()] {
    let shared = &S::new();
    let control = &Control {
        rounds: Default::default(),
        should_stall: Default::default(),
        meeting: Barrier::new(2),
        stop: AtomicBool::new(false),
    };
    let during_stall = thread::scope(|scope| {
        for index in 0..WORKERS {
            scope.spawn(move || work(shared, index, control));
        }
        scope.spawn(|| reconfigure(shared, control));
        scope.spawn(|| watch(shared, control));
        control.expect_progress(None);

        if let Some(thread) = stalled {
            control.should_stall[thread].store(true, Relaxed);
            control.meeting.wait();
        }
        let before = control.rounds();
        thread::sleep(STALL);
        let after = control.rounds();
        if S::WAIT_FREE {
            // The promise is progress, not a rate: so check it by prolonging the stall.
            control.expect_progress(stalled);
        }
        if stalled.is_some() {
            control.meeting.wait();
        }
        control.stop.store(true, Relaxed);
        array::from_fn(|thread| after[thread] - before[thread])
    });

    let jobs: u64 = control.rounds()[..WORKERS].iter().sum();
    let mut tallied = 0;
    shared.visit_tallies(&mut shared.monitor(), |tally| tallied += tally.jobs);
    assert_eq!(tallied, jobs, "the tallies lost a job");
    assert_eq!(shared.finished_jobs(), jobs, "the count lost a job");
    during_stall
}

fn print_row(stalled: &str, sharing: &str, cells: [impl std::fmt::Display; THREADS.len()]) {
    let cells = cells.map(|cell| format!("{cell:>11}")).concat();
    println!("{stalled:<10}{sharing:<15}{cells}");
}

fn main() {
    // A failed check must end the program, or the other threads would run on for ever.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |failure| {
        report(failure);
        process::exit(1);
    }));

    println!(
        "Two workers read a configuration (Register), keep tallies (Snapshot) and count
jobs (Counter). About every {REST:?}, a writer edits the configuration and a monitor
checks the totals. The same program also runs on RwLock, Mutex and AtomicU64.

Operations finished while one thread is stalled for {STALL:?} in mid-operation:
"
    );
    print_row("stalled", "program on", THREADS);
    // Worker 0 is the kinder case for locks: the monitor waits for it holding no other lock.
    for stalled in [None, Some(WRITER), Some(0), Some(MONITOR)] {
        let cells = |rounds: [u64; THREADS.len()]| {
            array::from_fn(|thread| match stalled {
                Some(stalled) if stalled == thread => String::from("-"),
                _ => rounds[thread].to_string(),
            })
        };
        let name = stalled.map_or("nobody", |thread| THREADS[thread]);
        println!();
        print_row(name, "atomic-objects", cells(run::<Objects>(stalled)));
        print_row("", "std locks", cells(run::<Locks>(stalled)));
    }
    println!(
        "
Checked: neither version showed half an edit or lost a job, and on atomic-objects
no stall stopped another thread. These stalls are staged: short critical sections
make real ones rare, but cannot rule them out."
    );
}
