//! Histories: who invoked what, what it returned, and in which order.

use std::fmt;
use std::vec::Vec;

use rustc_hash::FxHashMap;

use super::HistoryError;
use crate::DataType;

/// The most operations that a [`History`] can hold. A later release may raise it.
pub const MAX_OPERATIONS: usize = 1 << 29;

/// One call on a port, from its invocation to its response.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operation<Op, Ret> {
    /// Who called.
    pub port: usize,
    /// What was asked.
    pub op: Op,
    /// When it was invoked.
    pub invoked: u64,
    /// When it responded, and with what. An operation with no response is *incomplete*: it may
    /// take effect at any later time, or never.
    pub response: Option<(u64, Ret)>,
}

impl<Op, Ret> Operation<Op, Ret> {
    /// When it responded, or the end of time.
    pub(super) fn responded(&self) -> u64 {
        self.response.as_ref().map_or(u64::MAX, |(time, _)| *time)
    }

    pub(super) fn ret(&self) -> Option<&Ret> {
        self.response.as_ref().map(|(_, ret)| ret)
    }
}

pub(super) type OperationOf<D> = Operation<<D as DataType>::Op, <D as DataType>::Ret>;

/// The invocations and responses seen at the ports of an object of type `D`.
///
/// A port is any `usize`, and has one operation open at a time. Operations are numbered from 0 in
/// the order of their invocations. See the [module](super) for an example.
pub struct History<D: DataType> {
    operations: Vec<OperationOf<D>>,
    events: usize,
    /// Each port's latest operation.
    latest: FxHashMap<usize, usize>,
    /// Under a partial order, the pairs that generate it. Under real time, `None`.
    edges: Option<Vec<(usize, usize)>>,
}

impl<D: DataType> History<D> {
    /// An empty history in real time: an operation precedes all that are invoked after it responds.
    pub fn new() -> Self {
        Self {
            operations: Vec::new(),
            events: 0,
            latest: FxHashMap::default(),
            edges: None,
        }
    }

    /// An empty history in which an operation precedes only the later ones on its own port, and
    /// those that you name with [`precede`](Self::precede).
    ///
    /// This is for runs that have no global time, such as loom's, where the order that counts is
    /// happens-before. With no call to `precede`, the check is for sequential consistency.
    pub fn with_partial_order() -> Self {
        let edges = Some(Vec::new());
        Self {
            edges,
            ..Self::new()
        }
    }

    /// A history in real time, from operations with time stamps, in any order.
    ///
    /// One operation precedes another only if it responds strictly earlier than the other is
    /// invoked. Those whose stamps touch or are equal overlap, even on one port.
    ///
    /// # Errors
    ///
    /// If an operation responds before it is invoked, or is invoked while another on its port is
    /// open, or if there are too many.
    pub fn from_operations(
        operations: impl IntoIterator<Item = Operation<D::Op, D::Ret>>,
    ) -> Result<Self, HistoryError> {
        let mut given = Vec::new();
        for (operation, it) in operations.into_iter().enumerate() {
            if operation == MAX_OPERATIONS {
                return Err(HistoryError::TooLong);
            }
            if it.responded() < it.invoked {
                let port = it.port;
                return Err(HistoryError::RespondsEarly { port, operation });
            }
            given.push((operation, it));
        }
        given.sort_by_key(|(_, it)| (it.invoked, it.responded(), it.response.is_none(), it.port));

        let mut history = Self::new();
        // At equal stamps, invocations sort first.
        let mut events = Vec::new();
        for (index, (event, it)) in given.into_iter().enumerate() {
            if let Some(last) = history.latest.insert(it.port, index) {
                let last = &history.operations[last];
                if last.response.is_none() || it.invoked < last.responded() {
                    let port = it.port;
                    return Err(HistoryError::AlreadyOpen { port, event });
                }
            }
            events.push((it.invoked, false, index));
            events.extend(it.response.as_ref().map(|(time, _)| (*time, true, index)));
            history.operations.push(it);
        }
        events.sort();
        for (_, is_response, index) in events {
            let now = history.tick();
            let operation = &mut history.operations[index];
            match &mut operation.response {
                Some((time, _)) if is_response => *time = now,
                _ => operation.invoked = now,
            }
        }
        Ok(history)
    }

    /// Records that `port` invokes `op`.
    ///
    /// # Errors
    ///
    /// If the port has an invocation open, or the history is full.
    pub fn invoke(&mut self, port: usize, op: D::Op) -> Result<(), HistoryError> {
        if self.open(port).is_some() {
            let event = self.events;
            return Err(HistoryError::AlreadyOpen { port, event });
        }
        let index = self.len();
        if index == MAX_OPERATIONS {
            return Err(HistoryError::TooLong);
        }
        if let (Some(last), Some(edges)) = (self.latest.insert(port, index), &mut self.edges) {
            edges.push((last, index));
        }
        let (invoked, response) = (self.tick(), None);
        self.operations.push(Operation {
            port,
            op,
            invoked,
            response,
        });
        Ok(())
    }

    /// Records that the operation open on `port` returns `ret`.
    ///
    /// # Errors
    ///
    /// If the port has no invocation open.
    pub fn respond(&mut self, port: usize, ret: D::Ret) -> Result<(), HistoryError> {
        let event = self.events;
        let index = self
            .open(port)
            .ok_or(HistoryError::NoInvocation { port, event })?;
        self.operations[index].response = Some((self.tick(), ret));
        Ok(())
    }

    /// Records that operation `earlier` precedes operation `later`. In real time it does already.
    ///
    /// # Errors
    ///
    /// Unless the response of `earlier` was recorded before the invocation of `later`, which is
    /// what keeps the order free of cycles.
    pub fn precede(&mut self, earlier: usize, later: usize) -> Result<(), HistoryError> {
        match (self.operations.get(earlier), self.operations.get(later)) {
            (Some(first), Some(second)) if first.responded() < second.invoked => {
                if let Some(edges) = &mut self.edges {
                    edges.push((earlier, later));
                }
                Ok(())
            }
            _ => Err(HistoryError::OutOfOrder { earlier, later }),
        }
    }

    /// The operations, by number. Their times count events from 0, so no two are equal.
    pub fn operations(&self) -> &[Operation<D::Op, D::Ret>] {
        &self.operations
    }

    /// The number of operations, which is also the number that the next will get.
    pub fn len(&self) -> usize {
        self.operations.len()
    }

    /// Whether there are no operations.
    pub fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    pub(super) fn edges(&self) -> Option<&[(usize, usize)]> {
        self.edges.as_deref()
    }

    fn open(&self, port: usize) -> Option<usize> {
        let latest = self.latest.get(&port).copied();
        latest.filter(|&index| self.operations[index].response.is_none())
    }

    fn tick(&mut self) -> u64 {
        self.events += 1;
        self.events as u64 - 1
    }
}

impl<D: DataType> Default for History<D> {
    fn default() -> Self {
        Self::new()
    }
}

impl<D: DataType<Op: Clone, Ret: Clone>> Clone for History<D> {
    fn clone(&self) -> Self {
        Self {
            operations: self.operations.clone(),
            events: self.events,
            latest: self.latest.clone(),
            edges: self.edges.clone(),
        }
    }
}

impl<D: DataType<Op: fmt::Debug, Ret: fmt::Debug>> fmt::Debug for History<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History")
            .field("operations", &self.operations)
            .field("partial_order", &self.edges)
            .finish()
    }
}
