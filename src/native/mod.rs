//! The wait-free objects, built on the hardware's read-modify-write instructions.

#[cfg(doctest)]
mod compile_fail;
mod counter;
mod door;
mod exchange;
mod fallible;
mod multi_writer;
pub(crate) mod pool;
mod register;
mod slot;
mod snapshot;
mod universal;

pub use counter::{Counter, Incrementer};
pub use multi_writer::{MultiWriter, MultiWriterRegister};
pub use register::{Reader, Register, Writer};
pub use snapshot::{Components, Scanner, Snapshot, Updater, View};
pub use universal::{Universal, UniversalPort};
