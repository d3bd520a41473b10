//! Puts a violation into words.

use std::fmt::{self, Debug, Write};
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use super::Checkable;
use super::budget::Meter;
use super::history::Operation;
use super::part::Part;
use super::verdict::Violation;

/// How many earlier operations and other responses an explanation lists, and how long each is.
const LISTED: usize = 6;
const WIDTH: usize = 160;

/// A serialization of a part's nodes, or why there is none.
pub(super) type Conclusion<D> = Result<Vec<u32>, Failure<D>>;

/// The first response of a part that cannot be explained.
pub(super) struct Failure<D: Checkable> {
    pub(super) node: u32,
    /// A serialization that holds every earlier node.
    pub(super) after: Vec<u32>,
    pub(super) possible: Vec<D::Ret>,
}

impl<D: Checkable> Failure<D> {
    pub(super) fn could_return(&mut self, ret: D::Ret) {
        if self.possible.len() < LISTED && !self.possible.contains(&ret) {
            self.possible.push(ret);
        }
    }

    /// Tries the operation at the points of `after` where it could have gone, while time lasts.
    fn add_responses_along_the_way(&mut self, part: &Part<'_, D>, meter: Meter) {
        let (node, op) = (self.node, part.op(self.node));
        let last_before = self.after.iter().rposition(|&it| part.precedes(it, node));
        // A change anywhere but at the end could upset the responses that follow it.
        let earliest = match last_before {
            _ if !D::is_read_only(op) => self.after.len(),
            Some(position) => position + 1,
            None => 0,
        };
        let follows = part.precedence.reachable_from(node);
        let mut state = part.initial.clone();
        for position in 0..=self.after.len() {
            if meter.in_time().is_err() {
                return;
            }
            if position >= earliest {
                self.could_return(state.apply(op));
            }
            match self.after.get(position) {
                Some(&next) if next == node => return self.could_return(state.apply(op)),
                Some(&next) if !follows[next as usize] => drop(state.apply(part.op(next))),
                _ => return,
            }
        }
    }

    pub(super) fn explain(mut self, part: &Part<'_, D>, meter: Meter) -> Violation<D::Ret> {
        self.add_responses_along_the_way(part, meter);
        self.possible.retain(|ret| Some(ret) != part.ret(self.node));
        let describe = |node: u32| {
            let operation = part.operations[node as usize];
            let (number, port) = (part.numbers[node as usize], operation.port);
            format!("#{number} on port {port}: {}", label(operation, WIDTH))
        };

        let mut lines = vec![format!(
            "not atomic: the response of {} is impossible",
            describe(self.node)
        )];
        let hidden = self.after.len().saturating_sub(LISTED);
        lines.push(match (self.after.len(), hidden) {
            (0, _) => format!(
                "  from the initial state, {}",
                shorten(&part.initial, WIDTH)
            ),
            (_, 0) => "  after these, which explain every earlier response:".into(),
            _ => format!(
                "  after {hidden} operations and these, which explain every earlier response:"
            ),
        });
        lines.extend(self.after[hidden..].iter().map(|&node| {
            if node == self.node {
                format!("    #{} itself", part.numbers[node as usize])
            } else {
                format!("    {}", describe(node))
            }
        }));
        if !self.possible.is_empty() {
            let possible: Vec<_> = self
                .possible
                .iter()
                .map(|ret| shorten(ret, WIDTH))
                .collect();
            lines.push(format!(
                "  it could have returned {}",
                possible.join(" or ")
            ));
        }
        Violation {
            operation: part.numbers[self.node as usize],
            after: part.to_numbers(&self.after),
            possible: self.possible,
            explanation: lines.join("\n"),
        }
    }
}

/// An operation and its response, each in at most `width` characters.
pub(super) fn label<Op: Debug, Ret: Debug>(operation: &Operation<Op, Ret>, width: usize) -> String {
    let ret = operation.ret().map(|ret| shorten(ret, width));
    let ret = ret.as_deref().unwrap_or("(no response)");
    format!("{} → {ret}", shorten(&operation.op, width))
}

/// `value` in at most `width` characters. Formatting stops there, however large it is.
fn shorten(value: &impl Debug, width: usize) -> String {
    struct Limited(String, usize);

    impl Write for Limited {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            for character in text.chars() {
                self.1 = self.1.checked_sub(1).ok_or(fmt::Error)?;
                self.0.push(character);
            }
            Ok(())
        }
    }

    let mut text = Limited(String::new(), width);
    if write!(text, "{value:?}").is_err() {
        text.0.pop();
        text.0.push('…');
    }
    text.0
}
