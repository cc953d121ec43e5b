//! Tables as a dataset.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use bstr::ByteSlice;

use super::{MARKER, RELATIONS, check_name, own_leaf, tablet_name, written_items};
use crate::exchange::csv_out::CsvWriter;
use crate::exchange::{DataError, Error};
use crate::format::{Id, Key, Record, Value};
use crate::search::push_column;
use crate::store::{Replacement, Snapshot};
use crate::support::sorter::Sorter;
use crate::support::{FileContext, text};

/// Tables that have been found fit for a dataset.
#[derive(Default)]
pub struct Export {
    tables: Vec<Table>,
}

struct Table {
    name: String,
    records: Snapshot,
    /// The field that holds the key; `None` if the id is the key.
    key: Option<Key<'static>>,
    /// Each leaf's name, and its field.
    leaves: Vec<(String, Key<'static>)>,
}

impl Export {
    /// `fields` become the leaves, but for one with the table's name that can serve as the key.
    pub fn add(&mut self, source: &str, name: &str, records: Snapshot, fields: &[Key]) -> Result<(), Error> {
        let own = Key::from_text(name.as_bytes()).into_owned();
        let can_be_key = |value: Value| !value.is_array() && !value.text().contains_str(r"\n");
        let is_key = records.records().all(|record| record.get(&own).is_some_and(can_be_key))
            && records
                .records()
                .any(|record| record.get(&own).is_some_and(|value| Id::parse(value.stored()).is_err()))
            && crate::store::Duplicates::of(&records, &own)
                .spilling()?
                .groups()
                .next()
                .is_none()
            && fields.iter().any(|field| field.stored() != own.stored());
        let leaf = |field: &Key| {
            let leaf = if is_key && field.name() == own_leaf(name) {
                name.into()
            } else {
                field.name()
            };
            check_name(&leaf).map(|()| (leaf, field.clone().into_owned()))
        };
        let leaves = fields
            .iter()
            .filter(|field| !is_key || field.stored() != own.stored())
            .map(leaf);
        let leaves = check_name(name)
            .and_then(|()| leaves.collect())
            .map_err(|trouble| Error::at(source, 0, trouble))?;
        self.tables.push(Table {
            name: name.into(),
            records,
            key: is_key.then_some(own),
            leaves,
        });
        Ok(())
    }

    /// Says what the format could not carry.
    pub fn write(&self, folder: &Path) -> Result<Vec<String>, Error> {
        let is_foreign = |mut entries: std::fs::ReadDir| entries.next().is_some() && !folder.join(MARKER).exists();
        if folder.read_dir().is_ok_and(is_foreign) {
            return Err(Error::at(&text::path(folder), 0, DataError::NotADataset));
        }
        std::fs::create_dir_all(folder).context("create", folder)?;
        if !folder.join(MARKER).exists() {
            Replacement::write(&folder.join(MARKER), |out| out.write_all(b"csvs,0.0.2\n"))?;
        }
        let (mut notes, mut relations) = (Vec::new(), BTreeSet::new());
        for table in &self.tables {
            for (leaf, field) in &table.leaves {
                Replacement::write(&folder.join(tablet_name(&table.name, leaf)), |out| {
                    table.write_tablet(field, out)
                })?;
                relations.insert(format!("{},{leaf}\n", table.name));
                notes.extend(table.losses(field));
            }
        }
        Replacement::write(&folder.join(RELATIONS), |out| {
            relations.iter().try_for_each(|line| out.write_all(line.as_bytes()))
        })?;
        Ok(notes)
    }
}

impl Table {
    fn key_of(&self, record: Record) -> Vec<u8> {
        let field = self.key.as_ref().and_then(|key| record.get(key));
        field.map_or_else(|| record.id().as_bytes().into(), |value| value.text().into_owned())
    }

    fn write_tablet(&self, field: &Key, out: &mut dyn Write) -> io::Result<()> {
        let (mut sorter, mut rank) = (Sorter::default(), Vec::new());
        for record in self.records.records().filter(|record| record.get(field).is_some()) {
            rank.clear();
            push_column(&self.key_of(record), &mut rank);
            sorter.push(&[&rank, record.id().as_bytes()])?;
        }
        let (sorted, mut tablet) = (sorter.finish()?, CsvWriter::new(out, b',', true));
        for record in sorted
            .rows()
            .filter_map(|row| self.records.get(Id::of_verified(&row[row.len() - Id::LEN..])))
        {
            let key = self.key_of(record).replace("\n", r"\n");
            for item in record.get(field).iter().flat_map(written_items) {
                tablet.write_row([key.as_slice().into(), item.into()])?;
            }
        }
        tablet.finish()
    }

    fn losses(&self, field: &Key) -> Vec<String> {
        type Test = fn(&Value) -> bool;
        let losses: [(&str, Test); 2] = [
            (
                "an array of one or none, which reads as a plain value or as absent",
                |value| value.elements().is_some_and(|elements| elements.len() < 2),
            ),
            ("a backslash before an n, which reads as a line break", |value| {
                value.any_item(|item| item.contains_str(r"\n"))
            }),
        ];
        let note = |(what, applies): (&str, Test)| {
            let mut found = self
                .records
                .records()
                .filter(|record| record.get(field).is_some_and(|value| applies(&value)));
            let (first, count) = (found.next()?.id(), text::counted(1 + found.count(), "record"));
            Some(format!(
                "csvs can't carry {what}: {} in {count}, first {first}",
                text::quoted(field.name())
            ))
        };
        losses.into_iter().filter_map(note).collect()
    }
}
