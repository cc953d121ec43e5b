//! Lets `distinct`, `group by` and `union` take `1.1` and `1.10` for one number, and still give a spelling that is stored.
//!
//! SQLite compares the forms of values there, and no function can come between. So each value is first replaced by the
//! first one that was seen to equal it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use rusqlite::types::{Value, ValueRef};

use super::kinds::Kinds;
use super::value::{as_float, value_text};
use super::view::View;

/// The values that meet in one column of one `distinct`, `group by` or `union`.
pub(super) struct Spellings {
    /// Applied in turn, these give equal values the same form.
    views: Vec<View>,
    has_plain_cells: bool,
    first_seen: HashMap<Number, Value>,
    /// The first two spellings of one number that met.
    pub merged: Option<[Vec<u8>; 2]>,
}

/// A number as SQL compares it: a real without a fraction is the integer.
#[derive(PartialEq, Eq, Hash)]
enum Number {
    Whole(i64),
    Bits(u64),
}

impl Spellings {
    /// `None` if values of these `kinds` are only equal when they have the same form.
    pub fn needed_for(kinds: Kinds) -> Option<Self> {
        let mut views = Vec::new();
        if kinds.may_equal_as_string(kinds) {
            views.push(View::Cell);
        }
        if kinds.may_equal_in_other_form(kinds) || !views.is_empty() && kinds.has(Kinds::BOOLEAN) {
            views.push(View::Number);
        }
        if views.is_empty() {
            return None;
        }
        Some(Self {
            views,
            has_plain_cells: kinds.has(Kinds::PLAIN),
            first_seen: HashMap::new(),
            merged: None,
        })
    }

    /// The value that stands for `value` and all that equal it.
    pub fn representative<'a>(&'a mut self, value: ValueRef<'a>) -> rusqlite::Result<ValueRef<'a>> {
        let number = match self.views.iter().fold(value, |value, view| view.of(value)) {
            ValueRef::Integer(whole) => Number::Whole(whole),
            ValueRef::Real(real) if real.fract() == 0.0 && real.abs() < i64::MAX as f64 => Number::Whole(real as i64),
            ValueRef::Real(real) => Number::Bits(real.to_bits()),
            ValueRef::Null | ValueRef::Text(_) | ValueRef::Blob(_) => return Ok(value),
        };
        let first: &Value = match self.first_seen.entry(number) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(free) => free.insert(value.try_into()?),
        };
        let first = ValueRef::from(first);
        let has_spelling = matches!(first, ValueRef::Blob(_)) || matches!(value, ValueRef::Blob(_));
        // A number that the statement has made has no spelling that could be lost.
        let is_made = !self.has_plain_cells && (as_float(first).is_some() || as_float(value).is_some());
        if self.merged.is_none() && has_spelling && !is_made && value_text(first) != value_text(value) {
            self.merged = Some([first, value].map(|one| value_text(one).into_owned()));
        }
        Ok(first)
    }
}
