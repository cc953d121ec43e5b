//! Records as rows under a fixed list of columns, for every format that has a header.

use std::borrow::Cow;
use std::cell::Cell;
use std::cmp::Ordering;

use super::{ID_COLUMN, name_for_id_field};
use crate::model::{Key, Record, Value};

/// Finds the columns' values in a record with one pass over its fields.
pub struct Columns<'a> {
    /// The columns after the id, in the order in which they are shown.
    pub keys: &'a [Key<'a>],
    /// Otherwise there is no column for the id, as for the rows of a plain table.
    pub has_id: bool,
    /// The places in `keys`, in key order.
    in_key_order: Vec<usize>,
    /// How many values so far were empty.
    empty_values: Cell<usize>,
    /// How many values so far were strings that look like arrays.
    array_like_strings: Cell<usize>,
}

impl<'a> Columns<'a> {
    /// `keys` may be in any order, but has no repeats.
    pub fn new(keys: &'a [Key<'a>]) -> Self {
        let mut in_key_order: Vec<usize> = (0..keys.len()).collect();
        in_key_order.sort_by_key(|&column| &keys[column]);
        Self {
            keys,
            has_id: true,
            in_key_order,
            empty_values: Cell::new(0),
            array_like_strings: Cell::new(0),
        }
    }

    /// The header: `_uuid` for the id, and then a name for each key.
    pub fn names(&self) -> Vec<String> {
        if !self.has_id {
            return self.keys.iter().map(Key::name).collect();
        }
        let mut names = vec![ID_COLUMN.to_owned()];
        for key in self.keys {
            let is_taken = key.stored() == ID_COLUMN.as_bytes();
            names.push(if is_taken {
                name_for_id_field(self.keys)
            } else {
                key.name()
            });
        }
        names
    }

    /// The cell of `record` that comes before those of the keys, if there is one.
    #[inline]
    pub fn id_cell<'r>(&self, record: Record<'r>) -> Option<Cow<'r, [u8]>> {
        if self.has_id { Some(record.name()) } else { None }
    }

    /// What the values so far had that a plain cell can't show, and how often.
    pub fn losses(&self) -> [(&'static str, usize); 2] {
        [
            ("that a value is empty, not absent", self.empty_values.get()),
            ("that a value is a string, not an array", self.array_like_strings.get()),
        ]
    }

    /// Replaces `values` with the value that `record` has in each column.
    #[inline]
    pub fn fill<'r>(&self, record: Record<'r>, values: &mut Vec<Option<Value<'r>>>) {
        values.clear();
        values.resize(self.keys.len(), None);
        let mut columns = self.in_key_order.as_slice();
        for (key, value) in record.fields() {
            while let [column, later @ ..] = columns {
                match self.keys[*column].cmp(&key) {
                    // The record lacks this column.
                    Ordering::Less => columns = later,
                    Ordering::Equal => {
                        self.count_losses(&value);
                        values[*column] = Some(value);
                        columns = later;
                        break;
                    }
                    // This field has no column.
                    Ordering::Greater => break,
                }
            }
        }
    }

    #[inline]
    fn count_losses(&self, value: &Value) {
        if value.stored().is_empty() {
            self.empty_values.update(|count| count + 1);
        } else if value.stored().starts_with(br"\x5B") {
            self.array_like_strings.update(|count| count + 1);
        }
    }
}

/// The name under which a workbook or a Parquet file records the version that it was exported from.
pub const ORIGIN: &str = "git-tsdb origin";
