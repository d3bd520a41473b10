//! loom models of the native objects, and the audit that shows that they can fail.

mod audit;
mod models;
mod payload;
mod ports;
mod run;
mod script;
