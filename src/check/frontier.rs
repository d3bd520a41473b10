//! Which operations can be serialized next, as a search goes forward and back.

use std::vec::Vec;

use super::graph::Graph;

/// The operations taken so far, and those that nothing else precedes.
pub(super) struct Frontier {
    /// Nodes below `complete` must be taken, those below `operations` may be, and the rest are
    /// instants, which pass by themselves.
    complete: u32,
    operations: u32,
    /// For each node, its predecessors that have not been taken.
    blockers: Vec<u32>,
    /// The complete operations that can go next, in order. It determines all that are done.
    pub(super) ready: Vec<u32>,
    /// The incomplete operations that can go next or have gone, in the order they became able to.
    pub(super) optional: Vec<u32>,
    /// One bit for each incomplete operation taken.
    pub(super) used: Vec<u64>,
    /// Everything taken, instants included.
    pub(super) trail: Vec<u32>,
}

impl Frontier {
    pub(super) fn new(graph: &Graph, complete: usize, operations: usize) -> Self {
        let blockers = graph.in_degrees();
        let free = |nodes: std::ops::Range<usize>| {
            nodes
                .filter(|&node| blockers[node] == 0)
                .map(|node| node as u32)
                .collect()
        };
        Self {
            complete: complete as u32,
            operations: operations as u32,
            ready: free(0..complete),
            optional: free(complete..operations),
            used: std::vec![0; (operations - complete).div_ceil(64)],
            trail: Vec::new(),
            blockers,
        }
    }

    fn bit(&self, node: u32) -> (usize, u64) {
        let index = (node - self.complete) as usize;
        (index / 64, 1 << (index % 64))
    }

    /// Whether the incomplete operation `node` can be taken now.
    pub(super) fn is_available(&self, node: u32) -> bool {
        let (word, bit) = self.bit(node);
        self.blockers[node as usize] == 0 && self.used[word] & bit == 0
    }

    pub(super) fn take(&mut self, graph: &Graph, node: u32) {
        self.flip(node);
        let mut next = self.trail.len();
        self.trail.push(node);
        while let Some(&taken) = self.trail.get(next) {
            next += 1;
            for &to in graph.successors(taken) {
                self.blockers[to as usize] -= 1;
                match self.blockers[to as usize] {
                    0 if to < self.complete => self.flip(to),
                    0 if to < self.operations => self.optional.push(to),
                    0 => self.trail.push(to),
                    _ => {}
                }
            }
        }
    }

    /// Undoes all but the first `len` of the trail.
    pub(super) fn rewind(&mut self, graph: &Graph, len: usize) {
        while self.trail.len() > len {
            let taken = self.trail.pop().expect("the trail is longer than `len`");
            for &to in graph.successors(taken) {
                match self.blockers[to as usize] {
                    0 if to < self.complete => self.flip(to),
                    0 if to < self.operations => drop(self.optional.pop()),
                    _ => {}
                }
                self.blockers[to as usize] += 1;
            }
            if taken < self.operations {
                self.flip(taken);
            }
        }
    }

    /// Moves a complete operation into or out of `ready`, or an incomplete one in `used`.
    fn flip(&mut self, node: u32) {
        if node >= self.complete {
            let (word, bit) = self.bit(node);
            self.used[word] ^= bit;
        } else {
            match self.ready.binary_search(&node) {
                Ok(index) => drop(self.ready.remove(index)),
                Err(index) => self.ready.insert(index, node),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rewinding_withdraws_what_was_let_through() {
        let graph = Graph::new(4, &[(0, 3), (3, 1), (3, 2)]);
        let mut frontier = Frontier::new(&graph, 2, 3);
        frontier.take(&graph, 0);
        assert_eq!([&frontier.ready, &frontier.optional], [&[1], &[2]]);
        frontier.rewind(&graph, 0);
        assert_eq!(frontier.ready, [0]);
        assert_eq!(frontier.optional, []);
    }
}
