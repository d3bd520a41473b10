//! Each protocol on threads, beside bare channels. Prints Markdown.

mod lattice;
mod quorum;
#[allow(dead_code)]
#[path = "../support/timing.rs"]
mod timing;

fn main() {
    if timing::wanted() {
        lattice::report();
        quorum::report();
    }
}
