//! Durations and waits for tests.

#![allow(dead_code)]

use std::thread;
use std::time::{Duration, Instant};

pub const MS: Duration = ms(1);
/// A wait that only a hang uses up.
pub const LONG: Duration = Duration::from_secs(60);

pub const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < LONG, "it never came true");
        thread::sleep(MS);
    }
}
