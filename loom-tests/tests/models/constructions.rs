//! Builds a classical construction over a base, and gives each port its documented step bound.

use std::cell::RefCell;
use std::rc::Rc;

use loom::cell::UnsafeCell;
use modelled::classic::counter::Counter;
use modelled::classic::matrix::{self, MatrixRegister};
use modelled::classic::memory::{FourSlot, Matrix, Native, Words};
use modelled::classic::snapshot::{BoundedMemory, BoundedSnapshot, Segment, UnboundedSnapshot};
use modelled::classic::two_writer::{self, TwoWriterRegister};
use modelled::classic::{Memory, MultiReaderMemory, ReadPort, Tagged, WritePort};

use crate::one_step::OneStep;
use crate::payload::Tracked;
use crate::script::{Base, Construction, Ret};

/// A port with its types erased.
pub struct Port {
    /// The component that it writes, if any.
    written: Option<usize>,
    pub steps: usize,
    /// Takes the value to write, which a port that writes none ignores.
    pub perform: Box<dyn FnMut(u64) -> Ret>,
}

/// The ports of one object that no thread has yet.
pub struct Unclaimed(RefCell<Vec<Port>>);

impl Unclaimed {
    pub fn new(construction: Construction, base: Base, writers: usize, readers: usize) -> Self {
        use Construction as C;
        let processes = match construction {
            C::Unbounded(n) | C::Bounded(n) => n + readers,
            _ => writers + readers,
        };
        let mut it = Builder {
            writers,
            readers,
            // No register has more readers than there are processes.
            steps_an_access: match base {
                Base::Words | Base::OneStep => 1,
                Base::FourSlot => 3,
                Base::MatrixOfFourSlot => 2 * processes * 3,
                Base::Native => processes + 2,
            },
            ports: Vec::new(),
        };
        match (construction, base) {
            (C::Bare, Base::Words) => it.word(),
            (C::Bare, Base::FourSlot) => it.four_slot(),
            (C::Counter, Base::Words) => it.counter(&Words),
            (C::Counter, Base::Native) => it.counter(&Native),
            (C::Unbounded(n), Base::Native) => it.unbounded(&Native, n),
            (C::Unbounded(n), Base::OneStep) => it.unbounded(&OneStep, n),
            (C::Bounded(n), Base::Native) => it.bounded(&Native, n),
            (C::Bounded(n), Base::OneStep) => it.bounded(&OneStep, n),
            (C::Bounded(n), Base::MatrixOfFourSlot) => it.bounded(&Matrix(FourSlot), n),
            (C::Matrix, Base::FourSlot) => it.matrix(&FourSlot),
            (C::Matrix, Base::OneStep) => it.matrix(&OneStep),
            (C::TwoWriterBits, Base::Words) => {
                it.two_writer(&TwoWriterRegister::new(&Words, zero(), readers));
            }
            (C::TwoWriterBits, Base::Native) => {
                it.two_writer(&TwoWriterRegister::new(&Native, zero(), readers));
            }
            (C::TwoWriterIntegers, Base::Native) => {
                it.two_writer(&TwoWriterRegister::with_integer_tags(
                    &Native,
                    zero(),
                    readers,
                ));
            }
            (C::TwoWriterIntegers, Base::OneStep) => {
                it.two_writer(&TwoWriterRegister::with_integer_tags(
                    &OneStep,
                    zero(),
                    readers,
                ));
            }
            _ => panic!("add a case for {construction:?} over {base:?}"),
        }
        Self(RefCell::new(it.ports))
    }

    pub fn claim(&self, written: Option<usize>) -> Port {
        let mut ports = self.0.borrow_mut();
        let index = ports.iter().position(|port| port.written == written);
        ports.remove(index.expect("a classical port is claimed once, so its model has no heir"))
    }
}

fn zero() -> Tracked {
    Tracked::new(0)
}

struct Builder {
    writers: usize,
    readers: usize,
    steps_an_access: usize,
    ports: Vec<Port>,
}

/// The two snapshots have the same methods and no trait in common.
macro_rules! snapshot {
    ($builder:ident, $object:expr, $n:ident, update: $update:expr, scan: $scan:expr) => {
        let object = $object;
        for component in 0..$n {
            let mut port = object.updater(component).unwrap();
            $builder.writer(component, $update, move |value| port.update(value));
        }
        for _ in 0..$builder.readers {
            let mut port = object.scanner().unwrap();
            $builder.reader($scan, move || {
                port.scan().iter().map(Tracked::get).collect()
            });
        }
    };
}

impl Builder {
    fn writer(
        &mut self,
        component: usize,
        accesses: usize,
        mut write: impl FnMut(Tracked) + 'static,
    ) {
        self.ports.push(Port {
            written: Some(component),
            steps: accesses * self.steps_an_access,
            perform: Box::new(move |value| {
                write(Tracked::new(value));
                Ret::new()
            }),
        });
    }

    fn reader(&mut self, accesses: usize, mut read: impl FnMut() -> Ret + 'static) {
        self.ports.push(Port {
            written: None,
            steps: accesses * self.steps_an_access,
            perform: Box::new(move |_| read()),
        });
    }

    /// A word has no cell to race on, so its first write also publishes plain memory.
    fn word(&mut self) {
        let (mut writer, readers) = Words.multi_reader_register(zero(), self.readers).unwrap();
        let parcel = Rc::new(UnsafeCell::new(()));
        let mut unsent = Some(Rc::clone(&parcel));
        self.writer(0, 1, move |value| {
            if let Some(parcel) = unsent.take() {
                parcel.with_mut(drop);
            }
            writer.write_from(&value);
        });
        for mut port in readers {
            let parcel = Rc::clone(&parcel);
            self.reader(1, move || {
                let value = port.read().get();
                if value > 0 {
                    parcel.with(drop);
                }
                vec![value]
            });
        }
    }

    fn four_slot(&mut self) {
        let (mut writer, mut reader) = FourSlot.register(zero()).unwrap();
        self.writer(0, 1, move |value| writer.write_from(&value));
        self.reader(1, move || vec![reader.read().get()]);
    }

    fn counter(&mut self, memory: &(impl MultiReaderMemory<u64> + 'static)) {
        let object = Counter::new(memory, self.writers, self.readers);
        for _ in 0..self.writers {
            let mut port = object.incrementer().unwrap();
            self.writer(0, 1, move |_| port.increment());
        }
        for _ in 0..self.readers {
            let mut port = object.reader().unwrap();
            self.reader(self.writers, move || vec![port.read()]);
        }
    }

    fn unbounded<M>(&mut self, memory: &M, n: usize)
    where
        M: MultiReaderMemory<Segment<Tracked, u64>> + 'static,
    {
        let object = UnboundedSnapshot::new(memory, vec![zero(); n], self.readers);
        snapshot!(self, object, n, update: n * (n + 1) + 1, scan: n * (n + 2));
    }

    fn bounded(&mut self, memory: &(impl BoundedMemory<Tracked> + 'static), n: usize) {
        let s = self.readers;
        let object = BoundedSnapshot::new(memory, vec![zero(); n], s);
        snapshot!(self, object, n, update: 4 * n * n + n + s + 1, scan: 4 * n * (n + 1));
    }

    fn matrix(&mut self, memory: &(impl Memory<Tagged<Tracked, matrix::Tag>> + 'static)) {
        let object = MatrixRegister::new(memory, zero(), self.writers, self.readers);
        let accesses = 2 * (self.writers + self.readers - 1);
        for _ in 0..self.writers {
            let mut port = object.writer().unwrap();
            self.writer(0, accesses, move |value| port.write(value));
        }
        for _ in 0..self.readers {
            let mut port = object.reader().unwrap();
            self.reader(accesses, move || vec![port.read().get()]);
        }
    }

    fn two_writer<M, G>(&mut self, object: &TwoWriterRegister<Tracked, M, G>)
    where
        M: MultiReaderMemory<Tagged<Tracked, G>> + 'static,
        G: two_writer::TagKind,
    {
        for _ in 0..self.writers {
            let mut port = object.writer().unwrap();
            self.writer(0, 2, move |value| port.write(value));
        }
        for _ in 0..self.readers {
            let mut port = object.reader().unwrap();
            self.reader(3, move || vec![port.read().get()]);
        }
    }
}
