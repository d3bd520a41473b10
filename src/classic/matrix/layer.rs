//! The matrix register as a memory.

use alloc::vec::Vec;

use super::{MatrixRegister, Reader, Tag, Writer};
use crate::SizeError;
use crate::classic::traits::with_one_reader;
use crate::classic::{Guarantee, Memory, MultiReaderMemory, Tagged};

/// Registers that are each a [`MatrixRegister`] over `M`, which gives them many readers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Matrix<M>(pub M);

impl<T: Clone, M: Memory<Tagged<T, Tag>>> Memory<T> for Matrix<M> {
    type Writer = Writer<T, M>;
    type Reader = Reader<T, M>;
    const GUARANTEE: Guarantee = M::GUARANTEE;

    fn register(&self, initial: T) -> Result<(Self::Writer, Self::Reader), SizeError> {
        with_one_reader(self, initial)
    }
}

impl<T: Clone, M: Memory<Tagged<T, Tag>>> MultiReaderMemory<T> for Matrix<M> {
    fn multi_reader_register(
        &self,
        initial: T,
        readers: usize,
    ) -> Result<(Self::Writer, Vec<Self::Reader>), SizeError> {
        let register = MatrixRegister::try_new(&self.0, initial, 1, readers)?;
        let readers = (0..readers).map(|port| Reader(register.readers.claim_new(port)));
        Ok((Writer(register.writers.claim_new(0)), readers.collect()))
    }
}
