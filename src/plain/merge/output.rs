//! Writes the merged file: the lines above the header, the header, and the rows in their merged order.
//!
//! Every row is written with a line end, and the last one is taken off again if the file is to have none.

use std::borrow::Cow;
use std::collections::HashMap;

use bstr::ByteSlice;

use super::cells::{CellMerge, CellRules};
use super::hunk::{conflict_of_rows, conflict_of_texts};
use super::items::Items;
use super::row::{Lines, Outcome, RowMerge, Texts};
use super::shape::Shape;
use super::sweeps::Sweeps;
use super::{charsets, ordered, unique};
use crate::merge::{Claim, Markers, Merged, Options, Reason, Rules, Side, Sides, Version, lines};
use crate::plain::check::DISPUTED;
use crate::plain::{CellEdit, LinkKind, PlainTable, Rewrite, Row};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::support::rope::{Rope, RopeBuilder};

/// What the result of a merge is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    User,
    /// It is the base of a later merge.
    MergeBase,
    /// The rows are the objects of a JSON array, inside so many tables. A clash is favored and counted.
    Array {
        depth: usize,
    },
}

struct Output<'a> {
    shape: &'a Shape,
    sweeps: &'a Sides<Sweeps>,
    items: &'a Items,
    merge: &'a RowMerge<'a>,
    options: &'a Options,
    markers: Markers,
    purpose: Purpose,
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
    sweeps: &Sides<Sweeps>,
    items: &Items,
    order: &[usize],
    options: &Options,
    purpose: Purpose,
) -> Result<Merged, Error> {
    let respelled = Side::BOTH.map(|side| sweeps.get(side).rewrites.columns(Rewrite::Respelled));
    let cells = CellRules {
        table: &shape.tables.ours,
        rules: &options.rules,
        respelled: respelled.into_iter().flatten().collect(),
        depth: if let Purpose::Array { depth } = purpose {
            depth
        } else {
            0
        },
    };
    let sources = [&shape.tables.ours, &shape.tables.theirs].map(|table| Rope::of(table.text(), 0..0));
    let mut out = Output {
        shape,
        sweeps,
        items,
        merge: &RowMerge::new(shape, sweeps, cells),
        options,
        markers: Markers {
            line_end: shape.line_end,
            ..options.markers.clone()
        },
        purpose,
        claims: HashMap::new(),
        text: RopeBuilder::borrowing(&sources),
        last_returns: Vec::new(),
        summary: Merged::default(),
    };
    out.claims = unique::claims(shape, &items.list, options, |number| out.merged_row(number)).spilling()?;
    out.preamble()?;
    if shape.tables.ours.has_header() {
        out.header()?;
    }
    let mut written = 0;
    if options.rules.is_ordered {
        let other = ordered::their_order(&items.list, order);
        for stretch in ordered::disputed_stretches(order, &other) {
            out.items(&order[written..stretch.start])?;
            written = stretch.end;
            out.disputed_order(&order[stretch.clone()], &other[stretch])?;
        }
    }
    out.items(&order[written..])?;

    let mut text = out.text.finish().spilling()?;
    charsets::refuse_mixture(&shape.tables, &text, shape.saved.has_bom)?;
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
        let by = CellRules {
            table: &table,
            rules: &Rules::default(),
            respelled: Vec::new(),
            depth: 0,
        };
        let ours = CellMerge::run(&by, texts, Side::Ours);
        if !ours.has_clash {
            return self.push_row(&ours.text, line_end);
        }
        let (ours, theirs) = (ours.text, CellMerge::run(&by, texts, Side::Theirs).text);
        let lines = Sides::from([texts.base, &ours, &theirs]).map(|line| [line, line_end].concat());
        self.conflict_above_rows(lines.as_ref().map(Vec::as_slice))
    }

    fn conflict_above_rows(&mut self, texts: Sides<&[u8]>) -> Result<(), Error> {
        if let Some(side) = self.options.favor {
            return self.push(texts.get(side));
        }
        if self.purpose == Purpose::MergeBase {
            self.summary.conflict_count += 1;
            return self.push(if texts.base.is_empty() { texts.ours } else { texts.base });
        }
        let table = self.table();
        self.summary.count_conflict(|| conflict_of_texts(table, texts));
        let mut hunk = Vec::new();
        self.markers.write(texts, &mut hunk);
        self.push(&hunk)
    }

    /// A row's line end merges on its own, so that a file which mixes them stays as it is.
    #[inline]
    fn line_end_of(&self, rows: Sides<Option<Row<'a>>>) -> &'a [u8] {
        let ends = rows.map(|row| Some(row?.line_end).filter(|end| !end.is_empty()));
        let merged = ends.merged().flatten();
        merged.or(ends.ours).or(ends.theirs).unwrap_or(self.shape.line_end)
    }

    fn items(&mut self, numbers: &[usize]) -> Result<(), Error> {
        for &number in numbers {
            match self.run_of(number) {
                Some(rows) => self.push(rows)?,
                None => self.item(number)?,
            }
        }
        Ok(())
    }

    /// The bytes of an item, if all versions have the same.
    #[inline]
    fn run_of(&self, number: usize) -> Option<&'a [u8]> {
        let is_run = self.items.kinds_of(number).are_both(LinkKind::SameBytes);
        let rows = self.items.list[number].ours.clone().filter(|_| is_run)?;
        Some(&self.shape.tables.ours.text()[rows])
    }

    /// The versions of an item that is one row, and its merged line end.
    #[inline]
    fn texts_of(&self, number: usize) -> (Texts<'a>, &'a [u8]) {
        let (tables, item) = (&self.shape.tables, &self.items.list[number]);
        let rows = Sides::from(Version::ALL).map(|version| Some(tables.get(version).row(item.get(version).clone()?)));
        (rows.map(|row| Some(row?.text)), self.line_end_of(rows))
    }

    /// What becomes of an item that is one row, before unique values are looked at. `None` if it goes, or is in conflict.
    fn merged_row(&self, number: usize) -> Option<Cow<'a, [u8]>> {
        match self.merge.run(self.texts_of(number).0, self.items.kinds_of(number)) {
            Outcome::Clean(row) => row,
            Outcome::Conflict(mut lines, _) => lines.get_mut(self.options.favor?).take(),
        }
    }

    #[inline]
    fn item(&mut self, number: usize) -> Result<(), Error> {
        let (texts, line_end) = self.texts_of(number);
        let row = match self.merge.run(texts, self.items.kinds_of(number)) {
            Outcome::Clean(None) => return Ok(()),
            Outcome::Clean(Some(row)) => row,
            Outcome::Conflict(lines, reason) => return self.conflict(lines, line_end, Vec::new(), reason),
        };
        if let Some(&holder) = self.items.taken_keys.get(&number) {
            let lines = unique::lines(self.table(), &row, texts, &self.table().key);
            return self.conflict(lines, line_end, Vec::new(), Some(Reason::KeyTaken(holder)));
        }
        if let Some(claims) = self.claims.remove(&number) {
            let columns: Vec<String> = claims.iter().map(|claim| claim.key.name()).collect();
            return self.conflict(
                unique::lines(self.table(), &row, texts, &columns),
                line_end,
                claims,
                None,
            );
        }
        self.note_rewritten_columns(texts, &row);
        self.push_row(&row, line_end)
    }

    #[inline]
    fn note_rewritten_columns(&mut self, texts: Texts, merged: &[u8]) {
        for side in Side::BOTH {
            let own = *texts.get(side);
            if *texts.get(side.other()) == texts.base || self.table().is_filler(merged) {
                continue;
            }
            for column in self.sweeps.get(side).columns_entered(self.table(), own, merged) {
                let is_rewritten_by_both = self.sweeps.get(side.other()).rewrites.of(column.as_bytes()).is_some();
                let entry = (side, column.clone());
                if !is_rewritten_by_both && !self.summary.rewritten_columns.contains(&entry) {
                    self.summary.rewritten_columns.push(entry);
                }
            }
        }
    }

    /// One conflict whose two sides have the same rows, so that a choice is about nothing but their order. Markers can't
    /// be nested, so a row with a conflict of its own stands above it.
    fn disputed_order(&mut self, ours: &[usize], theirs: &[usize]) -> Result<(), Error> {
        if self.options.favor.is_some() || self.purpose == Purpose::MergeBase {
            return self.items(self.options.favor.unwrap_or(Side::Ours).pick(ours, theirs));
        }
        let [our_lines, their_lines] = [ours, theirs]
            .map(|numbers| Vec::from_iter(numbers.iter().filter_map(|&number| self.clean_lines(number))).concat());
        // Rows that don't stay may be all that the two orders differ in.
        if our_lines == their_lines {
            return self.items(ours);
        }
        let (ours, in_conflict): (Vec<usize>, Vec<usize>) =
            ours.iter().partition(|&&number| self.clean_lines(number).is_some());
        self.items(&in_conflict)?;
        let mut in_base: Vec<_> = ours
            .iter()
            .filter_map(|&number| self.items.list[number].base.clone())
            .collect();
        in_base.sort_by_key(|rows| rows.start);
        let base = Vec::from_iter(in_base.into_iter().map(|rows| &self.shape.tables.base.text()[rows]));
        let texts = Sides {
            base: &base.concat()[..],
            ours: &our_lines,
            theirs: &their_lines,
        };
        let table = self.table();
        self.summary
            .count_conflict(|| conflict_of_texts(table, texts).with_reason(Some(Reason::Order)));
        let mut hunk = Vec::new();
        self.markers
            .write_explained(texts, Some(&Reason::Order), &[], &mut hunk);
        self.push(&hunk)
    }

    /// What an item adds to the file. `None` if it is in conflict.
    fn clean_lines(&self, number: usize) -> Option<Vec<u8>> {
        if let Some(rows) = self.run_of(number) {
            return Some(rows.into());
        }
        if self.items.taken_keys.contains_key(&number) || self.claims.contains_key(&number) {
            return None;
        }
        let (texts, line_end) = self.texts_of(number);
        match self.merge.run(texts, self.items.kinds_of(number)) {
            Outcome::Clean(row) => Some(row.map(|row| [&row, line_end].concat()).unwrap_or_default()),
            Outcome::Conflict(..) => None,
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

    fn conflict(
        &mut self,
        lines: Lines,
        line_end: &[u8],
        claims: Vec<Claim>,
        reason: Option<Reason>,
    ) -> Result<(), Error> {
        if let Some(side) = self.options.favor {
            self.summary.conflict_count += usize::from(matches!(self.purpose, Purpose::Array { .. }));
            return match self.favored_line(&lines, side, &claims) {
                Some(line) => self.push_row(&line, line_end),
                None => Ok(()),
            };
        }
        if self.purpose == Purpose::MergeBase {
            self.summary.conflict_count += 1;
            let row = disputed_row(self.table(), &lines);
            return self.push_row(&row, line_end);
        }

        let table = self.table();
        let rows = lines.as_ref().map(|line| line.as_deref());
        self.summary
            .count_conflict(|| conflict_of_rows(table, rows, claims.clone(), reason.clone()));
        let texts = lines.map(|line| line.map_or_else(Vec::new, |line| [&line, line_end].concat()));
        let mut hunk = Vec::new();
        let texts = texts.as_ref().map(Vec::as_slice);
        self.markers.write_explained(texts, reason.as_ref(), &claims, &mut hunk);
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

/// One row for both lines of a conflict, in which each cell is [`DISPUTED`] unless they agree on it. The key of a row
/// that only one side has stays too.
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
            && cells.iter().all(|side| {
                side.iter().any(|one| {
                    one.column == cell.column
                        && table.text_of(one.raw) == table.text_of(cell.raw)
                        && (is_key || one.raw == cell.raw)
                })
            });
        let stays = is_agreed || (is_key && (lines.ours.is_none() || lines.theirs.is_none()));
        if !stays && edits.iter().all(|edit| *edit.column != *cell.column) {
            edits.push(CellEdit {
                column: &cell.column,
                raw: Some(disputed.as_slice().into()),
            });
        }
    }
    table.with_cells(row, &edits).unwrap_or_else(|_| row.into())
}
