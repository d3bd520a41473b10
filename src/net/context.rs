//! What a node knows, and does, in one step.

use std::convert::identity;
use std::fmt::{self, Debug};
use std::time::Duration;
use std::vec::Vec;

use super::{Action, Input, Node, Ticket};

/// Where a node stands, and the actions that it has taken on this input.
///
/// Actions take effect in order, after [`Node::handle`] returns. A node that stops may have taken
/// only the first few.
///
/// A node can wrap another, with [`forward`](Self::forward) if their types are the same, and
/// otherwise like this:
///
/// ```
/// use atomic_objects::net::{Assumptions, Context, Input, Node};
/// use std::convert::identity;
/// use std::time::Duration;
///
/// /// Stamps each message of the node inside with the time of its sending.
/// struct Stamped<N>(N);
///
/// impl<N: Node> Node for Stamped<N> {
///     type Message = (Duration, N::Message);
///     type Timer = N::Timer;
///     type Request = N::Request;
///     type Output = N::Output;
///
///     fn assumptions(&self) -> Assumptions {
///         self.0.assumptions()
///     }
///
///     fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
///         let (now, input) = (cx.now(), input.map(|it| it.1, identity, identity));
///         for action in cx.run_inner(&mut self.0, input) {
///             cx.act(action.map(|it| (now, it), identity, identity));
///         }
///     }
/// }
/// ```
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
    #[must_use = "the inner node's actions happen only if you pass them to `act`"]
    pub fn run_inner<I: Node>(&self, inner: &mut I, input: Input<I>) -> Vec<Action<I>> {
        let mut cx = Context::new(self.id, self.nodes, self.now);
        inner.handle(input, &mut cx);
        cx.actions
    }

    /// Gives `input` to a node inside this one that has the same types, and does whatever it does.
    pub fn forward<I>(&mut self, inner: &mut I, input: Input<N>)
    where
        I: Node<Message = N::Message, Timer = N::Timer, Request = N::Request, Output = N::Output>,
    {
        for action in self.run_inner(inner, input.map(identity, identity, identity)) {
            self.act(action.map(identity, identity, identity));
        }
    }

    /// Takes `action`, which is usually an inner node's.
    pub fn act(&mut self, action: Action<N>) {
        self.actions.push(action);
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

    /// Answers a request that was made of this node. Do so once: runners do not check.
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
