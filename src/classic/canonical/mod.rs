//! The canonical wait-free automaton of a [`DataType`] (Lynch, *Atomic Objects*, section II).
//!
//! It keeps one copy of the state, and takes each operation in three steps: invoke, perform and
//! respond. Its traces are exactly the well-formed atomic histories, so it is the specification
//! that every atomic object of the type implements.
//!
//! | to | use |
//! |---|---|
//! | take the steps by hand, or explore them all | [`Automaton`] |
//! | have a seed choose the steps and the failures | `Scheduler` (needs `std`) |
//! | run it with a thread a port, behind a lock | `LockedObject` (needs `std`) |
//! | see whether any object's [`Run`] left a port waiting | [`Termination`] |
//!
//! [`DataType`]: crate::DataType

mod automaton;
mod error;
#[cfg(feature = "std")]
mod locked;
mod run;
#[cfg(feature = "std")]
mod scheduler;
mod termination;

pub use automaton::{Automaton, Step};
pub use error::StepError;
#[cfg(feature = "std")]
pub use locked::{LockedObject, LockedPort};
pub use run::{Event, Run};
#[cfg(feature = "std")]
pub use scheduler::Scheduler;
pub use termination::{Starved, Termination};
