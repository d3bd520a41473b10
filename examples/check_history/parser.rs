//! Reads a history: one event a line, in real-time order.

use std::collections::HashMap;

use atomic_objects::DataType;
use atomic_objects::check::History;
use atomic_objects::data_type::{CasOp, CasRegisterType, CasReply, Keyed, Reply};

use super::model::{Model, Recording, Text, TextOp, Word};
use super::table::{Row, Table};

/// The model that has the table's first operation, and its usual initial value.
pub fn infer(table: &Table) -> (Model, &'static str) {
    match table.rows().next().map(|row| row.word(2)) {
        Some("get" | "put" | "append") => (Model::Kv, ""),
        _ => (Model::Register, "nil"),
    }
}

/// The history in `table`, and the line on which each operation responds (0 if it does not).
pub fn parse(
    table: &Table,
    model: Model,
    initial: &str,
) -> Result<(Recording, Vec<usize>), String> {
    Ok(match model {
        Model::Register => {
            let (history, lines) = events(table, register_op, register_ret)?;
            let initial = CasRegisterType(initial.trim().into());
            (Recording::Register(history, initial), lines)
        }
        Model::Kv => {
            let (history, lines) = events(table, kv_op, kv_ret)?;
            let initial = Keyed::new(Text(initial.into()));
            (Recording::Kv(history, initial), lines)
        }
    })
}

/// The error says what was expected.
type Parsed<T> = Result<T, &'static str>;

fn events<D: DataType>(
    table: &Table,
    op: fn(&Row) -> Parsed<D::Op>,
    ret: fn(&D::Op, &Row) -> Parsed<D::Ret>,
) -> Result<(History<D>, Vec<usize>), String> {
    let (mut history, mut lines) = (History::<D>::new(), Vec::new());
    // Each port's open operation, and the line that invoked it.
    let mut open = HashMap::new();
    for row in table.rows() {
        let added = match (row.word(0).parse::<usize>(), row.word(1)) {
            (Ok(port), "invoke") => {
                if let Some((_, line)) = open.insert(port, (history.len(), row.line)) {
                    let message = format!("port {port} has not responded to line {line}");
                    return Err(row.error(message));
                }
                lines.push(0);
                history.invoke(port, op(&row).map_err(|it| row.expected(it))?)
            }
            (Ok(port), "respond") => {
                let Some((number, _)) = open.remove(&port) else {
                    return Err(row.error(format!("port {port} has no open invocation")));
                };
                lines[number] = row.line;
                let ret = ret(&history.operations()[number].op, &row);
                history.respond(port, ret.map_err(|it| row.expected(it))?)
            }
            _ => return Err(row.expected("a port number, a tab, and `invoke` or `respond`")),
        };
        added.map_err(|error| row.error(error))?;
    }
    Ok((history, lines))
}

fn register_op(row: &Row) -> Parsed<CasOp<Word>> {
    match (row.word(2), row.width()) {
        ("read", 3) => Ok(CasOp::Read),
        ("write", 4) => Ok(CasOp::Write(row.word(3).into())),
        ("cas", 5) if !row.word(3).is_empty() => Ok(CasOp::CompareAndSwap(
            row.word(3).into(),
            row.word(4).into(),
        )),
        _ => Err("`read`, `write VALUE` or `cas OLD NEW`, with tabs"),
    }
}

fn register_ret(op: &CasOp<Word>, row: &Row) -> Parsed<CasReply<Word>> {
    // A spreadsheet turns `true` into `TRUE`.
    match (op, row.word(2).to_ascii_lowercase().as_str(), row.width()) {
        (CasOp::Read, _, 3) => Ok(CasReply::Value(row.word(2).into())),
        (CasOp::Read, ..) => Err("one value in response to `read`"),
        (CasOp::Write(_), "ok", 3) => Ok(CasReply::Done),
        (CasOp::Write(_), ..) => Err("`ok` in response to `write`"),
        (_, word @ ("true" | "false"), 3) => Ok(CasReply::Swapped(word == "true")),
        _ => Err("`true` or `false` in response to `cas`"),
    }
}

/// Spaces in a string count, so strings are taken as they stand.
fn kv_op(row: &Row) -> Parsed<(Word, TextOp)> {
    let op = match (row.word(2), row.width(), row.fields.get(4)) {
        ("get", 4, _) => TextOp::Get,
        ("put", 4 | 5, Some(&text)) => TextOp::Put(text.into()),
        ("append", 4 | 5, Some(&text)) => TextOp::Append(text.into()),
        _ => return Err("`get KEY`, `put KEY STRING` or `append KEY STRING`, with tabs"),
    };
    Ok((row.word(3).into(), op))
}

fn kv_ret((_, op): &(Word, TextOp), row: &Row) -> Parsed<Reply<String>> {
    match (op, row.width()) {
        // An editor may have trimmed the tab before an empty string.
        (TextOp::Get, 2 | 3) => Ok(Reply::Value((*row.fields.get(2).unwrap_or(&"")).into())),
        (TextOp::Get, _) => Err("one string in response to `get`"),
        (_, 3) if row.word(2).eq_ignore_ascii_case("ok") => Ok(Reply::Done),
        _ => Err("`ok` in response to `put` or `append`"),
    }
}
