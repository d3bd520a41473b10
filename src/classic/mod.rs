//! The classical constructions (Lynch, *Atomic Objects*), in safe code that follows the paper.

pub mod canonical;
