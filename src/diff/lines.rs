//! The changes to a text that can't be read as a table, line by line.

use std::time::Duration;

use bstr::ByteSlice;
use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};

use super::FieldChange;
use crate::model::{Key, Value};

/// Past this time a diff by line is coarser, but still right.
pub const PATIENCE: Duration = Duration::from_secs(5);

/// Each line that differs, under its number in the new text, or in the old one if it has gone.
pub fn changed_lines(old: &[u8], new: &[u8]) -> Vec<FieldChange<'static>> {
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.lines_with_terminator()));
    let deadline = std::time::Instant::now() + PATIENCE;
    let value = |line: &[u8]| {
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Value::from_text(line.to_str_lossy().as_bytes()).into_owned()
    };
    let mut changes = Vec::new();
    for step in capture_diff_slices_deadline(Algorithm::Myers, &old, &new, Some(deadline)) {
        let (tag, mut gone, mut come) = step.as_tag_tuple();
        if tag == DiffTag::Equal {
            continue;
        }
        loop {
            let (old_place, new_place) = (gone.next(), come.next());
            let Some(place) = new_place.or(old_place) else { break };
            changes.push(FieldChange {
                key: Key::from_text((place + 1).to_string().as_bytes()).into_owned(),
                old: old_place.map(|place| value(old[place])),
                new: new_place.map(|place| value(new[place])),
            });
        }
    }
    changes
}
