//! The classical constructions (Lynch, *Atomic Objects*), in safe code that follows the paper.
//!
//! An atomic object can stand wherever a shared variable stood. So each construction is written
//! once, against a [`Memory`] that hands out single-writer registers, and one that yields registers
//! is a memory in its turn.
//!
//! ```
//! use atomic_objects::classic::memory::{FourSlot, Matrix};
//! use atomic_objects::classic::snapshot::BoundedSnapshot;
//!
//! // Three layers, with nothing but loads and stores at the bottom.
//! let snapshot = BoundedSnapshot::new(&Matrix(FourSlot), ["idle", "idle"], 1);
//! let (mut updater, mut scanner) = (snapshot.updater(1)?, snapshot.scanner()?);
//!
//! std::thread::spawn(move || updater.update("busy")).join().unwrap();
//! assert_eq!(scanner.scan(), ["idle", "busy"]);
//! # Ok::<(), atomic_objects::PortError>(())
//! ```
//!
//! | object | after | needs registers with | accesses an operation |
//! |---|---|---|---|
//! | [`counter::Counter`] | Lynch | many readers | O(n) |
//! | [`snapshot::UnboundedSnapshot`] | Afek et al. | many readers | O(n²) |
//! | [`snapshot::BoundedSnapshot`] | Afek et al. | many readers | O(n²) |
//! | [`matrix::MatrixRegister`] | Vitányi and Awerbuch | one reader | O(n) |
//! | [`two_writer::TwoWriterRegister`] | Bloom | many readers | 3 |
//!
//! These are for study, and for memories that have no read-modify-write, such as a network. On
//! one machine, the objects at the crate's root are faster and smaller.
//!
//! # Values
//!
//! Constructions copy values from register to register, with [`Clone::clone_from`]. After an
//! object is built, only that call can allocate. If it panics, the operation takes effect once or
//! not at all, no later than the port's next, which may cost one access more. The port stays usable.

pub mod canonical;
pub mod counter;
mod guarantee;
pub mod matrix;
pub mod memory;
mod shell;
pub mod snapshot;
mod tagged;
pub(crate) mod traits;
pub mod two_writer;

pub use guarantee::Guarantee;
pub use tagged::Tagged;
pub use traits::{Memory, MultiReaderMemory, ReadPort, WritePort};

/// The most ports, of all kinds together, of a snapshot or a matrix register.
///
/// Their memory grows with the square of that number, or faster. A later release may raise it.
pub const MAX_TOTAL_PORTS: usize = 256;
