//! Runs nodes on one thread, in virtual time.

use std::fmt;
use std::iter::repeat_n;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;
use std::vec;
use std::vec::Vec;

use fastrand::Rng;

use super::agenda::{Agenda, Entry};
use super::conditions::{Conditions, draw};
use super::error::panic_message;
use super::{
    Action, Context, Counts, EventKind, Fault, Input, Network, Node, OutOfSteps, SetupError,
    Ticket, TimedOutput, Trace,
};

/// Runs [`Node`]s in virtual time. The same nodes, [`Network`] and calls give the same run.
///
/// A *step* gives one input to one node, and takes no time. Make requests and inject faults between
/// runs. [The module](super) has an example.
///
/// # Panics
///
/// If a node does, with the node, the time and the seed in the message.
pub struct Simulator<N: Node> {
    nodes: Vec<N>,
    conditions: Conditions,
    agenda: Agenda<N>,
    rng: Rng,
    now: Duration,
    offsets: Vec<Duration>,
    /// For each node that is to stop in mid-step, the sends that it has left.
    fuses: Vec<Option<usize>>,
    started: Vec<bool>,
    tickets: u64,
    outputs: Vec<TimedOutput<N::Output>>,
    counts: Counts,
    trace: Trace,
    /// Empty between steps, and kept for its allocation.
    actions: Vec<Action<N>>,
}

impl<N: Node> Simulator<N> {
    /// A simulator at time zero, whose first steps will start the nodes.
    ///
    /// # Errors
    ///
    /// If there are no nodes or more than [`MAX_NODES`](super::MAX_NODES), or `network` is invalid
    /// or breaks their assumptions.
    pub fn new(nodes: impl IntoIterator<Item = N>, network: Network) -> Result<Self, SetupError> {
        let nodes: Vec<_> = nodes.into_iter().take(super::MAX_NODES + 1).collect();
        let conditions = Conditions::new(&nodes, network, |assumed| match assumed.max_delay {
            Duration::MAX => Duration::from_millis(1)..=Duration::from_millis(10),
            most => most / 10..=most,
        })?;
        let mut rng = Rng::with_seed(conditions.network.seed);
        let mut agenda = Agenda::new(conditions.network.reordering);
        (0..nodes.len())
            .for_each(|node| agenda.push(Entry::new(Duration::ZERO, node, Input::Start)));
        Ok(Self {
            offsets: nodes
                .iter()
                .map(|_| conditions.clock_offset(&mut rng))
                .collect(),
            fuses: vec![None; nodes.len()],
            started: vec![false; nodes.len()],
            trace: Trace::new(conditions.network.trace),
            nodes,
            conditions,
            agenda,
            rng,
            now: Duration::ZERO,
            tickets: 0,
            outputs: Vec::new(),
            counts: Counts::default(),
            actions: Vec::new(),
        })
    }

    /// Makes a request, which `node` gets at the present time, in a later step, unless it is down.
    ///
    /// # Panics
    ///
    /// If there is no such node.
    #[track_caller]
    pub fn request(&mut self, node: usize, request: N::Request) -> Ticket {
        assert!(node < self.nodes.len(), "there is no node {node}");
        self.tickets += 1;
        let ticket = Ticket(self.tickets);
        if self.is_up(node) {
            self.agenda
                .push(Entry::new(self.now, node, Input::Request(ticket, request)));
        }
        ticket
    }

    /// Makes a request, runs until its response, and takes that from the [outputs](Self::outputs).
    /// Gives `None` if the node is down, or nothing is left to happen first.
    ///
    /// # Errors
    ///
    /// If the step limit is reached first.
    ///
    /// # Panics
    ///
    /// If there is no such node.
    #[track_caller]
    pub fn call(
        &mut self,
        node: usize,
        request: N::Request,
    ) -> Result<Option<N::Output>, OutOfSteps> {
        let (ticket, mut place) = (Some(self.request(node, request)), self.outputs.len());
        self.run_until(|it| {
            let others = it.outputs[place..].iter();
            place += others.take_while(|output| output.ticket != ticket).count();
            place < it.outputs.len() || !it.is_up(node)
        })?;
        Ok((place < self.outputs.len()).then(|| self.outputs.remove(place).value))
    }

    /// Makes `fault` happen now.
    ///
    /// # Errors
    ///
    /// If it is invalid, or breaks the nodes' assumptions. Nothing has then changed.
    pub fn inject(&mut self, fault: Fault) -> Result<(), SetupError> {
        self.conditions.admit(&fault)?;
        match fault {
            Fault::Stop(node) if self.is_up(node) => self.set_up(node, false),
            Fault::StopAfterSends(node, sends) => self.fuses[node] = Some(sends),
            Fault::Restart(node) => {
                self.set_up(node, true);
                self.deliver(Entry::new(self.now, node, Input::Restart));
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes the next step. Returns false if nothing is left to happen.
    pub fn step(&mut self) -> bool {
        let Some(entry) = self.agenda.pop() else {
            return false;
        };
        self.now = entry.due;
        self.deliver(entry);
        true
    }

    /// Runs until nothing is left to happen.
    ///
    /// # Errors
    ///
    /// If the step limit is reached first, as it does for nodes that always have a timer set.
    pub fn run(&mut self) -> Result<(), OutOfSteps> {
        self.run_until(|_| false).map(drop)
    }

    /// Runs for `time`, and takes the steps at its very end too.
    ///
    /// # Errors
    ///
    /// If the step limit is reached first.
    pub fn run_for(&mut self, time: Duration) -> Result<(), OutOfSteps> {
        let end = self.now.saturating_add(time);
        self.run_until(|it| it.agenda.next_due().is_none_or(|due| due > end))?;
        self.now = end;
        Ok(())
    }

    /// Runs until `done` holds, and returns true, or until nothing is left to happen.
    ///
    /// # Errors
    ///
    /// If the step limit is reached first.
    pub fn run_until(&mut self, mut done: impl FnMut(&Self) -> bool) -> Result<bool, OutOfSteps> {
        let Network {
            step_limit: steps,
            seed,
            ..
        } = self.conditions.network;
        let mut taken = 0;
        while !done(self) {
            if self.agenda.next_due().is_none() {
                return Ok(false);
            } else if taken == steps {
                return Err(OutOfSteps { steps, seed });
            }
            self.step();
            taken += 1;
        }
        Ok(true)
    }

    /// The virtual time, with no skew.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The nodes, as they are now.
    pub fn nodes(&self) -> &[N] {
        &self.nodes
    }

    /// Whether there is such a node, and it is running.
    pub fn is_up(&self, node: usize) -> bool {
        node < self.nodes.len() && self.conditions.is_up(node)
    }

    /// The responses and other outputs that have not been taken, oldest first.
    pub fn outputs(&self) -> &[TimedOutput<N::Output>] {
        &self.outputs
    }

    /// Removes and returns the [`outputs`](Self::outputs).
    pub fn take_outputs(&mut self) -> Vec<TimedOutput<N::Output>> {
        std::mem::take(&mut self.outputs)
    }

    /// The messages so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The events so far, if the [`Network`] asked for them.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    fn set_up(&mut self, node: usize, up: bool) {
        self.conditions.set_up(node, up);
        self.fuses[node] = None;
        if !up {
            if !self.started[node] {
                // `Start` comes first even so, but the node stops before any of its actions.
                self.step_node(node, Input::Start, None);
            }
            self.agenda.cancel_own(node);
            self.trace.record(node, self.now, EventKind::Stop, None);
        }
        for (stopped, told) in self.conditions.notices(node) {
            let due = self.arrival(stopped, told);
            self.agenda
                .push(Entry::new(due, told, Input::Stopped(stopped)));
        }
    }

    fn arrival(&mut self, from: usize, to: usize) -> Duration {
        self.now
            .saturating_add(self.conditions.delay(from, to, &mut self.rng))
    }

    fn deliver(
        &mut self,
        Entry {
            node, input, sent, ..
        }: Entry<N>,
    ) {
        let messages = u64::from(matches!(input, Input::Message(..)));
        if !self.is_up(node) {
            self.counts.lost += messages;
            return;
        }
        self.counts.delivered += messages;
        let mut actions = self.step_node(node, input, sent);
        for action in actions.drain(..) {
            match action {
                Action::Send(..) if self.fuses[node] == Some(0) => return self.set_up(node, false),
                Action::Send(to, message) => self.send(node, to, message),
                Action::SetTimer(after, timer) => self.set_timer(node, after, timer),
                Action::SetStepTimer(timer) => {
                    let after = draw(self.conditions.step_time(node), &mut self.rng);
                    self.set_timer(node, after, timer);
                }
                Action::Respond(ticket, value) => self.output(node, Some(ticket), value),
                Action::Emit(value) => self.output(node, None, value),
            }
        }
        self.actions = actions;
    }

    /// Gives `input` to `node`, and returns the actions that it asks for.
    fn step_node(&mut self, node: usize, input: Input<N>, sent: Option<usize>) -> Vec<Action<N>> {
        self.started[node] = true;
        self.trace.record_input(node, self.now, &input, sent);
        let local = self.now.saturating_add(self.offsets[node]);
        let mut cx = Context::new(node, self.nodes.len(), local);
        cx.actions = std::mem::take(&mut self.actions);
        let step = AssertUnwindSafe(|| self.nodes[node].handle(input, &mut cx));
        if let Err(payload) = catch_unwind(step) {
            let (now, seed) = (self.now, self.conditions.network.seed);
            let message = panic_message(&*payload);
            panic!("node {node} panicked at {now:?} with seed {seed}: {message}");
        }
        cx.actions
    }

    fn send(&mut self, from: usize, to: usize, message: N::Message) {
        self.fuses[from] = self.fuses[from].map(|sends| sends - 1);
        let copies = self.conditions.copies(from, to, &mut self.rng);
        let lost = copies == 0;
        self.counts.sent += 1;
        self.counts.lost += u64::from(lost);
        let sent = self
            .trace
            .record(from, self.now, EventKind::Send { to, lost }, Some(&message));
        for message in repeat_n(message, copies) {
            let (due, input) = (self.arrival(from, to), Input::Message(from, message));
            self.agenda.push(Entry {
                due,
                node: to,
                input,
                sent,
            });
        }
    }

    fn set_timer(&mut self, node: usize, after: Duration, timer: N::Timer) {
        let due = self.now.saturating_add(after);
        self.agenda.push(Entry::new(due, node, Input::Timer(timer)));
    }

    fn output(&mut self, node: usize, ticket: Option<Ticket>, value: N::Output) {
        let time = self.now;
        self.trace
            .record(node, time, EventKind::Output, Some(&value));
        self.outputs.push(TimedOutput {
            node,
            time,
            ticket,
            value,
        });
    }
}

impl<N: Node> fmt::Debug for Simulator<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator")
            .field("seed", &self.conditions.network.seed)
            .field("now", &self.now)
            .field("counts", &self.counts)
            .finish_non_exhaustive()
    }
}
