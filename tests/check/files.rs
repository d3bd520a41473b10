//! The `check_history` example, from files to its report.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::check_history::report::report;

const HEADER: &str = "file\tmodel\tinitial\tatomic\n";
const STALE: &str = "0\tinvoke\twrite\té\n0\trespond\tok\n1\tinvoke\tread\n1\trespond\tnil\n";
const CAS: &str = "0\tinvoke\tcas\t5\t6\n0\trespond\ttrue\n0\tinvoke\tread\n0\trespond\t6\n";
const KV: &str = "0\tinvoke\tget\tk\n0\trespond\t\n0\tinvoke\tput\tk\ta \n0\trespond\tok\n\
                  1\tinvoke\tappend\tk\t b\n0\tinvoke\tget\tk\n0\trespond\ta  b\n";

type Outcome = Result<(String, bool), String>;

/// The report on `target` in a new folder of `files`, with the folder's name left out.
fn run(files: &[(&str, &[u8])], target: &str) -> Outcome {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let name = format!(
        "files-{}-{}",
        std::process::id(),
        NEXT.fetch_add(1, Ordering::Relaxed)
    );
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::create_dir_all(&folder).unwrap();
    for (name, bytes) in files {
        fs::write(folder.join(name), bytes).unwrap();
    }
    let outcome = report(&folder.join(target));
    fs::remove_dir_all(&folder).unwrap();
    let tidy = |text: String| text.replace(&folder.join("").display().to_string(), "");
    outcome
        .map(|(text, right)| (tidy(text), right))
        .map_err(tidy)
}

fn alone(bytes: impl AsRef<[u8]>) -> Outcome {
    run(&[("h.tsv", bytes.as_ref())], "h.tsv")
}

fn listed(verdicts: &str, target: &str) -> Outcome {
    let verdicts = format!("{HEADER}{verdicts}");
    let files = [
        ("verdicts.tsv", &*verdicts),
        ("stale", STALE),
        ("cas", CAS),
        ("kv", KV),
    ];
    run(&files.map(|(name, text)| (name, text.as_bytes())), target)
}

#[test]
fn a_file_alone_has_its_model_inferred_and_its_verdict_explained() {
    assert_eq!(alone(KV), Ok(("atomic (4 serialized)".into(), true)));
    let (text, _) = alone(STALE).unwrap();
    assert!(
        text.starts_with("not atomic: the response of #1 on port 1"),
        "{text}"
    );
    assert!(
        text.ends_with("Value(\"é\")\n  the response is on line 4"),
        "{text}"
    );
}

#[test]
fn a_file_takes_its_initial_value_and_verdict_from_the_list_beside_it() {
    assert!(
        listed("kv\tkv\t\tyes", "cas")
            .unwrap()
            .0
            .starts_with("not atomic")
    );
    let atomic = Ok(("atomic (2 serialized)".into(), true));
    assert_eq!(listed("cas\tregister\t5\tyes", "cas"), atomic);
    assert!(!listed("cas\tregister\t5\tno", "cas").unwrap().1);
}

#[test]
fn a_folder_fails_on_any_mismatch() {
    let list = |stale| format!("stale\tregister\tnil\t{stale}\nkv\tkv\t\tyes\n");
    assert_eq!(
        listed(&list("no"), ""),
        Ok(("2 of 2 verdicts are right".into(), true))
    );
    let (text, right) = listed(&list("yes"), "").unwrap();
    assert!(!right && text.starts_with("stale: not atomic"), "{text}");
    assert!(
        text.ends_with("says that it is atomic\n1 of 2 verdicts are right"),
        "{text}"
    );
}

#[test]
fn nothing_to_check_is_an_error() {
    for (outcome, start) in [
        (run(&[], ""), "verdicts.tsv: "),
        (run(&[], "absent"), "absent: "),
        (listed("", ""), "verdicts.tsv: lists no history"),
        (listed("absent\tkv\t\tyes", ""), "absent: "),
        (
            listed("kv\tset\t\tyes", ""),
            "verdicts.tsv:2: expected the model",
        ),
        (
            listed("kv\tkv\t\tmaybe", ""),
            "verdicts.tsv:2: expected the verdict",
        ),
        (listed("kv\tkv\tyes", ""), "verdicts.tsv:2: expected file"),
    ] {
        let error = outcome.unwrap_err();
        assert!(error.starts_with(start), "{error}");
    }
}

#[test]
fn the_way_a_file_was_saved_does_not_matter() {
    for text in [STALE, KV] {
        let marked = format!("\u{feff}{text}");
        for variant in [
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\t\t\n").into(),
            text.replace("\t\n", "\n").trim_end().into(),
            format!("{text}\n \n\t\t\n").into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ] {
            assert_eq!(
                alone(&variant).unwrap(),
                alone(text).unwrap(),
                "{variant:?}"
            );
        }
    }
}

#[test]
fn a_malformed_line_is_reported_with_its_file_and_line() {
    for (open, line, message) in [
        ("read", &b"x\tinvoke\tread"[..], "expected a port number"),
        ("read", b"1 invoke read", "a tab"),
        ("read", b"1\tinvoke\twrite", "`write VALUE`"),
        ("read", b"1\tinvoke\tread\t1", "`read`"),
        ("read", b"1\tinvoke\tcas\t\t1", "`cas OLD NEW`"),
        ("read", b"1\tinvoke\tget\tk", "`read`"),
        (
            "read",
            b"0\tinvoke\tread",
            "port 0 has not responded to line 1",
        ),
        ("read", b"1\trespond\t1", "port 1 has no open invocation"),
        ("read", b"0\trespond", "one value"),
        ("read", b"0\trespond\t\xe9", "UTF-8"),
        ("write\t1", b"0\trespond\ttrue", "`ok`"),
        ("cas\t1\t2", b"0\trespond\tok", "`true` or `false`"),
        ("get\tk", b"1\tinvoke\tput\tk", "`put KEY STRING`"),
        ("get\tk", b"0\trespond\ta\tb", "one string"),
        ("put\tk\ta", b"0\trespond\ta", "`ok`"),
    ] {
        let error = alone([format!("0\tinvoke\t{open}\r\n\r\n").as_bytes(), line].concat());
        let error = error.unwrap_err();
        assert!(
            error.starts_with("h.tsv:3: ") && error.contains(message),
            "{error}"
        );
    }
}
