//! Building histories, and the errors on the way.

use atomic_objects::check::{History, HistoryError, Operation};
use atomic_objects::data_type::RegisterOp::{self, Read, Write};
use atomic_objects::data_type::RegisterType;
use atomic_objects::data_type::Reply::{self, Done, Value};

use crate::script::call;

type Registers = History<RegisterType<u8>>;
type Timed = Operation<RegisterOp<u8>, Reply<u8>>;

fn timed(port: usize, op: RegisterOp<u8>, [invoked, end]: [u64; 2], ret: Reply<u8>) -> Timed {
    let response = Some((end, ret));
    Operation {
        port,
        op,
        invoked,
        response,
    }
}

#[test]
fn stamps_that_touch_or_are_equal_overlap_in_any_input_order() {
    const MAX: u64 = u64::MAX;
    for (write, read, overlap) in [
        ([0, 5], [5, 9], true),
        ([5, 5], [5, 5], true),
        ([0, MAX], [MAX, MAX], true),
        ([0, 5], [6, 9], false),
    ] {
        for port in [0, 1] {
            let pair = [
                timed(0, Write(1), write, Done),
                timed(port, Read, read, Value(0)),
            ];
            for order in [[0, 1], [1, 0]] {
                let history = Registers::from_operations(order.map(|i| pair[i].clone())).unwrap();
                let verdict = history.check(&RegisterType(0));
                assert_eq!(
                    (verdict.is_atomic(), verdict.is_violation()),
                    (overlap, !overlap)
                );
            }
        }
    }
}

#[test]
fn stamped_operations_are_renumbered_and_can_be_continued() {
    let open = Operation {
        response: None,
        ..timed(7, Read, [30, 0], Done)
    };
    let mut history =
        Registers::from_operations([open, timed(3, Write(1), [10, 20], Done)]).unwrap();
    history.respond(7, Value(1)).unwrap();
    let expected = [
        timed(3, Write(1), [0, 1], Done),
        timed(7, Read, [2, 3], Value(1)),
    ];
    assert_eq!(history.operations(), expected);
}

#[test]
fn ill_formed_stamps_are_refused() {
    let read = |span| timed(4, Read, span, Done);
    let error = |operations: [Timed; 2]| Registers::from_operations(operations).unwrap_err();
    let early = HistoryError::RespondsEarly {
        port: 4,
        operation: 1,
    };
    assert_eq!(error([read([0, 1]), read([3, 2])]), early);
    let already_open = HistoryError::AlreadyOpen { port: 4, event: 0 };
    assert_eq!(error([read([3, 9]), read([0, 4])]), already_open);
    let open = Operation {
        response: None,
        ..read([0, 0])
    };
    assert_eq!(error([read([u64::MAX; 2]), open]), already_open);
}

#[test]
fn ill_formed_events_name_the_port_and_the_event_and_change_nothing() {
    let mut history = Registers::new();
    call(&mut history, 7, Read, Value(0));
    assert_eq!(
        history.respond(7, Done).unwrap_err().to_string(),
        "event 2: port 7 responds, but has no open invocation"
    );
    history.invoke(7, Read).unwrap();
    assert_eq!(
        history.invoke(7, Write(1)).unwrap_err().to_string(),
        "event 3: port 7 is invoked, but its last invocation is still open"
    );
    history.respond(7, Value(0)).unwrap();
    assert_eq!(
        history.operations()[1..],
        [timed(7, Read, [2, 3], Value(0))]
    );
}

#[test]
fn a_partial_order_has_only_the_edges_given_and_no_cycle() {
    let mut history = Registers::with_partial_order();
    call(&mut history, 0, Write(1), Done);
    call(&mut history, usize::MAX, Read, Value(0));
    for (earlier, later) in [(1, 0), (1, 1), (0, 2)] {
        let error = HistoryError::OutOfOrder { earlier, later };
        assert_eq!(history.precede(earlier, later), Err(error));
    }
    assert!(history.check(&RegisterType(0)).is_atomic());
    history.precede(0, 1).unwrap();
    assert!(history.check(&RegisterType(0)).is_violation());
}

#[test]
fn a_clone_goes_on_alone_in_the_same_order() {
    let mut history = Registers::with_partial_order();
    assert!(history.is_empty());
    call(&mut history, 0, Write(1), Done);
    history.invoke(1, Read).unwrap();
    let mut clone = history.clone();
    assert!(!clone.is_empty());
    clone.respond(1, Value(0)).unwrap();
    assert_eq!(clone.operations()[1], timed(1, Read, [2, 3], Value(0)));
    assert!(clone.check(&RegisterType(0)).is_atomic());
    assert_eq!(history.operations()[1].response, None);
}

#[test]
fn debug_shows_the_operations_and_the_order() {
    assert_eq!(
        format!("{:?}", Registers::with_partial_order()),
        "History { operations: [], partial_order: Some([]) }"
    );
}
