//! Writes the merged file: the lines above the header, the header, and the rows in their merged order.
//!
//! Every row is written with a line end, and the last one is taken off again if the file is to have none.

use std::borrow::Cow;
use std::collections::HashMap;

use bstr::ByteSlice;

use super::arrange::Item;
use super::cells::CellMerge;
use super::hunk::{conflict_of_rows, conflict_of_texts, removal_note};
use super::items::Items;
use super::row::{Lines, Outcome, RowMerge};
use super::shape::Shape;
use super::unique;
use crate::merge::{Claim, Markers, Merged, Options, Rules, Side, Sides, Version, lines};
use crate::plain::check::DISPUTED;
use crate::plain::{CellEdit, LinkKind, PlainTable, Row};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::support::rope::{Rope, RopeBuilder};

struct Output<'a> {
    shape: &'a Shape,
    options: &'a Options,
    markers: Markers,
    is_of_merge_bases: bool,
    claims: HashMap<usize, Vec<Claim>>,
    text: RopeBuilder,
    /// The carriage returns that the last row written ends in. Only a row that has had no line end can have any.
    last_returns: Vec<u8>,
    /// All of the result but its text.
    summary: Merged,
}

/// Merges each of `items`, and writes them in `order`.
pub(super) fn write(
    shape: &Shape,
    items: &Items,
    order: &[usize],
    options: &Options,
    is_of_merge_bases: bool,
) -> Result<Merged, Error> {
    let sources = [&shape.tables.ours, &shape.tables.theirs].map(|table| Rope::of(table.text(), 0..0));
    let mut out = Output {
        shape,
        options,
        markers: Markers {
            line_end: shape.line_end,
            ..options.markers.clone()
        },
        is_of_merge_bases,
        claims: unique::claims(shape, &items.list, &options.rules),
        text: RopeBuilder::borrowing(&sources),
        last_returns: Vec::new(),
        summary: Merged::default(),
    };
    out.preamble()?;
    if shape.tables.ours.has_header() {
        out.header()?;
    }
    for &item in order {
        match (items.kind_of(item), &items.list[item].ours) {
            (LinkKind::SameBytes, Some(rows)) => out.push(&shape.tables.ours.text()[rows.clone()])?,
            (kind, _) => out.item(item, &items.list[item], kind == LinkKind::Unsure)?,
        }
    }

    let mut text = out.text.finish().spilling()?;
    if !shape.has_final_newline {
        text.drop_line_end();
        text.append(Rope::whole(Bytes::from(out.last_returns)));
    }
    Ok(Merged {
        text: shape.saved.write(&shape.tables.ours.name, text)?,
        ..out.summary
    })
}

impl<'a> Output<'a> {
    fn table(&self) -> &'a PlainTable {
        &self.shape.tables.ours
    }

    fn push(&mut self, text: &[u8]) -> Result<(), Error> {
        self.last_returns.clear();
        Ok(self.text.push(text).spilling()?)
    }

    fn preamble(&mut self) -> Result<(), Error> {
        let texts = self.shape.tables.as_ref().map(PlainTable::preamble);
        if let Some(text) = texts.merged() {
            return self.push(text);
        }
        match lines::merge(texts, &self.markers) {
            merged if merged.has_conflicts => self.conflict_above_rows(texts),
            merged => self.push(&merged.text),
        }
    }

    /// The header merges like a row, in which a column that was renamed is a cell that was changed.
    fn header(&mut self) -> Result<(), Error> {
        let rows = self.shape.tables.as_ref().map(|table| Some(table.header()));
        let line_end = self.line_end_of(rows);
        let texts = self.shape.tables.as_ref().map(|table| table.header().text);
        if let Some(header) = texts.merged() {
            return self.push_row(header, line_end);
        }
        // The name of a key column may change like any other.
        let mut table = self.table().clone();
        table.key.clear();
        let no_rules = Rules::default();
        let (ours, has_clash) = CellMerge::run(&table, &no_rules, texts, Side::Ours);
        if !has_clash {
            return self.push_row(&ours, line_end);
        }
        let (theirs, _) = CellMerge::run(&table, &no_rules, texts, Side::Theirs);
        let lines = Sides::from([texts.base, &ours, &theirs]).map(|line| [line, line_end].concat());
        self.conflict_above_rows(lines.as_ref().map(Vec::as_slice))
    }

    fn conflict_above_rows(&mut self, texts: Sides<&[u8]>) -> Result<(), Error> {
        if let Some(side) = self.options.favor {
            return self.push(texts.get(side));
        }
        if self.is_of_merge_bases {
            self.summary.conflict_count += 1;
            return self.push(if texts.base.is_empty() { texts.ours } else { texts.base });
        }
        let table = self.table();
        self.summary.count_conflict(|| conflict_of_texts(table, texts));
        let mut hunk = Vec::new();
        self.markers.write(texts, &[], &mut hunk);
        self.push(&hunk)
    }

    /// A row's line end merges on its own, so that a file which mixes them stays as it is.
    #[inline]
    fn line_end_of(&self, rows: Sides<Option<Row<'a>>>) -> &'a [u8] {
        let ends = rows.map(|row| Some(row?.line_end).filter(|end| !end.is_empty()));
        let merged = ends.merged().flatten();
        merged.or(ends.ours).or(ends.theirs).unwrap_or(self.shape.line_end)
    }

    #[inline]
    fn item(&mut self, number: usize, item: &Item, is_unsure: bool) -> Result<(), Error> {
        let tables = &self.shape.tables;
        let rows = Sides::from(Version::ALL).map(|version| Some(tables.get(version).row(item.get(version).clone()?)));
        let line_end = self.line_end_of(rows);
        let texts = rows.map(|row| Some(row?.text));
        let merge = RowMerge {
            shape: self.shape,
            rules: &self.options.rules,
        };
        match merge.run(texts, is_unsure) {
            Outcome::Clean(None) => Ok(()),
            Outcome::Clean(Some(row)) => match self.claims.remove(&number) {
                None => self.push_row(&row, line_end),
                Some(claims) => self.conflict(
                    unique::lines(self.table(), &row, texts, &claims),
                    line_end,
                    claims,
                    None,
                ),
            },
            Outcome::Conflict(lines) => self.conflict(lines, line_end, Vec::new(), None),
            Outcome::InRemovedColumn(lines, side) => self.conflict(lines, line_end, Vec::new(), Some(side)),
        }
    }

    #[inline]
    fn push_row(&mut self, row: &[u8], line_end: &[u8]) -> Result<(), Error> {
        let (row, returns) = row.split_at(row.trim_end_with(|last| last == '\r').len());
        self.push(row)?;
        self.push(line_end)?;
        self.last_returns.extend_from_slice(returns);
        Ok(())
    }

    /// `remover` is the side that removed a column in which the row has a new value.
    fn conflict(
        &mut self,
        lines: Lines,
        line_end: &[u8],
        claims: Vec<Claim>,
        remover: Option<Side>,
    ) -> Result<(), Error> {
        if let Some(side) = self.options.favor {
            return match self.favored_line(&lines, side, &claims) {
                Some(line) => self.push_row(&line, line_end),
                None => Ok(()),
            };
        }
        if self.is_of_merge_bases {
            self.summary.conflict_count += 1;
            let row = disputed_row(self.table(), &lines);
            return self.push_row(&row, line_end);
        }

        let table = self.table();
        let rows = lines.as_ref().map(|line| line.as_deref());
        self.summary
            .count_conflict(|| conflict_of_rows(table, rows, claims.clone(), remover));
        let mut markers = Cow::Borrowed(&self.markers);
        if let Some(side) = remover {
            markers.to_mut().labels.base += &removal_note(side);
        }
        let texts = lines.map(|line| line.map_or_else(Vec::new, |line| [&line, line_end].concat()));
        let mut hunk = Vec::new();
        markers.write(texts.as_ref().map(Vec::as_slice), &claims, &mut hunk);
        self.push(&hunk)
    }

    /// A row that only the other side has stays without its contested values, unless it can't do without them.
    fn favored_line(&self, lines: &Lines, side: Side, claims: &[Claim]) -> Option<Vec<u8>> {
        if let Some(line) = lines.get(side) {
            return Some(line.to_vec());
        }
        let table = self.table();
        let columns: Vec<String> = claims.iter().map(|claim| claim.key.name()).collect();
        let is_required = claims
            .iter()
            .any(|claim| self.options.rules.field(&claim.key).is_required);
        if claims.is_empty() || is_required || columns.iter().any(|column| table.key.contains(column)) {
            return None;
        }
        let edits = columns.iter().map(|column| CellEdit {
            column: column.as_bytes(),
            raw: None,
        });
        let other_line = lines.get(side.other()).as_ref()?;
        table.with_cells(other_line, &edits.collect::<Vec<_>>()).ok()
    }
}

/// One row for both lines of a conflict, in which each cell but the key is [`DISPUTED`] unless they agree on it.
fn disputed_row(table: &PlainTable, lines: &Lines) -> Vec<u8> {
    let Some(row) = lines.ours.as_deref().or(lines.theirs.as_deref()) else {
        return Vec::new();
    };
    let cells = [&lines.ours, &lines.theirs].map(|line| table.cells(line.as_deref().unwrap_or_default()));
    let Ok(disputed) = table.spell(DISPUTED, None) else {
        return row.into();
    };
    let mut edits: Vec<CellEdit> = Vec::new();
    for cell in cells.iter().flatten() {
        let is_key = table.key.iter().any(|column| *column.as_bytes() == *cell.column);
        let is_agreed = lines.ours.is_some()
            && lines.theirs.is_some()
            && cells
                .iter()
                .all(|side| side.iter().any(|one| one.column == cell.column && one.raw == cell.raw));
        if !is_key && !is_agreed && edits.iter().all(|edit| *edit.column != *cell.column) {
            edits.push(CellEdit {
                column: &cell.column,
                raw: Some(disputed.as_slice().into()),
            });
        }
    }
    table.with_cells(row, &edits).unwrap_or_else(|_| row.into())
}
