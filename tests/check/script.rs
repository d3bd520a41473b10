//! Short ways to write histories by hand.

use std::time::Duration;

use atomic_objects::DataType;
use atomic_objects::check::{Checkable, History, Verdict, Violation};
use atomic_objects::data_type::{RegisterOp, Reply};

/// Adds a complete operation that overlaps nothing new.
pub fn call<D: DataType>(history: &mut History<D>, port: usize, op: D::Op, ret: D::Ret) {
    history.invoke(port, op).unwrap();
    history.respond(port, ret).unwrap();
}

pub fn violation<D: Checkable>(history: &History<D>, initial: &D) -> Violation<D::Ret> {
    match history.check_within(initial, Duration::from_secs(120)) {
        Verdict::Violation(violation) => violation,
        other => panic!("expected a violation, but the history is {other}"),
    }
}

/// A register that hides its kind from the checker, and folds every write into its value, so that
/// no two orders of writes meet in one state. Each `apply` takes `MILLIS`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mixer<const MILLIS: u64 = 0>(u64);

impl<const MILLIS: u64> DataType for Mixer<MILLIS> {
    type Op = RegisterOp<u64>;
    type Ret = Reply<u64>;

    fn apply(&mut self, op: &Self::Op) -> Self::Ret {
        std::thread::sleep(Duration::from_millis(MILLIS));
        match op {
            RegisterOp::Read => return Reply::Value(self.0),
            RegisterOp::Write(value) => self.0 = (41 * self.0 + value) % (1 << 56),
        }
        Reply::Done
    }
}

/// Adds 40 incomplete writes and a read that no order of them explains: 40! ways to fail.
pub fn add_hard_case<D: DataType<Ret = Reply<u64>>>(
    history: &mut History<D>,
    wrap: impl Fn(RegisterOp<u64>) -> D::Op,
) {
    for value in 1..=40 {
        let port = 1000 + history.len();
        history
            .invoke(port, wrap(RegisterOp::Write(value)))
            .unwrap();
    }
    call(history, 0, wrap(RegisterOp::Read), Reply::Value(u64::MAX));
}
