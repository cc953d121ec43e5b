//! Two versions of a plain table as snapshots of only the rows that differ, for `diff`, `show` and `status`.
//!
//! A row that was moved or respelled doesn't differ, nor does a number in a column that was respelled throughout. The rows
//! come in the order of the newer file, with each deleted one where it used to be.

use std::borrow::Cow;
use std::ops::Range;

use super::form::{RespelledRows, dialect_changes, order_change};
use super::key::choose_any_key;
use super::{
    Alignment, CellEdit, Places, PlainTable, Rewrite, Rewrites, Row, RowSyntax, Spec, Typing, align, is_same_number,
};
use crate::diff::renames::{FormerNames, NewNames, new_names};
use crate::model::Id;
use crate::store::{Error, Snapshot};
use crate::support::FileContext;
use crate::support::bytes::{Spool, lines_at};
use crate::support::rope::Rope;
use crate::syntax::{Compared, TableText};

/// A row that differs. At least one version has it.
struct Difference {
    /// Where in the new text it is, or would be.
    position: usize,
    old: Option<Range<usize>>,
    new: Option<Range<usize>>,
}

/// A row as it is to be compared.
struct ShownRow<'a> {
    start: usize,
    text: Cow<'a, [u8]>,
}

/// The columns whose numbers were respelled throughout.
struct Respelled(Vec<String>);

impl<'a> ShownRow<'a> {
    fn of(table: &'a PlainTable, row: &Range<usize>) -> Self {
        Self {
            start: row.start,
            text: table.text_at(row).into(),
        }
    }
}

impl Difference {
    fn old_row<'a>(&self, old: &'a PlainTable, new: &PlainTable, respelled: &Respelled) -> Option<ShownRow<'a>> {
        let mut row = ShownRow::of(old, self.old.as_ref()?);
        if let Some(new_row) = &self.new {
            row.text = respelled.applied_to(old, old.text_at(self.old.as_ref()?), new, new.text_at(new_row));
        }
        Some(row)
    }
}

impl Respelled {
    fn between(old: &PlainTable, new: &PlainTable, alignment: &Alignment) -> Self {
        let rewrites = Rewrites::between(old, new, alignment);
        Self(rewrites.columns(Rewrite::Respelled).cloned().collect())
    }

    /// `old_row` with each number that has only been respelled as `new_row` has it.
    fn applied_to<'a>(&self, old: &PlainTable, old_row: &'a [u8], new: &PlainTable, new_row: &[u8]) -> Cow<'a, [u8]> {
        let mut edits = Vec::new();
        for column in &self.0 {
            let number = new.cell_text(new_row, column);
            if !number.is_empty() && is_same_number(&old.cell_text(old_row, column), &number) {
                let raw = old.spell(&number, old.raw_cell(old_row, column));
                edits.extend(raw.map(|raw| CellEdit {
                    column: column.as_bytes(),
                    raw: Some(raw.into()),
                }));
            }
        }
        if edits.is_empty() {
            return old_row.into();
        }
        old.with_cells(old_row, &edits).map_or(old_row.into(), Cow::Owned)
    }
}

/// The old and the new snapshot. `names` are from their schemas.
pub fn compare(old: &TableText, new: &TableText, spec: &Spec, names: [&FormerNames; 2]) -> Result<Compared, Error> {
    let mut old = PlainTable::parse_without_markers(&old.name, &old.bytes, spec)?;
    let mut new = PlainTable::parse_without_markers(&new.name, &new.bytes, spec)?;
    old.read_header_like(&new)?;
    let mut renamed = NewNames::new();
    match old.syntax {
        RowSyntax::Cells(_) => old.adopt_newer_columns(&new, names),
        RowSyntax::JsonLines => {
            renamed = new_names(&new.renames_since(&old, old.declared_renames(&new, names)));
            old = old.with_members_renamed(&renamed)?;
        }
    }
    choose_any_key(&mut [&mut old, &mut new], &spec.key);

    let alignment = align(&old, &new);
    let respelled = Respelled::between(&old, &new, &alignment);
    let mut form = dialect_changes(&old, &new);
    form.extend(order_change(&old, &new, &alignment.links));
    let (mut differences, respelled_rows) = differences(&old, &new, alignment, &respelled);
    // With other columns, names or delimiters, all rows have other bytes.
    if old.has_shape_of(&new) && renamed.is_empty() {
        form.extend(respelled_rows.into_change());
    }
    differences.sort_by_key(|one| (one.position, one.new.is_some()));
    let mut snapshots = [
        snapshot_of(&old, differences.iter().map(|one| one.old_row(&old, &new, &respelled)))?,
        snapshot_of(
            &new,
            differences
                .iter()
                .map(|one| Some(ShownRow::of(&new, one.new.as_ref()?))),
        )?,
    ];
    snapshots[0].renamed = renamed;
    // Sorting a file moves its comments away from their neighbours, and that changes none of them.
    if sorted_lines(&snapshots[0].footer) == sorted_lines(&snapshots[1].footer) {
        for snapshot in &mut snapshots {
            snapshot.footer.clear();
        }
    }
    Ok(Compared {
        versions: snapshots,
        form,
    })
}

fn sorted_lines(text: &[u8]) -> Vec<&[u8]> {
    let mut lines: Vec<_> = lines_at(text).map(|(_, line)| line).collect();
    lines.sort_unstable();
    lines
}

/// The rows that differ, and those that only seem to.
fn differences(
    old: &PlainTable,
    new: &PlainTable,
    alignment: Alignment,
    respelled: &Respelled,
) -> (Vec<Difference>, RespelledRows) {
    let mut respelled_rows = RespelledRows::default();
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
        if is_same {
            continue;
        }
        if old.meaning(&respelled.applied_to(old, old_row, new, new_row)) != new.meaning(new_row) {
            differences.push(Difference {
                position: link.new.start,
                old: Some(link.old),
                new: Some(link.new),
            });
        } else {
            respelled_rows.add([old, new], [&link.old, &link.new]);
        }
    }
    for row in alignment.added {
        differences.push(Difference {
            position: row.start,
            old: None,
            new: Some(row),
        });
    }
    (differences, respelled_rows)
}

/// The lines above the header are the snapshot's header, and the comments among `rows` are its footer.
fn snapshot_of<'a>(table: &PlainTable, rows: impl Iterator<Item = Option<ShownRow<'a>>>) -> Result<Snapshot, Error> {
    let mut records = Spool::default();
    let mut comments = Vec::new();
    let mut record = Vec::new();
    for (row, number) in rows.zip(0..) {
        let Some(ShownRow { start, text }) = row else { continue };
        let row = Row {
            start,
            text: &text,
            line_end: b"",
        };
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
