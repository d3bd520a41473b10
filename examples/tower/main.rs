//! The full tower: a bounded snapshot, over matrix registers, over four-slot registers.
//!
//! Runs a thread a process, checks the history, and prints what an operation cost in each layer.

mod watched;

use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use atomic_objects::check::{Log, Recorder};
use atomic_objects::classic::memory::{FourSlot, Matrix};
use atomic_objects::classic::snapshot::BoundedSnapshot;
use atomic_objects::data_type::{Reply, SnapshotOp, SnapshotType};

use watched::{Watched, count, take_accesses};

const COMPONENTS: usize = 3;
const SCANNERS: usize = 2;
const OPERATIONS: u64 = 20_000;

type Tower = BoundedSnapshot<u64, Watched<Matrix<Watched<FourSlot>>>>;

const _: () = assert!(Tower::GUARANTEE.is_wait_free());

/// The accesses to each layer, and the time, of one operation.
type Cost = ([u64; 2], Duration);

fn run(
    mut log: Log<SnapshotType<u64>>,
    op: impl Fn(u64) -> SnapshotOp<u64>,
    mut call: impl FnMut(u64) -> Reply<Vec<u64>>,
) -> Vec<Cost> {
    let measure = |number| {
        let start = Instant::now();
        log.record(op(number), || call(number));
        (take_accesses(), start.elapsed())
    };
    (1..=OPERATIONS).map(measure).collect()
}

fn median_and_most<T: Ord + Copy>(costs: &[Cost], part: impl Fn(&Cost) -> T) -> (T, T) {
    let mut parts: Vec<_> = costs.iter().map(part).collect();
    parts.sort_unstable();
    (parts[parts.len() / 2], parts[parts.len() - 1])
}

fn report(operation: &str, costs: &[Cost], bound: usize) {
    let (time, _) = median_and_most(costs, |cost| cost.1);
    println!("\n{operation}: {time:.1?} at the median");
    let (median, most) = median_and_most(costs, |cost| cost.0[0]);
    println!(
        "  matrix registers    {median:>4} accesses, at most {most:>4} (the bound is {bound})"
    );
    let (median, most) = median_and_most(costs, |cost| cost.0[1]);
    println!("  four-slot registers {median:>4} accesses, at most {most:>4}");
}

fn main() -> ExitCode {
    let snapshot = Tower::new(
        &Watched(Matrix(Watched(FourSlot, count::<1>)), count::<0>),
        [0; COMPONENTS],
        SCANNERS,
    );
    let recorder = Recorder::new();
    println!("{COMPONENTS} updaters and {SCANNERS} scanners, {OPERATIONS} operations each");

    let update = |index| {
        let mut updater = snapshot.updater(index).unwrap();
        run(
            recorder.log(),
            |value| SnapshotOp::Update(index, value),
            |value| {
                updater.update(value);
                Reply::Done
            },
        )
    };
    let scan = || {
        let mut scanner = snapshot.scanner().unwrap();
        run(
            recorder.log(),
            |_| SnapshotOp::Scan,
            |_| Reply::Value(scanner.scan().to_vec()),
        )
    };
    let [updates, scans] = thread::scope(|scope| {
        let updaters = (0..COMPONENTS).map(|index| scope.spawn(move || update(index)));
        let scanners = (0..SCANNERS).map(|_| scope.spawn(scan));
        [updaters.collect(), scanners.collect()].map(|threads: Vec<_>| {
            let costs = threads.into_iter().flat_map(|it| it.join().unwrap());
            costs.collect::<Vec<_>>()
        })
    });

    let n = COMPONENTS;
    report("update", &updates, 4 * n * n + n + SCANNERS + 1);
    report("scan", &scans, 4 * n * (n + 1));

    let verdict = recorder.history().check(&SnapshotType(vec![0; COMPONENTS]));
    println!("\nthe history is {verdict}");
    ExitCode::from(u8::from(!verdict.is_atomic()))
}
