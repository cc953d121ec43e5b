//! Finds the line of a file that an error about a record should point to.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Error, decode};
use crate::model::line::Op;
use crate::model::{Id, LocatedError};
use crate::schema::Violation;
use crate::support::buffer::Bytes;
use crate::support::bytes::lines_at;
use crate::text::encoding;

/// Gives each violation the last line of the file that is about its record. They come back in the order of lines.
pub fn locate(
    name: &str,
    source: &Arc<Bytes>,
    violations: Vec<Violation>,
) -> Result<Vec<LocatedError<Violation>>, Error> {
    locate_by_id(name, source, violations.into_iter().map(|one| (one.id, one)).collect())
}

/// Like [`locate`], for any errors that are each about one record.
pub(super) fn locate_by_id<E>(
    name: &str,
    source: &Arc<Bytes>,
    faults: Vec<(Id, E)>,
) -> Result<Vec<LocatedError<E>>, Error> {
    if faults.is_empty() {
        return Ok(Vec::new());
    }
    let text = decode(source)?;
    let mut lines: HashMap<Id, (usize, &[u8])> = faults.iter().map(|(id, _)| (*id, (0, &[][..]))).collect();
    for ((_, line), number) in lines_at(&text[encoding::bom_len(&text)..]).zip(1..) {
        let after_opcode = if Op::from_code(line[0]).is_some() {
            &line[1..]
        } else {
            line
        };
        if let Some(place) = Id::starting(after_opcode).and_then(|id| lines.get_mut(&id)) {
            *place = (number, line);
        }
    }
    let mut errors = Vec::new();
    for (id, fault) in faults {
        let (number, line) = lines[&id];
        errors.push(LocatedError::new(name, number, line, fault));
    }
    errors.sort_by_key(|error| error.line);
    Ok(errors)
}
