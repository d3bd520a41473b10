//! The automaton itself, one step at a time.

use alloc::vec::Vec;
use core::mem;

use super::StepError;
use crate::DataType;
use crate::port::{MAX_PORTS, SizeError, at_most, built, reserve};

/// A port's share of the inv-buffer and the resp-buffer. Well-formedness allows it one entry.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Buffer<Op, Ret> {
    Empty,
    Invocation(Op),
    Response(Ret),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Port<Op, Ret> {
    buffer: Buffer<Op, Ret>,
    stopped: bool,
}

/// A step that an [`Automaton`] takes of its own accord, on the given port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// [`Automaton::perform`].
    Perform(usize),
    /// [`Automaton::respond`].
    Respond(usize),
}

/// The canonical wait-free atomic object of type `D`, stepped by hand.
///
/// It is `Clone`, `Eq` and `Hash` when the state, operations and results are, so a search can
/// branch on it and remember where it has been. No step allocates anything of its own.
///
/// ```
/// use atomic_objects::classic::canonical::{Automaton, Step};
/// use atomic_objects::data_type::{RegisterOp, RegisterType, Reply};
///
/// let mut register = Automaton::new(RegisterType(0), 2);
/// register.invoke(0, RegisterOp::Write(7))?;
/// register.invoke(1, RegisterOp::Read)?;
/// register.perform(0)?;
/// assert!(register.enabled().eq([Step::Respond(0), Step::Perform(1)]));
///
/// register.stop(0)?; // the write need never return, but it has taken effect
/// register.perform(1)?;
/// assert_eq!(register.respond(1)?, Reply::Value(7));
/// # Ok::<(), atomic_objects::classic::canonical::StepError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Automaton<D: DataType> {
    state: D,
    ports: Vec<Port<D::Op, D::Ret>>,
}

impl<D: DataType> Automaton<D> {
    /// An automaton in state `initial`, with ports `0..ports`.
    ///
    /// # Panics
    ///
    /// Where [`try_new`](Self::try_new) fails.
    #[track_caller]
    pub fn new(initial: D, ports: usize) -> Self {
        built(Self::try_new(initial, ports))
    }

    /// Like [`new`](Self::new), for a size that comes from outside the program.
    ///
    /// # Errors
    ///
    /// If `ports` is past [`MAX_PORTS`], or the buffers' memory is refused.
    pub fn try_new(initial: D, ports: usize) -> Result<Self, SizeError> {
        at_most(MAX_PORTS, ports, "ports")?;
        let mut idle = reserve(ports)?;
        idle.resize_with(ports, || Port {
            buffer: Buffer::Empty,
            stopped: false,
        });
        Ok(Self {
            state: initial,
            ports: idle,
        })
    }

    /// Puts `op` in the inv-buffer. This is an input, so a stopped port accepts it too.
    ///
    /// # Errors
    ///
    /// If there is no such port, or its last invocation has had no response.
    pub fn invoke(&mut self, port: usize, op: D::Op) -> Result<(), StepError> {
        let buffer = &mut self.port_mut(port)?.buffer;
        if !matches!(buffer, Buffer::Empty) {
            return Err(StepError::AlreadyOpen { port });
        }
        *buffer = Buffer::Invocation(op);
        Ok(())
    }

    /// Takes the port's operation from the inv-buffer, applies it to the state, and puts the result
    /// in the resp-buffer. This is the operation's serialization point.
    ///
    /// # Errors
    ///
    /// If there is no such port, or it has nothing in the inv-buffer.
    ///
    /// # Panics
    ///
    /// If [`DataType::apply`] panics. The invocation is then gone, the port can be invoked again,
    /// and the state is as `apply` left it.
    pub fn perform(&mut self, port: usize) -> Result<(), StepError> {
        let buffer = &mut self.port_mut(port)?.buffer;
        let ret = match mem::replace(buffer, Buffer::Empty) {
            Buffer::Invocation(op) => self.state.apply(&op),
            Buffer::Empty => return Err(StepError::NoInvocation { port }),
            response @ Buffer::Response(_) => {
                *buffer = response;
                return Err(StepError::AlreadyPerformed { port });
            }
        };
        self.ports[port].buffer = Buffer::Response(ret);
        Ok(())
    }

    /// Takes the port's result from the resp-buffer.
    ///
    /// # Errors
    ///
    /// If there is no such port, or it has nothing in the resp-buffer.
    pub fn respond(&mut self, port: usize) -> Result<D::Ret, StepError> {
        let buffer = &mut self.port_mut(port)?.buffer;
        match mem::replace(buffer, Buffer::Empty) {
            Buffer::Response(ret) => Ok(ret),
            Buffer::Empty => Err(StepError::NoInvocation { port }),
            invocation @ Buffer::Invocation(_) => {
                *buffer = invocation;
                Err(StepError::NotPerformed { port })
            }
        }
    }

    /// Fails `port` for good. Its steps stay possible, but fairness no longer demands them.
    /// Stopping it again changes nothing.
    ///
    /// # Errors
    ///
    /// If there is no such port.
    pub fn stop(&mut self, port: usize) -> Result<(), StepError> {
        self.port_mut(port)?.stopped = true;
        Ok(())
    }

    /// The steps that are possible now, in the order of their ports. A port has at most one.
    ///
    /// A fair run may end once all of them are on ports that [have stopped](Self::is_stopped).
    pub fn enabled(&self) -> impl Iterator<Item = Step> {
        (0..self.ports()).filter_map(|port| self.enabled_on(port))
    }

    /// Whether `port` exists and has been [stopped](Self::stop).
    pub fn is_stopped(&self, port: usize) -> bool {
        self.ports.get(port).is_some_and(|port| port.stopped)
    }

    /// The state, after every operation performed so far.
    pub fn state(&self) -> &D {
        &self.state
    }

    /// The number of ports.
    pub fn ports(&self) -> usize {
        self.ports.len()
    }

    pub(super) fn enabled_on(&self, port: usize) -> Option<Step> {
        match self.ports[port].buffer {
            Buffer::Empty => None,
            Buffer::Invocation(_) => Some(Step::Perform(port)),
            Buffer::Response(_) => Some(Step::Respond(port)),
        }
    }

    fn port_mut(&mut self, port: usize) -> Result<&mut Port<D::Op, D::Ret>, StepError> {
        let ports = self.ports();
        self.ports
            .get_mut(port)
            .ok_or(StepError::OutOfRange { port, ports })
    }
}
