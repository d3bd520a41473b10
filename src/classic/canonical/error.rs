//! The error of ill-formed use.

use core::error::Error;
use core::fmt;

/// Why an [`Automaton`](super::Automaton) or a [`Run`](super::Run) refused a step. It is left as
/// it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepError {
    /// The automaton has no such port.
    OutOfRange {
        /// The port.
        port: usize,
        /// How many ports the automaton has.
        ports: usize,
    },
    /// A port was invoked before its last invocation had a response.
    AlreadyOpen {
        /// The port.
        port: usize,
    },
    /// A port was to perform or respond with no invocation open.
    NoInvocation {
        /// The port.
        port: usize,
    },
    /// A port was to respond before its operation was performed.
    NotPerformed {
        /// The port.
        port: usize,
    },
    /// A port was to perform its operation a second time.
    AlreadyPerformed {
        /// The port.
        port: usize,
    },
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OutOfRange { port, ports } => {
                write!(f, "port {port} is out of range: the automaton has {ports}")
            }
            Self::AlreadyOpen { port } => {
                write!(
                    f,
                    "port {port} is invoked, but its last invocation is still open"
                )
            }
            Self::NoInvocation { port } => write!(f, "port {port} has no open invocation"),
            Self::NotPerformed { port } => {
                write!(
                    f,
                    "port {port} cannot respond yet: perform its operation first"
                )
            }
            Self::AlreadyPerformed { port } => {
                write!(f, "port {port} has performed its operation: respond next")
            }
        }
    }
}

impl Error for StepError {}
