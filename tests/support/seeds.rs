//! Runs a test once for each seed.

use std::env;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// Runs `test` on the seeds below `count`, or only on the one in the environment variable `SEED`.
/// Returns false after such a replay, when totals over all seeds mean nothing.
pub fn for_seeds(count: u64, mut test: impl FnMut(u64)) -> bool {
    let replay = env::var("SEED").ok();
    let replay = replay.map(|it| it.parse::<u64>().expect("SEED must be a number"));
    for seed in replay.map_or(0..count, |_| 0..0).chain(replay) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| test(seed))) {
            eprintln!("replay this failure with SEED={seed}");
            resume_unwind(panic);
        }
    }
    replay.is_none()
}
