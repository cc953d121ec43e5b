//! Two versions of a plain table as snapshots of only the rows that differ, for `diff`, `show` and `status`.
//!
//! A row that was moved or respelled doesn't differ. The rows come in the order of the newer file, with each deleted
//! one where it used to be.

use std::ops::Range;
use std::sync::Arc;

use super::key::choose_any_key;
use super::{Alignment, Places, PlainTable, Spec, Typing, align};
use crate::format::Id;
use crate::store::{Error, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool, lines_at};
use crate::support::rope::Rope;

/// A row that differs. At least one version has it.
struct Difference {
    /// Where in the new text it is, or would be.
    position: usize,
    old: Option<Range<usize>>,
    new: Option<Range<usize>>,
}

/// The old and the new snapshot. Each version is a name for errors, and the bytes of a file.
pub fn compare(old: (&str, &Arc<Bytes>), new: (&str, &Arc<Bytes>), spec: &Spec) -> Result<[Snapshot; 2], Error> {
    let mut old = PlainTable::parse_without_markers(old.0, old.1, spec)?;
    let mut new = PlainTable::parse_without_markers(new.0, new.1, spec)?;
    old.read_header_like(&new)?;
    old.adopt_columns(&new);
    choose_any_key(&mut [&mut old, &mut new], &spec.key);

    let mut differences = differences(&old, &new, align(&old, &new));
    differences.sort_by_key(|one| (one.position, one.new.is_some()));
    let mut snapshots = [
        snapshot_of(&old, differences.iter().map(|one| &one.old))?,
        snapshot_of(&new, differences.iter().map(|one| &one.new))?,
    ];
    // Sorting a file moves its comments away from their neighbours, and that changes none of them.
    if sorted_lines(&snapshots[0].footer) == sorted_lines(&snapshots[1].footer) {
        for snapshot in &mut snapshots {
            snapshot.footer.clear();
        }
    }
    Ok(snapshots)
}

fn sorted_lines(text: &[u8]) -> Vec<&[u8]> {
    let mut lines: Vec<_> = lines_at(text).map(|(_, line)| line).collect();
    lines.sort_unstable();
    lines
}

fn differences(old: &PlainTable, new: &PlainTable, alignment: Alignment) -> Vec<Difference> {
    let mut differences = Vec::new();
    let places = Places::among(&alignment.links);
    for row in alignment.deleted {
        let after = places.of_old(row.start).after;
        differences.push(Difference {
            position: after.map_or(0, |link| alignment.links[link].new.end),
            old: Some(row),
            new: None,
        });
    }
    for link in alignment.links {
        let old_row = old.row(link.old.clone()).text;
        let new_row = new.row(link.new.clone()).text;
        let is_same = old_row == new_row && (old.has_shape_of(new) || old.is_filler(old_row));
        if !is_same && old.meaning(old_row) != new.meaning(new_row) {
            differences.push(Difference {
                position: link.new.start,
                old: Some(link.old),
                new: Some(link.new),
            });
        }
    }
    for row in alignment.added {
        differences.push(Difference {
            position: row.start,
            old: None,
            new: Some(row),
        });
    }
    differences
}

/// The lines above the header are the snapshot's header, and the comments among `rows` are its footer.
fn snapshot_of<'a>(
    table: &PlainTable,
    rows: impl Iterator<Item = &'a Option<Range<usize>>>,
) -> Result<Snapshot, Error> {
    let mut records = Spool::default();
    let mut comments = Vec::new();
    let mut record = Vec::new();
    for (row, number) in rows.zip(0..) {
        let Some(row) = row else { continue };
        let row = table.row(row.clone());
        let is_filler = table.is_filler(row.text);
        record.clear();
        if !is_filler {
            table.write_record(Id::of_row(number), row, Typing::Exact, &mut record)?;
            records.push(&record).spilling()?;
        }
        if record.is_empty() && (!is_filler || row.text.starts_with(b"#")) {
            push_line(table, row.text, &mut comments);
        }
    }

    let mut snapshot = Snapshot::of_some(Rope::whole(records.finish().spilling()?), None);
    snapshot.footer = comments;
    for (_, line) in lines_at(table.preamble()) {
        let line = line.trim_ascii();
        if !line.is_empty() && !line.starts_with(b"sep=") {
            push_line(table, line, &mut snapshot.header);
        }
    }
    snapshot.columns = Some(table.columns_with(Vec::new()));
    Ok(snapshot)
}

fn push_line(table: &PlainTable, line: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(&table.to_utf8(line.into()));
    out.push(b'\n');
}
