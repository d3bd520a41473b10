//! Histories recorded from real threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Barrier, Mutex};
use std::thread;

use atomic_objects::DataType;
use atomic_objects::check::{History, Recorder};
use atomic_objects::data_type::RegisterOp::{self, Read, Write};
use atomic_objects::data_type::RegisterType;
use atomic_objects::data_type::Reply::{self, Done, Value};

use crate::script::violation;

const THREADS: u64 = 4;
const CALLS: u64 = 1000;

/// Records threads that contend on `object`, and checks the history so far while they run.
fn contend(
    object: impl Fn(RegisterOp<u64>) -> Reply<u64> + Sync,
) -> [History<RegisterType<u64>>; 2] {
    let (recorder, halfway) = (Recorder::new(), Barrier::new(THREADS as usize + 1));
    let partial = thread::scope(|scope| {
        for thread in 0..THREADS {
            let (mut log, object, halfway) = (recorder.log(), &object, &halfway);
            scope.spawn(move || {
                for call in 1..=CALLS {
                    let op = if call % 3 == 1 {
                        Write(call * THREADS + thread)
                    } else {
                        Read
                    };
                    log.record(op, || {
                        // Yielding inside the call makes calls overlap even on one core.
                        if call % 50 == 0 {
                            thread::yield_now();
                        }
                        if call == CALLS / 2 {
                            halfway.wait();
                        }
                        object(op)
                    });
                }
            });
        }
        halfway.wait();
        recorder.history()
    });
    let whole = recorder.history();
    assert_eq!(whole.len() as u64, THREADS * CALLS);
    [partial, whole]
}

#[test]
fn an_atomic_integer_and_a_mutex_are_never_rejected() {
    let (integer, mutex) = (AtomicU64::new(0), Mutex::new(RegisterType(0)));
    let integer = contend(|op| match op {
        Read => Value(integer.load(SeqCst)),
        Write(value) => {
            integer.store(value, SeqCst);
            Done
        }
    });
    let mutex = contend(|op| mutex.lock().unwrap().apply(&op));
    for history in integer.iter().chain(&mutex) {
        let verdict = history.check(&RegisterType(0));
        assert!(verdict.is_atomic(), "{verdict}");
    }
}

#[test]
fn a_stale_register_is_rejected() {
    // Reads lag so many writes behind that some see 0 after their own thread has written.
    let values = Mutex::new(vec![0; 10]);
    let [_, history] = contend(|op| {
        let mut values = values.lock().unwrap();
        match op {
            Read => return Value(values[values.len() - 10]),
            Write(value) => values.push(value),
        }
        Done
    });
    let culprit = violation(&history, &RegisterType(0)).operation();
    assert_eq!(history.operations()[culprit].op, Read);
}

#[test]
fn a_call_that_fails_or_panics_is_incomplete_and_the_log_goes_on() {
    let recorder = Recorder::new();
    let mut log = recorder.log();
    assert_eq!(
        log.try_record(Write(1), || Err("timed out")),
        Err("timed out")
    );
    catch_unwind(AssertUnwindSafe(|| {
        log.record(Write(2), || panic!("on purpose"))
    }))
    .unwrap_err();
    for value in [0, 2, 1] {
        assert_eq!(log.record(Read, || Value(value)), Value(value));
    }
    let history = recorder.history();
    let calls = history
        .operations()
        .iter()
        .map(|it| (it.port, it.response.is_some()));
    assert!(calls.eq([(0, false), (1, false), (2, true), (2, true), (2, true)]));
    assert!(history.check(&RegisterType(0)).is_atomic());
}

#[test]
fn a_call_under_way_is_incomplete() {
    let recorder = Recorder::<RegisterType<u8>>::new();
    recorder.log().record(Write(1), || {
        assert_eq!(recorder.history().operations()[0].response, None);
        Done
    });
    assert_eq!(recorder.history().operations()[0].response, Some((1, Done)));
}

#[test]
fn what_happens_while_the_history_is_copied_is_left_out() {
    static TURN: Barrier = Barrier::new(2);

    /// Lets the other thread run while it is cloned.
    #[derive(Debug, PartialEq, Eq, Hash)]
    struct Pause;

    impl Clone for Pause {
        fn clone(&self) -> Self {
            TURN.wait();
            TURN.wait();
            Self
        }
    }

    let recorder = Recorder::<RegisterType<Pause>>::new();
    recorder.log().record(Write(Pause), || Done);
    let mut log = recorder.log();
    let other = thread::spawn(move || {
        log.record(Read, || {
            TURN.wait();
            TURN.wait();
            Done
        });
        log.record(Read, || Done);
        TURN.wait();
    });
    TURN.wait();
    let history = recorder.history();
    other.join().unwrap();
    let responded = history.operations().iter().map(|it| it.response.is_some());
    assert_eq!(Vec::from_iter(responded), [true, false]);
}

#[test]
fn clones_share_their_ports_and_debug_shows_them() {
    let recorder = Recorder::<RegisterType<u8>>::default();
    assert_eq!(
        format!(
            "{recorder:?} {:?}",
            [recorder.clone().log(), recorder.log()]
        ),
        "Recorder { .. } [Log { port: 0, .. }, Log { port: 1, .. }]"
    );
}
