//! Structure in the stock types that lets the checker skip its search.
//!
//! These are function pointers on the type because `History::check` is generic over any
//! [`DataType`], and Rust has no specialisation.

#![cfg_attr(not(feature = "std"), allow(dead_code))]

use core::hash::Hasher;

use super::DataType;

/// Receives a component's index and its value.
pub(crate) type Visit<'a, R> = &'a mut dyn FnMut(usize, R);

#[allow(missing_debug_implementations, missing_docs, clippy::type_complexity)]
pub struct Hints<D: DataType> {
    /// Whether two operations have one key. Those with different keys do not affect each other.
    pub(crate) same_key: fn(&D::Op, &D::Op) -> bool,
    pub(crate) hash_key: fn(&D::Op, &mut dyn Hasher),
    /// A state, no larger than it need be, that agrees with this one on the operation's key.
    pub(crate) narrow: fn(&D, &D::Op) -> D,
    /// A small state, for a part that no operation will touch.
    pub(crate) shrink: fn(&D) -> D,
    /// The component that a plain write sets, and the value, in the form that `seen` gives.
    ///
    /// Values travel as a `Ret`, since that is what the checker can hash and compare.
    pub(crate) written: fn(&D::Op) -> Option<(usize, D::Ret)>,
    /// Whether this is a plain read of every component. If so, visits those in the result.
    pub(crate) seen: fn(&D::Op, &D::Ret, Visit<'_, D::Ret>) -> bool,
}

impl<D: DataType> Hints<D> {
    pub(crate) const NONE: Self = Self {
        same_key: |_, _| true,
        hash_key: |_, _| {},
        narrow: |state, _| state.clone(),
        shrink: D::clone,
        written: |_| None,
        seen: |_, _, _| false,
    };
}
