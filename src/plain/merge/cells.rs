//! Merges a row that both sides changed, cell by cell. Each cell keeps the bytes of the side that it comes from.
//!
//! A cell that clashes is taken from one given side, and that is noted. Running the merge once for each side gives the
//! two lines of a conflict.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::merge::array::Additions;
use crate::merge::policy::{Clash, Verdict};
use crate::merge::together::Groups;
use crate::merge::{Ancestor, Rules, Side, Sides, Version};
use crate::model::{Key, Value};
use crate::plain::{PlainTable, RowSyntax, Typing, is_same_number};
use crate::text::csv::Dialect;

/// What the cells of every row are merged by.
pub(super) struct CellRules<'a> {
    pub table: &'a PlainTable,
    pub rules: &'a Rules,
    /// The columns whose numbers a side has respelled throughout.
    pub respelled: Vec<&'a String>,
    /// How many arrays of objects are around the table.
    pub depth: usize,
}

/// One run through the cells of a row.
pub(super) struct CellMerge<'a> {
    pub table: &'a PlainTable,
    pub by: &'a CellRules<'a>,
    rows: Sides<&'a [u8]>,
    groups: Groups<'a>,
    /// The side that a cell comes from if it clashes.
    pub fallback: Side,
    pub has_clash: bool,
    is_torn: bool,
    /// Each side has given the row another key. No policy may settle that.
    has_two_keys: bool,
}

/// The result of one run.
pub(super) struct MergedRow {
    pub text: Vec<u8>,
    /// A cell has clashed, and was taken from the given side.
    pub has_clash: bool,
    /// Some cells only clashed because they merge together.
    pub is_torn: bool,
}

/// A raw cell in each version. `None` is a cell past the end of its row, or a member that its object doesn't have.
pub(super) type RawCells<'a> = Sides<Option<&'a [u8]>>;

/// A merged raw cell.
pub(super) type MergedCell<'a> = Option<Cow<'a, [u8]>>;

impl<'a> CellMerge<'a> {
    /// Before any cell of `rows` has been merged. A cell that clashes is taken from `fallback`.
    pub fn new(by: &'a CellRules<'a>, rows: Sides<&'a [u8]>, fallback: Side) -> Self {
        let table = by.table;
        Self {
            table,
            by,
            rows,
            groups: Groups::under(by.rules),
            fallback,
            has_clash: false,
            is_torn: false,
            has_two_keys: rows.map(|row| table.key_of(row)).winner().is_none(),
        }
    }

    /// Merges three rows.
    pub fn run(by: &'a CellRules<'a>, rows: Sides<&'a [u8]>, fallback: Side) -> MergedRow {
        let table = by.table;
        let mut merge = Self::new(by, rows, fallback);
        merge.note_groups();
        let text = match table.syntax {
            RowSyntax::Cells(dialect) => merge.delimited_row(dialect),
            RowSyntax::JsonLines => merge.json_row(rows),
        };
        MergedRow {
            text,
            has_clash: merge.has_clash,
            is_torn: merge.is_torn,
        }
    }

    /// A row's key is in no group, so that an edit can follow it to a new key.
    fn note_groups(&mut self) {
        if self.groups.is_empty() {
            return;
        }
        let mut columns: HashMap<Cow<[u8]>, RawCells> = HashMap::new();
        for version in Version::ALL {
            for cell in self.table.cells(self.rows.get(version)) {
                *columns.entry(cell.column).or_default().get_mut(version) = Some(cell.raw);
            }
        }
        for (column, raws) in columns {
            if !self.is_of_key(&column) {
                let Sides { base, ours, theirs } = self.meanings(&column, raws);
                self.groups
                    .note(&Key::from_text(&column), Ancestor::Known(&base), &ours, &theirs);
            }
        }
    }

    fn is_of_key(&self, column: &[u8]) -> bool {
        self.table.key.iter().any(|part| part.as_bytes() == column)
    }

    /// What the cells mean. In a respelled column, equal numbers get one spelling.
    fn meanings(&self, column: &[u8], raws: RawCells<'a>) -> Sides<MergedCell<'a>> {
        let mut meanings = raws.map(|raw| self.table.cell_meaning(raw?));
        if self.by.respelled.iter().any(|name| name.as_bytes() == column) {
            for (one, other) in [
                (Version::Base, Side::Ours),
                (Version::Base, Side::Theirs),
                (Version::Ours, Side::Theirs),
            ] {
                if let (Some(number), Some(respelled)) = (meanings.get(one), meanings.get(other))
                    && is_same_number(number, respelled)
                {
                    *meanings.get_mut(other) = Some(number.clone());
                }
            }
        }
        meanings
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
        if self.has_two_keys && self.is_of_key(column) {
            return self.clash(raws);
        }
        let (table, rows, rules) = (self.table, self.rows, self.by.rules);
        let other_field = |side: Side, key: &Key| other_field(table, rows.get(side), key);
        if !self.groups.is_empty()
            && !self.is_of_key(column)
            && let meanings = self.meanings(column, raws)
            && meanings.ours != meanings.theirs
            && let Some(verdict) = self.groups.verdict(&Key::from_text(column), &other_field)
        {
            self.is_torn |= matches!(verdict, Verdict::Conflict);
            return self.carry_out(verdict, raws);
        }
        if let Some(side) = raws.winner().or_else(|| self.meanings(column, raws).winner()) {
            return raws.get(side).map(Cow::Borrowed);
        }

        let key = Key::from_text(column);
        let values = raws.map(|raw| table.value(raw?, Typing::Loose));
        let clash = Clash {
            key: &key,
            base: Ancestor::Known(&values.base),
            ours: &values.ours,
            theirs: &values.theirs,
            other_field: &other_field,
        };
        let verdict = match table.syntax {
            // An array in a cell holds only strings.
            RowSyntax::Cells(_) => clash.settle(rules, Additions::InAList { stands_alone: |_| true }),
            RowSyntax::JsonLines => match clash.by_own_policy(rules) {
                Some(verdict) => verdict,
                None => return self.by_parts(raws, clash.by_table_policy(rules)),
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
