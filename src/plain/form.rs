//! What differs between two versions of a plain table in their dialect, the order of their rows and their spelling.

use std::ops::Range;

use super::{Link, PlainTable, Row};
use crate::diff::{Aspect, FormChange};
use crate::support::hashed::{HashedMap, hash};
use crate::support::show::excerpt;
use crate::text::csv::{Dialect, Quoting};

/// The changes of the delimiter and the quoting, and of whether all rows end alike.
pub(super) fn dialect_changes(old: &PlainTable, new: &PlainTable) -> Vec<FormChange> {
    let mut changes = Vec::from_iter(FormChange::of(Aspect::LineEnds, [old, new].map(line_ends_name)));
    let dialects = [old, new].map(|table| table.dialect().filter(|_| table.has_header()));
    let [Some(old_dialect), Some(new_dialect)] = dialects else {
        return changes;
    };
    let dialects = [old_dialect, new_dialect];
    // A file of one column shows no delimiter.
    if old.columns.len() > 1 && new.columns.len() > 1 {
        changes.extend(FormChange::of(Aspect::Delimiter, dialects.map(delimiter_name)));
    }
    changes.extend(FormChange::of(
        Aspect::Quoting,
        [quoting_name(old, old_dialect), quoting_name(new, new_dialect)],
    ));
    changes
}

fn delimiter_name(dialect: Dialect) -> String {
    match dialect.delimiter {
        b',' => "comma".into(),
        b';' => "semicolon".into(),
        b'\t' => "tab".into(),
        other => excerpt(&[other]),
    }
}

fn line_ends_name(table: &PlainTable) -> &'static str {
    let first = table.line_end().unwrap_or_default();
    // Searching for the byte is much quicker than going through the rows.
    let may_be_mixed = memchr::memchr(b'\r', table.text()).is_some();
    let mut ends = table.rows_in(table.body()).map(|row| row.line_end);
    if may_be_mixed && ends.any(|end| !end.is_empty() && end != first) {
        "mixed"
    } else {
        "the same in every row"
    }
}

fn quoting_name(table: &PlainTable, dialect: Dialect) -> &'static str {
    let names = table.raw_header_cells();
    match dialect.quoting {
        Quoting::Double if names.iter().all(|raw| raw.starts_with(b"\"")) => "every name in quotes",
        // One cell with a quote in it can make the difference between these two.
        Quoting::Double | Quoting::None => "usual",
        Quoting::Backslash => "quotes with backslashes",
        Quoting::Single => "single quotes",
    }
}

/// The first two rows that have changed places. The `links` are in the order of the old version.
pub(super) fn order_change(old: &PlainTable, new: &PlainTable, links: &[Link]) -> Option<FormChange> {
    if links.is_sorted_by_key(|link| link.new.start) {
        return None;
    }
    // Equal rows may have been paired in any order, so they show no move.
    let mut counts: HashedMap<[u8; 2]> = HashedMap::default();
    for (version, table) in [old, new].into_iter().enumerate() {
        for row in table.data_rows() {
            let count = &mut counts.entry(hash(row.text)).or_default()[version];
            *count = count.saturating_add(1);
        }
    }
    let is_alone = |row: &Row| {
        counts
            .get(&hash(row.text))
            .is_some_and(|&[old, new]| old <= 1 && new == 1)
    };
    let mut rows = links
        .iter()
        .flat_map(|link| new.rows_in(link.new.clone()))
        .filter(is_alone);
    let mut earlier = rows.next()?;
    for later in rows {
        if later.start < earlier.start {
            let [one, other] = [earlier, later].map(|row| match new.name_of(row.text) {
                name if name.is_empty() => excerpt(&new.to_utf8(row.text.into())),
                name => excerpt(&name),
            });
            let orders = [format!("{one} before {other}"), format!("{one} after {other}")];
            return FormChange::of(Aspect::Order, orders);
        }
        earlier = later;
    }
    None
}

/// Counts the rows that mean the same in other bytes, and keeps the first as an example.
#[derive(Default)]
pub(super) struct RespelledRows {
    count: usize,
    first: Option<[String; 2]>,
}

impl RespelledRows {
    /// Adds the row at these `places` in the two `tables`, if its bytes differ.
    pub fn add(&mut self, tables: [&PlainTable; 2], places: [&Range<usize>; 2]) {
        let rows = [0, 1].map(|version| tables[version].text_at(places[version]));
        if rows[0] != rows[1] {
            self.count += 1;
            self.first.get_or_insert_with(|| {
                [0, 1].map(|version| String::from_utf8_lossy(&tables[version].to_utf8(rows[version].into())).into())
            });
        }
    }

    pub fn into_change(self) -> Option<FormChange> {
        FormChange::of(Aspect::Spelling(self.count), self.first?)
    }
}
