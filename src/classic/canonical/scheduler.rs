//! Runs the automaton in an order that a seed chooses.

use alloc::vec::Vec;
use core::slice;

use fastrand::Rng;

use super::{Automaton, Run, Step, StepError};
use crate::DataType;

/// Invoke, perform and respond.
const STEPS_AN_OPERATION: usize = 3;

#[derive(Clone, Debug)]
struct Script<Op> {
    ops: Vec<Op>,
    fails: bool,
}

/// Runs an [`Automaton`] on a script for each port, fairly, in an order that a seed chooses.
///
/// ```
/// use atomic_objects::classic::canonical::{Scheduler, Termination};
/// use atomic_objects::data_type::QueueOp::{Pop, Push};
/// use atomic_objects::data_type::QueueType;
///
/// let scheduler = Scheduler::new(QueueType::default())
///     .failing_port([Push('a'), Push('b')])
///     .port([Pop, Pop]);
/// for seed in 0..100 {
///     let run = scheduler.run(seed);
///     assert!(run.history().check(&QueueType::default()).is_atomic(), "seed {seed}");
///     Termination::WaitFree.check(&run)?;
/// }
/// # Ok::<(), atomic_objects::classic::canonical::Starved>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Scheduler<D: DataType> {
    initial: D,
    scripts: Vec<Script<D::Op>>,
}

impl<D: DataType> Scheduler<D> {
    /// A scheduler with no ports, whose runs start in state `initial`.
    pub fn new(initial: D) -> Self {
        let scripts = Vec::new();
        Self { initial, scripts }
    }

    /// Adds a port that invokes the operations of `script` in turn. Ports are numbered from 0.
    pub fn port(self, script: impl IntoIterator<Item = D::Op>) -> Self {
        self.with_script(script, false)
    }

    /// Like [`port`](Self::port), but the port stops, anywhere from before its first step to after
    /// its last. It then invokes nothing more. An operation that it has open may be lost, take
    /// effect with no response, or even respond.
    pub fn failing_port(self, script: impl IntoIterator<Item = D::Op>) -> Self {
        self.with_script(script, true)
    }

    /// A finished run. With the same build of the program, the same seed gives the same run.
    ///
    /// # Panics
    ///
    /// If there are more than [`MAX_PORTS`](crate::MAX_PORTS) ports, or [`DataType::apply`] panics.
    #[track_caller]
    pub fn run(&self, seed: u64) -> Run<D>
    where
        D::Op: Clone,
    {
        let mut rng = Rng::with_seed(seed);
        let mut automaton = Automaton::new(self.initial.clone(), self.scripts.len());
        let mut run = Run::new();
        let mut users: Vec<_> = (0..)
            .zip(&self.scripts)
            .map(|(port, script)| User::new(port, script, &mut rng))
            .collect();
        while !users.is_empty() {
            let chosen = rng.usize(..users.len());
            let stepped = users[chosen].step(&mut automaton, &mut run, &mut rng);
            if !stepped.expect("only enabled steps are taken") {
                users.swap_remove(chosen);
            }
        }
        run
    }

    fn with_script(mut self, script: impl IntoIterator<Item = D::Op>, fails: bool) -> Self {
        let ops = script.into_iter().collect();
        self.scripts.push(Script { ops, fails });
        self
    }
}

/// A port's progress through its script.
struct User<'a, Op> {
    port: usize,
    ops: slice::Iter<'a, Op>,
    steps: usize,
    stops_after: Option<usize>,
}

impl<'a, Op: Clone> User<'a, Op> {
    fn new(port: usize, script: &'a Script<Op>, rng: &mut Rng) -> Self {
        // Drawn up front: a coin at each step would hardly ever reach the end of a long script.
        let last = STEPS_AN_OPERATION.saturating_mul(script.ops.len());
        Self {
            port,
            ops: script.ops.iter(),
            steps: 0,
            stops_after: script.fails.then(|| rng.usize(..=last)),
        }
    }

    /// Takes the port's next step, or returns `false` if it is to take no more.
    fn step<D: DataType<Op = Op>>(
        &mut self,
        automaton: &mut Automaton<D>,
        run: &mut Run<D>,
        rng: &mut Rng,
    ) -> Result<bool, StepError> {
        let port = self.port;
        let stopped = automaton.is_stopped(port);
        match automaton.enabled_on(port) {
            _ if self.stops_after == Some(self.steps) => {
                automaton.stop(port)?;
                run.stop(port);
            }
            Some(_) if stopped && rng.bool() => return Ok(false),
            Some(Step::Perform(_)) => automaton.perform(port)?,
            Some(Step::Respond(_)) => run.respond(port, automaton.respond(port)?)?,
            None => match self.ops.next() {
                Some(op) if !stopped => {
                    automaton.invoke(port, op.clone())?;
                    run.invoke(port, op.clone())?;
                }
                _ => return Ok(false),
            },
        }
        self.steps += 1;
        Ok(true)
    }
}
