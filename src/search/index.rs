//! The index files of a database: their names, and knowing for certain whether they are current.
//!
//! A note beside the database holds the version that they were made from and the fingerprint of each. Their stamps
//! prove nothing, and are only there for tsdb 0.6.

use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::build;
use crate::format::Stamp;
use crate::store::trust::{self, Note};
use crate::store::{self, Database, Replacement, Snapshot, sidecar};
use crate::support::bytes::Bytes;
use crate::support::os::{self, Access, Fingerprint};
use crate::support::{FileContext, parallel};

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Relate,
    Plane,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Table {
    KeyValue,
    ValueKey,
    Ids,
    Order,
    KeyType,
}

/// The version of the database, then a digest for each table.
type Noted = [u128; 6];

impl Family {
    fn tables(self) -> &'static [Table] {
        const ALL: &[Table] = &[
            Table::KeyValue,
            Table::ValueKey,
            Table::Ids,
            Table::Order,
            Table::KeyType,
        ];
        if self == Self::Relate { &ALL[..3] } else { ALL }
    }

    fn path(self, database: &Path, table: Table) -> PathBuf {
        let name = ["kv", "vk", "uuid", "ord", "kt"][table as usize];
        database.with_extension(format!("{name}.{}", if self == Self::Relate { "rtv" } else { "ptv" }))
    }

    fn note_path(self, database: &Path) -> PathBuf {
        sidecar(database, if self == Self::Relate { "relate" } else { "plane" })
    }

    /// The table's file, if it was made from this version and nothing has touched it since.
    fn open_current(self, database: &Path, version: Option<u128>, table: Table) -> Option<File> {
        let noted: Noted = Note::read(&self.note_path(database)).filter(|noted| Some(noted[0]) == version)?;
        let file = open(&self.path(database, table))?;
        (Fingerprint::of_file(&file).ok()?.digest() == noted[1 + table as usize]).then_some(file)
    }

    pub(super) fn read_current(self, database: &Path, version: Option<u128>, table: Table) -> Option<Bytes> {
        read(&self.open_current(database, version, table)?)
    }
}

fn open(path: &Path) -> Option<File> {
    os::open_own(path, OpenOptions::new().read(true)).ok()
}

fn read(file: &File) -> Option<Bytes> {
    Bytes::of_file(file, file.metadata().ok()?.len() as usize).ok()
}

/// An index holds the table's values, so one from before the table was made private must be written again.
fn has_rights_of(database: &Path, index: &File) -> bool {
    Access::beside(database).is_none_or(|access| access.is_on(index))
}

/// Brings a family of index files up to date. Those that are current are not rewritten.
pub fn refresh(database: &Database, path: &Path, family: Family) -> Result<(), store::Error> {
    let version = database.version()?;
    let is_current = |&table: &Table| {
        family
            .open_current(path, version, table)
            .is_some_and(|file| has_rights_of(path, &file))
    };
    if family.tables().iter().all(is_current) {
        return Ok(());
    }
    let snapshot = database.snapshot()?;
    let note = Note::open(path, &family.note_path(path));
    let digests = parallel::map(family.tables(), |&table| {
        write_table(snapshot, family, table, path, note.as_ref())
    });
    let mut noted: Noted = [0; _];
    for (place, digest) in noted[1..].iter_mut().zip(digests) {
        *place = digest?.map_or(0, |fingerprint| fingerprint.digest());
    }
    database.confirm()?;
    if let (Some(note), Some(version)) = (note, version) {
        noted[0] = version;
        note.write(&noted);
    }
    Ok(())
}

/// Gives the file's fingerprint, if no later change could repeat it.
fn write_table(
    snapshot: &Snapshot,
    family: Family,
    table: Table,
    database: &Path,
    note: Option<&Note>,
) -> Result<Option<Fingerprint>, store::Error> {
    let path = family.path(database, table);
    let mut new = Replacement::beside(database, &path)?;
    let mut out = BufWriter::with_capacity(256 << 10, &new.file);
    let written = build::write_rows(snapshot, family, table, &mut out);
    written
        .and_then(|()| out.write_all(&snapshot.stamp.unwrap_or_else(Stamp::now).line()))
        .and_then(|()| out.flush())
        .context("write", &path)?;
    drop(out);
    if let Some(old) = open(&path).filter(|old| has_rights_of(database, old)) {
        let fingerprint = Fingerprint::of_file(&old).context("read", &path)?;
        let is_settled = note.is_some_and(|note| note.clock_has_passed(fingerprint));
        if read(&old).zip(read(&new.file)).is_some_and(|(old, new)| *old == *new) {
            return Ok(is_settled.then_some(fingerprint));
        }
    }
    let sealed = trust::seal(&new.file, None);
    new.file.sync_data().context("write", &path)?;
    new.put_in_place()?;
    Ok(trust::after_rename(&new.file, sealed))
}
