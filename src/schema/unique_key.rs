//! What no two records may have in common: one field, or several taken together.

use crate::model::{Key, Record, Value};

/// The fields of one `unique` rule, in key order. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct UniqueKey(Vec<Key<'static>>);

impl UniqueKey {
    /// The key of these fields, in any order. There must be at least one.
    pub fn of(fields: impl IntoIterator<Item = Key<'static>>) -> Self {
        let mut fields: Vec<_> = fields.into_iter().collect();
        fields.sort();
        fields.dedup();
        Self(fields)
    }

    /// Its fields.
    pub fn fields(&self) -> &[Key<'static>] {
        &self.0
    }

    /// What `record` must not share. For several fields it is an array of their values, in which one that is absent
    /// counts as empty. `None` if the record has none of the fields.
    #[inline]
    pub fn value_in<'a>(&self, record: Record<'a>) -> Option<Value<'a>> {
        if let [only] = &self.0[..] {
            return record.get(only);
        }
        let values: Vec<_> = self.0.iter().map(|key| record.get(key)).collect();
        if values.iter().all(Option::is_none) {
            return None;
        }
        let texts = values
            .iter()
            .map(|value| value.as_ref().map(Value::text).unwrap_or_default());
        Some(Value::from_elements(texts))
    }
}
