//! The paper's four liveness conditions.

use alloc::vec::Vec;
use core::error::Error;
use core::fmt;

use super::Run;
use crate::DataType;

/// Under which failures every invocation on a port that never stops must have a response.
///
/// ```
/// use atomic_objects::classic::canonical::{Run, Termination};
/// use atomic_objects::data_type::{CounterOp, CounterType};
///
/// // Port 0 dies holding a lock, and port 1 waits for ever.
/// let mut run = Run::<CounterType>::new();
/// run.invoke(0, CounterOp::Increment)?;
/// run.stop(0);
/// run.invoke(1, CounterOp::Read)?;
///
/// assert_eq!(Termination::WaitFree.check(&run).unwrap_err().port, 1);
/// assert!(Termination::FailureFree.check(&run).is_ok()); // it promises nothing after a stop
/// # Ok::<(), atomic_objects::classic::canonical::StepError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Termination {
    /// If no port stops.
    FailureFree,
    /// Whichever ports stop.
    WaitFree,
    /// If only ports in this set stop.
    IFailure(Vec<usize>),
    /// If at most this many ports stop.
    FFailure(usize),
}

impl Termination {
    /// Checks a *finished* run: one in which the object has been given every step that fairness
    /// demands. A run with failures that the condition does not cover passes.
    ///
    /// # Errors
    ///
    /// If the failures are covered, and a port that never stops has an invocation open.
    pub fn check<D: DataType>(&self, run: &Run<D>) -> Result<(), Starved> {
        let covered = match self {
            Self::FailureFree => run.stopped.is_empty(),
            Self::WaitFree => true,
            Self::IFailure(ports) => run.stopped.iter().all(|port| ports.contains(port)),
            Self::FFailure(most) => run.stopped.len() <= *most,
        };
        match run.open.difference(&run.stopped).next() {
            Some(&port) if covered => Err(Starved { port }),
            _ => Ok(()),
        }
    }
}

/// A port that was owed a response under a [`Termination`] condition, and never had it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Starved {
    /// The port. If several were starved, the lowest.
    pub port: usize,
}

impl fmt::Display for Starved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let port = self.port;
        write!(
            f,
            "port {port} is starved: it never stopped, yet its invocation has no response"
        )
    }
}

impl Error for Starved {}
