//! Replicated state machines (Schneider, *Synchronization in Distributed Programs*; Lamport, *Using
//! Time Instead of Timeout for Fault-Tolerant Distributed Systems*).
//!
//! Every member runs the same [`Machine`] on the same commands, in the order of their time stamps.
//! An [`Order`] chooses how a [`Replica`] learns that no earlier command can still arrive. On threads,
//! use a [`Client`]. Ready-made machines are [`Semaphore`], [`Phased`], [`Rendezvous`], [`Resource`],
//! [`Database`] and [`Commit`].
//!
//! ```
//! use atomic_objects::data_type::{CounterOp, CounterType, Reply};
//! use atomic_objects::net::replica::{Object, Order, Replica, Output, Request};
//! use atomic_objects::net::{Fault, Network, Simulator};
//!
//! let replica = Replica::new(Object(CounterType(0)), 0..3, Order::logical_time())?;
//! let mut simulator = Simulator::new(vec![replica; 3], Network::new())?;
//! simulator.request(0, Request::Command(CounterOp::Increment));
//! simulator.run()?;
//! simulator.inject(Fault::Stop(0))?;
//! simulator.request(2, Request::Command(CounterOp::Read));
//! simulator.run()?;
//! assert_eq!(simulator.outputs()[1].value, Output::Inner(Reply::Value(1)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod clocks;
mod commit;
mod courier;
mod database;
mod error;
mod kernel;
mod logical;
mod machine;
mod node;
mod order;
mod phases;
mod rendezvous;
mod request;
mod resource;
mod semaphore;
mod state;
mod waiting;

pub use client::Client;
pub use commit::{Commit, CommitOp, CommitReply, Transaction};
pub use courier::{Courier, CourierMessage, CourierOutput};
pub use database::{Database, DatabaseOp, DatabaseReply};
pub use error::ReplicaError;
pub use kernel::{CommitKernel, KernelMessage};
pub use machine::{CommandId, Machine, Object, Step};
pub use node::{Message, Replica};
pub use order::Order;
pub use phases::{Access, Phased, Phases, ReadersWriters, Transition};
pub use rendezvous::{Guard, Rendezvous, RendezvousOp, Selection};
pub use request::{Output, Refusal, Request};
pub use resource::{Resource, ResourceOp, ResourceReply};
pub use semaphore::{Permit, Semaphore, SemaphoreOp};

/// The most commands that one replica can have issued and not yet executed.
pub const MAX_PENDING: usize = 1024;
