//! What a violation tells the person who must act on it.

use std::collections::HashSet;

use atomic_objects::check::History;
use atomic_objects::data_type::RegisterOp::{Read, Write};
use atomic_objects::data_type::Reply::{Done, Value};
use atomic_objects::data_type::{QueueOp, QueueType, RegisterType};

use crate::script::{Mixer, call, violation};

#[test]
fn the_first_operation_can_be_the_impossible_one() {
    let mut history = History::new();
    call(&mut history, 3, Read, Value(9));
    assert_eq!(
        violation(&history, &RegisterType(0)).to_string(),
        "not atomic: the response of #0 on port 3: Read → Value(9) is impossible
  from the initial state, RegisterType(0)
  it could have returned Value(0)"
    );
}

#[test]
fn it_names_the_response_what_came_before_and_what_was_possible() {
    let mut history = History::new();
    call(&mut history, 0, Write(1), Done);
    history.invoke(1, Read).unwrap();
    call(&mut history, 0, Write(2), Done);
    history.respond(1, Value(0)).unwrap();
    call(&mut history, 2, Read, Value(8));
    assert_eq!(
        violation(&history, &RegisterType(0)).to_string(),
        "not atomic: the response of #1 on port 1: Read → Value(0) is impossible
  after these, which explain every earlier response:
    #0 on port 0: Write(1) → Done
    #2 on port 0: Write(2) → Done
  it could have returned Value(1) or Value(2)"
    );
}

#[test]
fn a_slow_wrong_response_is_not_blamed_on_a_quick_right_one() {
    let mut history = History::new();
    history.invoke(0, QueueOp::Pop).unwrap();
    call(&mut history, 1, QueueOp::Pop, Value(Some(2)));
    history.respond(0, Value(Some(7))).unwrap();
    assert_eq!(
        violation(&history, &QueueType([1, 2].into())).to_string(),
        "not atomic: the response of #0 on port 0: Pop → Value(Some(7)) is impossible
  after these, which explain every earlier response:
    #0 itself
    #1 on port 1: Pop → Value(Some(2))
  it could have returned Value(Some(1))"
    );
}

#[test]
fn a_read_is_never_offered_a_value_from_its_own_future() {
    let mut history = History::with_partial_order();
    call(&mut history, 1, Read, Value(1));
    call(&mut history, 0, Read, Value(9));
    call(&mut history, 0, Read, Value(0));
    call(&mut history, 0, Write(1), Done);
    assert_eq!(violation(&history, &RegisterType(0)).possible(), [Value(0)]);
}

#[test]
fn it_offers_the_response_of_each_order_tried() {
    let mut history = History::new();
    history.invoke(0, Write(1)).unwrap();
    call(&mut history, 1, Write(2), Done);
    history.respond(0, Done).unwrap();
    call(&mut history, 0, Read, Value(0));
    let violation = violation(&history, &Mixer::<0>::default());
    assert_eq!(violation.possible(), [Value(2 * 41 + 1), Value(41 + 2)]);
}

#[test]
fn it_offers_six_responses_at_most_and_none_twice() {
    let mut history = History::new();
    history.invoke(1, Read).unwrap();
    for value in [0, 1, 1, 2, 3, 4, 5, 6, 7] {
        call(&mut history, 0, Write(value), Done);
    }
    history.respond(1, Value(9)).unwrap();
    let violation = violation(&history, &RegisterType(0));
    let distinct: HashSet<_> = violation.possible().iter().collect();
    assert_eq!((violation.possible().len(), distinct.len()), (6, 6));
}

#[test]
fn it_stays_short_for_a_long_history_of_large_values() {
    let large = |n: usize| format!("{n}{}", "é".repeat(1000));
    let mut history = History::new();
    for n in 0..100 {
        call(&mut history, 0, Write(large(n)), Done);
    }
    call(&mut history, 0, Read, Value(large(3)));
    let violation = violation(&history, &RegisterType(String::new()));
    assert_eq!(violation.after().len(), 100);
    for text in [format!("{violation}"), format!("{violation:?}")] {
        assert!(
            text.contains("after 94 operations") && text.contains("é…"),
            "{text}"
        );
        assert!(text.chars().count() < 2000, "{text}");
    }
}
