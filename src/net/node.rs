//! A protocol as a state machine, with no I/O and no clock of its own.

use std::fmt::Debug;
use std::time::Duration;

use super::{Assumptions, Context};

/// One process of a protocol. Nodes are numbered from 0, in the order that a runner is given them.
///
/// A node must be deterministic: what it does may depend only on its state, its input and its
/// [`Context`]. So it names no thread, system clock or randomly ordered map.
pub trait Node: Sized {
    /// What nodes send each other.
    type Message: Clone + Debug;
    /// What tells a node which of its timers has fired.
    type Timer: Debug;
    /// What users ask of a node.
    type Request: Debug;
    /// What a node tells its users.
    type Output: Debug;

    /// What this node needs of links, timing and failures. A runner asks once, at its start.
    fn assumptions(&self) -> Assumptions;

    /// Takes one input, and records what to do about it in `cx`.
    fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>);
}

/// Something that happens to a [`Node`].
#[derive(Debug)]
pub enum Input<N: Node> {
    /// The first input of all.
    Start,
    /// A message, and the node that sent it. The sender cannot be forged.
    Message(usize, N::Message),
    /// A timer that this node set. Timers cannot be cancelled: ignore one that is stale.
    Timer(N::Timer),
    /// A user's request, which [`Context::respond`] answers by its ticket.
    Request(Ticket, N::Request),
    /// The node had stopped, and is running again. Its timers and tickets are gone. Its state is
    /// as it was, so it must itself forget whatever it would not have kept in stable storage.
    Restart,
    /// That node has stopped, and no more of what it sent before will arrive. This comes only with
    /// [`Assumptions::stop_notices`]. After a restart it comes again for each node that is down.
    /// Where links reorder, messages from after that node's restart can come first.
    Stopped(usize),
}

impl<N: Node> Input<N> {
    /// The same input for another node, with whatever it carries converted.
    pub fn map<I: Node>(
        self,
        message: impl FnOnce(N::Message) -> I::Message,
        timer: impl FnOnce(N::Timer) -> I::Timer,
        request: impl FnOnce(N::Request) -> I::Request,
    ) -> Input<I> {
        match self {
            Self::Start => Input::Start,
            Self::Message(from, it) => Input::Message(from, message(it)),
            Self::Timer(it) => Input::Timer(timer(it)),
            Self::Request(ticket, it) => Input::Request(ticket, request(it)),
            Self::Restart => Input::Restart,
            Self::Stopped(node) => Input::Stopped(node),
        }
    }
}

/// Names one request. No two requests to a runner have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(pub u64);

/// Something that a [`Node`] does. Each is described by the [`Context`] method that makes it.
#[derive(Debug)]
pub enum Action<N: Node> {
    /// See [`Context::send`].
    Send(usize, N::Message),
    /// See [`Context::set_timer`].
    SetTimer(Duration, N::Timer),
    /// See [`Context::set_step_timer`].
    SetStepTimer(N::Timer),
    /// See [`Context::respond`].
    Respond(Ticket, N::Output),
    /// See [`Context::emit`].
    Emit(N::Output),
}

impl<N: Node> Action<N> {
    /// The same action of another node, with whatever it carries converted.
    pub fn map<O: Node>(
        self,
        message: impl FnOnce(N::Message) -> O::Message,
        timer: impl FnOnce(N::Timer) -> O::Timer,
        output: impl FnOnce(N::Output) -> O::Output,
    ) -> Action<O> {
        match self {
            Self::Send(to, it) => Action::Send(to, message(it)),
            Self::SetTimer(after, it) => Action::SetTimer(after, timer(it)),
            Self::SetStepTimer(it) => Action::SetStepTimer(timer(it)),
            Self::Respond(ticket, it) => Action::Respond(ticket, output(it)),
            Self::Emit(it) => Action::Emit(output(it)),
        }
    }
}

impl<N: Node<Message: PartialEq, Timer: PartialEq, Output: PartialEq>> PartialEq for Action<N> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Send(a, x), Self::Send(b, y)) => a == b && x == y,
            (Self::SetTimer(a, x), Self::SetTimer(b, y)) => a == b && x == y,
            (Self::SetStepTimer(x), Self::SetStepTimer(y)) => x == y,
            (Self::Respond(a, x), Self::Respond(b, y)) => a == b && x == y,
            (Self::Emit(x), Self::Emit(y)) => x == y,
            _ => false,
        }
    }
}

impl<N: Node<Message: Eq, Timer: Eq, Output: Eq>> Eq for Action<N> {}

/// What a node has told its users, with where and when.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct TimedOutput<T> {
    /// The node.
    pub node: usize,
    /// When, on the runner's own clock, which has no skew.
    pub time: Duration,
    /// The request that this answers, if any.
    pub ticket: Option<Ticket>,
    /// What the node said.
    pub value: T,
}
