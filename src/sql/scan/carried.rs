//! Short cells that travel through a sort with their records.
//!
//! In sorted order, each record is far from the last one in memory, and waiting for it is most of the work of a grouped sum.

use crate::model::Record;
use crate::sql::table::Column;

/// How many columns can be carried.
pub const MOST: usize = 2;

/// A cell as it is stored, if that is short. The last byte is its length, or one of the two marks.
#[derive(Clone, Copy)]
pub struct Carried([u8; 8]);

const ABSENT: u8 = u8::MAX - 1;
const LEFT_BEHIND: u8 = u8::MAX;

impl Carried {
    /// Stands for a cell that has to be read from its record.
    pub const NONE: Self = Self([LEFT_BEHIND; 8]);

    /// The cell of `record` in `column`.
    #[inline]
    pub fn of(record: Record, column: &Column) -> Self {
        match record.stored_value(&column.key) {
            None => Self([ABSENT; 8]),
            Some(stored) if stored.len() < size_of::<Self>() => {
                let mut bytes = [stored.len() as u8; 8];
                for (byte, own) in bytes.iter_mut().zip(stored) {
                    *byte = *own;
                }
                Self(bytes)
            }
            Some(_) => Self::NONE,
        }
    }

    /// The cell as it is stored, or `None` if it is absent. `from_record` gives one that was left behind.
    #[inline]
    pub fn or_else<'a>(&'a self, from_record: impl FnOnce() -> Option<&'a [u8]>) -> Option<&'a [u8]> {
        match self.0[7] {
            ABSENT => None,
            LEFT_BEHIND => from_record(),
            len => Some(&self.0[..len.into()]),
        }
    }

    /// Whether the record is needed for this cell.
    #[inline]
    pub fn is_left_behind(self) -> bool {
        self.0[7] == LEFT_BEHIND
    }
}
