//! The definition of atomicity, followed to the letter, sharing nothing with the checker.

use atomic_objects::check::{Checkable, History, Operation};

pub struct Oracle<'a, D: Checkable> {
    operations: &'a [Operation<D::Op, D::Ret>],
    initial: &'a D,
    /// For each operation, those that precede it, as bits.
    before: Vec<u64>,
}

impl<'a, D: Checkable> Oracle<'a, D> {
    /// `edges` are those of a partial order, or `None` for real time.
    pub fn new(history: &'a History<D>, initial: &'a D, edges: Option<&[(usize, usize)]>) -> Self {
        let operations = history.operations();
        let mut before = vec![0u64; operations.len()];
        for (b, later) in operations.iter().enumerate() {
            for (a, earlier) in operations[..b].iter().enumerate() {
                let precedes = match edges {
                    Some(edges) => earlier.port == later.port || edges.contains(&(a, b)),
                    None => earlier
                        .response
                        .as_ref()
                        .is_some_and(|it| it.0 < later.invoked),
                };
                if precedes {
                    before[b] |= before[a] | 1 << a;
                }
            }
        }
        Self {
            operations,
            initial,
            before,
        }
    }

    /// Whether the history is atomic if responses from `end` on are ignored.
    pub fn is_atomic_before(&self, end: u64) -> bool {
        self.extends(self.initial, 0, end)
    }

    fn ret(&self, number: usize, end: u64) -> Option<&D::Ret> {
        let response = self.operations[number].response.as_ref();
        response.filter(|it| it.0 < end).map(|it| &it.1)
    }

    fn extends(&self, state: &D, done: u64, end: u64) -> bool {
        let mut left = (0..self.operations.len()).filter(|n| done & 1 << n == 0);
        left.clone().all(|n| self.ret(n, end).is_none())
            || left.any(|n| {
                self.before[n] & !done == 0 && {
                    let mut state = state.clone();
                    let ret = state.apply(&self.operations[n].op);
                    self.ret(n, end).is_none_or(|given| *given == ret)
                        && self.extends(&state, done | 1 << n, end)
                }
            })
    }

    /// Panics unless `order` respects precedence and gives the responses before `end`, on all the
    /// operations that `counts`.
    pub fn validate(&self, order: &[usize], end: u64, counts: impl Fn(usize) -> bool) {
        let (mut state, mut done) = (self.initial.clone(), 0u64);
        for &n in order.iter().rev() {
            assert_eq!(done & 1 << n, 0, "#{n} is twice in {order:?}");
            assert_eq!(done & self.before[n], 0, "#{n} is too early in {order:?}");
            done |= 1 << n;
        }
        for &n in order {
            let ret = state.apply(&self.operations[n].op);
            let fits = self.ret(n, end).is_none_or(|given| *given == ret);
            assert!(fits, "#{n} returns {ret:?} in {order:?}");
        }
        for n in (0..self.operations.len()).filter(|&n| counts(n)) {
            let missing = self.ret(n, end).is_some() && done & 1 << n == 0;
            assert!(!missing, "#{n} is not in {order:?}");
        }
    }
}

/// The same as `Oracle::validate`, for a real-time history of any length.
pub fn validate_long<D: Checkable>(history: &History<D>, initial: &D, order: &[usize]) {
    let (mut state, mut now) = (initial.clone(), 0);
    let mut done = vec![false; history.len()];
    for &n in order {
        let operation = &history.operations()[n];
        assert!(!std::mem::replace(&mut done[n], true), "#{n} comes twice");
        now = operation.invoked.max(now);
        let ret = state.apply(&operation.op);
        if let Some((time, given)) = &operation.response {
            assert!(now < *time, "#{n} is too late");
            assert_eq!(ret, *given, "#{n}");
        }
    }
    let mut all = history.operations().iter().zip(done);
    assert!(all.all(|(it, done)| done || it.response.is_none()));
}
