//! Lets `distinct`, `group by` and `union` take `1.1` and `1.10` for one number, and still give a spelling that is stored.
//!
//! SQLite compares the forms of values there, and no function can come between. So each value is first replaced by that
//! of the first row which was seen to equal its own row. A row that equals no other keeps its spellings.

use std::collections::HashMap;

use rusqlite::types::{Value, ValueRef};
use xxhash_rust::xxh3::xxh3_128;

use super::kinds::Kinds;
use super::scan::push_value;
use super::value::{as_float, value_text};
use super::view::View;

/// The values that meet in one column of one `distinct`, `group by` or `union`.
#[derive(Default)]
pub(super) struct Spellings {
    /// The value that stands for each row, by a hash of the row in [`View::Number`].
    by_number: HashMap<u128, Value>,
    /// The same in [`View::Cell`], by which a string finds what is spelled as it is. `None` if there are no such strings.
    by_form: Option<HashMap<u128, Value>>,
    has_plain_cells: bool,
    /// The first two spellings of one number that met.
    pub merged: Option<[Vec<u8>; 2]>,
}

impl Spellings {
    /// Whether values of these `kinds` may be equal though their forms differ.
    pub fn are_needed_for(kinds: Kinds) -> bool {
        kinds.may_equal_as_string(kinds) || kinds.may_equal_in_other_form(kinds)
    }

    /// For a column of these `kinds`, in rows that may have strings among their numbers or not.
    pub fn new(kinds: Kinds, has_strings: bool) -> Self {
        Self {
            by_form: has_strings.then(HashMap::new),
            has_plain_cells: kinds.has(Kinds::PLAIN),
            ..Self::default()
        }
    }

    /// The value that stands for `value`, which is one of `row`.
    pub fn representative(&mut self, value: ValueRef, row: &[ValueRef]) -> rusqlite::Result<Value> {
        let own: Value = value.try_into()?;
        // Words have only one form, and would just take up memory.
        if matches!(View::Cell.of(value), ValueRef::Null | ValueRef::Text(_)) {
            return Ok(own);
        }
        let by_number = &mut self.by_number;
        let first_by_number = || by_number.entry(hash_in(View::Number, row)).or_insert(own).clone();
        let first = match &mut self.by_form {
            Some(by_form) => by_form
                .entry(hash_in(View::Cell, row))
                .or_insert_with(first_by_number)
                .clone(),
            None => first_by_number(),
        };
        self.note_if_merged([ValueRef::from(&first), value]);
        Ok(first)
    }

    fn note_if_merged(&mut self, pair: [ValueRef; 2]) {
        // A number that the statement has made has no spelling that could be lost.
        let is_made = !self.has_plain_cells && pair.iter().any(|&one| as_float(one).is_some());
        if self.merged.is_none() && pair[0] != pair[1] && !is_made {
            let texts = pair.map(|one| value_text(one).into_owned());
            self.merged = Some(texts).filter(|[one, other]| one != other);
        }
    }
}

/// A hash that is the same for rows which SQLite finds equal in this `view`.
fn hash_in(view: View, row: &[ValueRef]) -> u128 {
    let mut ranks = Vec::with_capacity(64);
    for &value in row {
        push_value(view.of(value), &mut ranks);
    }
    xxh3_128(&ranks)
}
