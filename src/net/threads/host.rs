//! Drives one node in real time, on its own thread or a caller's.

use std::iter::repeat_n;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};
use fastrand::Rng;

use super::shared::{Envelope, Mailbox, Routes, Shared};
use crate::net::agenda::{Agenda, Entry};
use crate::net::error::panic_message;
use crate::net::{
    Action, ClusterError, Context, EventKind, Fault, Input, Node, Ticket, TimedOutput,
};

/// How long a node looks for a message before it sleeps. Waking costs about this much, and once one
/// of two nodes in an exchange has slept, its late reply sends the other to sleep too.
const POLL: Duration = Duration::from_micros(20);

pub(super) struct Host<N: Node> {
    pub(super) node: N,
    pub(super) shared: Arc<Shared<N>>,
    pub(super) cx: Context<N>,
    inbox: Receiver<Envelope<N>>,
    waiting: Arc<AtomicUsize>,
    agenda: Agenda<N>,
    /// `None` for a guest.
    outputs: Option<Sender<TimedOutput<N::Output>>>,
    /// For a guest, the request that its caller waits for, and then the response.
    pub(super) awaited: Option<(Ticket, Option<N::Output>)>,
    rng: Rng,
    offset: Duration,
    /// When the input being handled began, on the cluster's clock.
    now: Duration,
    up: bool,
    /// If the node is to stop in mid-step, the sends that it has left.
    fuse: Option<usize>,
}

impl<N: Node> Host<N> {
    /// Gives `node` the address `id`.
    pub(super) fn new(
        node: N,
        id: usize,
        shared: &Arc<Shared<N>>,
        routes: &mut Routes<N>,
        outputs: Option<Sender<TimedOutput<N::Output>>>,
    ) -> Self {
        let ((sender, inbox), waiting) = (unbounded(), Arc::default());
        routes.mailboxes.insert(
            id,
            Mailbox {
                sender,
                waiting: Arc::clone(&waiting),
            },
        );
        let network = &routes.conditions.network;
        let mut rng = Rng::with_seed(Rng::with_seed(network.seed).u64(..) ^ id as u64);
        Self {
            node,
            shared: Arc::clone(shared),
            cx: Context::new(id, shared.nodes, Duration::ZERO),
            inbox,
            waiting,
            agenda: Agenda::new(network.reordering),
            outputs,
            awaited: None,
            offset: routes.conditions.clock_offset(&mut rng),
            rng,
            now: Duration::ZERO,
            up: true,
            fuse: None,
        }
    }

    /// The life of a node's own thread.
    pub(super) fn run(mut self) -> Result<N, ClusterError> {
        let live = AssertUnwindSafe(|| {
            self.handle(Input::Start, None, self.shared.now());
            while !self.shared.is_halted() {
                self.turn(Duration::MAX);
            }
        });
        if let Err(payload) = catch_unwind(live) {
            let (node, message) = (self.cx.id(), panic_message(&*payload).into());
            let failure = ClusterError::Panicked { node, message };
            self.shared.halt(failure.clone());
            return Err(failure);
        }
        Ok(self.node)
    }

    /// Handles the next input that is due, or sleeps until one may be, but not past `deadline`.
    /// Returns the time at which it began.
    pub(super) fn turn(&mut self, deadline: Duration) -> Duration {
        let now = self.shared.now();
        self.open_arrived();
        let due = self.agenda.next_due().unwrap_or(Duration::MAX);
        if due <= now {
            self.handle_next(now);
        } else if !self.shared.is_halted()
            && let Some(envelope) = self.wait(now, due.min(deadline))
        {
            self.open(envelope);
        }
        now
    }

    fn wait(&self, now: Duration, until: Duration) -> Option<Envelope<N>> {
        let polled = until.min(now + POLL);
        while self.inbox.is_empty() && self.shared.now() < polled {
            std::thread::yield_now();
        }
        self.shared.receive_by(&self.inbox, until).ok()
    }

    /// Handles the inputs that were due before `time`, and never sleeps.
    pub(super) fn catch_up(&mut self, time: Duration) {
        self.open_arrived();
        while self.agenda.next_due().is_some_and(|due| due < time) {
            self.handle_next(time);
        }
    }

    /// All that has arrived goes on the agenda before any of it is handled, so that a timer which
    /// is overdue does not jump ahead of the messages sent before it.
    fn open_arrived(&mut self) {
        for _ in 0..self.inbox.len() {
            if let Ok(envelope) = self.inbox.try_recv() {
                self.open(envelope);
            }
        }
    }

    fn handle_next(&mut self, now: Duration) {
        let Entry { input, sent, .. } = self.agenda.pop().expect("an input is due");
        if matches!(input, Input::Message(..) | Input::Request(..)) {
            self.waiting.fetch_sub(1, Relaxed);
        }
        self.handle(input, sent, now);
    }

    fn open(&mut self, envelope: Envelope<N>) {
        match envelope {
            Envelope::Input(entry) => self.agenda.push(entry),
            Envelope::Fault(fault, done) => {
                match fault {
                    Fault::Stop(_) if self.up => self.set_up(false),
                    Fault::StopAfterSends(_, sends) => self.fuse = Some(sends),
                    Fault::Restart(_) => {
                        self.set_up(true);
                        self.handle(Input::Restart, None, self.shared.now());
                    }
                    _ => {}
                }
                let _ = done.send(());
            }
            Envelope::Inspect(look) => look(&self.node),
            Envelope::Halt => {}
        }
    }

    fn set_up(&mut self, up: bool) {
        let id = self.cx.id();
        (self.up, self.fuse) = (up, None);
        // Before the lock, which the destructor of a user's request or timer may take.
        self.waiting.fetch_sub(self.agenda.cancel_own(id), Relaxed);
        let mut routes = self.shared.routes.write();
        routes.conditions.set_up(id, up);
        if !up {
            self.shared.record(id, EventKind::Stop, None);
            self.shared
                .callers
                .lock()
                .retain(|_, (node, _)| *node != id);
        }
        for (stopped, told) in routes.conditions.notices(id) {
            let due = self.shared.now().saturating_add(routes.conditions.delay(
                stopped,
                told,
                &mut self.rng,
            ));
            routes.mailboxes[&told].post(Envelope::Input(Entry::new(
                due,
                told,
                Input::Stopped(stopped),
            )));
        }
    }

    pub(super) fn handle(&mut self, input: Input<N>, sent: Option<usize>, now: Duration) {
        let id = self.cx.id();
        if matches!(input, Input::Message(..)) {
            let count = if self.up {
                &self.shared.delivered
            } else {
                &self.shared.lost
            };
            count.fetch_add(1, Relaxed);
        }
        if !self.up {
            return;
        }
        if let Some(trace) = &self.shared.trace {
            trace
                .lock()
                .record_input(id, self.shared.now(), &input, sent);
        }
        self.now = now.max(self.now);
        self.cx.now = self.now.saturating_add(self.offset);
        self.node.handle(input, &mut self.cx);
        let mut actions = self.cx.take_actions();
        for action in actions.drain(..) {
            match action {
                Action::Send(..) if self.fuse == Some(0) => return self.set_up(false),
                Action::Send(to, message) => {
                    if let Err(overflow) = self.send(to, message) {
                        return self.shared.halt(overflow);
                    }
                }
                Action::SetTimer(after, timer) => self.set_timer(after, timer),
                Action::SetStepTimer(timer) => {
                    let after = *self.shared.routes.read().conditions.step_time(id).start();
                    self.set_timer(after, timer);
                }
                Action::Respond(ticket, value) => self.respond(ticket, value),
                Action::Emit(value) => self.emit(value),
            }
        }
        self.cx.actions = actions;
    }

    fn send(&mut self, to: usize, message: N::Message) -> Result<(), ClusterError> {
        let (from, shared) = (self.cx.id(), &*self.shared);
        self.fuse = self.fuse.map(|sends| sends - 1);
        let routes = shared.routes.read();
        let (conditions, limit) = (&routes.conditions, shared.queue_limit);
        let mut copies = conditions.copies(from, to, &mut self.rng);
        let mailbox = routes.mailboxes.get(&to);
        // A message to oneself is never lost, so it has room that lossy ones cannot fill.
        let spare = if from == to && conditions.assumed.loss {
            limit
        } else {
            0
        };
        if mailbox.is_none_or(|it| !it.reserve(copies, limit.saturating_add(spare))) {
            if mailbox.is_some() && (from == to || !conditions.assumed.loss) {
                return Err(ClusterError::Overflow {
                    node: Some(to),
                    limit,
                });
            }
            copies = 0;
        }
        let lost = copies == 0;
        shared.sent.fetch_add(1, Relaxed);
        let sent = shared.record(from, EventKind::Send { to, lost }, Some(&message));
        if lost {
            shared.lost.fetch_add(1, Relaxed);
            // Returning drops the message after the lock, which its destructor may take.
            return Ok(());
        }
        for (message, mailbox) in repeat_n(message, copies).zip(mailbox.iter().cycle()) {
            let due = self
                .now
                .saturating_add(conditions.delay(from, to, &mut self.rng));
            let input = Input::Message(from, message);
            mailbox.post(Envelope::Input(Entry {
                due,
                node: to,
                input,
                sent,
            }));
        }
        Ok(())
    }

    fn set_timer(&mut self, after: Duration, timer: N::Timer) {
        let due = self.now.saturating_add(after);
        self.agenda
            .push(Entry::new(due, self.cx.id(), Input::Timer(timer)));
    }

    fn respond(&mut self, ticket: Ticket, value: N::Output) {
        self.shared
            .record(self.cx.id(), EventKind::Output, Some(&value));
        match &mut self.awaited {
            Some((awaited, response)) if *awaited == ticket => *response = Some(value),
            _ => {
                let caller = self.shared.callers.lock().remove(&ticket);
                // A caller that has gone does not want the response.
                drop(caller.map(|(_, caller)| caller.send(value)));
            }
        }
    }

    fn emit(&mut self, value: N::Output) {
        let (node, time, limit) = (self.cx.id(), self.now, self.shared.queue_limit);
        self.shared.record(node, EventKind::Output, Some(&value));
        match &self.outputs {
            Some(outputs) if outputs.len() >= limit => self
                .shared
                .halt(ClusterError::Overflow { node: None, limit }),
            Some(outputs) => drop(outputs.send(TimedOutput {
                node,
                time,
                ticket: None,
                value,
            })),
            None => {}
        }
    }
}
