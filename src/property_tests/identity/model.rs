//! Tables whose rows and columns have a serial number that no file shows, so that the right merge is known.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::merge::Sides;
use crate::plain::Format;

/// The serial number of the key's column.
pub const KEY: usize = 0;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Key,
    Name,
    /// A name that one row in five shares with another.
    CommonName,
    City,
    Age,
    Price,
    Date,
    /// It is 0 in most rows.
    Flag,
    Status,
    /// It is empty in most rows.
    Note,
    /// It is the same in every row.
    Constant,
}

/// How a column's values are written. It doesn't change what they mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Writing {
    Usual,
    /// A whole number ends in `.0`.
    AsFloat,
    DecimalComma,
    MonthFirst,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub serial: usize,
    pub name: String,
    pub content: Content,
    pub writing: Writing,
}

#[derive(Clone, Debug)]
pub struct ModelRow {
    pub serial: usize,
    /// By the serial number of the column. An empty cell has no entry.
    pub cells: BTreeMap<usize, String>,
}

#[derive(Clone, Debug)]
pub struct ModelTable {
    pub columns: Vec<Column>,
    pub rows: Vec<ModelRow>,
    /// The keys are addresses, and no numbers.
    pub is_list: bool,
}

/// A row as a reader sees it: by the names of the columns.
pub type NamedRow = BTreeMap<String, String>;

/// Makes tables and their values.
pub struct Maker {
    pub random: Rng,
    serials: usize,
}

/// The columns beside the key, from tables whose rows are easy to tell apart to one in which only the key does.
const LAYOUTS: [&[Content]; 7] = {
    use Content::*;
    [
        &[Name, City, Age, Flag],
        &[Name, Price, Date, Status, Note],
        &[Name, Status],
        &[Flag, Name, Age, Price],
        &[CommonName, City, Flag],
        &[Age, Price, Date, Flag],
        &[City, Status, Flag],
    ]
};

impl Maker {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            serials: 0,
        }
    }

    fn serial(&mut self) -> usize {
        self.serials += 1;
        self.serials
    }

    pub fn word(&mut self) -> String {
        (0..7).map(|_| self.random.lowercase()).collect()
    }

    fn pick(&mut self, values: &[&str]) -> String {
        values[self.random.usize(..values.len())].into()
    }

    /// `None` is an empty cell.
    pub fn value(&mut self, content: Content) -> Option<String> {
        Some(match content {
            Content::CommonName if self.random.usize(..5) == 0 => self.pick(&["Kim", "Lee"]),
            Content::Key | Content::Name | Content::CommonName => self.word(),
            Content::City => self.pick(&["Lima", "Oslo", "Rome", "Kyiv", "Cairo", "Quito"]),
            Content::Age => self.random.usize(18..80).to_string(),
            Content::Price => format!("{}.{}", self.random.usize(1..90), self.random.usize(1..10)),
            Content::Date => format!("{:02}/{:02}/2026", self.random.usize(1..29), self.random.usize(1..13)),
            Content::Flag => u8::from(self.random.usize(..7) == 0).to_string(),
            Content::Status => self.pick(&["open", "open", "closed", "paused"]),
            Content::Note if self.random.usize(..4) == 0 => self.word(),
            Content::Note => return None,
            Content::Constant => "no".into(),
        })
    }

    /// A column that no table has yet.
    pub fn column(&mut self, content: Content) -> Column {
        let serial = self.serial();
        Column {
            serial,
            name: format!("{content:?}{serial}").to_lowercase(),
            content,
            writing: Writing::Usual,
        }
    }

    /// A row for `table`. Unless that is a list, its key is `number`.
    pub fn row(&mut self, table: &ModelTable, number: usize) -> ModelRow {
        let mut cells = BTreeMap::new();
        for column in &table.columns {
            cells.extend(self.value(column.content).map(|value| (column.serial, value)));
        }
        let key = if table.is_list {
            format!("http://{}.example/", self.word())
        } else {
            number.to_string()
        };
        cells.insert(KEY, key);
        let serial = self.serial();
        ModelRow { serial, cells }
    }

    pub fn table(&mut self) -> ModelTable {
        let key = Column {
            serial: KEY,
            name: "id".into(),
            content: Content::Key,
            writing: Writing::Usual,
        };
        let mut table = ModelTable {
            columns: vec![key],
            rows: Vec::new(),
            is_list: self.random.usize(..4) == 0,
        };
        for &content in LAYOUTS[self.random.usize(..LAYOUTS.len())] {
            table.columns.push(self.column(content));
        }
        for number in 1..self.random.usize(9..40) {
            table.rows.push(self.row(&table, number));
        }
        table
    }
}

impl Column {
    fn written(&self, value: &str) -> String {
        match (self.writing, value.split_once('/')) {
            (Writing::AsFloat, _) if !value.contains('.') => format!("{value}.0"),
            (Writing::DecimalComma, _) => value.replace('.', ","),
            (Writing::MonthFirst, Some((day, rest))) => rest.replace('/', &format!("/{day}/")),
            _ => value.into(),
        }
    }
}

impl ModelTable {
    fn column(&self, serial: usize) -> Option<&Column> {
        self.columns.iter().find(|column| column.serial == serial)
    }

    pub fn row(&self, serial: usize) -> Option<&ModelRow> {
        self.rows.iter().find(|row| row.serial == serial)
    }

    /// The text of the file.
    pub fn save(&self, format: Format) -> String {
        let mut lines = Vec::new();
        if format == Format::Csv {
            lines.push(Vec::from_iter(self.columns.iter().map(|column| &column.name[..])).join(","));
        }
        for row in &self.rows {
            let mut cells = Vec::new();
            for column in &self.columns {
                let value = row.cells.get(&column.serial).map(|value| column.written(value));
                match (format, value) {
                    (Format::Jsonl, None) => {}
                    (Format::Jsonl, Some(value)) if serde_json::from_str::<f64>(&value).is_ok() => {
                        cells.push(format!("\"{}\":{value}", column.name));
                    }
                    (Format::Jsonl, Some(value)) => cells.push(format!("\"{}\":\"{value}\"", column.name)),
                    (_, Some(value)) if value.contains(',') => cells.push(format!("\"{value}\"")),
                    (_, value) => cells.push(value.unwrap_or_default()),
                }
            }
            let cells = cells.join(",");
            lines.push(if format == Format::Jsonl {
                format!("{{{cells}}}")
            } else {
                cells
            });
        }
        lines.join("\n") + "\n"
    }
}

/// `40.0` and `40` are one value.
fn normalized(value: &str) -> String {
    value.strip_suffix(".0").unwrap_or(value).into()
}

/// The rows of a file as `csv` and `serde_json` read them, sorted.
pub fn read(text: &[u8], format: Format) -> Vec<NamedRow> {
    let mut rows: Vec<NamedRow> = if format == Format::Jsonl {
        let objects = serde_json::Deserializer::from_slice(text).into_iter::<BTreeMap<String, serde_json::Value>>();
        let as_text = |(name, value): (String, serde_json::Value)| (name, value.to_string().replace('"', ""));
        objects
            .map(|object| object.unwrap().into_iter().map(as_text).collect())
            .collect()
    } else {
        csv::Reader::from_reader(text)
            .deserialize()
            .map(Result::unwrap)
            .collect()
    };
    for row in &mut rows {
        row.retain(|_, value| !value.is_empty());
        row.values_mut().for_each(|value| *value = normalized(value));
    }
    rows.sort();
    rows
}

/// The merge of someone who sees the serial numbers, sorted. `None` if the changes really clash.
///
/// Only ours may have changed the columns.
pub fn right_merge(tables: &Sides<ModelTable>) -> Option<Vec<NamedRow>> {
    let all_rows = tables.as_ref().into_array().into_iter().flat_map(|table| &table.rows);
    let serials: BTreeSet<usize> = all_rows.map(|row| row.serial).collect();
    let mut rows = Vec::new();
    let mut keys = BTreeSet::new();
    for serial in serials {
        let cells = tables.as_ref().map(|table| Some(&table.row(serial)?.cells));
        let Some(merged) = merge_row(tables, cells)? else {
            continue;
        };
        if !keys.insert(normalized(&merged[&KEY])) {
            return None;
        }
        let named = merged.iter().map(|(&column, value)| {
            let column = tables.ours.column(column)?;
            Some((column.name.clone(), normalized(&column.written(value))))
        });
        // This fails for a new value in a column that has gone.
        rows.push(named.collect::<Option<NamedRow>>()?);
    }
    rows.sort();
    Some(rows)
}

type Cells = BTreeMap<usize, String>;

/// The merged row or its absence. `None` is a clash.
fn merge_row(tables: &Sides<ModelTable>, cells: Sides<Option<&Cells>>) -> Option<Option<Cells>> {
    // A new key, a column that has gone and a new column of one value are no edits of a row.
    let edits = |cells: &Cells| {
        let mut cells = cells.clone();
        let is_constant = |serial: usize| {
            let mut values = tables.ours.rows.iter().map(|row| row.cells.get(&serial));
            tables.base.column(serial).is_none() && values.all(|value| value == tables.ours.rows[0].cells.get(&serial))
        };
        cells.retain(|&serial, _| serial != KEY && tables.ours.column(serial).is_some() && !is_constant(serial));
        cells
    };
    match cells.into_array() {
        [None, ours, theirs] => Some(ours.or(theirs).cloned()),
        [Some(_), None, None] => Some(None),
        [Some(base), Some(kept), None] => (edits(base) == edits(kept)).then_some(None),
        [Some(base), None, Some(kept)] => {
            let is_new = |(column, value): (&usize, &String)| base.get(column) != Some(value);
            (edits(base) == edits(kept) && !kept.iter().any(is_new)).then_some(None)
        }
        [Some(base), Some(ours), Some(theirs)] => {
            let mut merged = Cells::new();
            for column in ours.keys().chain(theirs.keys()) {
                let values = Sides { base, ours, theirs }.map(|cells| cells.get(column));
                merged.extend(values.merged()?.map(|value| (*column, value.clone())));
            }
            Some(Some(merged))
        }
    }
}

/// Whether no reader could tell `changed` from a harmless change of `base`. Either the rows are the same and only a
/// column has another name, or the table has no names, and by their keys a few rows have changed in one cell each.
pub fn looks_harmless(base: &ModelTable, changed: &ModelTable) -> bool {
    let values = |table: &ModelTable| -> BTreeMap<String, Vec<Option<String>>> {
        let of_row = |row: &ModelRow| {
            Vec::from_iter(
                table
                    .columns
                    .iter()
                    .map(|column| row.cells.get(&column.serial).cloned()),
            )
        };
        table
            .rows
            .iter()
            .map(|row| (row.cells[&KEY].clone(), of_row(row)))
            .collect()
    };
    let (old, new) = (values(base), values(changed));
    let differences = new.iter().filter_map(|(key, new)| {
        let pairs = old.get(key)?.iter().zip(new);
        Some(pairs.filter(|(old, new)| old != new).count())
    });
    let differences = Vec::from_iter(differences.filter(|&count| count > 0));
    let has_names = base.columns.iter().any(|column| column.content == Content::Name);
    let has_kept_its_keys = old.keys().filter(|key| !new.contains_key(*key)).count() <= 1;
    let is_only_edited = !has_names && differences.len() <= 4 && differences.iter().all(|&count| count == 1);
    has_kept_its_keys && (old == new || is_only_edited)
}
