//! Writes a table again with other columns, another delimiter, other line ends or in UTF-8.
//!
//! A merge does this to the versions that lack a change which the other side made to the whole file. Afterwards rows of
//! the same bytes mean the same in all three. Each cell keeps its spelling, and each row its line.

use std::sync::Arc;

use encoding_rs::Encoding;

use super::{LineEnd, PlainTable, Row, RowSyntax, Spec};
use crate::diff::renames::NewNames;
use crate::model::PlainError;
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::{Spool, lines_at};
use crate::text::csv::{Dialect, Quoting};
use crate::text::encoding::decoded;
use crate::text::json::{self, Container};
use crate::text::saved::Charset;

/// One column of the table that is to be written.
#[derive(Clone)]
pub struct NewColumn {
    /// What it is known by.
    pub column: String,
    /// Its raw cell in the header, for a table that doesn't have it yet.
    pub heading: Vec<u8>,
    /// That of the table which `heading` is from.
    pub heading_syntax: RowSyntax,
}

/// The shape that a table is to have.
pub struct Reshape<'a> {
    pub syntax: RowSyntax,
    pub columns: &'a [NewColumn],
    /// `None` keeps the line end of each row.
    pub line_end: Option<LineEnd>,
    /// Whether a row gets empty cells for new columns at its end. Otherwise it just stops early.
    pub fills_rows: bool,
}

/// Moves the cells of one table to their new places.
struct Mover<'a> {
    source: &'a PlainTable,
    target: &'a PlainTable,
    old: Dialect,
    new: Dialect,
    /// For each new column, its place in the source.
    sources: Vec<Option<usize>>,
    shape: &'a Reshape<'a>,
}

impl PlainTable {
    /// This table in another shape. Nothing is copied if it has that shape already.
    pub fn reshaped(&self, shape: &Reshape) -> Result<Self, Error> {
        // The delimiter of a table with one column is only a guess.
        if let (RowSyntax::Cells(old), RowSyntax::Cells(new)) = (self.syntax, shape.syntax)
            && self.columns.len() == 1
            && let reread_as = one_column_dialect(old, new)
            && reread_as != old
        {
            let mut reread = self.clone();
            reread.syntax = RowSyntax::Cells(reread_as);
            reread.spans_lines = true;
            return reread.reshaped(shape);
        }
        let mut target = self.clone();
        target.syntax = shape.syntax;
        target.columns = shape.columns.iter().map(|new| new.column.clone()).collect();
        let blank = target.columns.iter().filter(|column| self.place_of(column).is_none());
        target.blank_columns = blank.cloned().collect();
        let mover = match (self.syntax, shape.syntax) {
            (RowSyntax::Cells(old), RowSyntax::Cells(new)) if !self.has_shape_of(&target) => Some(Mover {
                source: self,
                target: &target,
                old,
                new,
                sources: target.columns.iter().map(|column| self.place_of(column)).collect(),
                shape,
            }),
            _ if shape.line_end.is_none() => return Ok(target),
            _ => None,
        };

        let mut text = Spool::default();
        for (start, line) in lines_at(self.preamble()) {
            let start = self.start() + start;
            let row = self.row(start..start + line.len());
            push_row(&mut text, row, row.text, shape)?;
        }
        let header_start = text.len();
        let header = match &mover {
            Some(mover) => mover
                .header()
                .map_err(|error| self.error_at(self.header.start, error))?,
            None => self.header().text.into(),
        };
        push_row(&mut text, self.header(), &header, shape)?;
        let header = header_start..text.len();

        let mut moved = Vec::new();
        for row in self.rows_in(self.body()) {
            match &mover {
                Some(mover) if mover.applies_to(row.text) => {
                    let result = mover.write_row(row.text, &mut moved);
                    result.map_err(|error| self.error_at(row.start, error))?;
                    push_row(&mut text, row, &moved, shape)?;
                }
                _ => push_row(&mut text, row, row.text, shape)?,
            }
        }
        let mut reshaped = target.over(Arc::new(text.finish().spilling()?), header);
        if let RowSyntax::Cells(dialect) = shape.syntax {
            reshaped.set_dialect(dialect);
            reshaped.columns = target.columns;
        }
        Ok(reshaped)
    }

    /// This table of JSON Lines, with other names for some members. Every other byte stays.
    pub fn with_members_renamed(&self, names: &NewNames) -> Result<Self, Error> {
        if names.is_empty() {
            return Ok(self.clone());
        }
        let mut text = Spool::default();
        for row in self.rows_in(self.body()) {
            let renamed = Container::object(row.text).map(|object| with_new_names(&object, names));
            text.push(renamed.as_deref().unwrap_or(row.text)).spilling()?;
            text.push(row.line_end).spilling()?;
        }
        Ok(self.over(Arc::new(text.finish().spilling()?), 0..0))
    }

    /// This table in UTF-8, if all of it is in the code page `encoding`, and can be written back as it was.
    pub fn decoded_from(&self, encoding: &'static Encoding, spec: &Spec) -> Result<Option<Self>, Error> {
        let text = decoded(&self.text, encoding)?;
        let mut saved = self.saved;
        saved.charset = Charset::Legacy(encoding);
        if saved.charset.encode(&text).as_deref() != Some(&self.text[..]) {
            return Ok(None);
        }
        Self::of_text(&self.name, saved, text, spec).map(Some)
    }
}

/// How a table of one column, read as `old`, is read beside versions in the dialect `new`.
fn one_column_dialect(old: Dialect, new: Dialect) -> Dialect {
    // Whether quotes are data goes with the delimiter. How they are protected is what the cells have shown.
    if old.quoting == Quoting::None || new.quoting == Quoting::None {
        new
    } else {
        new.quoted(old.quoting)
    }
}

fn with_new_names(object: &Container, names: &NewNames) -> Vec<u8> {
    let mut text = object.opening.to_vec();
    for member in &object.parts {
        text.extend_from_slice(member.comma);
        match names.iter().find(|(old, _)| *old.as_bytes() == *member.name()) {
            Some((_, new)) => text.extend([&json::quoted(new), member.colon()].concat()),
            None => text.extend_from_slice(member.head),
        }
        text.extend_from_slice(member.value);
    }
    text.extend_from_slice(object.closing);
    text
}

/// Appends `text` in place of `row`. A last row without a line end stays without one.
fn push_row(out: &mut Spool, row: Row, text: &[u8], shape: &Reshape) -> Result<(), Error> {
    out.push(text).spilling()?;
    if !row.line_end.is_empty() {
        out.push(shape.line_end.unwrap_or(row.line_end)).spilling()?;
    }
    Ok(())
}

impl Mover<'_> {
    /// A blank line or a comment stays as it is, but a row of empty cells keeps one for each column.
    fn applies_to(&self, row: &[u8]) -> bool {
        !self.source.is_filler(row) || (row.len() > 1 && self.old.cells(row).count() == self.source.columns.len())
    }

    fn header(&self) -> Result<Vec<u8>, PlainError> {
        let old_cells = self.source.raw_header_cells();
        let mut cells = Vec::new();
        for (source, new) in self.sources.iter().zip(self.shape.columns) {
            cells.push(match source {
                Some(place) => self.target.respell(old_cells[*place], self.source.syntax)?,
                None => self.target.respell(&new.heading, new.heading_syntax)?,
            });
        }
        Ok(cells.join(&self.new.delimiter))
    }

    /// Replaces `out` with `row` in the new shape. A short row stays short, and cells past the header stay at the end.
    fn write_row(&self, row: &[u8], out: &mut Vec<u8>) -> Result<(), PlainError> {
        let cells: Vec<&[u8]> = self.old.cells(row).collect();
        let old_width = self.source.columns.len();
        let mut moved: Vec<Option<&[u8]>> = self.sources.iter().map(|&place| cells.get(place?).copied()).collect();
        moved.extend(cells.iter().skip(old_width).copied().map(Some));
        if cells.len() < old_width || !self.shape.fills_rows {
            while moved.pop_if(|cell| cell.is_none()).is_some() {}
        }

        out.clear();
        for (place, cell) in moved.into_iter().enumerate() {
            if place > 0 {
                out.push(self.new.delimiter);
            }
            out.extend_from_slice(&self.target.respell(cell.unwrap_or_default(), self.source.syntax)?);
        }
        Ok(())
    }
}
