//! What a construction asks of the registers under it.

use alloc::vec::Vec;

use super::Guarantee;
use crate::port::SizeError;

/// Hands out registers of `T` that have one writer and one reader.
///
/// # Contract
///
/// Each register is an atomic read/write object, in real time, and terminates as
/// [`GUARANTEE`](Self::GUARANTEE) says. The paper's theorem then lets it stand for a shared
/// variable on one condition: on each port it is always either the user's turn or the system's,
/// never both. Here that means that a port makes one access at a time and waits for the response,
/// which `&mut self` enforces, and that a construction takes no step between operations.
///
/// A memory that breaks the contract makes constructions give wrong results or panic, but never
/// causes undefined behaviour.
///
/// # Writing one
///
/// ```
/// use atomic_objects::SizeError;
/// use atomic_objects::classic::matrix::MatrixRegister;
/// use atomic_objects::classic::{Guarantee, Memory, ReadPort, WritePort};
/// use std::sync::{Arc, Mutex};
///
/// struct Mutexes;
/// struct Port<T>(Arc<Mutex<T>>, T);
///
/// impl<T: Clone> Memory<T> for Mutexes {
///     type Writer = Port<T>;
///     type Reader = Port<T>;
///     const GUARANTEE: Guarantee = Guarantee::FailureFree;
///
///     fn register(&self, initial: T) -> Result<(Port<T>, Port<T>), SizeError> {
///         let shared = Arc::new(Mutex::new(initial.clone()));
///         Ok((Port(shared.clone(), initial.clone()), Port(shared, initial)))
///     }
/// }
///
/// impl<T: Clone> WritePort<T> for Port<T> {
///     fn write_from(&mut self, value: &T) {
///         *self.0.lock().unwrap() = value.clone();
///     }
/// }
///
/// impl<T: Clone> ReadPort<T> for Port<T> {
///     fn read(&mut self) -> &T {
///         self.1.clone_from(&self.0.lock().unwrap());
///         &self.1
///     }
/// }
///
/// let register = MatrixRegister::new(&Mutexes, 0, 2, 2);
/// register.writer()?.write(7);
/// assert_eq!(register.reader()?.read(), &7);
/// # Ok::<(), atomic_objects::PortError>(())
/// ```
pub trait Memory<T> {
    /// The port that writes a register.
    type Writer: WritePort<T>;
    /// A port that reads a register.
    type Reader: ReadPort<T>;

    /// Under which failures an access still returns.
    const GUARANTEE: Guarantee;

    /// A new register that holds `initial`.
    ///
    /// # Errors
    ///
    /// If the memory has no room for it.
    fn register(&self, initial: T) -> Result<(Self::Writer, Self::Reader), SizeError>;
}

/// A [`Memory`] whose registers may have several readers.
#[diagnostic::on_unimplemented(
    note = "wrap a memory whose registers have one reader in `Matrix`, as in `Matrix(FourSlot)`"
)]
pub trait MultiReaderMemory<T>: Memory<T> {
    /// A new register that holds `initial`, with exactly `readers` reader ports.
    ///
    /// # Errors
    ///
    /// If that is more readers than the memory allows, or it has no room.
    fn multi_reader_register(
        &self,
        initial: T,
        readers: usize,
    ) -> Result<(Self::Writer, Vec<Self::Reader>), SizeError>;
}

/// The writing end of a register.
pub trait WritePort<T> {
    /// Writes a copy of `value`.
    ///
    /// If copying panics, no reader may see half a value. That write may still take effect, at any
    /// time before this port's next one does.
    fn write_from(&mut self, value: &T);
}

/// A reading end of a register.
pub trait ReadPort<T> {
    /// The current value. Holding the borrow delays nobody.
    fn read(&mut self) -> &T;
}

/// [`Memory::register`], for a memory that allows any number of readers.
pub(crate) fn with_one_reader<T, M: MultiReaderMemory<T>>(
    memory: &M,
    initial: T,
) -> Result<(M::Writer, M::Reader), SizeError> {
    let (writer, mut readers) = memory.multi_reader_register(initial, 1)?;
    Ok((writer, readers.remove(0)))
}
