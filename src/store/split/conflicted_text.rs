//! Moves text that is no valid table between parts and one file, so that conflicts are resolved in one way for both.
//!
//! The text is cut into *units*: a line that starts with an id, or a whole set of conflict markers. Whatever has no id
//! goes with the unit below it. Only blank lines, stamps and the labels of parts are dropped.

use std::io::{self, Write};

use super::part_file::PartFile;
use crate::model::line::Line;
use crate::model::{Id, Part, PartLabel, SplitMarker, line};
use crate::store::{Error, decode};
use crate::support::FileContext;
use crate::support::bytes::lines_at;
use crate::support::sorter::{Sorter, number_bytes, split_number};
use crate::text::encoding;

/// Where in a part some lines go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Records,
    Pending,
}

/// Whole lines that stay together.
pub(super) struct Unit<'a> {
    /// The first id in them.
    pub id: Id,
    pub section: Section,
    pub lines: &'a [u8],
}

/// The id that a record's or an action's line starts with, and the section that such a line is in.
fn id_of(trimmed: &[u8]) -> Option<(Id, Section)> {
    match line::classify(trimmed) {
        Line::Action(_) => Some((Id::starting(&trimmed[1..])?, Section::Pending)),
        _ => Some((Id::starting(trimmed)?, Section::Records)),
    }
}

/// Whether any line of `text` is about a record that doesn't belong in `part`.
pub fn has_foreign_record(text: &[u8], part: Part) -> bool {
    lines_at(text).any(|(_, line)| id_of(line::trim(line)).is_some_and(|(id, _)| !part.holds(id)))
}

/// Visits the units of `text`, and gives the lines that are left below the last one.
pub(super) fn visit_units(text: &[u8], mut visit: impl FnMut(Unit) -> io::Result<()>) -> io::Result<Vec<u8>> {
    let mut lines = Vec::new();
    let mut first_id = None;
    let mut open_marker_size = None;
    for (_, written) in lines_at(&text[encoding::bom_len(text)..]) {
        let trimmed = line::trim(written);
        match (line::conflict_marker(trimmed), open_marker_size) {
            (Some((b'<', size)), None) => open_marker_size = Some(size),
            (Some((b'>', size)), Some(open)) if size == open => open_marker_size = None,
            (_, Some(_)) => first_id = first_id.or(id_of(trimmed).map(|(id, _)| (id, Section::Records))),
            (_, None) if matches!(line::classify(trimmed), Line::Blank | Line::Stamp(_)) => continue,
            (_, None) if PartLabel::parse(trimmed).is_some() => continue,
            (_, None) => first_id = id_of(trimmed),
        }
        lines.extend_from_slice(written);
        if !written.ends_with(b"\n") {
            lines.push(b'\n');
        }
        if open_marker_size.is_none()
            && let Some((id, section)) = first_id.take()
        {
            visit(Unit {
                id,
                section,
                lines: &lines,
            })?;
            lines.clear();
        }
    }
    Ok(lines)
}

/// Writes the units of all parts in the order of their ids, as one file would have them.
pub(super) fn join(marker: &SplitMarker, files: &[PartFile], out: &mut impl Write) -> Result<(), Error> {
    // Each row is a section, an id, a number that keeps the order of one id's units, and their lines.
    let mut rows = Sorter::default();
    let mut count = 0;
    let mut footer = Vec::new();
    for file in files {
        let rest = visit_units(&decode(&file.text)?, |Unit { id, section, lines }| {
            count += 1;
            rows.push(&[&[section as u8], id.as_bytes(), &number_bytes(count), lines])
        });
        footer.extend(rest.spilling()?);
    }
    footer.extend_from_slice(&marker.footer);
    footer.push(b'\n');

    let rows = rows.finish().spilling()?;
    let mut rows = rows.rows().peekable();
    for (above, section) in [(&marker.header, Section::Records), (&footer, Section::Pending)] {
        out.write_all(above).spilling()?;
        while let Some(row) = rows.next_if(|row| row[0] == section as u8) {
            out.write_all(split_number(&row[1 + Id::LEN..]).1).spilling()?;
        }
    }
    Ok(())
}
