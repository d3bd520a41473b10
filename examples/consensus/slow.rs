//! Schedules of the partially synchronous model: random ones, and ones built to be slow.

use std::time::Duration;

use atomic_objects::net::consensus::Timing;
use atomic_objects::net::{Event, EventKind, Fault, Network, Node, Simulator};
use fastrand::Rng;

pub const STEP: Duration = Duration::from_millis(1);

/// The delay `d` in shortest steps, and the uncertainty `L`.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub d: u32,
    pub l: u32,
}

impl Model {
    pub fn timing(self) -> Timing {
        Timing::new(STEP * self.d, STEP..=STEP * self.l).unwrap()
    }

    /// Every message and every step takes as long as it may.
    pub fn slowest(self) -> Network {
        let (delay, step) = (STEP * self.d, STEP * self.l);
        Network::new().delay(delay..=delay).step_time(step..=step)
    }
}

/// Up to `failures` nodes stop, each part-way through some broadcast.
pub fn random<N: Node>(nodes: Vec<N>, failures: usize, seed: u64) -> Simulator<N> {
    let (count, mut rng) = (nodes.len(), Rng::with_seed(seed));
    let assumed = nodes[0].assumptions();
    let mut network = Network::new().seed(seed).duplication(0.05);
    if assumed.reordering {
        network = network.reordering();
    }
    let mut simulator = Simulator::new(nodes, network).unwrap();
    for _ in 0..failures {
        let most = count << rng.u8(..5);
        let sends = rng.usize(..most);
        simulator
            .inject(Fault::StopAfterSends(rng.usize(..count), sends))
            .unwrap();
    }
    simulator.run().unwrap();
    simulator
}

/// On the slowest network, node 0 is dead from the start, and each next one stops just before the
/// round after the one that the last held up. So every stop costs a time-out, if any schedule can.
pub fn slow<N: Node + Clone>(nodes: &[N], failures: usize, model: Model) -> Simulator<N> {
    let mut stops = Vec::new();
    loop {
        let network = model.slowest().trace(usize::MAX);
        let mut simulator = Simulator::new(nodes.to_vec(), network).unwrap();
        for (node, &time) in stops.iter().enumerate() {
            if node > 0 {
                simulator.run_for(time - simulator.now()).unwrap();
            }
            simulator.inject(Fault::Stop(node)).unwrap();
        }
        simulator.run().unwrap();

        let (node, round) = (stops.len(), format!("Values({},", stops.len() + 1));
        let next = sends(&simulator, node).find(|it| node == 0 || it.label.starts_with(&round));
        match next {
            Some(event) if node < failures => {
                stops.push(event.time.saturating_sub(Duration::from_nanos(1)))
            }
            _ => return simulator,
        }
    }
}

/// On the slowest network, each node in turn passes `Goto(2)` only to the next, and stops. The
/// time-out on the last of them then begins as late as it can.
pub fn chain<N: Node + Clone>(nodes: &[N], failures: usize, model: Model) -> Simulator<N> {
    let mut fuses = Vec::new();
    loop {
        let network = model.slowest().trace(usize::MAX);
        let mut simulator = Simulator::new(nodes.to_vec(), network).unwrap();
        for (node, &sends) in fuses.iter().enumerate() {
            simulator
                .inject(Fault::StopAfterSends(node, sends))
                .unwrap();
        }
        simulator.run().unwrap();

        let node = fuses.len();
        let first = sends(&simulator, node).position(|it| it.label == "Goto(2)");
        match first {
            Some(first) if node < failures => fuses.push(first + node + 1),
            _ => return simulator,
        }
    }
}

fn sends<N: Node>(simulator: &Simulator<N>, node: usize) -> impl Iterator<Item = &Event> {
    let events = simulator.trace().events().iter();
    events.filter(move |it| it.node == node && matches!(it.kind, EventKind::Send { .. }))
}

pub fn last_decision<N: Node>(simulator: &Simulator<N>) -> Duration {
    simulator
        .outputs()
        .iter()
        .map(|it| it.time)
        .max()
        .unwrap_or_default()
}
