//! Models of the memories and the constructions, in the order that the audit tries them.

use crate::notation::{READ, models, one, pair, update, write};
use crate::script::Base::{self, FourSlot, Native, OneStep, Words};
use crate::script::Construction::{
    Bare, Bounded, Counter, Matrix, TwoWriterBits, TwoWriterIntegers, Unbounded,
};
use crate::script::Kind::{self, Classic, Register};
use crate::script::Model;
use crate::script::Op::{Increment, Read, Write};

const WORD: Kind = Classic(Bare, Words);
const FOUR_SLOT: Kind = Classic(Bare, FourSlot);

/// A read may count a later increment and miss an earlier one.
fn two_incrementers(base: Base) -> Model {
    one(
        Classic(Counter, base),
        &[&[Increment(0), READ], &[Increment(0), Increment(0), READ]],
    )
}

/// The last read shows which write won.
fn writers_read_too(kind: Kind) -> Model {
    one(kind, &[&[write(1), READ], &[write(2), READ]]).after(&[(0, READ)])
}

/// Both tags can change within one read.
fn read_is_overtaken(kind: Kind) -> Model {
    one(kind, &[&[write(1), write(2)], &[write(3)], &[READ]]).after(&[(2, READ)])
}

/// One component changes twice within a scan, which then borrows a view. That takes three
/// preemptions if the scanner starts.
fn scan_is_overtaken(kind: Kind) -> Model {
    one(
        kind,
        &[&[READ], &[update(0, 1), update(1, 2), update(0, 3)]],
    )
    .preempting(3)
}

fn updaters_scan_too(kind: Kind) -> Model {
    one(kind, &[&[update(0, 1), READ], &[update(1, 2), READ]])
}

/// The updates race with each other's embedded scans.
fn two_updaters(kind: Kind) -> Model {
    one(
        kind,
        &[&[update(0, 1), update(0, 2)], &[update(1, 3)], &[READ]],
    )
}

models! {
    word_with_two_readers: one(WORD, &[&[write(1), write(2)], &[READ, READ], &[READ]]).preempting(3);
    word_beside_word: pair([WORD, WORD]);
    word_beside_register: pair([WORD, Register]);

    four_slot_beside_four_slot: pair([FOUR_SLOT, FOUR_SLOT]);
    four_slot_beside_word: pair([FOUR_SLOT, WORD]);
    four_slot_beside_register: pair([FOUR_SLOT, Register]);
    four_slot_read_is_overtaken:
        one(FOUR_SLOT, &[&[1, 2, 3].map(write), &[READ, READ]]).preempting(4);
    // The first lap fills all four slots, and the race can fill each again.
    four_slot_reuses_every_slot:
        one(FOUR_SLOT, &[&[5, 6, 7, 8].map(write), &[READ; 2]])
            .before(&[(0, write(1)), (0, write(2)), (1, READ), (0, write(3)), (0, write(4))])
            .after(&[(1, READ)])
            .preempting(4);

    counter_over_words: two_incrementers(Words);
    counter_over_native: two_incrementers(Native).preempting(3);
    counter_beside_counter: pair([Classic(Counter, Words); 2]);
    counter_with_a_lone_reader:
        one(Classic(Counter, Words), &[&[Increment(0); 2], &[Increment(0)], &[READ, READ]])
            .preempting(3);

    two_writer_bits_over_words: writers_read_too(Classic(TwoWriterBits, Words)).preempting(5);
    two_writer_bits_over_native: writers_read_too(Classic(TwoWriterBits, Native)).preempting(3);
    two_writer_bits_read_is_overtaken:
        read_is_overtaken(Classic(TwoWriterBits, Words)).preempting(3);
    two_writer_integers_over_native:
        writers_read_too(Classic(TwoWriterIntegers, Native)).preempting(3);
    two_writer_integers_read_is_overtaken:
        read_is_overtaken(Classic(TwoWriterIntegers, OneStep)).preempting(3);

    matrix_over_four_slot: writers_read_too(Classic(Matrix, FourSlot)).preempting(2);
    matrix_read_is_overtaken: read_is_overtaken(Classic(Matrix, OneStep)).preempting(3);
    // The word orders one reader's read before the other's, which then may not be older.
    matrix_reads_propagate:
        Model {
            objects: vec![Classic(Matrix, FourSlot), WORD],
            threads: vec![vec![write(1)], vec![READ, Write(1, 0, 1)], vec![Read(1), READ]],
            ..Model::default()
        }
        .preempting(2);

    unbounded_over_native: updaters_scan_too(Classic(Unbounded(2), Native)).preempting(2);
    unbounded_scan_is_overtaken: scan_is_overtaken(Classic(Unbounded(2), OneStep));
    unbounded_with_two_updaters: two_updaters(Classic(Unbounded(2), OneStep)).preempting(2);

    bounded_over_native: updaters_scan_too(Classic(Bounded(2), Native)).preempting(2);
    bounded_scan_is_overtaken: scan_is_overtaken(Classic(Bounded(2), OneStep));
    bounded_with_two_updaters: two_updaters(Classic(Bounded(2), OneStep)).preempting(2);
}
