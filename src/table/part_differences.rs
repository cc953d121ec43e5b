//! Finds the records that differ between two versions of some parts of a split table.
//!
//! Each core reads and compares one part at a time, and keeps only what differs. So the parts are never all in memory.

use std::path::Path;
use std::sync::Arc;

use super::Error;
use super::content::content;
use crate::git::{Blobs, ObjectId, Repo};
use crate::model::Part;
use crate::store;
use crate::store::split::PartFile;
use crate::store::split::interleave::interleave;
use crate::store::{Cursor, Join, Step};
use crate::support::bytes::{Bytes, Shelf};
use crate::support::rope::Rope;
use crate::support::{FileContext, parallel, show};

/// One version of a part.
#[derive(Clone)]
pub enum PartVersion {
    Blob(ObjectId),
    Read(Arc<PartFile>),
}

/// A part that is not the same in two versions of its table.
pub struct ChangedPart {
    pub part: Part,
    /// The old one and the new one.
    pub versions: [PartVersion; 2],
}

/// The old and the new text of the records that differ in one part.
type Differing = [Vec<u8>; 2];

/// The old and the new version of each record that differs in the `changed` parts, in the order of ids. `tables` are
/// the table's old and new path from the top of the repository.
pub fn differing_records(repo: &Repo, tables: [&Path; 2], changed: &[ChangedPart]) -> Result<[Rope; 2], Error> {
    const AT_ONCE: usize = 16;
    let mut blobs = Vec::new();
    for (side, table) in tables.into_iter().enumerate() {
        let of_side = changed
            .iter()
            .filter_map(|one| Some((one.part, one.versions[side].blob()?)));
        blobs.extend(of_side.map(|(part, blob)| (table.join(part.name()), blob)));
    }
    repo.prepare_to_read(&blobs)?;
    let reader = Blobs::of(repo);
    let mut all = [Shelf::default(), Shelf::default()];
    for wave in changed.chunks(AT_ONCE) {
        let mut ready = Vec::new();
        for one in wave {
            ready.push(for_any_thread(repo, tables, one)?);
        }
        let compared = parallel::map(&ready, |one| one.compare(tables, reader.as_ref()?));
        for (one, compared) in wave.iter().zip(compared) {
            let differing = match compared {
                Some(differing) => differing?,
                None => compare_through_git(repo, tables, one)?,
            };
            for (shelf, records) in all.iter_mut().zip(differing) {
                shelf.push(&records).spilling()?;
                shelf.end_text();
            }
        }
    }
    let [old, new] = all.map(in_order_of_ids);
    Ok([old.spilling()?, new.spilling()?])
}

/// `changed`, with the steps done that need the repository: filters, and `git replace`.
fn for_any_thread(repo: &Repo, tables: [&Path; 2], changed: &ChangedPart) -> Result<ChangedPart, Error> {
    let part = changed.part;
    let mut versions = changed.versions.clone();
    for (version, table) in versions.iter_mut().zip(tables) {
        if repo.is_filtered(&table.join(part.name()))? {
            *version = PartVersion::Read(read_version(repo, table, part, version)?);
        } else if let PartVersion::Blob(blob) = version {
            *blob = repo.objects().replaced(*blob);
        }
    }
    Ok(ChangedPart { part, versions })
}

fn compare_through_git(repo: &Repo, tables: [&Path; 2], changed: &ChangedPart) -> Result<Differing, Error> {
    let old = read_version(repo, tables[0], changed.part, &changed.versions[0])?;
    let new = read_version(repo, tables[1], changed.part, &changed.versions[1])?;
    Ok(compare(&old, &new)?)
}

fn read_version(repo: &Repo, table: &Path, part: Part, version: &PartVersion) -> Result<Arc<PartFile>, Error> {
    Ok(match version {
        PartVersion::Blob(blob) => part_file(table, part, content(repo, *blob, &table.join(part.name()))?),
        PartVersion::Read(file) => Arc::clone(file),
    })
}

impl PartVersion {
    fn blob(&self) -> Option<ObjectId> {
        match self {
            Self::Blob(blob) => Some(*blob),
            Self::Read(_) => None,
        }
    }
}

impl ChangedPart {
    /// `None` if `reader` can't read one of its blobs.
    fn compare(&self, tables: [&Path; 2], reader: &Blobs) -> Option<Result<Differing, store::Error>> {
        let read = |side: usize| match &self.versions[side] {
            PartVersion::Blob(blob) => {
                let text = Bytes::from(reader.read_small(*blob)?);
                Some(part_file(tables[side], self.part, Arc::new(text)))
            }
            PartVersion::Read(file) => Some(Arc::clone(file)),
        };
        Some(compare(&*read(0)?, &*read(1)?))
    }
}

fn part_file(table: &Path, part: Part, content: Arc<Bytes>) -> Arc<PartFile> {
    let name = format!("{}/{}", show::path(table), part.name());
    Arc::new(PartFile::new(part, name, content))
}

fn compare(old: &PartFile, new: &PartFile) -> Result<Differing, store::Error> {
    let mut differing = Differing::default();
    for step in Join([&old.content()?.records, &new.content()?.records].map(Cursor::new)) {
        let Step::Differs(_, records) = step else { continue };
        for (text, record) in differing.iter_mut().zip(records) {
            text.extend_from_slice(record.map_or(&[], |record| record.text()));
        }
    }
    Ok(differing)
}

fn in_order_of_ids(records_by_part: Shelf) -> std::io::Result<Rope> {
    let parts: Vec<Rope> = records_by_part.finish()?.into_iter().map(Rope::whole).collect();
    interleave(&Vec::from_iter(&parts))
}
