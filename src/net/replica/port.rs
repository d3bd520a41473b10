//! Blocking access to a replica that runs on a thread.

use std::error::Error;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use std::{fmt, thread};

use super::{Machine, Refusal, Replica, Report, Request};
use crate::net::{ClusterError, Handle, Pending};

const PAUSE: Duration = Duration::from_millis(1);

/// Issues commands at one [`Replica`] of a [`Cluster`](crate::net::Cluster), and waits for answers.
///
/// Any number of threads may share it, and the machine sees them all as one process. It outlasts
/// its node's restarts. For a time-out, [`Duration::MAX`] means none.
///
/// ```
/// use atomic_objects::data_type::{CounterOp, CounterType, Reply};
/// use atomic_objects::net::replica::{Object, Order, Port, Replica};
/// use atomic_objects::net::{Cluster, Network};
/// use std::time::Duration;
///
/// let replica = Replica::new(Object(CounterType(0)), 0..2, Order::logical_time())?;
/// let cluster = Cluster::start(vec![replica; 3], Network::new())?;
/// let (old, new, minute) = (Port::new(&cluster, 0)?, Port::new(&cluster, 2)?, Duration::from_secs(60));
/// old.perform(CounterOp::Increment, minute)?;
/// old.add(2, minute)?;
/// new.wait_until_ready(minute)?;
/// assert_eq!(new.perform(CounterOp::Read, minute)?, Reply::Value(1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Port<M: Machine> {
    cluster: Handle<Replica<M>>,
    node: usize,
}

impl<M: Machine> Port<M> {
    /// A port at `node`, which need not be a member yet.
    ///
    /// # Errors
    ///
    /// If there is no such node.
    pub fn new(cluster: &Handle<Replica<M>>, node: usize) -> Result<Self, PortError> {
        if node >= cluster.nodes() {
            return Err(PortError::Refused(Refusal::NoSuchNode(node)));
        }
        let cluster = cluster.clone();
        Ok(Self { cluster, node })
    }

    /// The node at which this issues commands.
    pub fn node(&self) -> usize {
        self.node
    }

    /// Issues `command`, and returns the machine's answer.
    ///
    /// # Errors
    ///
    /// If `timeout` passes, or the replica refuses, stops or is removed.
    pub fn perform(&self, command: M::Command, timeout: Duration) -> Result<M::Output, PortError> {
        output(self.call(Request::Command(command), timeout)?)
    }

    /// Makes `node` a member. It takes commands once it is [ready](Self::wait_until_ready).
    ///
    /// # Errors
    ///
    /// As for [`perform`](Self::perform).
    pub fn add(&self, node: usize, timeout: Duration) -> Result<(), PortError> {
        self.call(Request::Add(node), timeout).map(drop)
    }

    /// Ends `node`'s membership.
    ///
    /// # Errors
    ///
    /// As for [`perform`](Self::perform).
    pub fn remove(&self, node: usize, timeout: Duration) -> Result<(), PortError> {
        self.call(Request::Remove(node), timeout).map(drop)
    }

    /// Waits until this replica is running and [ready](Replica::is_ready). It looks each millisecond.
    ///
    /// # Errors
    ///
    /// If `timeout` passes, or the cluster halts.
    pub fn wait_until_ready(&self, timeout: Duration) -> Result<(), PortError> {
        let start = self.cluster.now();
        loop {
            // Asked first, since a node that is down still shows the state in which it stopped.
            let up = self.cluster.is_up(self.node);
            let ready = self.cluster.inspect(self.node, |it| it.is_ready());
            if ready.map_err(|error| PortError::new(error, false))? && up {
                return Ok(());
            }
            if self.left(start, timeout).is_zero() {
                return Err(PortError::new(ClusterError::TimedOut, false));
            }
            thread::sleep(PAUSE);
        }
    }

    /// Issues a command under a fresh name and, after `timeout`, its withdrawal. The answer is the
    /// command's own either way, so it says which of the two won.
    pub(super) fn perform_or_withdraw(
        &self,
        command: impl FnOnce(u64) -> M::Command,
        withdrawal: impl FnOnce(u64) -> M::Command,
        timeout: Duration,
    ) -> Result<M::Output, PortError> {
        static NAMES: AtomicU64 = AtomicU64::new(1 << 63);
        // Relaxed: names need only differ.
        let (name, start) = (NAMES.fetch_add(1, Relaxed), self.cluster.now());
        let mut pending = self.request(Request::Command(command(name)), timeout)?;
        let mut answer = pending.wait(self.left(start, timeout));
        if matches!(answer, Err(ClusterError::TimedOut)) {
            // Whatever makes this fail also ends the wait for the command.
            let _ = self.insist(&withdrawal(name));
            answer = pending.wait(Duration::MAX);
        }
        output(accepted(answer)?)
    }

    /// Performs a command that must not be lost to a busy replica.
    pub(super) fn insist(&self, command: &M::Command) -> Result<M::Output, PortError> {
        loop {
            match self.perform(command.clone(), Duration::MAX) {
                Err(PortError::Refused(Refusal::Busy)) => thread::sleep(PAUSE),
                result => return result,
            }
        }
    }

    fn call(
        &self,
        request: Request<M::Command>,
        timeout: Duration,
    ) -> Result<Report<M::Output>, PortError> {
        let start = self.cluster.now();
        let mut pending = self.request(request, timeout)?;
        accepted(pending.wait(self.left(start, timeout)))
    }

    fn request(
        &self,
        request: Request<M::Command>,
        timeout: Duration,
    ) -> Result<Pending<Replica<M>>, PortError> {
        let pending = self.cluster.request(self.node, request, timeout);
        pending.map_err(|error| PortError::new(error, false))
    }

    fn left(&self, start: Duration, timeout: Duration) -> Duration {
        start
            .saturating_add(timeout)
            .saturating_sub(self.cluster.now())
    }
}

fn accepted<O>(answer: Result<Report<O>, ClusterError>) -> Result<Report<O>, PortError> {
    match answer.map_err(|error| PortError::new(error, true))? {
        Report::Refused(refusal) => Err(PortError::Refused(refusal)),
        Report::Abandoned => Err(PortError::Abandoned),
        report => Ok(report),
    }
}

fn output<O>(report: Report<O>) -> Result<O, PortError> {
    match report {
        Report::Output(output) => Ok(output),
        _ => unreachable!("a command that is accepted is answered by the machine"),
    }
}

/// Why a [`Port`] has no answer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PortError {
    /// The time ran out.
    TimedOut {
        /// Whether the request has taken effect, or will, for all that is known.
        may_take_effect: bool,
    },
    /// The request has had no effect.
    Refused(Refusal),
    /// The replica was removed before it answered. The request may have taken effect.
    Abandoned,
    /// The node has stopped, or the cluster has halted.
    Cluster {
        /// Which of them.
        error: ClusterError,
        /// Whether the request had been made by then.
        may_take_effect: bool,
    },
}

impl PortError {
    fn new(error: ClusterError, may_take_effect: bool) -> Self {
        match error {
            ClusterError::TimedOut | ClusterError::Busy => Self::TimedOut { may_take_effect },
            error => Self::Cluster {
                error,
                may_take_effect,
            },
        }
    }

    /// False if the request has had no effect and never will, so that it is safe to repeat.
    pub fn may_take_effect(&self) -> bool {
        match *self {
            Self::TimedOut { may_take_effect }
            | Self::Cluster {
                may_take_effect, ..
            } => may_take_effect,
            Self::Refused(_) => false,
            Self::Abandoned => true,
        }
    }
}

impl fmt::Display for PortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut { .. } => f.write_str("timed out"),
            Self::Refused(refusal) => refusal.fmt(f),
            Self::Abandoned => f.write_str("the replica was removed"),
            Self::Cluster { error, .. } => error.fmt(f),
        }?;
        f.write_str(if self.may_take_effect() {
            "; the request may still take effect"
        } else {
            "; the request has had no effect"
        })
    }
}

impl Error for PortError {}
