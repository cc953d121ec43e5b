//! Writes a change as a line of an action file.
//!
//! Applying the line to the old record gives the new one, except for comments, which no action can carry.

use super::{Change, FieldChange, Wanted};
use crate::model::action::{Op, action_line};
use crate::model::{FormatError, Record, Value};

impl Change<'_> {
    /// The action that makes this change, in the `wanted` fields. It is empty if no such field changed.
    pub fn as_action(&self, wanted: Wanted) -> Result<Vec<u8>, FormatError> {
        let old = match (self.old, self.new) {
            (Some(old), Some(_)) => old,
            (None, Some(new)) => return action_line(Op::Add, self.id, new.fields()),
            (_, None) => return action_line(Op::Delete, self.id, []),
        };
        let changed: Vec<_> = wanted
            .fields_of(self)
            .filter(|field| !field.key.is_comments())
            .collect();
        if changed.is_empty() {
            return Ok(Vec::new());
        }
        // A patch can't set a field to the one value that means "remove it".
        if changed.iter().flat_map(|field| &field.new).any(Value::is_removal) {
            return upsert(old, changed);
        }
        let patch = changed
            .into_iter()
            .map(|field| (field.key, field.new.unwrap_or(Value::REMOVAL)));
        action_line(Op::Patch, self.id, patch)
    }
}

/// The action that replaces `old` with a whole record that has these changes.
fn upsert<'a>(old: Record<'a>, changed: Vec<FieldChange<'a>>) -> Result<Vec<u8>, FormatError> {
    let mut fields: Vec<_> = old.fields().collect();
    fields.retain(|(key, _)| changed.iter().all(|field| field.key != *key));
    fields.extend(changed.into_iter().filter_map(|field| Some((field.key, field.new?))));
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    action_line(Op::Upsert, old.id(), fields)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Key;

    fn action(old: &str, new: &str, keys: &[Key]) -> String {
        let old = Record::first_of(old.as_bytes());
        let change = Change::new(old.id(), Some(old), Some(Record::first_of(new.as_bytes())));
        assert_eq!(change.touches(keys), change.fields(keys).next().is_some());
        let wanted = Wanted {
            only: keys,
            ignored: &[],
        };
        String::from_utf8(change.as_action(wanted).unwrap()).unwrap()
    }

    #[test]
    fn a_patch_holds_the_wanted_fields_and_no_comment() {
        let old = "NGk26cHcv001\ta=1\tb=1\tc=1\n";
        let new = "# new\nNGk26cHcv001\ta=2\tc=1\n";
        assert_eq!(action(old, new, &[]), "~NGk26cHcv001\ta=2\tb=\\x00\n");
        assert_eq!(action(old, new, &[Key::from_text(b"a")]), "~NGk26cHcv001\ta=2\n");
        assert_eq!(action(old, new, &[Key::from_text(b"c")]), "");
    }

    #[test]
    fn the_value_that_means_removal_needs_the_whole_record() {
        let old = "NGk26cHcv001\ta=1\tb=1\tc=1\n";
        let new = "NGk26cHcv001\ta=\\x00\tc=1\n";
        assert_eq!(action(old, new, &[]), format!("!{new}"));
    }
}
