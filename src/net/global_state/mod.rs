//! Snapshots of a running system (Babaoğlu and Marzullo, 1993, §13; Chandy and Lamport, 1985).
//!
//! A [`Snapshotter`] wraps any [`Node`](super::Node). Any node may be asked for a snapshot at any
//! time, also while others are under way, and nothing pauses for it. The answer is a
//! [`GlobalState`] that is reachable from the state in which the snapshot began, and that leads to
//! the one in which it ended. So a *stable* predicate, one that stays true, can be judged on it:
//! see [`Request::until`].
//!
//! Only what nodes send each other is seen. A *hidden channel*, such as a shared file or a user who
//! takes one node's output to another, can put an effect in a snapshot without its cause. Timers
//! that are set and requests that are on their way are not recorded.
//!
//! # Departures from the paper
//!
//! - In every [`Protocol`], a channel's record ends at a marker that names its snapshot, and not at
//!   a time stamp. So snapshots may overlap, and one that is announced too late is still consistent.
//! - A node's messages to itself are a channel too.
//! - Announcements are flooded, and each node's part returns to the initiator by a shortest path.

mod recording;
mod request;
mod snapshotter;
mod topology;
mod wire;

use std::collections::BTreeMap;
use std::time::Duration;
use std::vec::Vec;

use super::cut::Cut;

pub use request::{Output, Request, Watch};
pub use snapshotter::Snapshotter;
pub use topology::Topology;
pub use wire::{Message, Timer};

/// What decides when each node records its state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Protocol 1: all record at one announced time, so the state is one that really occurred. It
    /// assumes clocks with no skew. If a message is late, the state is only consistent.
    RealTime {
        /// The longest that a message takes on one link: at most a day.
        max_delay: Duration,
    },
    /// Protocol 2: each records before its logical clock reaches an announced value, to which the
    /// initiator's clock jumps.
    LogicalTime,
    /// Protocol 3: each records at the first marker. It needs no clock and no announcement.
    ChandyLamport,
}

/// What a snapshot found: states `S` of nodes, and messages `M` between them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct GlobalState<S, M> {
    /// The state of each node.
    pub states: Vec<S>,
    /// By sender and receiver, the messages on their way, oldest first. Empty channels are absent.
    pub channels: BTreeMap<(usize, usize), Vec<M>>,
    /// For each node, how many of its events in the runner's [`Trace`](super::Trace) came before it
    /// recorded: a consistent cut. An input that the snapshotter had taken, and not yet passed on,
    /// counts. This holds if the snapshotter is not itself wrapped.
    pub cut: Cut,
}
