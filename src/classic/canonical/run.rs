//! What can be seen of an object from outside: invocations, responses and stops.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::StepError;
use crate::DataType;
#[cfg(feature = "std")]
use crate::check::History;

/// One event of a [`Run`], on the given port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event<Op, Ret> {
    /// The port was invoked with this operation.
    Invoke(usize, Op),
    /// The port responded with this result.
    Respond(usize, Ret),
    /// The port failed.
    Stop(usize),
}

/// A well-formed sequence of invocations, responses and stops at an object of type `D`.
///
/// The scheduler yields one. Build one for an object of your own, with any `usize` as a port, to
/// check its [`Termination`](super::Termination).
///
/// ```
/// use atomic_objects::classic::canonical::{Event, Run};
/// use atomic_objects::data_type::{CounterOp, CounterType, Reply};
///
/// let mut run = Run::<CounterType>::new();
/// run.invoke(0, CounterOp::Increment)?;
/// run.stop(0);
/// run.invoke(1, CounterOp::Read)?;
/// run.respond(1, Reply::Value(1))?;
/// assert_eq!(run.events()[1], Event::Stop(0));
/// # Ok::<(), atomic_objects::classic::canonical::StepError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Run<D: DataType> {
    events: Vec<Event<D::Op, D::Ret>>,
    pub(super) open: BTreeSet<usize>,
    pub(super) stopped: BTreeSet<usize>,
}

impl<D: DataType> Run<D> {
    /// A run with no events.
    pub fn new() -> Self {
        Self {
            events: Vec::new(),
            open: BTreeSet::new(),
            stopped: BTreeSet::new(),
        }
    }

    /// Records that `port` is invoked with `op`.
    ///
    /// # Errors
    ///
    /// If the port has an invocation open.
    pub fn invoke(&mut self, port: usize, op: D::Op) -> Result<(), StepError> {
        if !self.open.insert(port) {
            return Err(StepError::AlreadyOpen { port });
        }
        self.events.push(Event::Invoke(port, op));
        Ok(())
    }

    /// Records that the operation open on `port` returns `ret`.
    ///
    /// # Errors
    ///
    /// If the port has no invocation open.
    pub fn respond(&mut self, port: usize, ret: D::Ret) -> Result<(), StepError> {
        if !self.open.remove(&port) {
            return Err(StepError::NoInvocation { port });
        }
        self.events.push(Event::Respond(port, ret));
        Ok(())
    }

    /// Records that `port` fails. It may still have events, but is no longer owed a response.
    pub fn stop(&mut self, port: usize) {
        self.stopped.insert(port);
        self.events.push(Event::Stop(port));
    }

    /// The events, in order.
    pub fn events(&self) -> &[Event<D::Op, D::Ret>] {
        &self.events
    }

    /// The run without its stops, in real time, to be checked for atomicity.
    ///
    /// # Panics
    ///
    /// If there are more than [`MAX_OPERATIONS`](crate::check::MAX_OPERATIONS).
    #[cfg(feature = "std")]
    pub fn history(&self) -> History<D>
    where
        D::Op: Clone,
        D::Ret: Clone,
    {
        let mut history = History::new();
        for event in &self.events {
            let added = match event.clone() {
                Event::Invoke(port, op) => history.invoke(port, op),
                Event::Respond(port, ret) => history.respond(port, ret),
                Event::Stop(_) => Ok(()),
            };
            added.unwrap_or_else(|error| panic!("{error}"));
        }
        history
    }
}

impl<D: DataType> Default for Run<D> {
    fn default() -> Self {
        Self::new()
    }
}
