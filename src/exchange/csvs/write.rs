//! Tables as a dataset. Every name is checked before any file is written, and what csvs can't carry is reported.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};
use std::path::Path;

use bstr::ByteSlice;
use unicode_normalization::UnicodeNormalization;

use super::read::Relation;
use super::{Dataset, MARKER, PROSE_TABLE, RELATIONS, check_name, own_leaf, prose, tablet_name, written_items};
use crate::exchange::csv_out::CsvWriter;
use crate::exchange::{DataError, Error};
use crate::model::{Id, Key, Record, Value};
use crate::search::push_column;
use crate::store::{Duplicates, Replacement, Snapshot};
use crate::support::sorter::Sorter;
use crate::support::{FileContext, show};

/// Tables that have been found fit for a dataset.
#[derive(Default)]
pub struct Export {
    tables: Vec<DatasetTable>,
    prose: Option<Snapshot>,
}

struct DatasetTable {
    name: String,
    records: Snapshot,
    /// The field that holds the key; `None` if the id is the key.
    key: Option<Key<'static>>,
    leaves: Vec<Leaf>,
}

/// A field, and the name of the collection that it becomes.
struct Leaf {
    name: String,
    field: Key<'static>,
}

impl Export {
    /// Adds `records` as the collection `name`. `source` is for errors.
    ///
    /// `fields` become its leaves, except for one with the collection's name that can serve as the key.
    pub fn add(&mut self, source: &str, name: &str, records: Snapshot, fields: &[Key]) -> Result<(), Error> {
        if name == PROSE_TABLE {
            prose::check_names(&records).map_err(|error| Error::at(source, 0, error))?;
            self.prose = Some(records);
            return Ok(());
        }
        let own_field = Key::from_text(name.as_bytes()).into_owned();
        // A key without any leaf would be in no tablet.
        let has_other_fields = fields.iter().any(|field| field.stored() != own_field.stored());
        let has_key = has_other_fields && can_be_key(&records, &own_field).spilling()?;
        check_name(name).map_err(|error| Error::at(source, 0, error))?;
        let mut leaves = Vec::new();
        for field in fields {
            if has_key && field.stored() == own_field.stored() {
                continue;
            }
            let leaf_name = if has_key && field.name() == own_leaf(name) {
                name.into()
            } else {
                field.name()
            };
            check_name(&leaf_name).map_err(|error| Error::at(source, 0, error))?;
            leaves.push(Leaf {
                name: leaf_name,
                field: field.clone().into_owned(),
            });
        }
        let key = if has_key { Some(own_field) } else { None };
        self.tables.push(DatasetTable {
            name: name.into(),
            records,
            key,
            leaves,
        });
        Ok(())
    }

    /// Writes the dataset into `folder`, which is new, empty or a dataset. It gives a note for each kind of loss.
    pub fn write(&self, folder: &Path) -> Result<Vec<String>, Error> {
        let marker = folder.join(MARKER);
        if !marker.exists() {
            if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
                return Err(Error::at(&show::path(folder), 0, DataError::NotADataset));
            }
            std::fs::create_dir_all(folder).context("create", folder)?;
            // The marker comes first, so that an export that is cut short can be run again.
            Replacement::write(&marker, |out| out.write_all(b"csvs,0.0.2\n"))?;
        }
        let mut notes = Vec::new();
        let existing = Dataset::open(folder)?.relations;
        let mut relations = BTreeSet::new();
        for table in &self.tables {
            for leaf in &table.leaves {
                let path = folder.join(tablet_name(&table.name, &leaf.name));
                Replacement::write(&path, |out| table.write_tablet(&leaf.field, out))?;
                relations.insert(Relation {
                    trunk: table.name.clone(),
                    leaf: leaf.name.clone(),
                });
                notes.extend(Loss::ALL.into_iter().filter_map(|loss| table.note(loss, &leaf.field)));
            }
        }
        // What the dataset has besides stays in it.
        for relation in existing {
            if !relations.contains(&relation) && self.tables.iter().any(|table| table.name == relation.trunk) {
                let tablet = show::quoted(tablet_name(&relation.trunk, &relation.leaf));
                notes.push(format!("left {tablet} as it is, since the table has no such field"));
            }
            relations.insert(relation);
        }
        notes.extend(notes_on_case(&relations));
        if let Some(records) = &self.prose {
            prose::write(records, folder)?;
        }
        let relations: String = relations
            .iter()
            .map(|Relation { trunk, leaf }| format!("{trunk},{leaf}\n"))
            .collect();
        Replacement::write(&folder.join(RELATIONS), |out| out.write_all(relations.as_bytes()))?;
        Ok(notes)
    }
}

/// A warning for each tablet that would be the same file as another on macOS or Windows.
fn notes_on_case(relations: &BTreeSet<Relation>) -> Vec<String> {
    let mut first_by_folded_name = HashMap::new();
    let mut notes = Vec::new();
    for relation in relations {
        let name = tablet_name(&relation.trunk, &relation.leaf);
        let folded: String = name.to_lowercase().nfc().collect();
        let first = first_by_folded_name.entry(folded).or_insert(name.clone());
        if *first != name {
            notes.push(format!(
                "{} and {} differ only in case or in how accents are stored, so macOS or Windows may keep only one; \
                 rename one of the fields",
                show::quoted(first),
                show::quoted(name)
            ));
        }
    }
    notes
}

/// Whether every record has a value of its own in `field`, which an import would read back as that field.
fn can_be_key(records: &Snapshot, field: &Key) -> io::Result<bool> {
    let mut all_ids = true;
    for record in records.records() {
        let Some(value) = record.get(field) else {
            return Ok(false);
        };
        if value.is_array() || Loss::BackslashN.affects(&value) {
            return Ok(false);
        }
        all_ids = all_ids && Id::parse(value.stored()).is_ok();
    }
    // Keys that are all ids would be imported as the ids of the records.
    if all_ids {
        return Ok(false);
    }
    Ok(Duplicates::of(records, field)?.groups().next().is_none())
}

impl DatasetTable {
    fn key_of(&self, record: Record) -> Vec<u8> {
        match self.key.as_ref().and_then(|key| record.get(key)) {
            Some(value) => value.text().into_owned(),
            None => record.id().as_bytes().into(),
        }
    }

    /// Writes a line for each value or element under `field`, in the order of the keys.
    fn write_tablet(&self, field: &Key, out: &mut dyn Write) -> io::Result<()> {
        let mut sorter = Sorter::default();
        let mut rank = Vec::new();
        for record in self.records.records().filter(|record| record.get(field).is_some()) {
            rank.clear();
            push_column(&self.key_of(record), &mut rank);
            sorter.push(&[&rank, record.id().as_bytes()])?;
        }
        let sorted = sorter.finish()?;
        let ids = sorted.rows().map(|row| Id::of_verified(&row[row.len() - Id::LEN..]));
        let mut tablet = CsvWriter::new(out, b',', true);
        for record in ids.filter_map(|id| self.records.get(id)) {
            let key = self.key_of(record).replace("\n", r"\n");
            for item in record.get(field).iter().flat_map(written_items) {
                tablet.write_row([key.as_slice().into(), item.into()])?;
            }
        }
        tablet.finish()
    }

    /// The warning for the records whose `field` suffers `loss`, if there are any.
    fn note(&self, loss: Loss, field: &Key) -> Option<String> {
        let mut affected = self
            .records
            .records()
            .filter(|record| record.get(field).is_some_and(|value| loss.affects(&value)));
        let first = affected.next()?.id();
        let count = show::counted(1 + affected.count(), "record");
        let name = show::quoted(field.name());
        Some(format!(
            "csvs can't carry {}: {name} in {count}, first {first}",
            loss.description()
        ))
    }
}

/// A kind of value that a new table would not get back from a dataset.
#[derive(Clone, Copy)]
enum Loss {
    ShortArray,
    BackslashN,
}

impl Loss {
    const ALL: [Self; 2] = [Self::ShortArray, Self::BackslashN];

    fn affects(self, value: &Value) -> bool {
        match self {
            Self::ShortArray => value.elements().is_some_and(|elements| elements.len() < 2),
            Self::BackslashN => value.any_item(|item| item.contains_str(r"\n")),
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::ShortArray => "an array of one or none, which reads as a plain value or as absent",
            Self::BackslashN => "a backslash before an n, which reads as a line break",
        }
    }
}
