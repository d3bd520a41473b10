//! The atomicity checker, and the example that runs it on files.

#![cfg(feature = "std")]

mod budget;
mod explanations;
mod files;
mod hazards;
mod histories;
mod keys;
mod properties;
mod recorder;
mod scale;
mod types;

#[path = "../support/allocator.rs"]
mod allocator;
mod generate;
mod oracle;
mod porcupine;
mod script;

#[path = "../../examples/check_history"]
mod check_history {
    pub mod cases;
    pub mod model;
    pub mod parser;
    pub mod report;
    pub mod table;
}
