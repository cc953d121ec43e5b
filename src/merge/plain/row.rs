//! Merges the three versions of one row.
//!
//! A row that one side changed is that side's bytes. One that both changed is merged by cell. In a conflict, every cell
//! that did merge is merged on both sides' lines, so keeping either line loses nothing else.

use std::borrow::Cow;

use super::cells::CellMerge;
use super::shape::Shape;
use crate::merge::{Rules, Side, Sides};
use crate::plain::{CellEdit, PlainTable};

/// The text of a row without its line end, for each version that has the row.
pub(super) type Lines<'a> = Sides<Option<Cow<'a, [u8]>>>;

/// What becomes of a row.
pub(super) enum Outcome<'a> {
    /// The merged row, or its absence.
    Clean(Option<Cow<'a, [u8]>>),
    Conflict(Lines<'a>),
    /// The row has a new value in a column that this side removed.
    InRemovedColumn(Lines<'a>, Side),
}

/// Merges the rows of one table.
pub(super) struct RowMerge<'a> {
    pub shape: &'a Shape,
    pub rules: &'a Rules,
}

impl<'a> RowMerge<'a> {
    fn table(&self) -> &'a PlainTable {
        &self.shape.tables.ours
    }

    /// With `is_unsure`, the rows may not be the same row, and are not merged by cell.
    #[inline]
    pub fn run(&self, rows: Sides<Option<&'a [u8]>>, is_unsure: bool) -> Outcome<'a> {
        if self.shape.removals.is_empty()
            && let Some(row) = rows.merged()
        {
            return Outcome::Clean(row.map(Cow::Borrowed));
        }
        let outcome = self.merge(self.filled_in(rows), is_unsure);
        self.with_removals_marked(outcome, rows)
    }

    /// A side says nothing about a column that it doesn't have, so there its row gets the cell of another version.
    fn filled_in(&self, rows: Sides<Option<&'a [u8]>>) -> Lines<'a> {
        let mut lines = rows.map(|row| row.map(Cow::Borrowed));
        for removal in &self.shape.removals {
            let source = rows.base.or(*rows.get(removal.by.other()));
            self.copy_cell(&removal.column, source, lines.get_mut(removal.by));
            // Emptying a cell of that column is no change to a row that the remover has deleted.
            if let (None, Some(kept)) = (rows.get(removal.by), rows.get(removal.by.other()))
                && self.table().cell_text(kept, &removal.column).is_empty()
            {
                self.copy_cell(&removal.column, rows.base, lines.get_mut(removal.by.other()));
            }
        }
        if rows.base.is_none() {
            for (column, side) in &self.shape.additions {
                self.copy_cell(column, *rows.get(*side), lines.get_mut(side.other()));
            }
        }
        lines
    }

    fn copy_cell(&self, column: &str, source: Option<&[u8]>, line: &mut Option<Cow<'a, [u8]>>) {
        if let Some(raw) = source.and_then(|row| self.table().raw_cell(row, column)) {
            self.set_cell(column, Some(raw), line);
        }
    }

    fn set_cell(&self, column: &str, raw: Option<&[u8]>, line: &mut Option<Cow<'a, [u8]>>) {
        let edit = CellEdit {
            column: column.as_bytes(),
            raw: raw.map(Cow::Borrowed),
        };
        // The column is one of the table's own, so the edit can't fail.
        if let Some(row) = line
            && !self.table().is_filler(row)
            && let Ok(edited) = self.table().with_cells(row, &[edit])
        {
            *row = edited.into();
        }
    }

    fn merge(&self, mut lines: Lines<'a>, is_unsure: bool) -> Outcome<'a> {
        if let Some(side) = lines.winner() {
            return Outcome::Clean(lines.get_mut(side).take());
        }
        let table = self.table();
        let rows = lines.as_ref().map(|line| line.as_deref());
        let winner = rows.map(|row| Some(table.meaning(row?))).winner();
        let [Some(base), Some(ours), Some(theirs)] = rows.into_array() else {
            return match winner {
                Some(side) => Outcome::Clean(lines.get_mut(side).take()),
                None => Outcome::Conflict(lines),
            };
        };
        let rows = Sides { base, ours, theirs };
        match winner {
            Some(side) if is_unsure || self.have_touched_one_cell(rows) => {
                return Outcome::Clean(lines.get_mut(side).take());
            }
            None if is_unsure => return Outcome::Conflict(lines),
            _ => {}
        }

        let (merged, has_clash) = CellMerge::run(table, self.rules, rows, Side::Ours);
        if !has_clash {
            return Outcome::Clean(Some(merged.into()));
        }
        let (their_line, _) = CellMerge::run(table, self.rules, rows, Side::Theirs);
        Outcome::Conflict(Sides {
            ours: Some(merged.into()),
            theirs: Some(their_line.into()),
            base: lines.base,
        })
    }

    /// Whether both sides have other bytes in some cell. If one of them has only respelled the row, it then gives way
    /// whole, so that a row is never half in one style and half in another.
    fn have_touched_one_cell(&self, rows: Sides<&[u8]>) -> bool {
        let cells = rows.map(|row| self.table().cells(row));
        cells.base.iter().any(|old| {
            [&cells.ours, &cells.theirs].iter().all(|side| {
                let new = side.iter().find(|cell| cell.column == old.column);
                new.is_none_or(|new| (new.head, new.raw) != (old.head, old.raw))
            })
        })
    }

    /// Where the row has a new value in a column that one side removed, that side's line has the cell empty.
    fn with_removals_marked(&self, mut outcome: Outcome<'a>, rows: Sides<Option<&'a [u8]>>) -> Outcome<'a> {
        let table = self.table();
        for removal in &self.shape.removals {
            let Some(kept) = rows.get(removal.by.other()).filter(|row| !table.is_filler(row)) else {
                continue;
            };
            let value = table.cell_text(kept, &removal.column);
            if value.is_empty() || value == table.cell_text(rows.base.unwrap_or_default(), &removal.column) {
                continue;
            }
            if let Outcome::Clean(row) = outcome {
                let lines = Sides {
                    base: rows.base.map(Cow::Borrowed),
                    ours: row.clone(),
                    theirs: row,
                };
                outcome = Outcome::InRemovedColumn(lines, removal.by);
            }
            if let Outcome::Conflict(lines) | Outcome::InRemovedColumn(lines, _) = &mut outcome {
                self.set_cell(&removal.column, None, lines.get_mut(removal.by));
            }
        }
        outcome
    }
}
