//! Checks what a path names, and says how it went.

use std::path::Path;
use std::time::Duration;

use atomic_objects::check::{Checkable, History, Verdict};

use super::cases::{self, Case};
use super::model::Recording;

const TIME_A_HISTORY: Duration = Duration::from_secs(60);

/// The report, and whether every verdict was reached and is the one expected.
pub fn report(path: &Path) -> Result<(String, bool), String> {
    if !path.is_dir() {
        return Ok(judge(&cases::file(path)?));
    }
    let cases = cases::folder(path)?;
    let (mut text, mut right) = (String::new(), 0);
    for case in &cases {
        match judge(case) {
            (_, true) => right += 1,
            (verdict, false) => text += &format!("{}: {verdict}\n", case.path.display()),
        }
    }
    text += &format!("{right} of {} verdicts are right", cases.len());
    Ok((text, right == cases.len()))
}

fn judge(case: &Case) -> (String, bool) {
    let (mut text, atomic) = match &case.recording {
        Recording::Register(history, initial) => check(history, initial, &case.lines),
        Recording::Kv(history, initial) => check(history, initial, &case.lines),
    };
    let right = atomic.is_some() && (case.expected.is_none() || case.expected == atomic);
    if let Some(expected) = case.expected.filter(|_| !right) {
        let expected = if expected { "atomic" } else { "not atomic" };
        text += &format!("\n  MISMATCH: verdicts.tsv says that it is {expected}");
    }
    (text, right)
}

fn check<D: Checkable>(
    history: &History<D>,
    initial: &D,
    lines: &[usize],
) -> (String, Option<bool>) {
    let verdict = history.check_within(initial, TIME_A_HISTORY);
    match &verdict {
        Verdict::Atomic(_) => (verdict.to_string(), Some(true)),
        Verdict::Violation(violation) => {
            let line = lines[violation.operation()];
            (
                format!("{verdict}\n  the response is on line {line}"),
                Some(false),
            )
        }
        Verdict::Unknown(_) => (verdict.to_string(), None),
    }
}
