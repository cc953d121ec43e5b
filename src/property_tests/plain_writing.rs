//! What holds for every write to a plain table, as an independent reader sees it. `PLAIN_SEEDS=100000` tries more of them.

use std::collections::BTreeMap;
use std::path::Path;

use super::plain_model::{Allowed, Encoding, Generator, KEY, ModelTable, decode, read};
use crate::model::{Edit, Field, Id, Key, RecordBuf, RecordName, Value};
use crate::plain::{Format, Spec, WantedKey};
use crate::store::{Database, Prepared};
use crate::syntax::{Editable, Syntax};

/// The values of one row by the name of their column.
type NamedCells = BTreeMap<String, String>;

/// Values that need care in some dialect.
const AWKWARD: [&str; 12] = [
    "plain",
    "a,b",
    "a;b",
    "a\tb",
    "a|b",
    "a \"b\"",
    "it's",
    "two\nlines",
    "é",
    "back\\slash",
    "=1+1",
    "end ",
];

/// A change to the row with a key.
#[derive(Debug)]
enum Change {
    /// `None` empties the cell.
    Set(String, String, Option<String>),
    Delete(String),
    Add(NamedCells),
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("PLAIN_SEEDS").map_or(400, |count| count.parse().unwrap())
}

/// A table in any encoding, whose keys are unique.
fn table(seed: u64) -> (Generator, ModelTable) {
    let mut generator = Generator::new(seed, Allowed::default());
    let mut table = generator.table();
    if seed.is_multiple_of(5) && table.format != Format::Jsonl {
        table.style.encoding = Encoding::Windows1252;
        // Only a letter in it shows the encoding.
        table.rows[0].cells.insert(KEY.0, "café".into());
    }
    (generator, table)
}

/// Up to three changes, each to another row. The first row is left alone.
fn changes(generator: &mut Generator, table: &ModelTable) -> Vec<Change> {
    let random = &mut generator.random;
    let columns = Vec::from_iter(table.columns.iter().filter(|(serial, _)| *serial != KEY.0));
    let mut keys = Vec::from_iter(table.rows[1..].iter().map(|row| row.cells[&KEY.0].clone()));
    random.shuffle(&mut keys);
    keys.truncate(random.usize(1..4));
    let change = |key: String| {
        let column = random.choice(&columns).unwrap().1.clone();
        let value = random.choice(AWKWARD).unwrap().to_owned();
        match random.usize(..6) {
            0 => Change::Delete(key),
            1 => Change::Add([(KEY.1.into(), key + "new"), (column, value)].into()),
            2 => Change::Set(key, column, None),
            _ => Change::Set(key, column, Some(value)),
        }
    };
    keys.into_iter().map(change).collect()
}

fn field<'a>(column: &'a str, value: Option<&'a String>) -> Field<'a> {
    let value = value.map_or(Value::REMOVAL, |text| Value::from_text(text.as_bytes()));
    (Key::from_text(column.as_bytes()), value)
}

/// `file` after the real editor has made the `changes`.
fn written(file: &[u8], format: Format, changes: &[Change]) -> Vec<u8> {
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, file).unwrap();
    let database = Database::open(saved.path()).unwrap();
    let spec = Spec {
        format,
        key: WantedKey::of(vec![KEY.1.into()]),
    };
    let editable = Editable {
        draft: None,
        path: Path::new("t"),
        file: Some(&database),
        schema: None,
    };
    let mut editor = spec.editor(editable).unwrap();
    for change in changes {
        let id_of = |key: &String| {
            let found = editor.select(&[RecordName::Key(key.clone())]).unwrap();
            found.records().next().unwrap().id()
        };
        let pushed = match change {
            Change::Set(key, column, value) => {
                editor.push(Edit::Patch(id_of(key), vec![field(column, value.as_ref())]))
            }
            Change::Delete(key) => editor.push(Edit::Delete(id_of(key))),
            Change::Add(cells) => {
                let fields = cells.iter().map(|(column, value)| field(column, Some(value)));
                editor.push(Edit::Insert(
                    RecordBuf::new(Id::PLACEHOLDER, fields).unwrap().as_record(),
                ))
            }
        };
        pushed.unwrap();
    }
    match editor.finish().unwrap().change {
        Prepared::Text(text) => text.joined().unwrap().to_vec(),
        _ => file.into(),
    }
}

/// `rows` after the `changes`, in the order of their keys.
fn expected(mut rows: Vec<NamedCells>, changes: &[Change]) -> Vec<NamedCells> {
    for change in changes {
        match change {
            Change::Set(key, column, value) => {
                let row = rows.iter_mut().find(|row| row[KEY.1] == *key).unwrap();
                row.remove(column);
                row.extend(value.clone().map(|value| (column.clone(), value)));
            }
            Change::Delete(key) => rows.retain(|row| row[KEY.1] != *key),
            Change::Add(cells) => rows.push(cells.clone()),
        }
    }
    by_key(rows)
}

fn by_key(mut rows: Vec<NamedCells>) -> Vec<NamedCells> {
    rows.sort_by_key(|row| row[KEY.1].clone());
    rows
}

#[test]
fn another_reader_finds_the_changes_and_the_other_rows_keep_their_bytes() {
    for seed in seeds() {
        let (mut generator, table) = table(seed);
        let changes = changes(&mut generator, &table);
        let old = table.save();
        let new = written(&old, table.format, &changes);
        let text = decode(&new);
        let context = format!("seed {seed}: {changes:?}\n{}\n==\n{text}", decode(&old));
        let wanted = expected(read(&old, table.format), &changes);
        assert_eq!(by_key(read(&new, table.format)), wanted, "{context}");

        let is_touched = |key: &String| {
            let mut all = changes.iter();
            all.any(|change| matches!(change, Change::Set(own, ..) | Change::Delete(own) if own == key))
        };
        let mut rest = &text[..];
        for row in table.rows.iter().filter(|row| !is_touched(&row.cells[&KEY.0])) {
            rest = rest.split_once(&table.line(row)).expect(&context).1;
        }
        assert_eq!(new[..3], old[..3], "{context}");
        assert_eq!(str::from_utf8(&new).is_ok(), str::from_utf8(&old).is_ok(), "{context}");
        assert_eq!(text.ends_with('\n'), table.style.has_final_newline, "{context}");
        let line_ends = wanted.len() + usize::from(table.format != Format::Jsonl);
        let line_ends = line_ends - usize::from(!table.style.has_final_newline);
        let crlf_ends = if table.style.line_end == "\r\n" { line_ends } else { 0 };
        assert_eq!(text.matches("\r\n").count(), crlf_ends, "{context}");
    }
}

#[test]
fn one_new_value_changes_only_the_bytes_of_its_cell_and_the_same_value_none() {
    for seed in seeds() {
        let (mut generator, mut table) = table(seed);
        let place = generator.random.usize(1..table.rows.len());
        let row = &mut table.rows[place];
        let (&column, value) = row.cells.iter_mut().find(|(column, _)| **column != KEY.0).unwrap();
        *value = "OLD".into();
        let key = row.cells[&KEY.0].clone();
        let set = |value: &str| {
            [Change::Set(
                key.clone(),
                table.name_of(column).unwrap().clone(),
                Some(value.into()),
            )]
        };
        let old = table.save();
        assert_eq!(written(&old, table.format, &set("OLD")), old, "seed {seed}");
        let new = written(&old, table.format, &set("NEW"));
        table.rows[place].cells.insert(column, "NEW".into());
        assert_eq!(decode(&new), decode(&table.save()), "seed {seed}");
        assert_eq!(new, table.save(), "seed {seed}");
    }
}

/// The dialects that the model doesn't save are written and read by the `csv` crate.
#[test]
fn that_holds_with_single_quotes_backslashes_and_bars_too() {
    for seed in seeds() {
        let (mut generator, mut table) = table(seed);
        let (delimiter, quote, escape) = generator
            .random
            .choice([(b',', b'\'', None), (b',', b'"', Some(b'\\')), (b'|', b'"', None)])
            .unwrap();
        // That crate doesn't protect a backslash when it writes.
        table.replace_in_values(&['\\']);
        table.rows[0].cells.insert(KEY.0, "a \"b\", c".into());
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote(quote)
            .double_quote(escape.is_none())
            .quote_style(csv::QuoteStyle::Always)
            .from_writer(Vec::new());
        writer.write_record(table.columns.iter().map(|(_, name)| name)).unwrap();
        for row in &table.rows {
            let cells = table.columns.iter().map(|(column, _)| row.cells.get(column));
            writer
                .write_record(cells.map(|cell| cell.map_or("", String::as_str)))
                .unwrap();
        }
        let read = |file: &[u8]| -> Vec<NamedCells> {
            let mut builder = csv::ReaderBuilder::new();
            let mut reader = builder
                .delimiter(delimiter)
                .quote(quote)
                .escape(escape)
                .from_reader(file);
            let names = reader.headers().unwrap().clone();
            let named = |cells: csv::StringRecord| {
                let filled = names.iter().zip(&cells).filter(|(_, value)| !value.is_empty());
                filled
                    .map(|(name, value)| (name.to_owned(), value.to_owned()))
                    .collect()
            };
            reader.records().map(Result::unwrap).map(named).collect()
        };
        let old = writer.into_inner().unwrap();
        let changes = changes(&mut generator, &table);
        let new = written(&old, Format::Csv, &changes);
        let context = format!("seed {seed}: {changes:?}\n{}\n==\n{}", decode(&old), decode(&new));
        assert_eq!(by_key(read(&new)), expected(read(&old), &changes), "{context}");
    }
}
