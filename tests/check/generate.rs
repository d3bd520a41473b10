//! Random histories, made by running a type with operations that overlap.

use atomic_objects::DataType;
use atomic_objects::check::History;
use atomic_objects::data_type::{CasOp, CounterOp, QueueOp, RegisterOp, SnapshotOp};
use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub operations: usize,
    pub ports: usize,
    /// The chance that an operation never responds.
    pub crashes: f64,
    /// The chance that a response is replaced. With none, the history is atomic.
    pub lies: f64,
    pub real_time: bool,
}

impl Shape {
    pub fn honest(operations: usize, ports: usize) -> Self {
        Self {
            operations,
            ports,
            crashes: 0.0,
            lies: 0.0,
            real_time: true,
        }
    }
}

/// What an operation is chosen from. No two draws have the same `fresh`, and none has 0.
pub struct Draw<'a> {
    pub rng: &'a mut Rng,
    pub lane: usize,
    pub fresh: u64,
}

enum Phase<Ret> {
    Idle,
    Invoked(usize),
    Performed(usize, Ret),
}

/// A history, and the pairs beyond each port's own order that were given to `precede`.
pub fn generate<D: DataType<Ret: Clone>>(
    seed: u64,
    shape: Shape,
    initial: &D,
    choose: impl Fn(&mut Draw) -> D::Op,
) -> (History<D>, Vec<(usize, usize)>) {
    let rng = &mut Rng::with_seed(seed);
    let mut history = if shape.real_time {
        History::new()
    } else {
        History::with_partial_order()
    };
    let (mut state, mut edges) = (initial.clone(), Vec::new());
    // Past states and results, from which lies are made.
    let (mut states, mut rets) = (vec![state.clone()], Vec::new());
    let mut lanes: Vec<_> = (0..shape.ports).map(|port| (port, Phase::Idle)).collect();
    let mut open = 0;
    while history.len() < shape.operations || open > 0 {
        let lane = rng.usize(..shape.ports);
        let (port, phase) = &mut lanes[lane];
        *phase = match std::mem::replace(phase, Phase::Idle) {
            Phase::Idle if history.len() == shape.operations => Phase::Idle,
            Phase::Idle => {
                let (number, fresh) = (history.len(), history.len() as u64 + 1);
                history
                    .invoke(*port, choose(&mut Draw { rng, lane, fresh }))
                    .unwrap();
                let earlier = rng.usize(..=number);
                if !shape.real_time && rng.bool() && history.precede(earlier, number).is_ok() {
                    edges.push((earlier, number));
                }
                open += 1;
                Phase::Invoked(number)
            }
            _ if rng.f64() < shape.crashes / 2.0 => {
                (*port, open) = (*port + shape.ports, open - 1);
                Phase::Idle
            }
            Phase::Invoked(number) => {
                let ret = state.apply(&history.operations()[number].op);
                if shape.lies > 0.0 {
                    states.push(state.clone());
                    rets.push(ret.clone());
                }
                Phase::Performed(number, ret)
            }
            Phase::Performed(number, mut ret) => {
                if rng.f64() < shape.lies {
                    let op = &history.operations()[number].op;
                    ret = match rng.u8(..8) {
                        0 => rets[rng.usize(..rets.len())].clone(),
                        _ => states[rng.usize(..states.len())].clone().apply(op),
                    };
                }
                history.respond(*port, ret).unwrap();
                open -= 1;
                Phase::Idle
            }
        };
    }
    (history, edges)
}

pub fn register(draw: &mut Draw) -> RegisterOp<u64> {
    match draw.rng.bool() {
        true => RegisterOp::Write(draw.rng.u64(..3)),
        false => RegisterOp::Read,
    }
}

pub fn distinct_register(draw: &mut Draw) -> RegisterOp<u64> {
    match draw.rng.bool() {
        true => RegisterOp::Write(draw.fresh),
        false => RegisterOp::Read,
    }
}

pub fn cas(draw: &mut Draw) -> CasOp<u64> {
    match draw.rng.u8(..3) {
        0 => CasOp::Read,
        1 => CasOp::Write(draw.rng.u64(..3)),
        _ => CasOp::CompareAndSwap(draw.rng.u64(..3), draw.rng.u64(..3)),
    }
}

pub fn counter(draw: &mut Draw) -> CounterOp {
    [CounterOp::Read, CounterOp::Increment][draw.rng.usize(..2)]
}

/// Pops outnumber pushes, which keeps the queue short.
pub fn queue(draw: &mut Draw) -> QueueOp<u64> {
    match draw.rng.u8(..5) {
        0 | 1 => QueueOp::Push(draw.rng.u64(..3)),
        _ => QueueOp::Pop,
    }
}

/// The first two lanes each update a component of their own, and the rest scan.
pub fn distinct_snapshot(draw: &mut Draw) -> SnapshotOp<u64> {
    match draw.lane {
        0 | 1 if draw.rng.u8(..4) > 0 => SnapshotOp::Update(draw.lane, draw.fresh),
        _ => SnapshotOp::Scan,
    }
}
