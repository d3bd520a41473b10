//! The two kinds of object that a history file can describe.

use std::sync::Arc;

use atomic_objects::DataType;
use atomic_objects::check::History;
use atomic_objects::data_type::{CasRegisterType, Keyed, Reply};

/// A key or a value. The checker copies these often.
pub type Word = Arc<str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Register,
    Kv,
}

/// A history, with the state in which it starts.
#[derive(Debug)]
pub enum Recording {
    Register(History<CasRegisterType<Word>>, CasRegisterType<Word>),
    Kv(History<Keyed<Word, Text>>, Keyed<Word, Text>),
}

/// The string at one key of a key-value store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Text(pub String);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TextOp {
    Get,
    Put(Word),
    Append(Word),
}

impl DataType for Text {
    type Op = TextOp;
    type Ret = Reply<String>;

    fn apply(&mut self, op: &TextOp) -> Reply<String> {
        match op {
            TextOp::Get => return Reply::Value(self.0.clone()),
            TextOp::Put(text) => self.0.replace_range(.., text),
            TextOp::Append(text) => self.0.push_str(text),
        }
        Reply::Done
    }

    fn is_read_only(op: &TextOp) -> bool {
        *op == TextOp::Get
    }
}
