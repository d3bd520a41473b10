//! Small histories on which other checkers have gone wrong.

use atomic_objects::check::{History, Verdict};
use atomic_objects::data_type::RegisterOp::{Read, Write};
use atomic_objects::data_type::Reply::{Done, Value};
use atomic_objects::data_type::{CounterOp, CounterType, RegisterType, SnapshotOp, SnapshotType};

use crate::script::{call, violation};

#[test]
fn an_incomplete_write_takes_effect_late_and_once() {
    // Starting at 1 makes the values repeat, which sends the history to the search.
    for initial in [RegisterType(0), RegisterType(1)] {
        let mut history = History::new();
        call(&mut history, 0, Write(1), Done);
        history.invoke(0, Write(2)).unwrap();
        call(&mut history, 1, Read, Value(1));
        assert_eq!(history.check(&initial), Verdict::Atomic(vec![0, 2]));
        call(&mut history, 1, Read, Value(2));
        assert_eq!(history.check(&initial), Verdict::Atomic(vec![0, 2, 1, 3]));
        call(&mut history, 1, Read, Value(1));
        assert_eq!(violation(&history, &initial).operation(), 4);
    }
}

#[test]
fn an_empty_history_is_atomic() {
    for history in [History::new(), History::with_partial_order()] {
        assert_eq!(history.check(&RegisterType(0)), Verdict::Atomic(vec![]));
    }
}

#[test]
fn each_of_many_incomplete_operations_counts_once() {
    let mut history = History::new();
    for port in 1..=130 {
        history.invoke(port, CounterOp::Increment).unwrap();
    }
    call(&mut history, 0, CounterOp::Read, Value(130));
    assert!(history.check(&CounterType(0)).is_atomic());
    call(&mut history, 0, CounterOp::Read, Value(131));
    assert_eq!(violation(&history, &CounterType(0)).operation(), 131);
}

#[test]
fn a_scan_of_the_wrong_shape_is_a_violation() {
    for components in 0..3 {
        for ret in [Done, Value(vec![]), Value(vec![0]), Value(vec![0, 0])] {
            let right = ret == Value(vec![0; components]);
            let mut history = History::new();
            call(&mut history, 0, SnapshotOp::Scan, ret);
            let verdict = history.check(&SnapshotType(vec![0; components]));
            assert_eq!(
                (verdict.is_atomic(), verdict.is_violation()),
                (right, !right)
            );
        }
    }
}

#[test]
fn a_value_written_twice_far_apart_does_not_name_one_write() {
    for seen in [0, 20] {
        let mut history = History::new();
        for index in 0..40 {
            let value = if index % 20 == 0 { 1 } else { 1 + index };
            call(&mut history, 0, Write(value), Done);
            if index == seen {
                history.invoke(1, Read).unwrap();
            } else if index == seen + 10 {
                history.respond(1, Value(1)).unwrap();
            }
        }
        let verdict = history.check(&RegisterType(0));
        assert!(verdict.is_atomic(), "{verdict}");
    }
}
