//! Which operations a timeline shows, and what the verdict says of them.

use std::vec;
use std::vec::Vec;

use crate::DataType;
use crate::check::{History, Verdict, part};

/// The most operations drawn.
const WINDOW: usize = 32;
/// How many of the operations serialized last before a violation are drawn, however far away.
const CAUSES: usize = 6;

/// What a verdict says about single operations.
#[derive(Default)]
pub(super) struct Marks<'a> {
    pub(super) order: &'a [usize],
    pub(super) offender: Option<usize>,
}

impl<'a> Marks<'a> {
    /// `None` if the verdict cannot be of `history`.
    pub(super) fn of<D: DataType>(
        history: &History<D>,
        verdict: &'a Verdict<D::Ret>,
    ) -> Option<Self> {
        let (order, offender) = match verdict {
            Verdict::Atomic(order) => (&order[..], None),
            Verdict::Violation(violation) => (violation.after(), Some(violation.operation())),
            Verdict::Unknown(_) => return Some(Self::default()),
        };
        let all = history.operations();
        let mut listed = vec![false; all.len()];
        for &number in order {
            if std::mem::replace(listed.get_mut(number)?, true) {
                return None;
            }
        }
        let accounted_for = match offender {
            Some(number) => all.get(number)?.response.is_some(),
            None => (all.iter().zip(listed)).all(|(it, listed)| listed || it.response.is_none()),
        };
        let mut points = part::points(history, order).zip(order);
        let in_time = history.edges().is_some()
            || points.all(|(point, &number)| point < all[number].responded());
        (accounted_for && in_time).then_some(Self { order, offender })
    }

    /// The numbers of the operations to draw, in order.
    pub(super) fn window<D: DataType>(&self, history: &History<D>) -> Vec<usize> {
        let all = history.operations();
        let Some(offender) = self.offender else {
            return (0..all.len().min(WINDOW)).collect();
        };
        let causes = &self.order[self.order.len().saturating_sub(CAUSES)..];
        let moment = all[offender].responded();
        let mut numbers: Vec<_> = (0..all.len()).collect();
        if numbers.len() > WINDOW {
            numbers.select_nth_unstable_by_key(WINDOW, |&number| {
                let it = &all[number];
                // What begins after the impossible response cannot have caused it, so it gets
                // less of the room.
                let distance = match it.invoked.checked_sub(moment) {
                    Some(later) => 8 * later,
                    None => (moment - it.invoked).min(moment.abs_diff(it.responded())),
                };
                (
                    number != offender && !causes.contains(&number),
                    distance,
                    number,
                )
            });
            numbers.truncate(WINDOW);
            numbers.sort_unstable();
        }
        numbers
    }
}
