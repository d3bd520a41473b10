//! The replica as a node.

use std::boxed::Box;
use std::collections::BTreeSet;
use std::time::Duration;
use std::{fmt, format_args};

use super::order::Kind;
use super::state::{Local, State};
use super::{MAX_PENDING, Machine, Order, Output, Refusal, Request, clocks, logical};
use crate::net::{Assumptions, Context, Input, MAX_NODES, Node, SetupError};

const NEEDS_CLOCKS: &str = "a machine with deadlines needs an order by clocks";

pub(super) type Cx<M> = Context<Replica<M>>;

/// One copy of a [`Machine`]. Give every node a clone of the same replica, members or not: those
/// that are not hear no commands until they are [added](Request::Add).
///
/// A restart keeps only a count of restarts and, by clocks, a checkpoint of the state taken every
/// 256 commands. The rest comes from the other members, so one of them must stay ready.
/// Under logical time, a removed member keeps the state until it has passed it to a running one.
/// [The module](super) has an example.
///
/// # Panics
///
/// If it orders by logical time and another node by clocks, or its machine names a deadline.
#[derive(Clone, Debug)]
pub struct Replica<M: Machine> {
    order: Order,
    nodes: usize,
    local: Local<M>,
    engine: Engine<M>,
}

#[derive(Clone, Debug)]
enum Engine<M: Machine> {
    Logical(Box<logical::Engine<M>>),
    Clocks(Box<clocks::Engine<M>>),
}

/// What [`Replica`]s send each other.
#[derive(Clone)]
pub struct Message<M: Machine>(pub(super) Wire<M>);

#[derive(Clone)]
pub(super) enum Wire<M: Machine> {
    /// With the sender's incarnation.
    Logical(u64, logical::Message<M>),
    Clocks(clocks::Message<M>),
}

impl<M: Machine> fmt::Debug for Message<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Wire::Logical(_, message) => message.fmt(f),
            Wire::Clocks(message) => message.fmt(f),
        }
    }
}

impl<M: Machine> Replica<M> {
    /// A replica of `machine`, which the nodes in `members` keep at first.
    ///
    /// # Errors
    ///
    /// If there are too few members for the failures that `order` allows, or too many, or its
    /// bounds are out of range, or the machine [refuses](Machine::validate), or has a deadline and
    /// the order no clocks.
    pub fn new(
        machine: M,
        members: impl IntoIterator<Item = usize>,
        order: Order,
    ) -> Result<Self, SetupError> {
        order.check()?;
        let members: BTreeSet<_> = members.into_iter().take(MAX_NODES + 1).collect();
        let nodes = members.last().map_or(0, |last| last.saturating_add(1));
        SetupError::unless(
            nodes <= MAX_NODES,
            format_args!("members must be numbered below {MAX_NODES}"),
        )?;
        let (sizes, count) = (order.sizes(), members.len());
        let (fewest, most) = (*sizes.start(), *sizes.end());
        SetupError::unless(
            count >= fewest,
            format_args!("these failures need at least {fewest} members, not {count}"),
        )?;
        SetupError::unless(
            count <= most,
            format_args!("oral messages among more than {most} members cost too much"),
        )?;
        machine.validate(order, &members)?;
        let timed = machine.deadline().is_none() || order.delta().is_some();
        SetupError::unless(timed, NEEDS_CLOCKS)?;

        let state = State {
            machine,
            members,
            sizes,
            executed: 0,
            time: Duration::ZERO,
        };
        let engine = match order.0 {
            Kind::Logical(wait) => Engine::Logical(Box::new(logical::Engine::new(wait))),
            Kind::Clocks(timing) => Engine::Clocks(Box::new(clocks::Engine::new(timing, &state))),
        };
        Ok(Self {
            order,
            nodes,
            local: Local::new(state),
            engine,
        })
    }

    /// Whether this is a member that has the state, and so takes requests.
    pub fn is_ready(&self) -> bool {
        match &self.engine {
            Engine::Logical(engine) => engine.is_ready(),
            Engine::Clocks(engine) => engine.is_ready(),
        }
    }

    /// The machine, if this replica is ready. It may trail the others: an atomic read is a command.
    pub fn machine(&self) -> Option<&M> {
        self.is_ready().then_some(&self.local.state.machine)
    }

    /// The members, running or not, as of the last request that this replica executed.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.local.state.members.iter().copied()
    }

    /// Under logical time, this replica's *monitoring set*: the members whose stops and restarts it
    /// would deal with. The most senior monitors all the others, and the next monitors it.
    pub fn monitoring(&self) -> BTreeSet<usize> {
        match &self.engine {
            Engine::Logical(engine) => engine.monitoring(&self.local.state),
            Engine::Clocks(_) => BTreeSet::new(),
        }
    }

    /// How many messages this replica has dropped as [late](Output::Late) since it last started.
    pub fn late_messages(&self) -> u64 {
        match &self.engine {
            Engine::Logical(_) => 0,
            Engine::Clocks(engine) => engine.late.values().sum(),
        }
    }
}

impl<M: Machine> Node for Replica<M> {
    type Message = Message<M>;
    type Timer = ();
    type Request = Request<M::Command>;
    type Output = Output<M::Output>;

    fn assumptions(&self) -> Assumptions {
        self.order.assumptions().nodes(self.nodes..=usize::MAX)
    }

    fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
        match input {
            Input::Request(ticket, _) if !self.is_ready() => {
                return cx.respond(ticket, Output::Refused(Refusal::NotReady));
            }
            Input::Request(ticket, _) if self.local.pending >= MAX_PENDING => {
                return cx.respond(ticket, Output::Refused(Refusal::Busy));
            }
            Input::Restart => drop(self.local.reincarnate()),
            // Each would wait for the other for ever. Only a liar may say anything.
            Input::Message(from, Message(ref wire)) if !self.order.has_liars() => assert!(
                matches!(wire, Wire::Clocks(_)) == self.order.delta().is_some(),
                "node {from} has another `Order`: give every node a clone of one replica"
            ),
            _ => {}
        }
        let was_ready = self.is_ready() || matches!(input, Input::Start);
        match &mut self.engine {
            Engine::Logical(engine) => {
                engine.handle(input, &mut self.local, cx);
                assert!(self.local.state.deadline().is_none(), "{NEEDS_CLOCKS}");
            }
            Engine::Clocks(engine) => engine.handle(input, &mut self.local, cx),
        }
        if self.is_ready() && !was_ready {
            cx.emit(Output::Ready);
        }
    }
}
