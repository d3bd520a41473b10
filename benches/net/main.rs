//! Each protocol on threads, beside bare channels. Prints Markdown.
//!
//! `cargo bench --all-features --bench net -- psync` runs one section.

mod lattice;
mod psync;
mod quorum;
#[allow(dead_code)]
#[path = "../support/timing.rs"]
mod timing;

fn main() {
    let sections: [(&str, fn()); _] = [
        ("lattice", lattice::report),
        ("quorum", quorum::report),
        ("psync", psync::report),
    ];
    if timing::wanted() {
        let only = std::env::args().skip(1).find(|it| !it.starts_with('-'));
        // Cargo gives a filter to every benchmark, so one that names no section is not an error.
        for (name, report) in sections {
            if only.as_ref().is_none_or(|it| it == name) {
                report();
            }
        }
    }
}
