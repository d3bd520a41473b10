//! A protocol as a state machine, with no I/O and no clock of its own.

use std::fmt::{self, Debug};
use std::time::Duration;
use std::vec::Vec;

use super::Assumptions;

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
    Stopped(usize),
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

/// What a node has told its users.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output<T> {
    /// The node.
    pub node: usize,
    /// When, on the runner's own clock, which has no skew.
    pub time: Duration,
    /// The request that this answers, if any.
    pub ticket: Option<Ticket>,
    /// What the node said.
    pub value: T,
}

/// Where a node stands, and the actions that it has taken on this input.
///
/// Actions take effect in order, after [`Node::handle`] returns. A node that stops may have taken
/// only the first few.
pub struct Context<N: Node> {
    id: usize,
    nodes: usize,
    pub(super) now: Duration,
    pub(super) actions: Vec<Action<N>>,
}

impl<N: Node> Context<N> {
    /// A context for driving node `id` of `nodes` by hand, at local time `now`.
    pub fn new(id: usize, nodes: usize, now: Duration) -> Self {
        let actions = Vec::new();
        Self {
            id,
            nodes,
            now,
            actions,
        }
    }

    /// Gives `input` to a node inside this one, at the same place and time, and returns what it did.
    pub fn run_inner<I: Node>(&self, inner: &mut I, input: Input<I>) -> Vec<Action<I>> {
        let mut cx = Context::new(self.id, self.nodes, self.now);
        inner.handle(input, &mut cx);
        cx.actions
    }

    /// This node's number.
    pub fn id(&self) -> usize {
        self.id
    }

    /// How many nodes there are, stopped ones included and [`Guest`](super::Guest)s not.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// This node's clock. It never runs backward, and may differ from others' by the skew.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// Sends `message`. One to this node itself is never lost, duplicated or delayed.
    ///
    /// Sending to a node that never existed is a bug, and the runner panics.
    pub fn send(&mut self, to: usize, message: N::Message) {
        self.actions.push(Action::Send(to, message));
    }

    /// Sends `message` to every other node, in order of number.
    pub fn broadcast(&mut self, message: &N::Message) {
        let others = (0..self.nodes).filter(|&to| to != self.id);
        self.actions
            .extend(others.map(|to| Action::Send(to, message.clone())));
    }

    /// Asks for `timer` once `after` has passed. Messages that are due by then come first.
    pub fn set_timer(&mut self, after: Duration, timer: N::Timer) {
        self.actions.push(Action::SetTimer(after, timer));
    }

    /// Asks for `timer` at this node's next step, which takes the network's
    /// [step time](super::Network::step_time). This is for nodes that count steps and read no clock.
    pub fn set_step_timer(&mut self, timer: N::Timer) {
        self.actions.push(Action::SetStepTimer(timer));
    }

    /// Answers a request that was made of this node.
    pub fn respond(&mut self, ticket: Ticket, output: N::Output) {
        self.actions.push(Action::Respond(ticket, output));
    }

    /// Tells the user something that answers no request.
    pub fn emit(&mut self, output: N::Output) {
        self.actions.push(Action::Emit(output));
    }

    /// Removes the actions taken so far, for whoever drives the node by hand.
    pub fn take_actions(&mut self) -> Vec<Action<N>> {
        std::mem::take(&mut self.actions)
    }
}

impl<N: Node> Debug for Context<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("id", &self.id)
            .field("nodes", &self.nodes)
            .field("now", &self.now)
            .finish_non_exhaustive()
    }
}
