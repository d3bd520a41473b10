//! Clocks that order events by causality (Babaoğlu and Marzullo, *Consistent Global States of
//! Distributed Systems*). They are plain values, and need no runner.

mod logical;
mod vector;

pub use logical::LogicalClock;
pub use vector::VectorClock;
