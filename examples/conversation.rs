//! The replicated set of Psync's section 4.3, on threads, with loss and a restart.

use std::collections::BTreeSet;
use std::error::Error;
use std::thread::sleep;
use std::time::Duration;

use atomic_objects::DataType;
use atomic_objects::net::psync::{ConvergentReplica, Settings};
use atomic_objects::net::{Cluster, Fault, Network};

const PATIENCE: Duration = Duration::from_secs(60);

/// A set, and the sum of each batch that was cleared from it.
#[derive(Clone, Debug, Default, PartialEq)]
struct Set {
    items: BTreeSet<u32>,
    sums: Vec<u32>,
}

#[derive(Debug)]
enum Op {
    Insert(u32),
    SumAndClear,
}

impl DataType for Set {
    type Op = Op;
    type Ret = ();

    fn apply(&mut self, op: &Op) {
        match *op {
            Op::Insert(item) => _ = self.items.insert(item),
            Op::SumAndClear => self.sums.push(std::mem::take(&mut self.items).iter().sum()),
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let commutes = |op: &Op| matches!(op, Op::Insert(_));
    let replica = || ConvergentReplica::new(Set::default(), commutes, Settings::new().keep_all());
    let cluster = Cluster::start(
        [replica()?, replica()?, replica()?],
        Network::new().loss(0.2),
    )?;
    let call = |node, op| Ok::<_, Box<dyn Error>>(cluster.call(node, op, PATIENCE)??);

    for item in 1..=30 {
        call(item as usize % 3, Op::Insert(item))?;
        if item % 10 == 0 {
            call(0, Op::SumAndClear)?;
        }
    }
    cluster.inject(Fault::Stop(2))?;
    println!("replica 2 has stopped, and inserts go on without it");
    for item in 31..=40 {
        call(0, Op::Insert(item))?;
    }
    cluster.inject(Fault::Restart(2))?;
    println!("replica 2 has restarted with an empty set, and replays");
    call(0, Op::SumAndClear)?;

    let state = |node| cluster.inspect(node, |it| it.state().clone());
    let (first, deadline) = (state(0)?, cluster.now() + PATIENCE);
    assert_eq!(first.sums.iter().sum::<u32>(), (1..=40).sum());
    for node in 0..3 {
        while state(node)? != first {
            assert!(cluster.now() < deadline, "replica {node} disagrees");
            sleep(Duration::from_millis(5));
        }
        println!("replica {node}: {:?}", state(node)?);
    }
    println!(
        "the replicas agree, though {} packets were lost",
        cluster.counts().lost
    );
    Ok(())
}
