//! The user's own key: the fields whose values name a record.

use std::borrow::Cow;

use super::Record;
use super::key::Key;
use super::name::RecordName;
use crate::text::csv::{Dialect, RowEnds};

/// How the values of a key of several columns are joined.
const JOINED: Dialect = Dialect::with(b',', RowEnds::LineFeed);

/// The values of a key of several fields as one name. It is empty if all of them are.
pub fn joined_key<'a>(values: impl Iterator<Item = Cow<'a, [u8]>>) -> Vec<u8> {
    let cells: Vec<Vec<u8>> = values.filter_map(|value| JOINED.spell(&value, false)).collect();
    if cells.iter().all(Vec::is_empty) {
        return Vec::new();
    }
    cells.join(&JOINED.delimiter)
}

/// The values in a name that [`joined_key`] gave, or that a user typed with other quotes or padding.
pub fn split_key(typed: &str) -> impl Iterator<Item = Cow<'_, [u8]>> {
    JOINED.cells(typed.as_bytes()).map(|raw| JOINED.value(raw))
}

/// The fields whose values name a record, in the order in which users give them. A table need not have any.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RecordKey(pub Vec<Key<'static>>);

impl RecordKey {
    /// The key of a table that has none.
    pub const NONE: &'static Self = &Self(Vec::new());

    /// Whether it has no field.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What `record` has in these fields. `None` if that is nothing.
    pub fn value_in(&self, record: Record) -> Option<String> {
        let mut values = self.0.iter().map(|key| {
            record
                .get(key)
                .map(|value| value.text().into_owned())
                .unwrap_or_default()
        });
        let name = if self.0.len() == 1 {
            values.next()?
        } else {
            joined_key(values.map(Cow::Owned))
        };
        (!name.is_empty()).then(|| String::from_utf8_lossy(&name).into_owned())
    }

    /// Like [`Self::value_in`], but a record without an id of its own carries its key with it.
    pub fn of(&self, record: Record) -> Option<String> {
        match record.record_name() {
            RecordName::Key(key) => Some(key),
            RecordName::Id(_) => self.value_in(record),
        }
    }

    /// What people are shown for `record`: its key first, and then any id.
    pub fn label(&self, record: Record) -> String {
        match (record.record_name(), self.value_in(record)) {
            (RecordName::Id(id), Some(key)) => format!("{key} ({id})"),
            (name, _) => name.to_string(),
        }
    }

    /// The value for each field in the name that a user `typed`.
    pub fn values_meant_by(&self, typed: &str) -> Vec<Vec<u8>> {
        if self.0.len() == 1 {
            vec![typed.into()]
        } else {
            split_key(typed).map(Cow::into_owned).collect()
        }
    }

    /// `typed` as [`Self::value_in`] would spell it.
    pub fn name_meant_by(&self, typed: &str) -> RecordName {
        RecordName::Key(if self.0.len() == 1 {
            typed.into()
        } else {
            String::from_utf8_lossy(&joined_key(split_key(typed))).into_owned()
        })
    }
}

/// The whole number that follows all of those seen, for a key that is one.
#[derive(Default)]
pub struct NextNumber {
    largest: Option<u64>,
    /// The number of digits, if some have zeros in front.
    width: usize,
    has_other_value: bool,
}

impl NextNumber {
    /// Notes a value that the key has.
    #[inline]
    pub fn see(&mut self, value: &[u8]) {
        match str::from_utf8(value)
            .ok()
            .filter(|_| value.iter().all(u8::is_ascii_digit))
            .map(str::parse::<u64>)
        {
            Some(Ok(number)) => self.largest = self.largest.max(Some(number)),
            _ => self.has_other_value |= !value.is_empty(),
        }
        if let [b'0', _, ..] = value {
            self.width = value.len();
        }
    }

    /// Takes the next number. `None` unless all values seen were whole numbers, and there was one.
    pub fn take(&mut self) -> Option<String> {
        let next = self.largest.filter(|_| !self.has_other_value)?.checked_add(1)?;
        self.largest = Some(next);
        Some(format!("{next:0width$}", width = self.width))
    }
}
