//! The bounded snapshot over five replicas: it outlives two of them, and a third is too many.

use std::error::Error;
use std::thread;
use std::time::Duration;

use atomic_objects::check::Recorder;
use atomic_objects::classic::snapshot::BoundedSnapshot;
use atomic_objects::data_type::{Reply, SnapshotOp, SnapshotType};
use atomic_objects::net::register::{Quorum, Register, RegisterError};
use atomic_objects::net::{Fault, Network};

const ROUNDS: u64 = 60;

fn main() -> Result<(), Box<dyn Error>> {
    let quorum = Quorum::start(5, Network::new())?;
    let cluster = quorum.cluster();
    let snapshot = BoundedSnapshot::new(&quorum, [0; 2], 1);
    let (updaters, mut scanner) = (
        [snapshot.updater(0)?, snapshot.updater(1)?],
        snapshot.scanner()?,
    );
    let recorder = Recorder::new();

    thread::scope(|scope| {
        for (index, mut updater) in updaters.into_iter().enumerate() {
            let mut log = recorder.log();
            scope.spawn(move || {
                for value in 1..=ROUNDS {
                    log.record(SnapshotOp::Update(index, value), || {
                        updater.update(value);
                        Reply::Done
                    });
                    // Each updater takes one replica down, while the other threads are at work.
                    if value == ROUNDS / 2 {
                        cluster
                            .inject(Fault::Stop(index))
                            .expect("the replica is up");
                        println!("stopped replica {index} of 5");
                    }
                }
            });
        }
        let mut log = recorder.log();
        for _ in 0..ROUNDS {
            log.record(SnapshotOp::Scan, || Reply::Value(scanner.scan().to_vec()));
        }
    });

    assert_eq!(scanner.scan().to_vec(), [ROUNDS; 2]);
    let verdict = recorder.history().check(&SnapshotType(vec![0; 2]));
    assert!(verdict.is_atomic(), "{verdict:?}");
    println!(
        "{} operations, {} messages: the history is atomic",
        3 * ROUNDS,
        cluster.counts().sent
    );

    // The snapshot would now wait for ever. A register's own ports take a deadline.
    cluster.inject(Fault::Stop(2))?;
    println!("stopped replica 2 of 5, which leaves no majority");
    let mut writer = Register::new(&quorum, 0).writer()?;
    let error = writer
        .write(1, Duration::from_millis(200))
        .expect_err("there is no majority");
    assert_eq!(
        error,
        RegisterError::TimedOut {
            may_take_effect: false
        }
    );
    println!("a write fails: {error}");
    Ok(())
}
