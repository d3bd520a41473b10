//! Ordering by clocks (Lamport, *Using Time Instead of Timeout for Fault-Tolerant Distributed
//! Systems*): Algorithms III and IV.
//!
//! The `broadcast` gives every correct member the same requests for time `T` by `T + Δ` on its
//! clock. A member with nothing to say sends nothing, and the replica wakes only for a time at which
//! something happens.
//!
//! Two departures from the paper. Requests issued at one instant are stamped a nanosecond apart,
//! not batched. And in Algorithm IV a member acknowledges a stamp that is ahead of its clock at once,
//! and stamps its own next request later still.

mod broadcast;
mod recovery;

use std::boxed::Box;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;
use std::vec;

use self::broadcast::{Heard, Relay};
use self::recovery::{Checkpoint, Listening, Offer};
use super::node::{Cx, Wire};
use super::order::Timing;
use super::state::{Entry, Local, State};
use super::{Machine, Replica};
use crate::net::Input;
use crate::net::alarm::Alarm;

const TICK: Duration = Duration::from_nanos(1);

#[derive(Clone, Debug)]
pub(super) enum Message<M: Machine> {
    /// With a promise, or zero.
    Relay(Relay<M::Command>, Duration),
    /// The sender has sent every request that it will stamp before this time.
    Promise(Duration),
    /// Asks for the state as of a time, given a checkpoint after this many entries.
    Recover(Duration, u64),
    Offer(Box<Offer<M>>),
}

/// How far execution has got, and who takes part in the broadcasts from there on.
#[derive(Clone, Debug, PartialEq)]
struct Schedule {
    /// Every step before this time has been executed.
    next: Duration,
    /// The members for each stamp, from the time given. A change waits until all must know of it.
    members: VecDeque<(Duration, BTreeSet<usize>)>,
}

impl Schedule {
    fn members_at(&self, time: Duration) -> &BTreeSet<usize> {
        &self.members[self
            .members
            .partition_point(|it| it.0 <= time)
            .saturating_sub(1)]
        .1
    }
}

#[derive(Clone, Debug)]
pub(super) struct Engine<M: Machine> {
    timing: Timing,
    schedule: Schedule,
    /// `None` while this is a member with the state.
    listening: Option<Listening<M>>,
    /// By stamp and issuer.
    heard: BTreeMap<(Duration, usize), Heard<M::Command>>,
    /// The least stamp that our next request may have, and the same for each other member.
    promise: Duration,
    promises: BTreeMap<usize, Duration>,
    /// Promises may cover a request dropped as late, so none is used until its relays are due.
    doubt_until: Duration,
    checkpoint: Checkpoint<M>,
    /// The latest entries executed, for others' restarts.
    log: VecDeque<Entry<M::Command>>,
    /// Who wants the state, as of when, and from which checkpoint.
    owed: BTreeMap<usize, (Duration, Option<u64>)>,
    pub(super) late: BTreeMap<usize, u64>,
    alarm: Alarm,
}

fn send<M: Machine>(to: usize, message: Message<M>, cx: &mut Cx<M>) {
    cx.send(to, super::Message(Wire::Clocks(message)));
}

impl<M: Machine> Engine<M> {
    pub(super) fn new(timing: Timing, state: &State<M>) -> Self {
        Self {
            timing,
            schedule: Schedule {
                next: Duration::ZERO,
                members: [(Duration::ZERO, state.members.clone())].into(),
            },
            listening: Some(Listening::since(Duration::ZERO)),
            heard: BTreeMap::new(),
            promise: Duration::ZERO,
            promises: BTreeMap::new(),
            doubt_until: Duration::ZERO,
            checkpoint: Checkpoint(state.clone()),
            log: VecDeque::new(),
            owed: BTreeMap::new(),
            late: BTreeMap::new(),
            alarm: Alarm::default(),
        }
    }

    pub(super) fn is_ready(&self) -> bool {
        self.listening.is_none()
    }

    pub(super) fn handle(
        &mut self,
        input: Input<Replica<M>>,
        local: &mut Local<M>,
        cx: &mut Cx<M>,
    ) {
        // A message may arrive at the very end of its time, so only a timer closes that instant.
        let (delta, timer) = (self.timing.delta(), matches!(input, Input::Timer(())));
        let closed = (cx.now() + TICK * u32::from(timer)).saturating_sub(delta);
        if !matches!(input, Input::Restart) {
            self.advance(closed, local, cx);
        }
        match input {
            Input::Start if local.state.members.contains(&cx.id()) => self.listening = None,
            Input::Restart => self.restart(local, cx),
            Input::Request(ticket, request) if self.is_ready() => {
                let (time, id) = (
                    cx.now().max(self.promise).max(self.schedule.next),
                    local.issue(cx.id(), ticket),
                );
                let entry = Entry {
                    time,
                    id,
                    request: Some(request),
                };
                self.accept(
                    Relay {
                        entry,
                        path: vec![],
                    },
                    cx,
                );
            }
            Input::Request(ticket, _) => {
                cx.respond(ticket, super::Output::Refused(super::Refusal::NotReady))
            }
            Input::Timer(()) => drop(self.alarm.rings(cx.now())),
            Input::Message(from, super::Message(Wire::Clocks(message))) => {
                self.receive(from, message, local, cx)
            }
            _ => {}
        }
        self.advance(closed, local, cx);
        if !self.is_ready() {
            self.listen(cx);
        } else if let Some(time) = self.next_event(local) {
            self.alarm.wake_by(time.saturating_add(delta), (), cx);
        }
    }

    fn receive(&mut self, from: usize, message: Message<M>, local: &mut Local<M>, cx: &mut Cx<M>) {
        let promise = match message {
            Message::Relay(relay, promise) => {
                self.hear(from, relay, cx);
                promise
            }
            Message::Promise(promise) => promise,
            // The bound keeps a liar from making us wake in the far future.
            Message::Recover(time, executed) if time <= cx.now() + 3 * self.timing.delta() => {
                self.owed.insert(from, (time, Some(executed)));
                return;
            }
            Message::Recover(..) => return,
            Message::Offer(offer) => return self.consider(from, *offer, local, cx),
        };
        let known = self.promises.entry(from).or_default();
        *known = promise.max(*known);
    }

    /// The time of the next thing to do.
    fn next_event(&self, local: &Local<M>) -> Option<Duration> {
        let request = self.heard.first_key_value().map(|((time, _), _)| *time);
        let change = self.schedule.members.get(1).map(|it| it.0);
        let transfer = self.owed.values().map(|it| it.0).min();
        [request, local.state.deadline(), change, transfer]
            .into_iter()
            .flatten()
            .min()
    }

    /// Whether every member has promised to issue nothing more at `time` or before.
    fn is_acknowledged(&self, time: Duration, cx: &Cx<M>) -> bool {
        let promised = |node: &usize| {
            let promise = if *node == cx.id() {
                Some(&self.promise)
            } else {
                self.promises.get(node)
            };
            promise.is_some_and(|&it| it > time)
        };
        let members = self.schedule.members.iter().take_while(|it| it.0 <= time);
        self.timing.early
            && cx.now() >= self.doubt_until
            && members.flat_map(|it| &it.1).all(promised)
    }

    /// Executes the steps before `closed`, and any later ones that are acknowledged.
    fn advance(&mut self, closed: Duration, local: &mut Local<M>, cx: &mut Cx<M>) {
        while let Some(time) = self.next_event(local).filter(|_| self.is_ready())
            && (time < closed || self.is_acknowledged(time, cx))
        {
            self.schedule.next = self.schedule.next.max(time);
            if self.schedule.members.get(1).is_some_and(|it| it.0 <= time) {
                self.change_members(local, cx);
            } else if self.owed.values().any(|it| it.0 <= time) {
                self.transfer(local, cx);
            } else {
                self.step(time, local, cx);
            }
        }
    }

    /// The paper's time-`T` step: the requests in order of issuer, and then the time action.
    fn step(&mut self, time: Duration, local: &mut Local<M>, cx: &mut Cx<M>) {
        while let Some(first) = self.heard.first_entry().filter(|it| it.key().0 == time) {
            let ((_, issuer), heard) = first.remove_entry();
            if let Some(entry) = heard.decide(issuer, self.schedule.members_at(time), &self.timing)
            {
                local.execute(&entry, cx);
                self.log.push_back(entry);
            }
        }
        if local.state.deadline() == Some(time) {
            let step = local.state.expire(time);
            local.publish(step, cx);
        }
        self.schedule.next = time + TICK;
        if local.state.members != *self.schedule.members_at(Duration::MAX) {
            // Everyone executes this by `time + Δ`, and no message comes more than Δ ahead of its stamp.
            let from = time + 2 * self.timing.delta() + TICK;
            self.schedule
                .members
                .push_back((from, local.state.members.clone()));
        }
        self.keep_checkpoint(&local.state);
    }

    fn change_members(&mut self, local: &mut Local<M>, cx: &mut Cx<M>) {
        let (_, old) = self
            .schedule
            .members
            .pop_front()
            .expect("a change follows a membership");
        let (time, new) = &self.schedule.members[0];
        self.owed
            .extend(new.difference(&old).map(|&node| (node, (*time, None))));
        if !new.contains(&cx.id()) {
            self.transfer(local, cx);
            self.stand_down(cx);
            local.leave(cx);
        }
    }
}
