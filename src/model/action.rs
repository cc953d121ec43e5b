//! Actions: the lines of an action file and of a database's pending section.
//!
//! An action is an opcode and then an *operand*, which is spelled like a record. A deletion's operand is an id alone.

use std::iter::Peekable;

pub use super::line::Op;
use super::{Field, FormatError, Id, Record, Value, line, scan, write_record};

/// Appends the compact form of an action's operand, with a line feed.
pub fn tidy_operand(op: Op, operand: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    let id = line::leading_id(operand)?;
    if op == Op::Delete {
        out.extend_from_slice(id.as_bytes());
        out.push(b'\n');
        if operand.len() != Id::LEN {
            return Err(FormatError::FieldsOnDelete);
        }
        return Ok(());
    }
    if scan::push_if_compact(operand, out) {
        return Ok(());
    }
    let fields = line::parse_fields(operand)?;
    write_record(id, fold_repeats(fields, op)?, out)
}

/// Makes one array of the values of each repeated key. `fields` are in key order.
pub fn fold_repeats(fields: Vec<Field<'_>>, op: Op) -> Result<Vec<Field<'_>>, FormatError> {
    if line::repeated_key(&fields).is_none() {
        return Ok(fields);
    }
    let groups = fields.chunk_by(|(a, _), (b, _)| a == b);
    groups.map(|group| fold_group(group, op)).collect()
}

/// One field for `group`, whose fields all have the same key.
fn fold_group<'a>(group: &[Field<'a>], op: Op) -> Result<Field<'a>, FormatError> {
    if let [single] = group {
        return Ok(single.clone());
    }
    let (key, _) = &group[0];
    if op == Op::Patch {
        let removals = group.iter().filter(|(_, value)| value.is_removal()).count();
        if removals == group.len() {
            return Ok((key.clone(), Value::REMOVAL));
        }
        if removals > 0 {
            return Err(FormatError::SetAndRemoved(key.stored().into()));
        }
    }
    let elements = group.iter().map(|(_, value)| value.text());
    Ok((key.clone(), Value::from_elements(elements)))
}

/// Appends `record` as `patch` changes it.
pub fn write_patched(record: Record, patch: Record, out: &mut Vec<u8>) -> Result<(), FormatError> {
    let mut old = record.parts().peekable();
    let mut changes = patch.fields().peekable();
    let patched = std::iter::from_fn(|| next_patched(&mut old, &mut changes));
    write_record(record.id(), patched, out)
}

/// The next field of a patched record. Both iterators are in key order.
#[inline]
fn next_patched<'a>(
    old: &mut Peekable<impl Iterator<Item = Field<'a>>>,
    changes: &mut Peekable<impl Iterator<Item = Field<'a>>>,
) -> Option<Field<'a>> {
    while let Some((changed_key, _)) = changes.peek() {
        if let Some(untouched) = old.next_if(|(key, _)| key < changed_key) {
            return Some(untouched);
        }
        // The change takes the place of the old value, if there is one.
        old.next_if(|(key, _)| key == changed_key);
        let (key, value) = changes.next()?;
        if !value.is_removal() {
            return Some((key, value));
        }
    }
    old.next()
}

/// The line of an action, with its line feed. `fields` are in key order, and a deletion has none.
pub fn action_line<'a>(op: Op, id: Id, fields: impl IntoIterator<Item = Field<'a>>) -> Result<Vec<u8>, FormatError> {
    let mut line = vec![op as u8];
    match write_record(id, fields, &mut line) {
        Ok(()) => Ok(line),
        Err(FormatError::NothingLeft(_)) if op == Op::Delete => Ok(line),
        Err(FormatError::NothingLeft(_)) => Err(FormatError::NoFields),
        Err(error) => Err(error),
    }
}
