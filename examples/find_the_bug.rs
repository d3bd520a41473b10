//! Catches a counter that looks right and is not, and draws the evidence.
//!
//! Giving each thread its own cell and summing the cells is atomic when threads only add one: the
//! total passes through every value, so it equals the sum at some instant of the read. With
//! `add(k)` it skips values. A read can miss one addition and yet see a later one, and so return a
//! total that the counter never held. The final total is right, so an ordinary test passes.
//!
//! Usage: `cargo run --example find_the_bug -- [TIMELINE.svg]`

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use atomic_objects::DataType;
use atomic_objects::check::{History, Recorder};
use atomic_objects::data_type::Reply;

/// What each thread adds. A total's digits then tell whose additions it includes.
const AMOUNTS: [u64; 3] = [1, 10, 100];
const CALLS: usize = 3;
const PATIENCE: Duration = Duration::from_secs(60);

/// The object under test.
#[derive(Default)]
struct StripedCounter([AtomicU64; AMOUNTS.len()]);

impl StripedCounter {
    fn add(&self, cell: usize, amount: u64) {
        self.0[cell].fetch_add(amount, SeqCst);
    }

    fn read(&self) -> u64 {
        let mut sum = 0;
        for cell in &self.0 {
            sum += cell.load(SeqCst);
            // Stands in for a preemption, which could strike here anyway, but rarely does.
            thread::yield_now();
        }
        sum
    }
}

/// What it should behave as.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Total(u64);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Op {
    Add(u64),
    Read,
}

impl DataType for Total {
    type Op = Op;
    type Ret = Reply<u64>;

    fn apply(&mut self, op: &Op) -> Reply<u64> {
        match op {
            Op::Add(amount) => self.0 += amount,
            Op::Read => return Reply::Value(self.0),
        }
        Reply::Done
    }
}

/// One short run on real threads. Many short runs check faster than a long one, and draw better.
fn record() -> History<Total> {
    let (counter, recorder) = (&StripedCounter::default(), Recorder::new());
    let start = &Barrier::new(AMOUNTS.len() + 1);
    thread::scope(|scope| {
        for (cell, amount) in AMOUNTS.into_iter().enumerate() {
            let mut log = recorder.log();
            scope.spawn(move || {
                start.wait();
                for _ in 0..CALLS {
                    thread::yield_now(); // lets the threads mingle on a single core
                    log.record(Op::Add(amount), || {
                        counter.add(cell, amount);
                        Reply::Done
                    });
                }
            });
        }
        let mut log = recorder.log();
        start.wait();
        for _ in 0..CALLS {
            log.record(Op::Read, || Reply::Value(counter.read()));
        }
    });
    recorder.history()
}

fn main() -> ExitCode {
    let default = || env::temp_dir().join("find_the_bug.svg");
    let path = env::args_os().nth(1).map_or_else(default, PathBuf::from);

    let (started, mut runs) = (Instant::now(), 0);
    while started.elapsed() < PATIENCE {
        runs += 1;
        let history = record();
        let verdict = history.check(&Total(0));
        if !verdict.is_violation() {
            continue;
        }
        println!("run {runs} is {verdict}");
        if let Err(error) = fs::write(&path, history.to_svg(&verdict)) {
            eprintln!("cannot write {}: {error}", path.display());
            return ExitCode::FAILURE;
        }
        println!("the timeline is in {}", path.display());
        return ExitCode::SUCCESS;
    }
    eprintln!("the bug did not show in {runs} runs");
    ExitCode::FAILURE
}
