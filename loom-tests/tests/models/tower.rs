//! The bounded snapshot over the matrix register over four-slot takes only loads and stores.
//!
//! Building an object and claiming a port are not operations, and are not counted.

use crate::notation::{READ, one, update, write};
use crate::ports::READ_MODIFY_WRITES;
use crate::run::explore;
use crate::script::Base::{self, MatrixOfFourSlot, Native};
use crate::script::Construction::Bounded;
use crate::script::Kind::Classic;
use crate::script::Model;

/// The total over every operation of every schedule, each of which is also checked as any model's.
fn read_modify_writes(model: Model) -> usize {
    READ_MODIFY_WRITES.set(0);
    explore(model);
    READ_MODIFY_WRITES.get()
}

/// Two updates can fall within the scan, so that it retries and borrows.
fn one_component(base: Base) -> Model {
    one(Classic(Bounded(1), base), &[&[READ], &[write(1), write(2)]]).preempting(3)
}

#[test]
fn an_overtaken_scan_performs_no_read_modify_write() {
    assert_eq!(read_modify_writes(one_component(MatrixOfFourSlot)), 0);
}

#[test]
fn racing_updates_perform_no_read_modify_write() {
    let tower = Classic(Bounded(2), MatrixOfFourSlot);
    let model = one(tower, &[&[update(0, 1), READ], &[update(1, 2)]]);
    assert_eq!(
        read_modify_writes(model.after(&[(0, READ)]).preempting(1)),
        0
    );
}

#[test]
fn the_same_snapshot_over_native_registers_performs_some() {
    assert!(read_modify_writes(one_component(Native)) > 0);
}
