//! Runs clients and servers on threads until they deadlock, and draws the cut that shows it.

mod service;

use std::error::Error;
use std::time::Duration;
use std::{env, fs};

use atomic_objects::net::deadlock::{Tracked, cycles};
use atomic_objects::net::global_state::{Output, Request, Topology};
use atomic_objects::net::{Cluster, Network};
use service::Process;

const PATIENCE: Duration = Duration::from_secs(30);
const DELAY: Duration = Duration::from_millis(20);

fn main() -> Result<(), Box<dyn Error>> {
    // Clients 0 and 3 each have a server, 1 and 2, and the servers call each other.
    let links = [(0, 1), (1, 2), (2, 3)]
        .into_iter()
        .flat_map(|(a, b)| [(a, b), (b, a)]);
    let nodes = Tracked::wrap(vec![Process::default(); 4], Topology::new(4, links)?)?;
    let cluster = Cluster::start(nodes, Network::new().delay(DELAY..=DELAY).trace(2000))?;

    for round in 1..=20 {
        // All is well unless these two calls cross.
        cluster.request(0, Request::Inner(vec![1, 2]), PATIENCE)?;
        cluster.request(3, Request::Inner(vec![2, 1]), PATIENCE)?;
        let watch = Request::until(|it| !cycles(it).is_empty(), DELAY, DELAY * 10);
        let Output::Snapshot(state) = cluster.call(0, watch, PATIENCE)? else {
            continue;
        };

        println!("round {round}: deadlock among {:?}", cycles(&state));
        for (node, waiters) in state.states.iter().enumerate() {
            println!("  waiting for node {node}: {:?}", waiters.as_slice());
        }
        let path = env::temp_dir().join("deadlock.svg");
        fs::write(&path, cluster.trace().to_svg_with_cut(&state.cut))?;
        println!("the cut is drawn in {}", path.display());

        assert_eq!(cycles(&state), [[1, 2]]);
        let nodes = cluster.shut_down()?;
        assert!(nodes[1..=2].iter().all(|it| it.inner().inner().blocked));
        return Ok(());
    }
    Err("the calls never crossed".into())
}
