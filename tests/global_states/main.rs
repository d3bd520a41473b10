//! Clocks, delivery, cuts, snapshots and deadlock detection.

#![cfg(feature = "net")]

#[path = "../support/allocator.rs"]
mod allocator;
mod clocks;
mod cut_traces;
mod cuts;
mod deadlock;
#[path = "../support/explore.rs"]
mod explore;
mod observers;
mod queues;
#[path = "../support/seeds.rs"]
mod seeds;
mod snapshots;
#[path = "../support/time.rs"]
mod time;
