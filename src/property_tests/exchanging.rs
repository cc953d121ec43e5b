use std::io::Read;
use std::sync::Arc;

use super::*;
use crate::exchange::csv_out::{Columns, CsvWriter};
use crate::exchange::import::{Options, Rows};
use crate::exchange::{csv_in, csvs, dump, json_in, json_out, xlsx_in, xlsx_out};
use crate::format::Key;
use crate::search::keys_of;
use crate::store::Duplicates;

/// Adds what spreadsheets and their readers trip over.
fn awkward_table() -> impl Strategy<Value = Table> {
    let awkward = r"('{0,2}[=+@\-]x?|_x000[DA]_|\\n|[;|,] ?|\u{FEFF}|\u{A0}|\u{FFFE}|1e3|1\.10|9{30}|TRUE|sep=;){1,2}";
    let row = prop::collection::btree_map(
        prop_oneof![key(), awkward],
        prop_oneof![cell(), awkward.prop_map(Cell::Text)],
        1..4,
    );
    prop::collection::btree_map(id(), row, 0..6)
}

fn imported(before: &Snapshot, read: impl FnOnce(&mut Rows) -> Result<(), crate::exchange::Error>) -> String {
    let mut rows = Rows::new("model", keys_of(before).into_iter().map(Key::into_owned).collect());
    read(&mut rows).unwrap();
    shown(&rows.plan(before, true, 'N').unwrap().after)
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn csv_and_tsv_come_back_unchanged(table in awkward_table(), is_tsv: bool, raw: bool) {
        let (records, mut file, delimiter) = (parsed(compact(&table)), Vec::new(), if is_tsv { b'\t' } else { b',' });
        CsvWriter::new(&mut file, delimiter, raw).write_table(&Columns::new(&keys_of(&records)), records.records()).unwrap();
        let (file, options) = (Arc::new(file.into()), Options { raw, ..Options::default() });
        prop_assert_eq!(imported(&records, |rows| csv_in::read(&file, delimiter, &options, rows, &|_, _| {})), compact(&table));
    }

    #[test]
    fn json_comes_back_unchanged_even_into_a_new_database(table in awkward_table()) {
        let (records, mut file) = (parsed(compact(&table)), Vec::new());
        records.records().for_each(|record| json_out::write_record(&mut file, record.id(), record.fields()).unwrap());
        let file = Arc::new(file.into());
        for before in [&records, &Snapshot::default()] {
            prop_assert_eq!(imported(before, |rows| json_in::read(&file, true, &Options::default(), rows, &|_, _| {})), compact(&table));
        }
    }

    #[test]
    fn a_workbook_comes_back_unchanged(table in awkward_table()) {
        let (records, mut file) = (parsed(compact(&table)), Vec::new());
        xlsx_out::write("model", &Columns::new(&keys_of(&records)), records.records()).unwrap().read_to_end(&mut file).unwrap();
        prop_assert_eq!(imported(&records, |rows| xlsx_in::read(&file, &Options::default(), rows, &|_, _| {})), compact(&table));
    }

    #[test]
    fn a_dataset_comes_back_unchanged(
        rows in prop::collection::btree_map(id(), (prop::collection::btree_map("[abt]", cell(), 0..3), text()), 1..6)
    ) {
        // A record whose only values are empty arrays has no line in any tablet.
        let table: Table = rows.into_iter().map(|(id, (row, text))| (id, row.into_iter().chain([("z".into(), Cell::Text(text))]).collect())).collect();
        let (records, folder, mut export) = (parsed(compact(&table)), tempfile::tempdir().unwrap(), csvs::Export::default());
        export.add("model", "t", records.clone(), &keys_of(&records)).unwrap();
        export.write(folder.path()).unwrap();
        prop_assert_eq!(imported(&records, |rows| csvs::Dataset::open(folder.path())?.read("t", rows)), compact(&table));
    }

    #[test]
    fn a_dump_loads_as_the_same_records(table in awkward_table()) {
        let (records, envelope) = (parsed(compact(&table)), dump::Envelope::OneTable);
        let mut file = envelope.opening().into_bytes();
        dump::write_table(&mut file, envelope, "t", &records, None).unwrap();
        file.extend(envelope.closing().bytes());
        let loaded = dump::tables_in("model", &file, "nowhere".as_ref()).unwrap()[0].records().unwrap();
        prop_assert_eq!(shown(&loaded), compact(&table));
    }

    #[test]
    fn repeated_values_are_those_that_a_map_finds(table in table(), key in key()) {
        let mut by_value: BTreeMap<&Cell, Vec<String>> = BTreeMap::new();
        table.iter().filter_map(|(id, row)| Some((id, row.get(&key)?))).for_each(|(id, cell)| by_value.entry(cell).or_default().push(id.clone()));
        let duplicates = Duplicates::of(&parsed(compact(&table)), &Key::from_text(key.as_bytes())).unwrap();
        let found: std::collections::BTreeSet<Vec<String>> = duplicates.groups().map(|ids| ids.iter().map(ToString::to_string).collect()).collect();
        prop_assert_eq!(found, by_value.into_values().filter(|ids| ids.len() > 1).collect());
    }
}
