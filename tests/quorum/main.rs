//! The quorum and single-owner protocols, in the simulator and the model checker.

#![cfg(feature = "net")]

#[path = "../support/allocator.rs"]
mod allocator;
#[path = "../support/explore.rs"]
mod explore;
#[path = "../support/seeds.rs"]
mod seeds;
#[path = "../support/time.rs"]
mod time;

mod costs;
mod directed;
mod exhaustive;
mod judge;
mod seeded;

use std::time::Duration;

use atomic_objects::data_type::RegisterOp;
use atomic_objects::net::register::{QuorumNode, Request};

use crate::time::ms;

const NEVER: Duration = Duration::MAX;

fn perform(key: u64, op: RegisterOp<u32>, timeout: Duration) -> Request<u32> {
    Request::Apply { key, op, timeout }
}

/// The replicas, and then nodes that only take requests.
fn quorum(replicas: usize, clients: usize) -> Vec<QuorumNode<u32>> {
    vec![QuorumNode::new(replicas).unwrap(); replicas + clients]
}
