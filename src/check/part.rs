//! Splits a history into parts that can be checked alone, and joins their serializations.

use std::hash::{Hash, Hasher};
use std::vec;
use std::vec::Vec;

use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::history::{History, OperationOf};
use super::sort;
use crate::DataType;

/// Some operations of a history, renumbered as *nodes*: the complete ones in the order of their
/// responses, then the incomplete ones. Nodes past those are instants, with no operation.
pub(super) struct Part<'a, D: DataType> {
    pub(super) initial: D,
    pub(super) operations: Vec<&'a OperationOf<D>>,
    /// Each operation's number in the history.
    pub(super) numbers: Vec<usize>,
    pub(super) complete: usize,
    pub(super) precedence: Graph,
    pub(super) real_time: bool,
    /// Whether all the operations have one key.
    pub(super) one_key: bool,
}

struct KeyOf<'a, D: DataType>(&'a D::Op);

impl<D: DataType> Hash for KeyOf<'_, D> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (D::HINTS.hash_key)(self.0, hasher);
    }
}

impl<D: DataType> PartialEq for KeyOf<'_, D> {
    fn eq(&self, other: &Self) -> bool {
        (D::HINTS.same_key)(self.0, other.0)
    }
}

impl<D: DataType> Eq for KeyOf<'_, D> {}

/// The parts of `history`: one a key in real time. Under a partial order that split is unsound,
/// since each key can be atomic while their product is not, so there is one part.
pub(super) fn split<'a, D: DataType>(
    history: &'a History<D>,
    initial: &D,
) -> impl Iterator<Item = Part<'a, D>> {
    let mut keys = FxHashMap::default();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (number, operation) in history.operations().iter().enumerate() {
        let group = *keys.entry(KeyOf::<D>(&operation.op)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push(number);
    }
    let one_key = history.edges().is_none() || groups.len() == 1;
    if !one_key {
        groups = vec![(0..history.len()).collect()];
    }
    groups.retain(|group| !group.is_empty());
    groups
        .into_iter()
        .map(move |group| Part::new(history, initial, &group, one_key))
}

impl<'a, D: DataType> Part<'a, D> {
    /// `group` is in the order of invocations.
    fn new(history: &'a History<D>, initial: &D, group: &[usize], one_key: bool) -> Self {
        let all = history.operations();
        let mut by_response: Vec<_> = (0..)
            .zip(group)
            .map(|(i, &n)| (all[n].responded(), i))
            .collect();
        sort::nearly_sorted(&mut by_response, |(time, _)| time);
        let mut nodes = vec![0; group.len()];
        for (node, &(_, index)) in (0..).zip(&by_response) {
            nodes[index] = node;
        }
        let numbers: Vec<_> = by_response.iter().map(|&(_, index)| group[index]).collect();
        let operations: Vec<_> = numbers.iter().map(|&number| &all[number]).collect();
        let precedence = match history.edges() {
            Some(edges) => {
                let edges: Vec<_> = edges.iter().map(|&(a, b)| (nodes[a], nodes[b])).collect();
                Graph::new(nodes.len(), &edges)
            }
            None => real_time::<D>(&operations, &nodes),
        };
        Self {
            initial: if one_key {
                (D::HINTS.narrow)(initial, &operations[0].op)
            } else {
                initial.clone()
            },
            complete: operations.partition_point(|it| it.response.is_some()),
            real_time: history.edges().is_none(),
            operations,
            numbers,
            precedence,
            one_key,
        }
    }

    #[inline]
    pub(super) fn op(&self, node: u32) -> &'a D::Op {
        &self.operations[node as usize].op
    }

    #[inline]
    pub(super) fn ret(&self, node: u32) -> Option<&'a D::Ret> {
        let ret = self.operations[node as usize].ret();
        ret.filter(|_| (node as usize) < self.complete)
    }

    /// This real-time part as it stood after its first `responses`. Its numbers are our nodes.
    pub(super) fn prefix(&self, responses: usize) -> Self {
        let end = self.operations[responses - 1].responded();
        let begun = |&(_, it): &(usize, &OperationOf<D>)| it.invoked < end;
        let (numbers, operations): (Vec<_>, Vec<_>) = self
            .operations
            .iter()
            .copied()
            .enumerate()
            .filter(begun)
            .unzip();
        let mut by_invocation: Vec<_> = (0..operations.len() as u32).collect();
        sort::nearly_sorted(&mut by_invocation, |node| operations[node as usize].invoked);
        Self {
            initial: self.initial.clone(),
            precedence: real_time::<D>(&operations, &by_invocation),
            complete: responses,
            operations,
            numbers,
            ..*self
        }
    }

    /// Whether `earlier` precedes `later`; under a partial order, directly.
    pub(super) fn precedes(&self, earlier: u32, later: u32) -> bool {
        if self.real_time {
            self.operations[earlier as usize].responded() < self.operations[later as usize].invoked
        } else {
            self.precedence.successors(earlier).contains(&later)
        }
    }

    pub(super) fn to_numbers(&self, nodes: &[u32]) -> Vec<usize> {
        nodes
            .iter()
            .map(|&node| self.numbers[node as usize])
            .collect()
    }
}

/// Real time as a chain of instants, one wherever an invocation follows a response. Joining the
/// operations to each other directly could take an edge for every pair.
fn real_time<D: DataType>(operations: &[&OperationOf<D>], by_invocation: &[u32]) -> Graph {
    let mut edges = Vec::with_capacity(3 * operations.len());
    let (mut len, mut responded) = (operations.len() as u32, 0);
    let mut instant = None;
    for &node in by_invocation {
        let invoked = operations[node as usize].invoked;
        let already = responded;
        while operations[responded].responded() < invoked {
            edges.push((responded as u32, len));
            responded += 1;
        }
        if responded > already {
            edges.extend(instant.replace(len).map(|earlier| (earlier, len)));
            len += 1;
        }
        edges.extend(instant.map(|instant| (instant, node)));
    }
    Graph::new(len as usize, &edges)
}

/// The earliest event after which each operation of `serialization` can take effect.
pub(super) fn points<D: DataType>(
    history: &History<D>,
    serialization: &[usize],
) -> impl Iterator<Item = u64> {
    serialization.iter().scan(0, |point, &number| {
        *point = history.operations()[number].invoked.max(*point);
        Some(*point)
    })
}

/// One serialization from those of the parts.
pub(super) fn join<D: DataType>(history: &History<D>, mut parts: Vec<Vec<usize>>) -> Vec<usize> {
    if parts.len() == 1 {
        return parts.swap_remove(0);
    }
    let timed = parts
        .iter()
        .flat_map(|part| points(history, part).zip(part));
    let mut all: Vec<_> = timed.collect();
    // Equal points come from one part, whose order a stable sort keeps.
    all.sort_by_key(|&(point, _)| point);
    all.into_iter().map(|(_, &number)| number).collect()
}
