//! The two-writer register as a memory.

use alloc::vec::Vec;

use super::{Reader, TwoWriterRegister, Writer};
use crate::SizeError;
use crate::classic::traits::with_one_reader;
use crate::classic::{Guarantee, Memory, MultiReaderMemory, Tagged};

/// Registers that are each a [`TwoWriterRegister`] over `M`, with one-bit tags and one writer idle.
#[derive(Clone, Copy, Debug, Default)]
pub struct TwoWriter<M>(pub M);

impl<T: Clone, M: MultiReaderMemory<Tagged<T, bool>>> Memory<T> for TwoWriter<M> {
    type Writer = Writer<T, M>;
    type Reader = Reader<T, M>;
    const GUARANTEE: Guarantee = M::GUARANTEE;

    fn register(&self, initial: T) -> Result<(Self::Writer, Self::Reader), SizeError> {
        with_one_reader(self, initial)
    }
}

impl<T: Clone, M: MultiReaderMemory<Tagged<T, bool>>> MultiReaderMemory<T> for TwoWriter<M> {
    fn multi_reader_register(
        &self,
        initial: T,
        readers: usize,
    ) -> Result<(Self::Writer, Vec<Self::Reader>), SizeError> {
        let register = TwoWriterRegister::try_new(&self.0, initial, readers)?;
        let readers = (0..readers).map(|port| Reader(register.readers.claim_new(port)));
        Ok((Writer(register.writers.claim_new(0)), readers.collect()))
    }
}
