//! The algorithm with sequence numbers.
//!
//! The paper borrows a view at four distinct sequence numbers. Three are enough: the update that
//! wrote the third began after the second was written, which was after the scan read the first.

use alloc::vec;
use alloc::vec::Vec;

use super::segment::{Publisher, Segment};
use crate::SizeError;
use crate::classic::shell::array;
use crate::classic::{MultiReaderMemory, ReadPort};

pub(super) struct Scanning<T, M: MultiReaderMemory<Segment<T, u64>>> {
    registers: Vec<M::Reader>,
    /// For each component, its number in the last collect, and whether this scan saw it change.
    seen: Vec<(u64, bool)>,
    view: Vec<T>,
}

impl<T: Clone, M: MultiReaderMemory<Segment<T, u64>>> Scanning<T, M> {
    pub(super) fn scan(&mut self) -> &[T] {
        for (x, seen) in self.registers.iter_mut().zip(&mut self.seen) {
            *seen = (x.read().mark, false);
        }
        loop {
            let mut identical = true;
            for (j, (x, (number, moved))) in
                self.registers.iter_mut().zip(&mut self.seen).enumerate()
            {
                let segment = x.read();
                if segment.mark != *number {
                    if *moved {
                        self.view.clone_from(&segment.view);
                        return &self.view;
                    }
                    (*number, *moved, identical) = (segment.mark, true, false);
                }
                self.view[j].clone_from(&segment.value);
            }
            if identical {
                return &self.view;
            }
        }
    }
}

pub(super) struct Updating<T, M: MultiReaderMemory<Segment<T, u64>>> {
    embedded: Scanning<T, M>,
    own: Publisher<Segment<T, u64>, M::Writer>,
}

impl<T: Clone, M: MultiReaderMemory<Segment<T, u64>>> Updating<T, M> {
    pub(super) fn update(&mut self, value: T) {
        let next = self.own.begin();
        next.view.clone_from_slice(self.embedded.scan());
        next.value = value;
        next.mark += 1;
        self.own.publish();
    }
}

type Processes<T, M> = (Vec<Updating<T, M>>, Vec<Scanning<T, M>>);

pub(super) fn processes<T: Clone, M: MultiReaderMemory<Segment<T, u64>>>(
    memory: &M,
    values: &[T],
    scanners: usize,
) -> Result<Processes<T, M>, SizeError> {
    let (writers, rows) = array(memory, Segment::initial(values), values.len() + scanners)?;
    let mut scanning = rows.into_iter().map(|registers| Scanning {
        registers,
        seen: vec![(0, false); values.len()],
        view: values.to_vec(),
    });
    let own = writers.into_iter().zip(Segment::initial(values));
    let updating = own
        .zip(&mut scanning)
        .map(|((register, next), embedded)| Updating {
            embedded,
            own: Publisher::new(register, next),
        });
    Ok((updating.collect(), scanning.collect()))
}
