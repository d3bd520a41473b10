//! The search for a serialization: depth first, after Wing and Gong, with Lowe's memory of the
//! configurations tried.
//!
//! Three things keep it small. A read that fits is taken at once, with no alternative. Where there
//! is one way on, the state is neither copied nor remembered. An incomplete operation is tried only
//! when the complete ones have all failed.

use std::vec::Vec;

use rustc_hash::FxHashMap;

use super::Checkable;
use super::budget::{Exhausted, Meter};
use super::explain::{Conclusion, Failure};
use super::frontier::Frontier;
use super::memo::{GROWTH, Memo};
use super::part::Part;

/// A configuration with more than one way on.
struct Fork {
    state: usize,
    trail: usize,
    /// The next way to try: an index into the ready operations, and then the optional ones.
    next: usize,
}

/// A search that can be paused, so that several can take turns.
pub(super) struct Search<'a, D: Checkable> {
    pub(super) part: Part<'a, D>,
    meter: Meter,
    frontier: Frontier,
    /// The state at the end of the trail, or `None` at a dead end.
    state: Option<D>,
    forks: Vec<Fork>,
    memo: Memo<D>,
    /// For each incomplete operation, the last before it that is the same operation.
    twins: Vec<Option<u32>>,
    /// The latest response that the search has been stuck on. Its `after` is a whole trail.
    furthest: Failure<D>,
    /// How much of the trail is still the same as `furthest.after`.
    shared: usize,
    /// The latest change that has been refused for its response.
    pub(super) latest_refused: u32,
    pub(super) steps: usize,
}

impl<'a, D: Checkable> Search<'a, D> {
    pub(super) fn new(part: Part<'a, D>, meter: Meter) -> Self {
        let mut last = FxHashMap::default();
        let incomplete = part.complete as u32..part.operations.len() as u32;
        Self {
            meter,
            frontier: Frontier::new(&part.precedence, part.complete, part.operations.len()),
            state: Some(part.initial.clone()),
            forks: Vec::new(),
            memo: Memo::new(),
            twins: incomplete
                .map(|node| last.insert(part.op(node), node))
                .collect(),
            furthest: Failure {
                node: 0,
                after: Vec::new(),
                possible: Vec::new(),
            },
            shared: 0,
            latest_refused: 0,
            steps: 0,
            part,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.memo.bytes + GROWTH * size_of_val(self.forks.as_slice())
    }

    /// Frees all that the search remembers.
    pub(super) fn into_part(self) -> Part<'a, D> {
        self.part
    }

    /// Takes one operation or gives one up. Returns the conclusion when there is one.
    pub(super) fn step(&mut self) -> Result<Option<Conclusion<D>>, Exhausted> {
        self.steps += 1;
        if self.frontier.ready.is_empty() {
            let trail = std::mem::take(&mut self.frontier.trail);
            return Ok(Some(Ok(self.without_instants(trail))));
        }
        if let Some(state) = self.state.take() {
            self.advance(state)?;
        } else if !self.try_next_way()? {
            return Ok(Some(Err(Failure {
                after: self.without_instants(self.furthest.after.clone()),
                possible: self.furthest.possible.clone(),
                ..self.furthest
            })));
        }
        Ok(None)
    }

    fn without_instants(&self, mut trail: Vec<u32>) -> Vec<u32> {
        trail.retain(|&node| (node as usize) < self.part.operations.len());
        trail
    }

    fn advance(&mut self, mut state: D) -> Result<(), Exhausted> {
        let (mut changes, mut change) = (0, 0);
        for index in 0..self.frontier.ready.len() {
            let node = self.frontier.ready[index];
            if !D::is_read_only(self.part.op(node)) {
                (changes, change) = (changes + 1, node);
            } else if self.fits(&mut state, node)? {
                self.take(node, state);
                return Ok(());
            }
        }
        let Frontier {
            ready,
            optional,
            used,
            trail,
            ..
        } = &self.frontier;
        if changes > 1 || optional.iter().any(|&node| self.is_worth_trying(node)) {
            if let Some(state) = self.memo.visit(state, ready, used) {
                self.forks.push(Fork {
                    state,
                    trail: trail.len(),
                    next: 0,
                });
            }
        } else if changes == 1 && self.fits(&mut state, change)? {
            self.take(change, state);
        }
        Ok(())
    }

    /// Goes back to the last fork and tries one more way from it. False if no fork is left.
    fn try_next_way(&mut self) -> Result<bool, Exhausted> {
        let Some(fork) = self.forks.last_mut() else {
            return Ok(false);
        };
        self.frontier.rewind(&self.part.precedence, fork.trail);
        self.shared = self.shared.min(fork.trail);
        let (state, next) = (fork.state, fork.next);

        let Frontier {
            ready, optional, ..
        } = &self.frontier;
        let mut ways = ready.iter().chain(optional).enumerate().skip(next);
        let Some((index, &node)) = ways.find(|&(_, &node)| self.is_worth_trying(node)) else {
            self.forks.pop();
            return Ok(true);
        };
        self.forks.last_mut().expect("the fork is still there").next = index + 1;
        let mut state = self.memo.state(state).clone();
        if self.fits(&mut state, node)? {
            self.take(node, state);
        }
        Ok(true)
    }

    /// Reads were tried on the way in. Of incomplete operations that are the same, one will do.
    fn is_worth_trying(&self, node: u32) -> bool {
        let available = |node| self.frontier.is_available(node);
        let untried = |index: usize| available(node) && !self.twins[index].is_some_and(available);
        (node as usize)
            .checked_sub(self.part.complete)
            .is_none_or(untried)
            && !D::is_read_only(self.part.op(node))
    }

    fn take(&mut self, node: u32, state: D) {
        self.frontier.take(&self.part.precedence, node);
        self.state = Some(state);
    }

    /// Applies `node` to `state`, and tells whether that gives its response.
    fn fits(&mut self, state: &mut D, node: u32) -> Result<bool, Exhausted> {
        self.meter.in_time()?;
        let ret = state.apply(self.part.op(node));
        let fits = self.part.ret(node).is_none_or(|given| *given == ret);
        if !fits && !D::is_read_only(self.part.op(node)) {
            self.latest_refused = self.latest_refused.max(node);
        }
        // Nodes are in the order of responses, so every one below the first ready is done.
        if !fits && node == self.frontier.ready[0] && node >= self.furthest.node {
            if node > self.furthest.node {
                self.furthest.node = node;
                self.furthest.possible.clear();
                self.furthest.after.truncate(self.shared);
                self.furthest
                    .after
                    .extend(&self.frontier.trail[self.shared..]);
                self.shared = self.frontier.trail.len();
            }
            self.furthest.could_return(ret);
        }
        Ok(fits)
    }
}
