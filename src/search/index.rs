//! Writes the index files of a database, and knows for certain whether they are current.
//!
//! A note beside the database holds the version that they were made from and the fingerprint of each. Their stamps
//! prove nothing, and are only there for tsdb 0.6.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use super::index_kinds::{Family, Index};
use super::index_rows::write_rows;
use crate::model::Stamp;
use crate::store::trust::{self, Note};
use crate::store::{self, Database, Replacement, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::os::{self, Access, Fingerprint};
use crate::support::{FileContext, parallel};

/// The numbers in a note: the version of the database, and then the digest of each index file's fingerprint.
type Digests = [u128; 1 + Index::ALL.len()];

/// Where in [`Digests`] the version of the database is.
const VERSION: usize = 0;

/// Where in [`Digests`] the digest of `index` is.
fn place_of(index: Index) -> usize {
    1 + index as usize
}

/// The text of an index file, if it is current for this `version` of the database.
pub(super) fn read_current(database: &Path, version: Option<u128>, family: Family, index: Index) -> Option<Bytes> {
    read(&open_current(database, version, family, index)?)
}

/// An index file, if it was made from this version and nothing has touched it since.
fn open_current(database: &Path, version: Option<u128>, family: Family, index: Index) -> Option<File> {
    let noted: Digests = Note::read(&family.note_path(database))?;
    if Some(noted[VERSION]) != version {
        return None;
    }
    let file = open(&family.path(database, index))?;
    let digest = Fingerprint::of_file(&file).ok()?.digest();
    if digest == noted[place_of(index)] {
        Some(file)
    } else {
        None
    }
}

fn open(path: &Path) -> Option<File> {
    os::open_own_to_read(path).ok()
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
    let all_current = family
        .indexes()
        .iter()
        .all(|&index| open_current(path, version, family, index).is_some_and(|file| has_rights_of(path, &file)));
    if all_current {
        return Ok(());
    }
    let snapshot = database.snapshot()?;
    let note = Note::open(path, &family.note_path(path));
    let written = parallel::map(family.indexes(), |&index| {
        write_index(snapshot, family, index, path, note.as_ref())
    });
    let mut digests = Digests::default();
    for (&index, fingerprint) in family.indexes().iter().zip(written) {
        if let Some(fingerprint) = fingerprint? {
            digests[place_of(index)] = fingerprint.digest();
        }
    }
    // The note comes last. If anything above fails, or the database changed while it was read, no new file is trusted.
    database.confirm()?;
    if let (Some(note), Some(version)) = (note, version) {
        digests[VERSION] = version;
        note.write(&digests);
    }
    Ok(())
}

/// Writes one index file. It gives the file's fingerprint, if no later change could repeat it.
fn write_index(
    snapshot: &Snapshot,
    family: Family,
    index: Index,
    database: &Path,
    note: Option<&Note>,
) -> Result<Option<Fingerprint>, store::Error> {
    let path = family.path(database, index);
    let mut new = Replacement::beside(database, &path)?;
    write_text(snapshot, family, index, &new.file).context("write", &path)?;
    if let Some(old) = open(&path)
        && has_rights_of(database, &old)
    {
        // The fingerprint comes before the comparison, so that a change in between shows later.
        let fingerprint = Fingerprint::of_file(&old).context("read", &path)?;
        let is_final = note.is_some_and(|note| note.clock_has_passed(fingerprint));
        if have_same_text(&old, &new.file) {
            return Ok(if is_final { Some(fingerprint) } else { None });
        }
    }
    let sealed = trust::seal(&new.file, None);
    // Without the sync, a power cut could leave a file that has the noted fingerprint and only some of its rows.
    os::sync_data(&new.file).context("write", &path)?;
    new.put_in_place()?;
    Ok(trust::after_rename(&new.file, sealed))
}

fn write_text(snapshot: &Snapshot, family: Family, index: Index, file: &File) -> std::io::Result<()> {
    let mut out = BufWriter::with_capacity(256 << 10, file);
    write_rows(snapshot, family, index, &mut out)?;
    out.write_all(&snapshot.stamp.unwrap_or_else(Stamp::now).line())?;
    out.flush()
}

fn have_same_text(one: &File, other: &File) -> bool {
    match (read(one), read(other)) {
        (Some(one), Some(other)) => *one == *other,
        _ => false,
    }
}
