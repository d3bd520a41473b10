//! Long histories. These run on a test thread's 2 MiB stack, most with no memory for a search.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use atomic_objects::check::{Budget, Checkable, History, Verdict};
use atomic_objects::data_type::Reply::{Done, Value};
use atomic_objects::data_type::{
    CounterOp, CounterType, Keyed, RegisterOp, RegisterType, SnapshotOp, SnapshotType,
};

use crate::generate::{self, Draw, Shape, generate};
use crate::oracle::validate_long;
use crate::script::{call, violation};

fn assert_atomic<D: Checkable>(history: &History<D>, initial: &D) {
    match history.check_with(initial, Budget::new().memory(0)) {
        Verdict::Atomic(order) => validate_long(history, initial, &order),
        other => panic!("{other}"),
    }
}

#[test]
fn a_million_sequential_operations() {
    let mut history = History::new();
    for count in 1..=500_000 {
        call(&mut history, 0, CounterOp::Increment, Done);
        call(&mut history, 0, CounterOp::Read, Value(count));
    }
    assert_atomic(&history, &CounterType(0));
}

#[test]
fn a_stale_read_is_found_deep_in_a_long_history() {
    let initial = RegisterType(0);
    let shape = Shape {
        crashes: 0.01,
        ..Shape::honest(30_000, 16)
    };
    let (mut history, _) = generate(1, shape, &initial, generate::distinct_register);
    assert_atomic(&history, &initial);
    call(&mut history, usize::MAX, RegisterOp::Read, Value(0));
    for _ in 0..1000 {
        call(&mut history, usize::MAX, RegisterOp::Read, Value(0));
    }
    assert_eq!(violation(&history, &initial).operation(), 30_000);
}

#[test]
fn long_snapshot_histories_with_scans_and_without() {
    let initial = SnapshotType(vec![0; 2]);
    let updates = |draw: &mut Draw| SnapshotOp::Update(draw.lane % 2, draw.fresh);
    for choose in [generate::distinct_snapshot, updates] {
        assert_atomic(
            &generate(1, Shape::honest(30_000, 8), &initial, choose).0,
            &initial,
        );
    }
}

#[test]
fn many_keys_of_a_large_map() {
    let mut initial = Keyed::new(RegisterType(0));
    for key in 0..10_000 {
        initial.insert(key, RegisterType(u64::MAX - key));
    }
    let choose = |draw: &mut Draw| (draw.rng.u64(..10_000), generate::distinct_register(draw));
    assert_atomic(
        &generate(1, Shape::honest(30_000, 8), &initial, choose).0,
        &initial,
    );
}

thread_local! {
    static COMPARISONS: Cell<u64> = const { Cell::new(0) };
}

/// A number that counts how often it is compared.
#[derive(Clone, Debug, Eq, PartialOrd, Ord)]
struct Compared(u64);

impl PartialEq for Compared {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

impl Hash for Compared {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

fn assert_few_comparisons<D: Checkable>(history: &History<D>, initial: &D) {
    COMPARISONS.set(0);
    assert!(history.check(initial).is_atomic());
    let each = COMPARISONS.get() / history.len() as u64;
    assert!(each < 10, "{each} comparisons an operation");
}

#[test]
fn keys_are_not_compared_with_each_other() {
    let mut history = History::new();
    for key in 0..1000 {
        call(&mut history, 0, (Compared(key), CounterOp::Read), Value(0));
    }
    assert_few_comparisons(&history, &Keyed::new(CounterType(0)));
}

#[test]
fn nor_are_the_states_of_a_search() {
    let mut history = History::new();
    for value in 0..1000 {
        let write = RegisterOp::Write(Compared(value));
        history.invoke(0, write.clone()).unwrap();
        call(&mut history, 1, write, Done);
        history.respond(0, Done).unwrap();
    }
    call(&mut history, 0, RegisterOp::Read, Value(Compared(999)));
    assert_few_comparisons(&history, &RegisterType(Compared(0)));
}
