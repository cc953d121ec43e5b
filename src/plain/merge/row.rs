//! Merges the three versions of one row.
//!
//! A row that one side changed is that side's bytes. One that both changed is merged by cell, if it surely is one row.
//! In a conflict, every cell that did merge is merged on both sides' lines, so keeping either line loses nothing else.

use std::borrow::Cow;

use super::cells::{CellMerge, CellRules};
use super::columns::Removal;
use super::items::Kinds;
use super::shape::Shape;
use super::sweeps::Sweeps;
use crate::merge::{Reason, Side, Sides};
use crate::plain::{CellEdit, Conversion, LinkKind, PlainTable, Rewrite};

/// The text of a row without its line end, for each version that has the row.
pub(super) type Lines<'a> = Sides<Option<Cow<'a, [u8]>>>;

/// Like [`Lines`], as the versions have them.
pub(super) type Texts<'a> = Sides<Option<&'a [u8]>>;

/// What becomes of a row.
pub(super) enum Outcome<'a> {
    /// The merged row, or its absence.
    Clean(Option<Cow<'a, [u8]>>),
    Conflict(Lines<'a>, Option<Reason>),
}

/// Merges the rows of one table.
pub(super) struct RowMerge<'a> {
    shape: &'a Shape,
    sweeps: &'a Sides<Sweeps>,
    cells: CellRules<'a>,
    /// A change of the whole table can make a conflict of a row that only one side touched.
    has_table_changes: bool,
}

impl<'a> RowMerge<'a> {
    pub fn new(shape: &'a Shape, sweeps: &'a Sides<Sweeps>, cells: CellRules<'a>) -> Self {
        let has_table_changes = !shape.removals.is_empty()
            || Side::BOTH.into_iter().any(|side| {
                *shape.has_new_columns.get(side) || sweeps.get(side).rewrites.conversions().next().is_some()
            });
        Self {
            shape,
            sweeps,
            cells,
            has_table_changes,
        }
    }

    fn table(&self) -> &'a PlainTable {
        &self.shape.tables.ours
    }

    /// `kinds` tell how sure it is that the rows are one row.
    #[inline]
    pub fn run(&self, rows: Texts<'a>, kinds: Kinds) -> Outcome<'a> {
        if !self.has_table_changes
            && kinds.are_sure()
            && let Some(row) = rows.merged()
        {
            return Outcome::Clean(row.map(Cow::Borrowed));
        }
        let lines = self.filled_in(rows);
        let outcome = match self.doubt(lines.as_ref().map(Option::as_deref), kinds) {
            Some(reason) => Outcome::Conflict(self.with_new_key(lines, &reason), Some(reason)),
            None => self.with_conversions_marked(self.merge(lines), rows),
        };
        self.with_removals_marked(outcome, rows)
    }

    /// A side says nothing about a column that it doesn't have, so there its row gets the cell of another version.
    fn filled_in(&self, rows: Texts<'a>) -> Lines<'a> {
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

    /// Why the rows must not be merged at all, if they must not.
    fn doubt(&self, rows: Texts, kinds: Kinds) -> Option<Reason> {
        let table = self.table();
        let is_same = |one: Option<&[u8]>, other: Option<&[u8]>| {
            one == other || one.map(|row| table.meaning(row)) == other.map(|row| table.meaning(row))
        };
        let is_changed = |side: Side| !is_same(rows.base, *rows.get(side));
        for side in Side::BOTH {
            let Some(row) = *rows.get(side) else { continue };
            let reason = match kinds.of(side) {
                LinkKind::Unsure if is_changed(side.other()) => Reason::Unsure(side),
                LinkKind::Replaced if is_changed(side.other()) && self.may_be_replaced(side, rows) => {
                    Reason::Replaced(side)
                }
                // Its cells have been moved to their new columns by a guess.
                _ if *self.shape.has_new_columns.get(side) && table.is_too_wide(row) && is_changed(side) => {
                    Reason::TooWide
                }
                _ => continue,
            };
            if !is_same(rows.ours, rows.theirs) {
                return Some(reason);
            }
        }
        None
    }

    fn may_be_replaced(&self, side: Side, rows: Texts) -> bool {
        !self.cells.rules.vouches_for_keys() && !self.is_only_swept(side, rows)
    }

    /// Whether `side` has the row, and has changed it only as it changed all rows.
    fn is_only_swept(&self, side: Side, rows: Texts) -> bool {
        let both = rows.base.zip(*rows.get(side));
        both.is_some_and(|(base, row)| self.sweeps.get(side).explain(self.table(), base, row))
    }

    /// After a renumbering, the row's old key is another row's. So both lines get the new one.
    fn with_new_key(&self, mut lines: Lines<'a>, reason: &Reason) -> Lines<'a> {
        let table = self.table();
        if let Reason::Unsure(side) = *reason
            && self.sweeps.get(side).is_renumbered
            && let (Some(base), Some(other)) = (&lines.base, lines.get(side.other()))
            && table.key_of(base) == table.key_of(other)
        {
            let source = lines.get(side).clone();
            for column in &table.key {
                self.copy_cell(column, source.as_deref(), lines.get_mut(side.other()));
            }
        }
        lines
    }

    fn merge(&self, mut lines: Lines<'a>) -> Outcome<'a> {
        if let Some(side) = lines.winner() {
            return Outcome::Clean(lines.get_mut(side).take());
        }
        let table = self.table();
        let rows = lines.as_ref().map(|line| line.as_deref());
        let winner = rows.map(|row| Some(table.meaning(row?))).winner();
        let [Some(base), Some(ours), Some(theirs)] = rows.into_array() else {
            return match winner {
                Some(side) => Outcome::Clean(lines.get_mut(side).take()),
                None if Side::BOTH.into_iter().any(|side| self.is_only_swept(side, rows)) => Outcome::Clean(None),
                None => {
                    let keys = rows.map(|row| Some(table.key_of(row?)));
                    let has_two_keys = keys.base.is_none() && keys.ours != keys.theirs;
                    Outcome::Conflict(lines, has_two_keys.then_some(Reason::TwoKeys))
                }
            };
        };
        let rows = Sides { base, ours, theirs };
        let is_too_wide = rows.into_array().into_iter().any(|row| table.is_too_wide(row));
        match winner {
            Some(side) if is_too_wide || self.have_touched_one_cell(rows) => {
                return Outcome::Clean(lines.get_mut(side).take());
            }
            None if is_too_wide => return Outcome::Conflict(lines, Some(Reason::TooWide)),
            _ => {}
        }

        let merged = CellMerge::run(&self.cells, rows, Side::Ours);
        if !merged.has_clash {
            return Outcome::Clean(Some(merged.text.into()));
        }
        let their_line = CellMerge::run(&self.cells, rows, Side::Theirs).text;
        let lines = Sides {
            ours: Some(merged.text.into()),
            theirs: Some(their_line.into()),
            base: lines.base,
        };
        Outcome::Conflict(lines, merged.is_torn.then_some(Reason::Together))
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

    /// Where the row has a new value in a column that one side converted, that side's line has the value converted.
    fn with_conversions_marked(&self, mut outcome: Outcome<'a>, rows: Texts<'a>) -> Outcome<'a> {
        for side in Side::BOTH {
            let line = match &outcome {
                Outcome::Clean(row) => row,
                Outcome::Conflict(lines, _) => lines.get(side),
            };
            let (Some(line), Some(other_row)) = (line, *rows.get(side.other())) else {
                continue;
            };
            // A row that both sides added is written as the converter has it.
            if self.table().is_filler(other_row) || (rows.base.is_none() && rows.get(side).is_some()) {
                continue;
            }
            let other = (other_row, self.sweeps.get(side.other()));
            let own_rows = [rows.base, *rows.get(side)];
            if let Some((converted, column)) = self.sweeps.get(side).convert(self.table(), other, own_rows, line)
                && (converted != **line || matches!(outcome, Outcome::Conflict(..)))
            {
                let (mut lines, reason) = outcome.into_conflict(rows.base);
                *lines.get_mut(side) = Some(converted.into());
                outcome = Outcome::Conflict(lines, reason.or_else(|| Some(self.reason_for(side, column))));
            }
        }
        outcome
    }

    /// Why a value doesn't fit the `column` that `side` has converted.
    fn reason_for(&self, side: Side, column: &str) -> Reason {
        match self.sweeps.get(side).rewrites.of(column.as_bytes()) {
            Some(Rewrite::Converted(Conversion::Removed)) => {
                Removal::of(column, side, self.shape.renames.possible.get(side)).reason()
            }
            _ => Reason::Converted(side),
        }
    }

    /// Where the row has a new value in a column that one side removed, that side's line has the cell empty.
    fn with_removals_marked(&self, mut outcome: Outcome<'a>, rows: Texts<'a>) -> Outcome<'a> {
        let table = self.table();
        for removal in &self.shape.removals {
            let Some(kept) = rows.get(removal.by.other()).filter(|row| !table.is_filler(row)) else {
                continue;
            };
            let [old, new] = [rows.base.unwrap_or_default(), kept].map(|row| table.cell_text(row, &removal.column));
            if !removal.is_disputed_by(&old, &new) || matches!(outcome, Outcome::Clean(None)) {
                continue;
            }
            let was_clean = matches!(outcome, Outcome::Clean(_));
            let (mut lines, mut reason) = outcome.into_conflict(rows.base);
            if was_clean {
                reason = Some(removal.reason());
            }
            self.set_cell(&removal.column, None, lines.get_mut(removal.by));
            outcome = Outcome::Conflict(lines, reason);
        }
        outcome
    }
}

impl<'a> Outcome<'a> {
    /// The lines of the conflict. A row that has merged is on both.
    fn into_conflict(self, base: Option<&'a [u8]>) -> (Lines<'a>, Option<Reason>) {
        match self {
            Self::Conflict(lines, reason) => (lines, reason),
            Self::Clean(row) => {
                let lines = Sides {
                    base: base.map(Cow::Borrowed),
                    ours: row.clone(),
                    theirs: row,
                };
                (lines, None)
            }
        }
    }
}
