//! Atomic registers over message passing (Lynch, *Atomic Objects*, section V).
//!
//! | | each register is kept by | a write, and a quiet read, take | keeps working with |
//! |---|---|---|---|
//! | [`SingleOwner`] | one node | 2 messages each | any stops but the owner's, on reliable links |
//! | [`Quorum`] | all `n` replicas | `4n` and `2n` messages | a minority stopped, and any link faults |
//!
//! ```
//! use atomic_objects::net::register::{Quorum, Register};
//! use atomic_objects::net::{Fault, Network};
//! use std::time::Duration;
//!
//! let minute = Duration::from_secs(60);
//! let quorum = Quorum::start(3, Network::new())?;
//! let leader = Register::new(&quorum, "nobody");
//! let (mut writer, mut reader) = (leader.writer()?, leader.reader()?);
//!
//! writer.write("ada", minute)?;
//! quorum.cluster().inject(Fault::Stop(0))?;
//! assert_eq!(reader.read(minute)?, &"ada");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Both are a [`Memory`](crate::classic::Memory), so every classical construction runs over them.
//! For the [`Simulator`](super::Simulator), use their nodes: [`QuorumNode`] and [`OwnerNode`].

mod error;
mod owner;
mod ports;
mod quorum;
mod service;

use std::time::Duration;

pub use error::RegisterError;
pub use owner::{OwnerMessage, OwnerNode};
pub use ports::{Reader, Register, Writer};
pub use quorum::{QuorumMessage, QuorumNode};
pub use service::{AnyValue, Protocol, Quorum, Service, SingleOwner};

use super::SetupError;
use crate::data_type::{RegisterOp, Reply};

/// The most replicas or owners that a register service can have.
pub const MAX_SERVERS: usize = 64;

/// What the nodes of this module are asked. Registers are named by keys, and all start at `None`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Request<V> {
    /// Applies an operation, and answers with an [`Output`].
    Apply {
        /// The register.
        key: u64,
        /// The read or write.
        op: RegisterOp<V>,
        /// How long to try for. [`Duration::MAX`] is for ever.
        timeout: Duration,
    },
    /// Frees this node's copy of a register that will never be used again. There is no response.
    Forget(u64),
}

/// The result of a [`Request::Apply`].
pub type Output<V> = Result<Reply<Option<V>>, RegisterError>;

fn check_servers(servers: usize, what: &str) -> Result<(), SetupError> {
    let fits = (1..=MAX_SERVERS).contains(&servers);
    SetupError::unless(
        fits,
        format_args!("there must be 1 to {MAX_SERVERS} {what}, not {servers}"),
    )
}
