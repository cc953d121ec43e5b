//! Whatever a table holds, exporting it and importing the file back changes no record.

use std::collections::BTreeSet;
use std::io::{Read, Seek};
use std::sync::Arc;

use super::*;
use crate::exchange::any_file::AnyFile;
use crate::exchange::csv_out::{Columns, CsvWriter};
use crate::exchange::import::{Options, Rows, Target};
use crate::exchange::{self, csv_in, csvs, dump, json_in, json_out, parquet, xlsx_out};
use crate::model::Key;
use crate::schema::Schema;
use crate::search::keys_of;
use crate::store::Duplicates;

/// Adds what spreadsheets and their readers trip over.
fn awkward_table() -> impl Strategy<Value = ModelTable> {
    let awkward = r"('{0,2}[=+@\-]x?|_x000[DA]_|\\n|[;|,] ?|\u{FEFF}|\u{A0}|\u{FFFE}|1e3|1\.10|9{30}|TRUE|sep=;){1,2}";
    let row = prop::collection::btree_map(
        prop_oneof![key(), pattern(awkward)],
        prop_oneof![cell(), pattern(awkward).prop_map(Cell::Text)],
        1..4,
    );
    prop::collection::btree_map(id(), row, 0..6)
}

/// Keys that csvs allows. Every record has a string, since one of only empty arrays has no line in any tablet.
fn table_for_csvs() -> impl Strategy<Value = ModelTable> {
    let fields = prop::collection::btree_map(pattern("[abt]"), cell(), 0..3);
    let row = (fields, text()).prop_map(|(mut row, text)| {
        row.insert("z".into(), Cell::Text(text));
        row
    });
    prop::collection::btree_map(id(), row, 1..6)
}

/// The compact form of `before` after an import, with `--prune`, of the rows that `read` gives.
fn imported(before: &Snapshot, read: impl FnOnce(&mut Rows) -> Result<(), exchange::Error>) -> String {
    let mut rows = Rows::new("model", keys_of(before).into_iter().map(Key::into_owned).collect());
    read(&mut rows).unwrap();
    shown(
        &rows
            .plan(Target {
                prune: true,
                ..Target::of(before)
            })
            .unwrap()
            .after,
    )
}

const TYPES: [&str; 6] = [
    "",
    "type = 'number'",
    "type = 'integer'",
    "type = 'bytes'",
    "type = 'date'",
    "type = 'array'",
];

/// Its one column is often all of one type, or very nearly.
fn typed_table() -> impl Strategy<Value = ModelTable> {
    let kinds = [
        r"-?(0|[1-9][0-9]{0,20})",
        r"-?[0-9]\.[0-9]{2}",
        r"-?[0-9]?(\.[0-9]{1,20})?(e[+-][0-9]{1,3})?",
        r"(0000|1969|2026|9999)-(02|12)-(01|29|31)",
        r"true|false",
        r"(AQID)?(AQ==|AR==)?",
    ];
    prop::sample::select(kinds.to_vec()).prop_flat_map(|kind| {
        let row = pattern(kind).prop_map(|text| [("a".into(), Cell::Text(text))].into());
        prop::collection::btree_map(id(), row, 1..4)
    })
}

fn read_binary(mut file: std::fs::File, rows: &mut Rows) -> Result<(), exchange::Error> {
    let mut content = Vec::new();
    file.rewind().unwrap();
    file.read_to_end(&mut content).unwrap();
    let file = AnyFile {
        path: "model".into(),
        content: Arc::new(content.into()),
        format: None,
    };
    file.read(&Options::default(), rows, &no_progress)
}

fn no_progress(_done: usize, _total: usize) {}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn csv_and_tsv_come_back_unchanged(table in awkward_table(), is_tsv: bool, raw: bool) {
        let records = parsed(compact(&table));
        let delimiter = if is_tsv { b'\t' } else { b',' };
        let mut file = Vec::new();
        let writer = CsvWriter::new(&mut file, delimiter, raw);
        writer.write_table(&Columns::new(&keys_of(&records)), records.records()).unwrap();

        let file = Arc::new(file.into());
        let options = Options { raw, ..Options::default() };
        let after = imported(&records, |rows| csv_in::read(&file, delimiter, &options, rows, &no_progress));
        prop_assert_eq!(after, compact(&table));
    }

    #[test]
    fn json_comes_back_unchanged_even_into_a_new_database(table in awkward_table()) {
        let records = parsed(compact(&table));
        let mut file = Vec::new();
        for record in records.records() {
            json_out::write_record(&mut file, &record.name(), record.fields()).unwrap();
        }

        let file = Arc::new(file.into());
        for before in [&records, &Snapshot::default()] {
            let after = imported(before, |rows| json_in::read(&file, true, &Options::default(), rows, &no_progress));
            prop_assert_eq!(after, compact(&table));
        }
    }

    #[test]
    fn a_workbook_comes_back_unchanged(table in awkward_table()) {
        let records = parsed(compact(&table));
        let mut writer = xlsx_out::WorkbookWriter::new();
writer.add("model", None, None, &Columns::new(&keys_of(&records)), records.records()).unwrap();
let workbook = writer.finish("model").unwrap();
        prop_assert_eq!(imported(&records, |rows| read_binary(workbook, rows)), compact(&table));
    }

    #[test]
    fn parquet_comes_back_unchanged(table in prop_oneof![awkward_table(), typed_table()], kind in 0..TYPES.len()) {
        let records = parsed(compact(&table));
        let schema = Schema::parse("model", format!("fields.a = {{ {} }}", TYPES[kind]).as_bytes()).unwrap();
        let keys = keys_of(&records);
        let (file, notes) = parquet::write(&Columns::new(&keys), Some(&schema), None, || records.records()).unwrap();
        let again = file.try_clone().unwrap();
        prop_assert_eq!(imported(&records, |rows| read_binary(file, rows)), compact(&table));
        // What a new table would not get back must have been reported.
        if notes.is_empty() {
            prop_assert_eq!(imported(&Snapshot::default(), |rows| read_binary(again, rows)), compact(&table));
        }
    }

    #[test]
    fn a_dataset_comes_back_unchanged(table in table_for_csvs()) {
        let records = parsed(compact(&table));
        let folder = tempfile::tempdir().unwrap();
        let mut export = csvs::Export::default();
        export.add("model", "t", records.clone(), &keys_of(&records)).unwrap();
        export.write(folder.path()).unwrap();

        let after = imported(&records, |rows| csvs::Dataset::open(folder.path())?.read("t", rows));
        prop_assert_eq!(after, compact(&table));
    }

    #[test]
    fn a_dump_loads_as_the_same_records(table in awkward_table()) {
        let envelope = dump::Envelope::OneTable;
        let mut file = envelope.opening().into_bytes();
        dump::write_table(&mut file, envelope, "t", &parsed(compact(&table)), None).unwrap();
        file.extend(envelope.closing().bytes());

        let tables = dump::tables_in("model", &file, "nowhere".as_ref()).unwrap();
        prop_assert_eq!(shown(&tables[0].records().unwrap()), compact(&table));
    }

    #[test]
    fn repeated_values_are_those_that_a_map_finds(table in table(), key in key()) {
        let mut ids_by_value: BTreeMap<&Cell, Vec<String>> = BTreeMap::new();
        for (id, row) in &table {
            if let Some(cell) = row.get(&key) {
                ids_by_value.entry(cell).or_default().push(id.clone());
            }
        }
        let expected: BTreeSet<Vec<String>> = ids_by_value.into_values().filter(|ids| ids.len() > 1).collect();

        let duplicates = Duplicates::of(&parsed(compact(&table)), &Key::from_text(key.as_bytes())).unwrap();
        let found = duplicates.groups().map(|ids| ids.iter().map(ToString::to_string).collect());
        prop_assert_eq!(found.collect::<BTreeSet<Vec<String>>>(), expected);
    }
}
