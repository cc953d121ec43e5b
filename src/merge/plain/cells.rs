//! Merges a row that both sides changed, cell by cell. Each cell keeps the bytes of the side that it comes from.
//!
//! A cell that clashes is taken from one given side, and that is noted. Running the merge once for each side gives the
//! two lines of a conflict.

use std::borrow::Cow;

use crate::format::{Key, Value};
use crate::merge::policy::{Clash, Verdict};
use crate::merge::{Ancestor, Rules, Side, Sides};
use crate::plain::{Dialect, PlainTable, Syntax, Typing};

/// One run through the cells of a row.
pub(super) struct CellMerge<'a> {
    pub table: &'a PlainTable,
    rules: &'a Rules,
    rows: Sides<&'a [u8]>,
    /// The side that a cell comes from if it clashes.
    fallback: Side,
    has_clash: bool,
    /// Each side has given the row another key. No policy may settle that.
    has_two_keys: bool,
}

/// A raw cell in each version. `None` is a cell past the end of its row, or a member that its object doesn't have.
pub(super) type RawCells<'a> = Sides<Option<&'a [u8]>>;

/// A merged raw cell.
pub(super) type MergedCell<'a> = Option<Cow<'a, [u8]>>;

impl<'a> CellMerge<'a> {
    /// The merged row, and whether a cell has clashed and been taken from `fallback`.
    pub fn run(table: &'a PlainTable, rules: &'a Rules, rows: Sides<&'a [u8]>, fallback: Side) -> (Vec<u8>, bool) {
        let mut merge = Self {
            table,
            rules,
            rows,
            fallback,
            has_clash: false,
            has_two_keys: table.name_of(rows.ours) != table.name_of(rows.theirs),
        };
        let row = match table.syntax {
            Syntax::Cells(dialect) => merge.delimited_row(dialect),
            Syntax::JsonLines => merge.json_row(rows),
        };
        (row, merge.has_clash)
    }

    fn delimited_row(&mut self, dialect: Dialect) -> Vec<u8> {
        let mut cells = self.rows.map(|row| dialect.cells(row));
        let mut merged = Vec::new();
        loop {
            let raws = Sides {
                base: cells.base.next(),
                ours: cells.ours.next(),
                theirs: cells.theirs.next(),
            };
            if raws == Sides::default() {
                break;
            }
            merged.push(self.cell(&self.table.column_at(merged.len()), raws));
        }
        while merged.pop_if(|cell| cell.is_none()).is_some() {}
        let cells: Vec<Cow<[u8]>> = merged.into_iter().map(Option::unwrap_or_default).collect();
        cells.join(&dialect.delimiter)
    }

    /// Merges the cells of one column.
    pub fn cell(&mut self, column: &[u8], raws: RawCells<'a>) -> MergedCell<'a> {
        if self.has_two_keys && self.table.key.iter().any(|part| part.as_bytes() == column) {
            return self.clash(raws);
        }
        if let Some(side) = self.winner(raws) {
            return raws.get(side).map(Cow::Borrowed);
        }

        let key = Key::from_text(column);
        let values = raws.map(|raw| self.table.value(raw?, Typing::Loose));
        let (table, rows) = (self.table, self.rows);
        let clash = Clash {
            key: &key,
            base: Ancestor::Known(&values.base),
            ours: &values.ours,
            theirs: &values.theirs,
            other_field: &|side, key| other_field(table, rows.get(side), key),
        };
        let verdict = match table.syntax {
            Syntax::Cells(_) => clash.settle(self.rules),
            Syntax::JsonLines => match clash.by_own_policy(self.rules) {
                Some(verdict) => verdict,
                None => return self.by_parts(raws, clash.by_table_policy(self.rules)),
            },
        };
        self.carry_out(verdict, raws)
    }

    /// The side whose cell is the merged one, by its bytes or else by its meaning. `None` if they clash.
    pub fn winner(&self, raws: RawCells) -> Option<Side> {
        raws.winner()
            .or_else(|| raws.map(|raw| self.table.cell_meaning(raw?)).winner())
    }

    /// Merges nested JSON by its parts. What clashes in there is left to `last_resort`, which the table's policy gives.
    fn by_parts(&mut self, raws: RawCells<'a>, last_resort: Option<Verdict>) -> MergedCell<'a> {
        let had_clash = std::mem::take(&mut self.has_clash);
        let fallback = self.fallback;
        if let Some(Verdict::Take(winner)) = last_resort {
            self.fallback = winner;
        }
        let mut merged = self.json_value(raws, 1);
        self.fallback = fallback;
        match last_resort {
            Some(Verdict::Take(_)) => self.has_clash = false,
            Some(combined @ Verdict::Combined(_)) if self.has_clash => {
                self.has_clash = false;
                merged = self.carry_out(combined, raws);
            }
            _ => {}
        }
        self.has_clash |= had_clash;
        merged
    }

    fn carry_out(&mut self, verdict: Verdict, raws: RawCells<'a>) -> MergedCell<'a> {
        match verdict {
            Verdict::Take(side) => raws.get(side).map(Cow::Borrowed),
            Verdict::Combined(value) => match self.table.spell(&value.text(), raws.ours) {
                Ok(raw) => Some(raw.into()),
                Err(_) => self.clash(raws),
            },
            Verdict::Conflict => self.clash(raws),
        }
    }

    /// Notes a clash, and gives the cell of the side that this run is for.
    pub fn clash(&mut self, raws: RawCells<'a>) -> MergedCell<'a> {
        self.has_clash = true;
        raws.get(self.fallback).map(Cow::Borrowed)
    }
}

fn other_field(table: &PlainTable, row: &[u8], key: &Key) -> Option<Value<'static>> {
    let (_, raw) = table.cell_of(row, key)?;
    table.value(raw, Typing::Loose).map(Value::into_owned)
}
