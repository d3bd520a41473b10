//! The checker beside porcupine-rs.

fn main() {}
