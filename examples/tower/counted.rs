//! A memory that counts the accesses made to another.

use std::cell::Cell;

use atomic_objects::SizeError;
use atomic_objects::classic::{Guarantee, Memory, MultiReaderMemory, ReadPort, WritePort};

thread_local! {
    static ACCESSES: [Cell<u64>; 2] = const { [Cell::new(0), Cell::new(0)] };
}

/// This thread's accesses to each layer since it last asked.
pub fn take_accesses() -> [u64; 2] {
    ACCESSES.with(|layers| layers.each_ref().map(Cell::take))
}

/// A memory, or one of its ports, whose accesses count toward `LAYER`.
pub struct Counted<const LAYER: usize, M>(pub M);

impl<const LAYER: usize, M> Counted<LAYER, M> {
    fn access(&mut self) -> &mut M {
        ACCESSES.with(|layers| layers[LAYER].update(|count| count + 1));
        &mut self.0
    }
}

impl<const LAYER: usize, T, M: Memory<T>> Memory<T> for Counted<LAYER, M> {
    type Writer = Counted<LAYER, M::Writer>;
    type Reader = Counted<LAYER, M::Reader>;
    const GUARANTEE: Guarantee = M::GUARANTEE;

    fn register(&self, initial: T) -> Result<(Self::Writer, Self::Reader), SizeError> {
        let (writer, reader) = self.0.register(initial)?;
        Ok((Counted(writer), Counted(reader)))
    }
}

impl<const LAYER: usize, T, M: MultiReaderMemory<T>> MultiReaderMemory<T> for Counted<LAYER, M> {
    fn multi_reader_register(
        &self,
        initial: T,
        readers: usize,
    ) -> Result<(Self::Writer, Vec<Self::Reader>), SizeError> {
        let (writer, readers) = self.0.multi_reader_register(initial, readers)?;
        Ok((Counted(writer), readers.into_iter().map(Counted).collect()))
    }
}

impl<const LAYER: usize, T, P: WritePort<T>> WritePort<T> for Counted<LAYER, P> {
    fn write_from(&mut self, value: &T) {
        self.access().write_from(value);
    }
}

impl<const LAYER: usize, T, P: ReadPort<T>> ReadPort<T> for Counted<LAYER, P> {
    fn read(&mut self) -> &T {
        self.access().read()
    }
}
