//! What differs between two versions of a plain table in their dialect, the order of their rows and their spelling.

use std::ops::Range;

use super::{Link, PlainTable};
use crate::diff::{Aspect, FormChange};
use crate::support::show::excerpt;
use crate::text::csv::{Dialect, Quoting};

/// The changes of the delimiter and the quoting.
pub(super) fn dialect_changes(old: &PlainTable, new: &PlainTable) -> Vec<FormChange> {
    let dialects = [old, new].map(|table| table.dialect().filter(|_| table.has_header()));
    let [Some(old_dialect), Some(new_dialect)] = dialects else {
        return Vec::new();
    };
    let dialects = [old_dialect, new_dialect];
    let mut changes = Vec::new();
    // A file of one column shows no delimiter.
    if old.columns.len() > 1 && new.columns.len() > 1 {
        changes.extend(FormChange::of(Aspect::Delimiter, dialects.map(delimiter_name)));
    }
    changes.extend(FormChange::of(Aspect::Quoting, dialects.map(quoting_name)));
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

fn quoting_name(dialect: Dialect) -> &'static str {
    match dialect.quoting {
        // One cell with a quote in it can make the difference between these two.
        Quoting::Double | Quoting::None => "usual",
        Quoting::Backslash => "quotes with backslashes",
        Quoting::Single => "single quotes",
    }
}

/// The first two rows that have changed places. The `links` are in the order of the old version.
pub(super) fn order_change(new: &PlainTable, links: &[Link]) -> Option<FormChange> {
    let first_row = |link: &Link| new.rows_in(link.new.clone()).find(|row| !new.is_filler(row.text));
    let mut rows = links.iter().filter_map(first_row);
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
