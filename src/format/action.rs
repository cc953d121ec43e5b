//! Actions: the lines of an action file and of a database's pending section.

use super::{Field, FormatError, Id, Record, Value, line, scan, write_record};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Op {
    Add = b'+',
    Delete = b'-',
    Patch = b'~',
    Upsert = b'!',
}

impl Op {
    #[inline]
    pub fn from_code(code: u8) -> Option<Self> {
        [Self::Add, Self::Delete, Self::Patch, Self::Upsert]
            .into_iter()
            .find(|op| *op as u8 == code)
    }
}

/// Appends the compact form of what follows an action's opcode: a record's line, or an id alone for a deletion.
pub fn tidy_operand(op: Op, operand: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    let id = line::leading_id(operand)?;
    if op == Op::Delete {
        out.extend_from_slice(id.as_bytes());
        out.push(b'\n');
        return if operand.len() == Id::LEN {
            Ok(())
        } else {
            Err(FormatError::FieldsOnDelete)
        };
    }
    if scan::push_if_compact(operand, out) {
        return Ok(());
    }
    write_record(id, fold_repeats(line::parse_fields(operand)?, op)?, out)
}

/// Makes one array of the values of each repeated key. `fields` are in key order.
pub fn fold_repeats(fields: Vec<Field<'_>>, op: Op) -> Result<Vec<Field<'_>>, FormatError> {
    if fields.windows(2).all(|pair| pair[0].0 != pair[1].0) {
        return Ok(fields);
    }
    let groups = fields.chunk_by(|a, b| a.0 == b.0).map(|group| match group {
        [single] => Ok(single.clone()),
        _ if op == Op::Patch && group.iter().all(|(_, value)| value.is_removal()) => Ok(group[0].clone()),
        _ if op == Op::Patch && group.iter().any(|(_, value)| value.is_removal()) => {
            Err(FormatError::SetAndRemoved(group[0].0.stored().into()))
        }
        _ => Ok((
            group[0].0.clone(),
            Value::from_elements(group.iter().map(|(_, value)| value.text())),
        )),
    });
    groups.collect()
}

/// Appends `record` as `patch` changes it.
pub fn write_patched(record: Record, patch: Record, out: &mut Vec<u8>) -> Result<(), FormatError> {
    let (mut old, mut new) = (record.parts().peekable(), patch.fields().peekable());
    let merged = std::iter::from_fn(|| {
        loop {
            let Some((key, _)) = new.peek() else { return old.next() };
            if let Some(untouched) = old.next_if(|(old_key, _)| old_key < key) {
                return Some(untouched);
            }
            old.next_if(|(old_key, _)| old_key == key);
            if let Some(set) = new.next().filter(|(_, value)| !value.is_removal()) {
                return Some(set);
            }
        }
    });
    write_record(record.id(), merged, out)
}

/// The line of an action, with its line feed. `fields` are in key order, and none for a deletion.
pub fn action_line<'a>(op: Op, id: Id, fields: impl IntoIterator<Item = Field<'a>>) -> Result<Vec<u8>, FormatError> {
    let mut line = vec![op as u8];
    match write_record(id, fields, &mut line) {
        Err(FormatError::NothingLeft(_)) if op == Op::Delete => Ok(line),
        Err(FormatError::NothingLeft(_)) => Err(FormatError::NoFields),
        written => written.map(|()| line),
    }
}
