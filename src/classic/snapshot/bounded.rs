//! The algorithm with handshake bits and toggle bits.
//!
//! Every process shares a pair of bits with each updater. Before a double collect it makes the pair
//! equal, and an update makes it unequal. An update that was already under way can miss that, but
//! its write flips the toggle; and the update after it sees the handshake.

use alloc::vec::Vec;

use super::segment::{Publisher, Segment};
use crate::SizeError;
use crate::classic::shell::array;
use crate::classic::{MAX_TOTAL_PORTS, Memory, MultiReaderMemory, ReadPort, WritePort};

/// An updater's toggle bit, and its handshake bit for each process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Handshakes {
    toggle: bool,
    bits: [u64; MAX_TOTAL_PORTS.div_ceil(64)],
}

impl Handshakes {
    #[inline]
    fn with(&self, process: usize) -> bool {
        self.bits[process / 64] >> (process % 64) & 1 == 1
    }

    #[inline]
    fn set_each<P>(&mut self, processes: &mut [P], mut bit: impl FnMut(&mut P) -> bool) {
        for (word, processes) in self.bits.iter_mut().zip(processes.chunks_mut(64)) {
            let bits = processes.iter_mut().map(&mut bit).zip(0..);
            *word = bits.fold(0, |word, (bit, place)| word | u64::from(bit) << place);
        }
    }
}

/// A memory that a [`BoundedSnapshot`](super::BoundedSnapshot) of `T` can stand on. Every memory
/// that meets the bounds has it.
pub trait BoundedMemory<T>: MultiReaderMemory<Segment<T, Handshakes>> + Memory<bool> {}

impl<T, M: MultiReaderMemory<Segment<T, Handshakes>> + Memory<bool>> BoundedMemory<T> for M {}

/// What a process keeps for one component.
struct Watch<T, M: BoundedMemory<T>> {
    register: <M as Memory<Segment<T, Handshakes>>>::Reader,
    /// Our half of the handshake, and the bit that it holds.
    handshake: <M as Memory<bool>>::Writer,
    bit: bool,
    /// The updater's handshake bit and toggle bit in the first collect.
    first: (bool, bool),
    /// Whether an earlier double collect of this scan saw the component change.
    moved: bool,
}

pub(super) struct Scanning<T, M: BoundedMemory<T>> {
    process: usize,
    watches: Vec<Watch<T, M>>,
    view: Vec<T>,
}

impl<T: Clone, M: BoundedMemory<T>> Scanning<T, M> {
    pub(super) fn scan(&mut self) -> &[T] {
        let i = self.process;
        let bits = |segment: &Segment<T, Handshakes>| (segment.mark.with(i), segment.mark.toggle);
        self.watches.iter_mut().for_each(|x| x.moved = false);
        loop {
            for x in &mut self.watches {
                let theirs = x.register.read().mark.with(i);
                if theirs != x.bit {
                    x.handshake.write_from(&theirs);
                    x.bit = theirs;
                }
            }
            for x in &mut self.watches {
                x.first = bits(x.register.read());
            }
            let mut identical = true;
            for (j, x) in self.watches.iter_mut().enumerate() {
                let segment = x.register.read();
                if x.first.0 != x.bit || bits(segment) != x.first {
                    if x.moved {
                        self.view.clone_from(&segment.view);
                        return &self.view;
                    }
                    (x.moved, identical) = (true, false);
                }
                self.view[j].clone_from(&segment.value);
            }
            if identical {
                return &self.view;
            }
        }
    }
}

pub(super) struct Updating<T, M: BoundedMemory<T>> {
    embedded: Scanning<T, M>,
    /// Each process's half of its handshake with us.
    handshakes: Vec<<M as Memory<bool>>::Reader>,
    own: Publisher<Segment<T, Handshakes>, <M as Memory<Segment<T, Handshakes>>>::Writer>,
}

impl<T: Clone, M: BoundedMemory<T>> Updating<T, M> {
    pub(super) fn update(&mut self, value: T) {
        let next = self.own.begin();
        next.mark
            .set_each(&mut self.handshakes, |theirs| !theirs.read());
        next.view.clone_from_slice(self.embedded.scan());
        next.value = value;
        next.mark.toggle = !next.mark.toggle;
        self.own.publish();
    }
}

type Processes<T, M> = (Vec<Updating<T, M>>, Vec<Scanning<T, M>>);

pub(super) fn processes<T: Clone, M: BoundedMemory<T>>(
    memory: &M,
    values: &[T],
    scanners: usize,
) -> Result<Processes<T, M>, SizeError> {
    let (writers, rows) = array(memory, Segment::initial(values), values.len() + scanners)?;
    let mut handshakes: Vec<_> = values.iter().map(|_| Vec::new()).collect();
    let mut scanning = Vec::new();
    for (process, row) in rows.into_iter().enumerate() {
        let mut watches = Vec::with_capacity(values.len());
        for (register, theirs) in row.into_iter().zip(&mut handshakes) {
            let (handshake, reader) = memory.register(false)?;
            theirs.push(reader);
            watches.push(Watch {
                register,
                handshake,
                bit: false,
                first: (false, false),
                moved: false,
            });
        }
        let view = values.to_vec();
        scanning.push(Scanning {
            process,
            watches,
            view,
        });
    }
    let scanners = scanning.split_off(values.len());
    let own = writers.into_iter().zip(Segment::initial(values));
    let updating = own.zip(scanning).zip(handshakes);
    let updating = updating.map(|(((register, next), embedded), handshakes)| Updating {
        embedded,
        handshakes,
        own: Publisher::new(register, next),
    });
    Ok((updating.collect(), scanners))
}
