//! The classical snapshots beside todc-mem's, and what each layer costs. Prints Markdown.

#[path = "../tests/support/allocator.rs"]
mod allocator;
#[path = "support/timing.rs"]
mod timing;
#[path = "../examples/tower/watched.rs"]
mod watched;

use std::sync::{Arc, Mutex};

use atomic_objects::Snapshot;
use atomic_objects::classic::memory::{FourSlot, Matrix, Native};
use atomic_objects::classic::snapshot::{BoundedSnapshot, UnboundedSnapshot};
use atomic_objects::classic::{Memory, MultiReaderMemory, ReadPort, WritePort};
use todc_mem::snapshot::{BoundedMutexSnapshot, Snapshot as Todc, UnboundedMutexSnapshot};

use timing::{alone, median, together};
use watched::{Watched, count, take_accesses};

/// A function that updates component 0, and one that scans and sums.
macro_rules! ports {
    ($snapshot:expr) => {{
        let snapshot = $snapshot;
        let (mut updater, mut scanner) =
            (snapshot.updater(0).unwrap(), snapshot.scanner().unwrap());
        (
            move |value: u64| updater.update(value),
            move |_: u64| scanner.scan().iter().sum::<u64>(),
        )
    }};
}

fn todc<S: Todc<4, Value = u64> + Send + Sync>()
-> (impl FnMut(u64) + Send, impl FnMut(u64) -> u64 + Send) {
    let updater = Arc::new(S::new());
    let scanner = Arc::clone(&updater);
    (
        move |value| updater.update(0, value),
        move |_| scanner.scan(1).iter().sum(),
    )
}

fn times(
    (mut update, mut scan): (impl FnMut(u64) + Send, impl FnMut(u64) -> u64 + Send),
) -> [f64; 4] {
    let (update_alone, scan_alone) = (alone(&mut update), alone(&mut scan));
    let (update, scan) = together(update, scan);
    [update_alone, scan_alone, update, scan]
}

/// The two take turns, so that a slow spell of the machine falls on both.
fn race(name: &str, ours: impl Fn() -> [f64; 4], theirs: impl Fn() -> [f64; 4]) {
    let rounds: Vec<_> = (0..5).map(|_| [ours(), theirs()]).collect();
    let works = [
        "update",
        "scan",
        "update, beside a scanner",
        "scan, beside an updater",
    ];
    for (index, work) in works.iter().enumerate() {
        let [ours, theirs] =
            [0, 1].map(|who| median(rounds.iter().map(|it| it[who][index]).collect()));
        println!(
            "| {name}: {work} | {ours:.0} | {theirs:.0} | {:.1}x |",
            theirs / ours
        );
    }
}

/// The time of a write and then a read, and the bytes that the object takes.
fn cost<W: FnMut(u64), R: FnMut(u64) -> u64>(build: impl FnOnce() -> (W, R)) -> (f64, usize) {
    let ((mut write, mut read), bytes) = allocator::peak(build);
    let time = alone(|value| {
        write(value);
        read(value)
    });
    (time, bytes)
}

fn accesses((mut write, mut read): (impl FnMut(u64), impl FnMut(u64) -> u64)) -> u64 {
    for value in 0..100 {
        write(value);
        read(value);
    }
    take_accesses()[0].div_ceil(100)
}

fn register<P: ReadPort<u64>>(
    (mut writer, mut readers): (impl WritePort<u64>, Vec<P>),
) -> (impl FnMut(u64), impl FnMut(u64) -> u64) {
    (
        move |value| writer.write_from(&value),
        move |_| *readers[0].read(),
    )
}

fn row(name: &str, cell: impl Fn(usize) -> ((f64, usize), Option<u64>)) {
    print!("| {name} |");
    for n in [2, 4, 8, 16] {
        let ((time, bytes), accesses) = cell(n);
        let accesses = accesses.map_or("-".into(), |it| it.to_string());
        print!(" {time:.0} / {accesses} / {:.1} |", bytes as f64 / 1024.0);
    }
    println!();
}

/// A row for `$ports`, which is timed on `$bottom` and then counted on it.
macro_rules! layer {
    ($name:literal, $bottom:ident, |$base:ident, $n:ident| $ports:expr) => {
        row($name, |$n| {
            let $base = $bottom;
            let cost = cost(|| $ports);
            let $base = Watched($bottom, count::<0>);
            (cost, Some(accesses($ports)))
        })
    };
}

fn layers() {
    println!("| ns / accesses / KiB | n = 2 | n = 4 | n = 8 | n = 16 |\n|---|---|---|---|---|");
    layer!("four-slot register", FourSlot, |base, _n| {
        let (writer, reader) = base.register(0).unwrap();
        register((writer, vec![reader]))
    });
    layer!("matrix register over four-slot", FourSlot, |base, n| {
        register(Matrix(base).multi_reader_register(0, n).unwrap())
    });
    layer!("bounded snapshot over both", FourSlot, |base, n| {
        ports!(BoundedSnapshot::new(&Matrix(base), vec![0; n], 1))
    });
    layer!("native register", Native, |base, n| {
        register(base.multi_reader_register(0, n).unwrap())
    });
    layer!("bounded snapshot over native", Native, |base, n| {
        ports!(BoundedSnapshot::new(&base, vec![0; n], 1))
    });
    layer!("unbounded snapshot over native", Native, |base, n| {
        ports!(UnboundedSnapshot::new(&base, vec![0; n], 1))
    });
    row("native `Snapshot`", |n| {
        (cost(|| ports!(Snapshot::new(vec![0; n], 1))), None)
    });
    row("`Mutex<Vec<u64>>`", |n| {
        let build = || {
            let writer = Arc::new(Mutex::new(vec![0; n]));
            let reader = Arc::clone(&writer);
            (
                move |value| writer.lock().unwrap()[0] = value,
                move |_| reader.lock().unwrap().iter().sum(),
            )
        };
        (cost(build), None)
    });
}

fn main() {
    if !timing::wanted() {
        return;
    }
    println!("| 4 components of `u64` | ours, ns | todc-mem, ns | ratio |\n|---|---|---|---|");
    let ours = || times(ports!(UnboundedSnapshot::new(&Native, [0; 4], 1)));
    race("unbounded", ours, || {
        times(todc::<UnboundedMutexSnapshot<u64, 4>>())
    });
    let ours = || times(ports!(BoundedSnapshot::new(&Native, [0; 4], 1)));
    race("bounded", ours, || {
        times(todc::<BoundedMutexSnapshot<u64, 4>>())
    });
    println!();
    layers();
}
