//! Random plain tables, random edits of them, and every way to save one. It shares no code with the real reader.
//!
//! Each row and column has a serial number that no file shows, so a test knows what became of it.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::plain::Format;

/// The serial number and the name of the key's column.
pub const KEY: (usize, &str) = (0, "id");

/// The values of a row by the serial number of their column. An empty cell has no entry.
pub type Cells = BTreeMap<usize, String>;

/// A row, or a line between rows.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelRow {
    pub serial: usize,
    pub cells: Cells,
    /// The text of a blank line or a comment, which has no cells.
    pub filler: Option<String>,
    pub spelling: Spelling,
}

/// Ways to write a row that don't change what it means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Bare,
    Quoted,
    Padded,
    /// Without the empty cells at its end.
    Short,
    /// It ends in CRLF, whatever the other rows do.
    OddLineEnd,
}

/// How the characters of a file are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Utf8,
    Utf8WithBom,
    Utf16,
    Windows1252,
}

/// How a whole file is saved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub delimiter: char,
    pub line_end: &'static str,
    pub has_final_newline: bool,
    pub encoding: Encoding,
}

/// One version of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelTable {
    pub format: Format,
    /// The serial number and the name of each column.
    pub columns: Vec<(usize, String)>,
    pub rows: Vec<ModelRow>,
    pub style: Style,
}

/// What a generator may do besides changing, adding and deleting rows.
#[derive(Clone, Copy, Default)]
pub struct Allowed {
    /// Repeated and empty keys, changed keys, blank lines and comments.
    pub untidy_rows: bool,
    /// Moving, sorting and respelling rows.
    pub rearranging: bool,
    pub column_changes: bool,
    pub saving_anew: bool,
}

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

impl ModelTable {
    fn sort(&mut self) {
        self.rows.sort_by_key(|row| row.cells.get(&KEY.0).cloned());
    }

    /// Puts a dash in place of these characters in every value.
    pub fn replace_in_values(&mut self, unwanted: &[char]) {
        for value in self.rows.iter_mut().flat_map(|row| row.cells.values_mut()) {
            *value = value.replace(unwanted, "-");
        }
    }

    /// The row with this serial number.
    pub fn row(&self, serial: usize) -> Option<&ModelRow> {
        self.rows.iter().find(|row| row.serial == serial)
    }

    /// The name of the column with this serial number.
    pub fn name_of(&self, column: usize) -> Option<&String> {
        self.columns
            .iter()
            .find(|(serial, _)| *serial == column)
            .map(|(_, name)| name)
    }

    fn cell(&self, value: &str, spelling: Spelling) -> String {
        let needs_quotes = value.contains([self.style.delimiter, '"', '\n']) || value.ends_with(' ');
        match spelling {
            _ if needs_quotes || spelling == Spelling::Quoted => format!("\"{}\"", value.replace('"', "\"\"")),
            Spelling::Padded => format!("  {value}"),
            _ => value.into(),
        }
    }

    fn object(&self, row: &ModelRow) -> String {
        let space = if row.spelling == Spelling::Padded { " " } else { "" };
        let mut members = Vec::new();
        for (column, name) in &self.columns {
            if let Some(value) = row.cells.get(column) {
                let mut value = serde_json::to_string(value).unwrap();
                if row.spelling == Spelling::Quoted {
                    value = value.replace('é', r"\u00e9");
                }
                members.push(format!("\"{name}\":{space}{value}"));
            }
        }
        format!("{{{}}}", members.join(&format!(",{space}")))
    }

    /// The text of a row, without its line end.
    pub fn line(&self, row: &ModelRow) -> String {
        if let Some(text) = &row.filler {
            return text.clone();
        }
        if self.format == Format::Jsonl {
            return self.object(row);
        }
        let values = self.columns.iter().map(|(column, _)| row.cells.get(column));
        let mut cells: Vec<String> = values
            .map(|value| self.cell(value.map_or("", |text| text), row.spelling))
            .collect();
        while row.spelling == Spelling::Short && cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells.join(&self.style.delimiter.to_string())
    }

    /// The bytes of the file.
    pub fn save(&self) -> Vec<u8> {
        let mut text = String::new();
        let mut line_end = self.style.line_end;
        if self.format != Format::Jsonl {
            let names: Vec<&str> = self.columns.iter().map(|(_, name)| name.as_str()).collect();
            text = names.join(&self.style.delimiter.to_string()) + line_end;
        }
        for row in &self.rows {
            line_end = if row.spelling == Spelling::OddLineEnd {
                "\r\n"
            } else {
                self.style.line_end
            };
            text += &(self.line(row) + line_end);
        }
        if !self.style.has_final_newline {
            text.truncate(text.len() - line_end.len());
        }
        encode(&text, self.style.encoding)
    }
}

fn encode(text: &str, encoding: Encoding) -> Vec<u8> {
    match encoding {
        Encoding::Utf8 => text.into(),
        Encoding::Utf8WithBom => format!("\u{FEFF}{text}").into(),
        Encoding::Utf16 => format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        Encoding::Windows1252 => text.chars().map(|letter| letter as u8).collect(),
    }
}

/// A text in the style `old`, whose values hold no delimiter or line break, saved in the style `new`.
pub fn restyle(text: &str, old: Style, new: Style) -> Vec<u8> {
    let text = if new.has_final_newline {
        text
    } else {
        text.trim_end_matches(old.line_end)
    };
    let text = text.replace(old.delimiter, &new.delimiter.to_string());
    encode(&text.replace(old.line_end, new.line_end), new.encoding)
}

/// The text of a file that was saved in one of the [`Encoding`]s.
pub fn decode(file: &[u8]) -> String {
    match encoding_rs::UTF_8.decode(file) {
        (text, _, false) => text.into(),
        _ => file.iter().map(|&byte| char::from(byte)).collect(),
    }
}

/// The cells of each row by the name of their column, as `csv` and `serde_json` read them. It panics on a fault.
pub fn read(file: &[u8], format: Format) -> Vec<BTreeMap<String, String>> {
    let text = decode(file);
    if format == Format::Jsonl {
        let lines = text.lines().filter(|line| !line.is_empty());
        return lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    }
    let header = text.lines().next().unwrap();
    let delimiter = header.bytes().find(|byte| b",;\t".contains(byte)).unwrap();
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.delimiter(delimiter).flexible(true).from_reader(text.as_bytes());
    let names = reader.headers().unwrap().clone();
    let mut rows = Vec::new();
    for cells in reader.records().map(Result::unwrap) {
        assert!(cells.len() <= names.len(), "{cells:?} is wider than the header");
        let cells = names
            .iter()
            .zip(cells.iter().map(str::trim_start))
            .filter(|(_, value)| !value.is_empty());
        let row: BTreeMap<_, _> = cells.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        if !row.values().all(|value| value.starts_with("# ")) {
            rows.push(row);
        }
    }
    rows
}
