//! Decides a history: each part by the cheapest method, and the searches in turns.

use std::collections::VecDeque;
use std::time::Duration;
use std::vec::Vec;

use super::budget::{Budget, Exhausted, Meter};
use super::explain::Conclusion;
use super::part::{self, Part};
use super::search::Search;
use super::{Checkable, History, Verdict, blame, versions};

/// The steps that a search gets in its first turn, and at most in any. Turns start short so that a
/// hard key with a slow `apply` cannot use up the time before the others have had one.
const FIRST_TURN: usize = 16;
const LONGEST_TURN: usize = 1 << 12;

impl<D: Checkable> History<D> {
    /// Whether this history is atomic for an object that starts at `initial`, under the default
    /// [`Budget`]. That has no time limit, and a hard history can take very long.
    pub fn check(&self, initial: &D) -> Verdict<D::Ret> {
        self.check_with(initial, Budget::new())
    }

    /// Like [`check`](Self::check), but answers "unknown" once `time` has passed.
    pub fn check_within(&self, initial: &D, time: Duration) -> Verdict<D::Ret> {
        self.check_with(initial, Budget::new().time(time))
    }

    /// Like [`check`](Self::check), under `budget`.
    pub fn check_with(&self, initial: &D, budget: Budget) -> Verdict<D::Ret> {
        let mut decision = Decision {
            meter: budget.start(),
            serializations: Vec::new(),
            searches: VecDeque::new(),
            bytes: 0,
            gave_up: false,
        };
        match decision.decide(part::split(self, initial)) {
            Ok(()) if decision.gave_up => Verdict::Unknown(Exhausted::Memory),
            Ok(()) => Verdict::Atomic(part::join(self, decision.serializations)),
            Err(verdict) => verdict,
        }
    }
}

struct Decision<'a, D: Checkable> {
    meter: Meter,
    /// Of the parts found atomic.
    serializations: Vec<Vec<usize>>,
    /// Those waiting for a turn, and the memory that they hold.
    searches: VecDeque<Search<'a, D>>,
    bytes: usize,
    /// Whether a search has been dropped for want of memory.
    gave_up: bool,
}

/// An error is a verdict that ends the check early.
type Progress<D> = Result<(), Verdict<<D as crate::DataType>::Ret>>;

impl<'a, D: Checkable> Decision<'a, D> {
    fn decide(&mut self, parts: impl Iterator<Item = Part<'a, D>>) -> Progress<D> {
        let mut steps = FIRST_TURN;
        for part in parts {
            match versions::check(&part, self.meter).map_err(Verdict::Unknown)? {
                Some(conclusion) => self.conclude(&part, conclusion)?,
                None => self.turn(Search::new(part, self.meter), steps)?,
            }
        }
        while !self.searches.is_empty() {
            steps = LONGEST_TURN.min(2 * steps);
            for _ in 0..self.searches.len() {
                if let Some(search) = self.searches.pop_front() {
                    self.bytes -= search.bytes();
                    self.turn(search, steps)?;
                }
            }
        }
        Ok(())
    }

    fn turn(&mut self, mut search: Search<'a, D>, steps: usize) -> Progress<D> {
        for _ in 0..steps {
            match search.step().map_err(Verdict::Unknown)? {
                Some(Err(failure)) => {
                    self.searches.clear();
                    let (part, failure) = blame::settle(search, failure, self.meter);
                    return self.conclude(&part, Err(failure));
                }
                Some(atomic) => return self.conclude(&search.part, atomic),
                None => {}
            }
            if self.bytes + search.bytes() > self.meter.memory {
                break;
            }
        }
        self.bytes += search.bytes();
        self.searches.push_back(search);
        // The largest goes, so that the rest can still find a violation.
        while self.bytes > self.meter.memory {
            let largest = (0..self.searches.len()).max_by_key(|&i| self.searches[i].bytes());
            let largest = largest.and_then(|index| self.searches.remove(index));
            self.bytes -= largest.expect("some search holds the memory").bytes();
            self.gave_up = true;
        }
        Ok(())
    }

    fn conclude(&mut self, part: &Part<'a, D>, conclusion: Conclusion<D>) -> Progress<D> {
        let nodes = conclusion.map_err(|it| Verdict::Violation(it.explain(part, self.meter)))?;
        self.serializations.push(part.to_numbers(&nodes));
        Ok(())
    }
}
