//! Message passing: write a protocol once, as a [`Node`], and run it on threads or in a simulator.
//!
//! ```
//! use atomic_objects::net::{Assumptions, Cluster, Context, Input, Network, Node, Simulator, Ticket};
//! use std::time::Duration;
//!
//! /// Passes a request round the ring, and answers with the number of hops.
//! #[derive(Clone)]
//! struct Ring;
//!
//! impl Node for Ring {
//!     type Message = (Ticket, u32);
//!     type Timer = ();
//!     type Request = ();
//!     type Output = u32;
//!
//!     fn assumptions(&self) -> Assumptions {
//!         Assumptions::reliable().tolerate_reordering()
//!     }
//!
//!     fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
//!         let next = (cx.id() + 1) % cx.nodes();
//!         match input {
//!             Input::Request(ticket, ()) => cx.send(next, (ticket, 1)),
//!             Input::Message(_, (ticket, hops)) if cx.id() == 0 => cx.respond(ticket, hops),
//!             Input::Message(_, (ticket, hops)) => cx.send(next, (ticket, hops + 1)),
//!             _ => {}
//!         }
//!     }
//! }
//!
//! let mut simulator = Simulator::new(vec![Ring; 3], Network::new().seed(7))?;
//! assert_eq!(simulator.call(0, ())?, Some(3));
//!
//! let cluster = Cluster::start(vec![Ring; 3], Network::new())?;
//! assert_eq!(cluster.call(0, (), Duration::from_secs(60))?, 3);
//!
//! // The ring would hang if a message were lost, so a lossy network is refused.
//! assert!(Simulator::new(vec![Ring; 3], Network::new().loss(0.1)).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Nothing here is wait-free in the sense of the crate's root: runners allocate, lock and sleep.
//!
//! # Protocols
//!
//! | module | gives |
//! |---|---|
//! | [`register`] | registers kept by one owner or by a majority, as a [`Memory`](crate::classic::Memory) |
//! | [`clock`] | logical clocks, vector clocks and causal histories |
//! | [`delivery`] | FIFO and causal delivery, monitors that observe a computation, and causal broadcast |
//! | [`cut`] | consistent cuts and their lattice; whether a predicate possibly or definitely held |
//! | [`global_state`] | snapshots of any running nodes and their channels, and stable predicates |
//! | [`deadlock`] | deadlock detectors for clients and servers, by snapshots or by a reactive monitor |
//! | [`psync`] | conversations that keep the context of each message, and ordered broadcast over them |
//! | [`replica`] | replicated state machines, and semaphores, rendezvous and commit built on them |
//! | [`consensus`] | agreement in the synchronous, asynchronous and partially synchronous models |

mod agenda;
mod alarm;
mod assumptions;
mod backoff;
pub mod clock;
mod conditions;
pub mod consensus;
mod context;
pub mod cut;
pub mod deadlock;
pub mod delivery;
mod diagram;
mod error;
mod fault;
pub mod global_state;
mod instances;
mod network;
mod node;
pub mod psync;
pub mod register;
pub mod replica;
mod simulator;
mod threads;
mod trace;

pub use assumptions::Assumptions;
pub use context::Context;
pub use error::{ClusterError, OutOfSteps, SetupError};
pub use fault::Fault;
pub use instances::{Instances, NoSuchInstance};
pub use network::Network;
pub use node::{Action, Input, Node, Ticket, TimedOutput};
pub use simulator::Simulator;
pub use threads::{Cluster, Guest, Handle, Pending};
pub use trace::{Counts, Event, EventKind, Trace};

/// The most nodes that a runner takes. A later release may raise it.
pub const MAX_NODES: usize = 1024;
