//! A quorum phase, beside a bare request to three threads that waits for two replies.

use std::time::Duration;

use std::thread;

use atomic_objects::net::Network;
use atomic_objects::net::register::{Quorum, Register};
use crossbeam_channel::unbounded;

use crate::timing::{alone, median};

const REPLICAS: usize = 3;

fn bare() -> f64 {
    thread::scope(|scope| {
        let (reply, replies) = unbounded();
        let servers = [(); REPLICAS].map(|()| {
            let ((server, requests), reply) = (unbounded(), reply.clone());
            scope.spawn(move || requests.iter().try_for_each(|number| reply.send(number)));
            server
        });
        // Numbered, so that the last request's third reply does not count for this one.
        let mut number = 0_u64;
        alone(|_| {
            number += 1;
            servers.iter().for_each(|it| it.send(number).unwrap());
            replies.iter().filter(|&it| it == number).nth(REPLICAS / 2)
        })
    })
}

/// The times of a quiet read and of a write.
fn ours() -> (f64, f64) {
    let register = Register::new(&Quorum::start(REPLICAS, Network::new()).unwrap(), 0);
    let (mut writer, mut reader) = (register.writer().unwrap(), register.reader().unwrap());
    let write = alone(|value| writer.write(value, Duration::MAX).unwrap());
    (alone(|_| *reader.read(Duration::MAX).unwrap()), write)
}

pub fn report() {
    // The two take turns, so that a slow spell of the machine falls on both.
    let round = |_| {
        let (read, write) = ours();
        [read, write / 2.0, bare()]
    };
    let rounds: Vec<_> = (0..25).map(round).collect();
    let [read, write, bare] =
        [0, 1, 2].map(|who| median(rounds.iter().map(|it| it[who]).collect()));
    println!(
        "| a phase, {REPLICAS} replicas | ours, ns | bare channels, ns | ours / bare |\n|---|---|---|---|"
    );
    for (work, time) in [("quiet read", read), ("half a write", write)] {
        println!("| {work} | {time:.0} | {bare:.0} | {:.2}x |", time / bare);
    }
}
