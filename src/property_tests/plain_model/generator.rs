//! Makes random tables, and random edits of them.

use fastrand::Rng;

use super::{Allowed, Cells, Encoding, KEY, ModelRow, ModelTable, Spelling, Style};
use crate::plain::Format;

/// Makes tables and edits. No value that it writes occurs twice, unless both sides are to make the same edit.
pub struct Generator {
    pub random: Rng,
    allowed: Allowed,
    serials: usize,
}

impl Generator {
    /// The same seed gives the same tables.
    pub fn new(seed: u64, allowed: Allowed) -> Self {
        Self {
            random: Rng::with_seed(seed),
            allowed,
            serials: 0,
        }
    }

    fn serial(&mut self) -> usize {
        self.serials += 1;
        self.serials
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.random.usize(..count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn value(&mut self) -> String {
        let ending = self.pick(&["", "", "", "", " b", ",b", ";b", "\"b", "\nb", "é", "\\b", " "]);
        format!("v{}.{ending}", self.serial())
    }

    fn spelling(&mut self) -> Spelling {
        use Spelling::*;
        self.pick(&[Bare, Bare, Bare, Bare, Quoted, Padded, Short])
    }

    fn row(&mut self, table: &ModelTable) -> ModelRow {
        let mut row = ModelRow {
            serial: self.serial(),
            cells: Cells::new(),
            filler: None,
            spelling: self.spelling(),
        };
        let is_untidy = self.allowed.untidy_rows && self.one_in(3);
        if is_untidy && self.one_in(3) {
            let is_comment = table.format != Format::Jsonl && self.one_in(2);
            row.filler = Some(if is_comment {
                format!("# c{}", row.serial)
            } else {
                String::new()
            });
            return row;
        }
        for (column, _) in table.columns.iter().filter(|(column, _)| *column != KEY.0) {
            if row.cells.len() < 2 || !self.one_in(5) {
                row.cells.insert(*column, self.value());
            }
        }
        match table.rows.get(self.random.usize(..table.rows.len().max(1))) {
            Some(other) if is_untidy => row
                .cells
                .extend(other.cells.get(&KEY.0).map(|key| (KEY.0, key.clone()))),
            _ => drop(
                row.cells
                    .insert(KEY.0, format!("k{}", self.random.usize(..1000) * 1000 + row.serial)),
            ),
        }
        if self.allowed.untidy_rows && !table.rows.is_empty() && self.one_in(20) {
            row.spelling = Spelling::OddLineEnd;
        }
        row
    }

    fn style(&mut self, format: Format) -> Style {
        use Encoding::*;
        Style {
            delimiter: if format == Format::Tsv {
                '\t'
            } else {
                self.pick(&[',', ',', ';'])
            },
            line_end: self.pick(&["\n", "\n", "\r\n"]),
            has_final_newline: !self.one_in(3),
            encoding: self.pick(&[Utf8, Utf8, Utf8, Utf8WithBom, Utf16]),
        }
    }

    /// A table of a few rows, in some format and style.
    pub fn table(&mut self) -> ModelTable {
        let format = self.pick(&[Format::Csv, Format::Csv, Format::Tsv, Format::Jsonl]);
        let mut table = ModelTable {
            format,
            columns: vec![(KEY.0, KEY.1.into())],
            rows: Vec::new(),
            style: self.style(format),
        };
        for _ in 0..self.random.usize(3..6) {
            self.add_column(&mut table);
        }
        for _ in 0..self.random.usize(6..16) {
            table.rows.push(self.row(&table));
        }
        if self.one_in(3) {
            table.sort();
        }
        table
    }

    fn add_column(&mut self, table: &mut ModelTable) {
        let serial = self.serial();
        let place = self.random.usize(..=table.columns.len());
        table.columns.insert(place, (serial, format!("col {serial}")));
        for row in table.rows.iter_mut().filter(|row| row.filler.is_none()) {
            if self.one_in(2) {
                row.cells.insert(serial, self.value());
            }
        }
    }

    /// The place of a column that is not the key's.
    fn column_place(&mut self, table: &ModelTable) -> usize {
        let places = (0..table.columns.len()).filter(|&place| table.columns[place].0 != KEY.0);
        self.pick(&places.collect::<Vec<_>>())
    }

    /// `table` after a few edits.
    pub fn edited(&mut self, table: &ModelTable) -> ModelTable {
        let mut table = table.clone();
        for _ in 0..self.random.usize(1..4) {
            self.edit_a_row(&mut table);
        }
        if self.allowed.column_changes && self.one_in(2) {
            self.change_a_column(&mut table);
        }
        if self.allowed.rearranging && self.one_in(2) {
            self.rearrange(&mut table);
        }
        if self.allowed.saving_anew && self.one_in(2) {
            table.style = self.style(table.format);
        }
        table
    }

    fn edit_a_row(&mut self, table: &mut ModelTable) {
        let place = self.random.usize(..table.rows.len());
        let column = table.columns[self.column_place(table)].0;
        match self.random.usize(..10) {
            0 | 1 => drop(table.rows.remove(place)),
            2 => table.rows.push(self.row(table)),
            3 | 4 => table.rows.insert(place, self.row(table)),
            _ if table.rows[place].filler.is_some() => {}
            5 if table.rows[place].cells.len() > 3 => drop(table.rows[place].cells.remove(&column)),
            6 if self.allowed.untidy_rows => drop(table.rows[place].cells.insert(KEY.0, format!("k{}", self.serial()))),
            _ => drop(table.rows[place].cells.insert(column, self.value())),
        }
    }

    fn change_a_column(&mut self, table: &mut ModelTable) {
        let place = self.column_place(table);
        match self.random.usize(..4) {
            0 => self.add_column(table),
            1 => {
                let (column, _) = table.columns.remove(place);
                for row in &mut table.rows {
                    row.cells.remove(&column);
                }
            }
            // A member of JSON that gets another name is another member.
            2 if table.format != Format::Jsonl => table.columns[place].1 = format!("new {}", self.serial()),
            _ => {
                let column = table.columns.remove(place);
                table.columns.insert(self.random.usize(..=table.columns.len()), column);
            }
        }
    }

    fn rearrange(&mut self, table: &mut ModelTable) {
        let place = self.random.usize(..table.rows.len());
        match self.random.usize(..5) {
            0 => table.sort(),
            1 => self.random.shuffle(&mut table.rows),
            2 => table.rows[place].spelling = self.spelling(),
            3 => {
                let spelling = self.spelling();
                for row in &mut table.rows {
                    row.spelling = spelling;
                }
            }
            _ => {
                let row = table.rows.remove(place);
                table.rows.insert(self.random.usize(..=table.rows.len()), row);
            }
        }
    }

    /// Adds one key to both tables, each in a place of its own: with the same cells, or with others.
    pub fn add_to_both(&mut self, ours: &mut ModelTable, theirs: &mut ModelTable) {
        let mut row = self.row(ours);
        row.cells
            .retain(|column, _| theirs.columns.iter().any(|(known, _)| known == column));
        ours.rows.insert(self.random.usize(..=ours.rows.len()), row.clone());
        if self.one_in(2)
            && let Some((_, value)) = row.cells.iter_mut().find(|(column, _)| **column != KEY.0)
        {
            *value = self.value();
        }
        theirs.rows.insert(self.random.usize(..=theirs.rows.len()), row);
    }
}
