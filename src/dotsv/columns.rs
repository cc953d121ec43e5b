//! Renames or removes one field in all records of a table.

use crate::model::{Field, Key, LocatedError, Records, Stamp, write_record};
use crate::store::{Error, Snapshot};
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;

/// What one core makes of some records.
#[derive(Default)]
struct Rewritten {
    text: Vec<u8>,
    has_changed: bool,
    error: Option<LocatedError>,
}

/// `table` with the values of the field `old` under the key `new`, which no record has, or without them.
/// `None` if no record has that field. `name` is for errors.
pub(super) fn with_field_moved(
    table: &Snapshot,
    old: &Key,
    new: Option<&Key>,
    name: &str,
) -> Result<Option<Snapshot>, Error> {
    let parts = table.map_runs(|run, part: &mut Rewritten| {
        part.text.reserve(run.len() + run.len() / 8);
        let mut fields: Vec<Field> = Vec::new();
        for record in Records(run) {
            fields.extend(record.fields());
            if let Some(place) = fields.iter().position(|(key, _)| key == old) {
                let (_, value) = fields.remove(place);
                if let Some(new) = new {
                    let place = fields.partition_point(|(key, _)| key < new);
                    fields.insert(place, (Key::from_stored(new.stored()), value));
                }
                part.has_changed = true;
            }
            part.text.extend_from_slice(record.comments());
            if let Err(error) = write_record(record.id(), fields.drain(..), &mut part.text) {
                let place = format!("{name}, record {}", table.name_of(record.id()));
                part.error
                    .get_or_insert_with(|| LocatedError::new(&place, 0, b"", error));
            }
        }
    });
    let mut records = RopeBuilder::borrowing([]);
    let mut has_changed = false;
    for part in parts {
        if let Some(error) = part.error {
            return Err(error.into());
        }
        has_changed |= part.has_changed;
        records.push(&part.text).spilling()?;
    }
    let mut changed = table.with_records(records.finish().spilling()?);
    changed.stamp = Some(Stamp::now());
    Ok(has_changed.then_some(changed))
}
