//! The native register as a memory.

use alloc::vec::Vec;

use super::{Guarantee, Memory, MultiReaderMemory, ReadPort, WritePort, with_one_reader};
use crate::{Reader, Register, SizeError, Writer};

/// Registers that are each a [`Register`]: any value, many readers, and reads that copy nothing.
///
/// A register keeps `readers + 2` copies of its value, all made when it is built.
#[derive(Clone, Copy, Debug, Default)]
pub struct Native;

impl<T: Clone> Memory<T> for Native {
    type Writer = Writer<T>;
    type Reader = Reader<T>;
    const GUARANTEE: Guarantee = Guarantee::WaitFree;

    fn register(&self, initial: T) -> Result<(Writer<T>, Reader<T>), SizeError> {
        with_one_reader(self, initial)
    }
}

impl<T: Clone> MultiReaderMemory<T> for Native {
    fn multi_reader_register(
        &self,
        initial: T,
        readers: usize,
    ) -> Result<(Writer<T>, Vec<Reader<T>>), SizeError> {
        Register::filled(initial, readers)
    }
}

impl<T: Clone> WritePort<T> for Writer<T> {
    #[inline]
    fn write_from(&mut self, value: &T) {
        self.write_in_place(|| value.clone(), |old| old.clone_from(value));
    }
}

impl<T> ReadPort<T> for Reader<T> {
    #[inline]
    fn read(&mut self) -> &T {
        Self::read(self)
    }
}
