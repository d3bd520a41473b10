//! Users' nodes on threads and in the simulator.
#![cfg(feature = "net")]

#[path = "../support/time.rs"]
mod time;

mod both;
mod probe;
mod refusals;
mod runner;
mod simulator;
mod threads;
mod wrapping;
