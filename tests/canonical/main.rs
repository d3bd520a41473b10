//! The canonical automaton: its steps, its three ways of running, and the paper's theorems.

#![cfg(feature = "std")]

mod locked;
mod scheduler;
mod steps;
mod termination;
mod theorems;
