//! Checks histories that are stored as tables.
//!
//! ```text
//! cargo run --release --example check_history -- FOLDER_OR_FILE
//! ```
//!
//! A file has one event a line, in real-time order, with tabs between the fields:
//! `PORT invoke OPERATION ARGUMENT...` or `PORT respond RESULT`.
//!
//! | model | operations and results | starts at |
//! |---|---|---|
//! | `register` | `read` → the value; `write V` → `ok`; `cas OLD NEW` → `true` or `false` | `nil` |
//! | `kv` | `get KEY` → the string; `put KEY S` and `append KEY S` → `ok` | empty strings |
//!
//! A folder needs a `verdicts.tsv`, with the columns `file`, `model`, `initial` and `atomic`
//! (`yes` or `no`). A single file uses its row there, if it has one.
//!
//! The exit status is 1 if a verdict is unknown or differs from `verdicts.tsv`, 2 for bad input,
//! and otherwise 0, atomic or not.

mod cases;
mod model;
mod parser;
mod report;
mod table;

use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let outcome = match &arguments[..] {
        [path] if path != "--help" && path != "-h" => report::report(Path::new(path)),
        _ => Err("usage: check_history FOLDER_OR_FILE".into()),
    };
    match outcome {
        Ok((text, right)) => {
            println!("{text}");
            ExitCode::from(u8::from(!right))
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    }
}
