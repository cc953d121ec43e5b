//! Puts comments that a deletion moved to the top of a file back where the base has them.
//!
//! A file can't tell the comment of its first record from its header, nor, once it has no records, its footer. So
//! deleting records makes comments rise into the header. The merge must not take that for an edit of either.

use std::io;

use crate::model::Record;
use crate::store::Snapshot;
use crate::support::rope::RopeBuilder;

/// `side`, with any comment that rose into its header given back to its record, or to the footer.
pub(super) fn lower_risen(base: &Snapshot, mut side: Snapshot) -> io::Result<Snapshot> {
    if side.header == base.header {
        return Ok(side);
    }
    let Some(first) = side.records().next() else {
        if let Some(end) = header_end(&side.header, &base.header, &base.footer) {
            side.footer = side.header.split_off(end);
        }
        return Ok(side);
    };
    // Records that were added after the deletion may stand above the one whose comment rose.
    let survivor = side.records().find_map(|record| Some((record, base.get(record.id())?)));
    let Some((now, before)) = survivor else {
        return Ok(side);
    };
    let end = if now == first {
        header_end(&side.header, &base.header, before.comments())
    } else if now.comments().is_empty() {
        start_of_ending(&side.header, before.comments())
    } else {
        None
    };
    match end {
        Some(end) => move_to_record(&side, end, now),
        None => Ok(side),
    }
}

/// Where the real header ends in `header`, if `risen` has joined it. Either of the two may have been edited since.
fn header_end(header: &[u8], base_header: &[u8], risen: &[u8]) -> Option<usize> {
    if let Some(end) = start_of_ending(header, risen) {
        Some(end)
    } else if !risen.is_empty() && header.starts_with(base_header) {
        Some(base_header.len())
    } else {
        None
    }
}

/// Where `lines` start in `text`, if there are any, and they are its last whole lines.
fn start_of_ending(text: &[u8], lines: &[u8]) -> Option<usize> {
    let above = text.strip_suffix(lines)?;
    if !lines.is_empty() && matches!(above.last(), None | Some(b'\n')) {
        Some(above.len())
    } else {
        None
    }
}

/// `side`, with its header from byte `end` on as the comments of `record`.
fn move_to_record(side: &Snapshot, end: usize, record: Record) -> io::Result<Snapshot> {
    let id = record.id();
    let mut records = RopeBuilder::borrowing([side.rope()]);
    let mut cursor = side.cursor();
    while let Some(run) = cursor.take_run_before(id) {
        records.push(run)?;
    }
    cursor.take_record(id);
    records.push(&[&side.header[end..], record.line()].concat())?;
    while let Some(run) = cursor.take_run() {
        records.push(run)?;
    }
    // `Snapshot::new` would raise the comment again.
    let mut lowered = Snapshot::of_some(records.finish()?, side.stamp);
    lowered.header = side.header[..end].to_vec();
    lowered.footer = side.footer.clone();
    Ok(lowered)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_risen_comment_is_found_by_its_own_lines_or_by_the_header_above_it() {
        for (header, risen, end) in [
            ("# new\n# b\n", "# b\n", Some(6)),
            ("# b\n", "# b\n", Some(0)),
            ("# top\n# edited\n", "# b\n", Some(6)),
            ("# new\n## b\n", "# b\n", None),
            ("# top\n# more\n", "", None),
        ] {
            assert_eq!(
                header_end(header.as_bytes(), b"# top\n", risen.as_bytes()),
                end,
                "{header}"
            );
        }
    }
}
