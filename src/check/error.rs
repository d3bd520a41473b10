//! The error of building a history.

use std::error::Error;
use std::fmt;

#[cfg(doc)]
use super::History;
use super::MAX_OPERATIONS;

/// Why an event or an operation was not added to a [`History`], which is left as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HistoryError {
    /// A port responded with no invocation open.
    NoInvocation {
        /// The port.
        port: usize,
        /// The event, counted from 0.
        event: usize,
    },
    /// A port was invoked before its last invocation had a response.
    AlreadyOpen {
        /// The port.
        port: usize,
        /// The event, counted from 0. For [`History::from_operations`], the operation's position.
        event: usize,
    },
    /// An operation given to [`History::from_operations`] responds before it is invoked.
    RespondsEarly {
        /// The port.
        port: usize,
        /// The operation's position, counted from 0.
        operation: usize,
    },
    /// [`History::precede`] was given operations that were not recorded in that order.
    OutOfOrder {
        /// The operation that was to come first.
        earlier: usize,
        /// The operation that was to follow.
        later: usize,
    },
    /// The history already has [`MAX_OPERATIONS`].
    TooLong,
}

impl fmt::Display for HistoryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoInvocation { port, event } => {
                write!(
                    f,
                    "event {event}: port {port} responds, but has no open invocation"
                )
            }
            Self::AlreadyOpen { port, event } => {
                write!(
                    f,
                    "event {event}: port {port} is invoked, but its last invocation is still open"
                )
            }
            Self::RespondsEarly { port, operation } => {
                write!(
                    f,
                    "operation {operation} on port {port} responds before it is invoked"
                )
            }
            Self::OutOfOrder { earlier, later } => write!(
                f,
                "operation {earlier} cannot precede operation {later}: both must exist, and the \
                 first must respond before the second is invoked"
            ),
            Self::TooLong => write!(f, "too many operations: the limit is {MAX_OPERATIONS}"),
        }
    }
}

impl Error for HistoryError {}
