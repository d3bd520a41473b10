//! The worst decision times seen in the partially synchronous model, beside the bounds.
//!
//! FloodSet over the failure detector can pay a time-out for each failure. The alternating algorithm
//! of Attiya, Dwork, Lynch and Stockmeyer pays one in all, and two message delays a failure.

mod slow;

use std::time::Duration;

use atomic_objects::net::Node;
use atomic_objects::net::consensus::{Alternating, Flood, Rounds};

use slow::{Model, STEP, chain, last_decision, random, slow};

const DELAY: u32 = 20;

/// The latest decision, over slow schedules and random ones, for two sets of inputs.
fn worst<N: Node<Output = bool> + Clone>(
    node: impl Fn(bool) -> N,
    failures: usize,
    model: Model,
) -> Duration {
    let mut worst = Duration::ZERO;
    for dissenter in [None, Some(0)] {
        let nodes: Vec<_> = (0..failures + 2)
            .map(|it| node(Some(it) != dissenter))
            .collect();
        let runs = (0..40).map(|seed| random(nodes.clone(), failures, seed));
        for run in runs.chain([slow, chain].map(|it| it(&nodes, failures, model))) {
            let decisions = run.outputs();
            assert!(decisions.iter().all(|it| it.value == decisions[0].value));
            worst = worst.max(last_decision(&run));
        }
    }
    worst
}

fn main() {
    let delays = |time: Duration| time.div_duration_f64(STEP * DELAY);
    println!(
        "Times are in message delays d, each {DELAY} of the shortest step, among f + 2 nodes.\n"
    );
    println!("         lower     FloodSet       alternating");
    println!(" f   L   bound   seen   bound    seen   bound   better promise");
    for failures in [1, 2, 3, 5] {
        for l in [1, 2, 4, 8] {
            let (model, nodes) = (Model { d: DELAY, l }, failures + 2);
            let flood = |input| {
                Flood::set(input, nodes, failures, Rounds::Detected(model.timing())).unwrap()
            };
            let alternating =
                |input| Alternating::new(input, nodes, failures, model.timing()).unwrap();
            let seen = [
                worst(flood, failures, model),
                worst(alternating, failures, model),
            ];
            let bounds = [flood(true).time_bound(), alternating(true).time_bound()];
            assert!(seen[0] <= bounds[0] && seen[1] <= bounds[1]);

            print!(
                "{failures:2}  {l:2}  {:6.1}",
                f64::from(l) + failures as f64 - 1.0
            );
            for (seen, bound) in seen.into_iter().zip(bounds) {
                print!("  {:5.1}  {:6.1} ", delays(seen), delays(bound));
            }
            println!(
                "  {}",
                if bounds[1] < bounds[0] {
                    "alternating"
                } else {
                    "FloodSet"
                }
            );
        }
    }
    println!("\nNo algorithm can promise less than the lower bound, Ld + (f - 1)d.");
    println!("These schedules do not always find a run that slow.");
}
