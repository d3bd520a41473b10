//! Conversations, and what is built on them.

#![cfg(feature = "net")]
