//! Clients, and servers that take one call at a time and block while they call on.

use std::collections::VecDeque;

use atomic_objects::net::deadlock::{Role, Rpc};
use atomic_objects::net::{Assumptions, Context, Input, Node};

#[derive(Clone, Debug)]
pub enum Message {
    /// To answer it, the receiver must call through these servers.
    Call(Vec<usize>),
    Reply,
}

impl Rpc for Message {
    fn role(&self) -> Role {
        match self {
            Self::Call(_) => Role::Request,
            Self::Reply => Role::Response,
        }
    }
}

/// A request makes it a client, which calls through the servers that the request names.
#[derive(Clone, Debug, Default)]
pub struct Process {
    /// Unanswered calls, each with its caller unless that is the user. The first is being served.
    pub calls: VecDeque<(Option<usize>, Vec<usize>)>,
    pub blocked: bool,
}

impl Node for Process {
    type Message = Message;
    type Timer = ();
    type Request = Vec<usize>;
    type Output = ();

    fn assumptions(&self) -> Assumptions {
        Assumptions::reliable().tolerate_reordering()
    }

    fn handle(&mut self, input: Input<Self>, cx: &mut Context<Self>) {
        match input {
            Input::Request(_, path) => self.calls.push_back((None, path)),
            Input::Message(from, Message::Call(path)) => self.calls.push_back((Some(from), path)),
            Input::Message(_, Message::Reply) => self.blocked = false,
            _ => {}
        }
        while !self.blocked
            && let Some((caller, path)) = self.calls.front_mut()
        {
            if let Some((&next, rest)) = std::mem::take(path).split_first() {
                cx.send(next, Message::Call(rest.to_vec()));
                self.blocked = true;
            } else {
                caller.inspect(|&to| cx.send(to, Message::Reply));
                self.calls.pop_front();
            }
        }
    }
}
