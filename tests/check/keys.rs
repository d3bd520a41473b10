//! Checking key by key, and when that is unsound.

use std::time::Duration;

use atomic_objects::check::{Budget, Exhausted, History, Verdict};
use atomic_objects::data_type::RegisterOp::{Read, Write};
use atomic_objects::data_type::Reply::{Done, Value};
use atomic_objects::data_type::Side::{Left, Right};
use atomic_objects::data_type::{Keyed, Product, RegisterType};

use crate::script::{Mixer, add_hard_case, call, violation};

#[test]
fn under_program_order_each_key_can_pass_while_the_product_fails() {
    let calls = [
        (0, 'x', Write(1), Done),
        (0, 'y', Read, Value(0)),
        (1, 'y', Write(1), Done),
        (1, 'x', Read, Value(0)),
    ];
    for (keys, atomic) in [("x", true), ("y", true), ("xy", false)] {
        let (mut map, mut pair) = (History::with_partial_order(), History::with_partial_order());
        for (port, key, op, ret) in calls.into_iter().filter(|it| keys.contains(it.1)) {
            call(&mut map, port, (key, op), ret);
            match key {
                'x' => call(&mut pair, port, Left(op), Left(ret)),
                _ => call(&mut pair, port, Right(op), Right(ret)),
            }
        }
        let map = map.check(&Keyed::new(RegisterType(0)));
        let pair = pair.check(&Product(RegisterType(0), RegisterType(0)));
        assert_eq!((map.is_atomic(), map.is_violation()), (atomic, !atomic));
        assert_eq!((pair.is_atomic(), pair.is_violation()), (atomic, !atomic));
    }
}

/// A hard key on each side of one with many sound operations, whose last read returns `last`.
fn between_hard_keys(last: u64) -> History<Keyed<u8, Mixer>> {
    let mut history = History::new();
    add_hard_case(&mut history, |op| (0, op));
    for _ in 0..3000 {
        call(&mut history, 0, (1, Read), Value(0));
    }
    call(&mut history, 0, (1, Read), Value(last));
    add_hard_case(&mut history, |op| (2, op));
    history
}

#[test]
fn a_hard_key_hides_no_violation_in_another() {
    let history = between_hard_keys(5);
    assert_eq!(violation(&history, &Keyed::default()).operation(), 3041);
    // Nor does one that has used up the memory.
    let verdict = history.check_with(&Keyed::default(), Budget::new().memory(10_000));
    assert!(verdict.is_violation(), "{verdict}");
}

#[test]
fn a_key_that_was_given_up_leaves_the_verdict_unknown() {
    let verdict = between_hard_keys(0).check_with(&Keyed::default(), Budget::new().memory(10_000));
    assert_eq!(verdict, Verdict::Unknown(Exhausted::Memory));
}

#[test]
fn a_slow_hard_key_does_not_take_all_the_time() {
    let mut history = History::<Keyed<u8, Mixer<5>>>::new();
    add_hard_case(&mut history, |op| (0, op));
    call(&mut history, 0, (1, Read), Value(5));
    let verdict = history.check_within(&Keyed::default(), Duration::from_secs(10));
    assert!(verdict.is_violation(), "{verdict}");
}
