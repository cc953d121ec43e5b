//! Reads and checks what is about to be committed: each staged table, and every schema that the commit could break.
//!
//! Only the index counts here. The work tree is read as a quicker way to the same bytes, for the id of a split table, and
//! for the plans of writes to one, which are settled on the way. Nothing else is written.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::inherited::Inherited;
use super::staged_schemas::check_schemas;
use crate::git::{FileChange, Git, IndexEntry, ObjectId, Repo, items};
use crate::model::{Part, PartLabel, has_table_extension, split_table_of, table_of};
use crate::store::split::{Folder, PartFile, finish_interrupted_write, forget_kept_plans, is_half_staged};
use crate::store::{Loaded, Snapshot, TableFile};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, SPLIT_MARKER, get_or_try, os, parallel, show};
use crate::syntax::TableText;
use crate::table::content::content;
use crate::table::stored_parts::{entries_in_index, stored_parts};
use crate::table::{Attributes, Error};
use crate::{schema, store};

/// How a blob starts when git-crypt has encrypted it, or when it is a pointer of Git LFS.
const SEALED_STARTS: [&[u8]; 2] = [b"\0GITCRYPT\0", b"version https://git-lfs."];

/// A valid table as the index has it.
#[derive(Clone)]
pub(super) struct StagedTable {
    /// From the top of the repository.
    pub path: PathBuf,
    /// The staged blob.
    pub blob: ObjectId,
    /// The text that the blob stands for, after any filter.
    pub text: Arc<Bytes>,
    /// What the text means, without a stamp if the table is to have none.
    pub snapshot: Snapshot,
    /// The text ends in part of a batch, which the snapshot leaves out.
    pub is_unfinished: bool,
    /// The comments in the pending section, which the snapshot leaves out.
    pub dropped_comments: Vec<u8>,
    /// The blob that `HEAD` has at this path, if the commit changes it.
    pub blob_in_head: Option<ObjectId>,
}

impl StagedTable {
    /// `None` if the table is sealed.
    pub fn read(repo: &Repo, path: &Path, blob: ObjectId) -> Result<Option<Self>, Error> {
        let attributes = Attributes::in_repo(repo, path)?;
        let file = StagedFile {
            top: repo.work_dir()?,
            path,
            blob,
            attributes: &attributes,
        };
        file.read_from_work_tree().unwrap_or_else(|| file.read_from_git(repo))
    }

    /// The same text as a part of a split table, if that is what it is.
    pub fn as_part(&self) -> Option<PartFile> {
        Some(PartFile::new(
            Part::at(&self.path)?,
            show::path(&self.path),
            Arc::clone(&self.text),
        ))
    }
}

/// A staged DOTSV file, with all that it takes to read it on any thread.
struct StagedFile<'a> {
    /// The top of the work tree.
    top: &'a Path,
    path: &'a Path,
    blob: ObjectId,
    attributes: &'a Attributes,
}

/// What reading a staged file gives. There is no table if it is sealed.
type StagedResult = Result<Option<StagedTable>, Error>;

impl StagedFile<'_> {
    /// `None` unless the file in the work tree is the blob. It usually is, and hashing is quicker than inflating.
    fn read_from_work_tree(&self) -> Option<StagedResult> {
        let file = self.top.join(self.path);
        if self.attributes.is_filtered || !file.is_file() {
            return None;
        }
        let file = TableFile::open_encoded(&file, self.attributes.encoding.as_ref()).ok()?;
        let id = gix::objs::compute_hash(self.blob.kind(), gix::objs::Kind::Blob, file.bytes()).ok()?;
        (id == self.blob).then(|| self.parse(Arc::clone(file.bytes())))
    }

    fn read_from_git(&self, repo: &Repo) -> StagedResult {
        self.parse(content(repo, self.blob, self.path)?)
    }

    fn parse(&self, text: Arc<Bytes>) -> StagedResult {
        let Self { path, blob, .. } = *self;
        if is_sealed(&text) {
            return Ok(None);
        }
        let mut loaded = Loaded::parse(&show::path(path), &text)?;
        if let Some(part) = Part::at(path) {
            if !loaded.snapshot.records().all(|record| part.holds(record.id())) {
                // This fails with the record's line.
                PartFile::new(part, show::path(path), Arc::clone(&text)).content()?;
            }
            loaded.snapshot = loaded.snapshot.as_part().spilling()?;
            loaded.snapshot.header = PartLabel::line(self.label_due(part, &text));
        }
        if !self.attributes.keeps_stamp {
            loaded.snapshot.stamp = None;
        }
        Ok(Some(StagedTable {
            path: path.into(),
            blob,
            text,
            snapshot: loaded.snapshot,
            is_unfinished: loaded.is_unfinished,
            dropped_comments: loaded.dropped_comments,
            blob_in_head: None,
        }))
    }

    /// The label that the staged `text` of `part` is to have. One that was removed, moved or copied by hand is put right.
    fn label_due(&self, part: Part, text: &[u8]) -> Option<PartLabel> {
        let marker = Folder::read_marker(&self.top.join(table_of(self.path)));
        let from_marker = marker.ok().and_then(|marker| marker.label_of(part));
        from_marker.or(PartLabel::at_top_of(text).filter(|label| label.part == part))
    }
}

/// Whether this clone can't read the text: it lacks the key, or hasn't fetched the file. A merge or a rename can
/// stage such a file, and refusing it would leave the user no way to commit.
pub(super) fn is_sealed(text: &[u8]) -> bool {
    SEALED_STARTS.iter().any(|start| text.starts_with(start))
}

/// Whether the commit touches no table and no schema. `false` if in doubt.
///
/// This is the quick way out for most commits: two git processes side by side, and no repository to open.
pub fn is_surely_unconcerned() -> bool {
    // Git runs hooks at the top of the work tree, and the paths are from there.
    Path::new(".git").exists() && matches!(touches_tables(Path::new(".")), Ok(false))
}

fn touches_tables(top: &Path) -> Result<bool, Error> {
    let check_attr = Git::new(top, ["check-attr", "-z", "--stdin", "merge"]).start()?;
    let paths = Git::new(
        top,
        ["diff-index", "-r", "--cached", "-z", "--name-only", "--no-renames"],
    )
    .args(["HEAD", "--"])
    .run()?;
    let attributes = check_attr.feed(&paths)?;
    let has_table = items(&attributes).any(|item| item == b"tsdb");
    let has_schema = items(&paths).any(|path| path.ends_with(schema::EXTENSION.as_bytes()));
    let has_split_table = items(&paths).any(|path| os::path_from(path).ancestors().skip(1).any(has_table_extension));
    Ok(has_table || has_schema || has_split_table)
}

/// The DOTSV tables that a commit adds or changes. Plain tables are checked too, but there is no more to do for them.
#[derive(Default)]
pub(super) struct Checked {
    /// Those that were read, and are valid.
    pub tables: Vec<StagedTable>,
    /// Those that this clone can't read.
    pub sealed: Vec<PathBuf>,
}

impl Checked {
    /// Adds one staged file, if it is a table, which may have been `read` already. It fails if that is not valid.
    fn add(
        &mut self,
        repo: &Repo,
        file: &FileChange,
        attributes: &Attributes,
        read: Option<StagedResult>,
    ) -> Result<(), Error> {
        let Some(blob) = file.new else { return Ok(()) };
        if !attributes.kind.is_dotsv() {
            // Its bytes are committed as they are, so it need not be valid.
            attributes.kind.require_resolved(&TableText::new(
                show::path(&file.path),
                content(repo, blob, &file.path)?,
            ))?;
        } else if attributes.is_table {
            match read.unwrap_or_else(|| StagedTable::read(repo, &file.path, blob))? {
                Some(table) => self.tables.push(StagedTable {
                    blob_in_head: file.old,
                    ..table
                }),
                None => self.sealed.push(file.path.clone()),
            }
        }
        Ok(())
    }
}

/// Checks the next commit. A table that is invalid, or breaks a schema, is an error with its file and line, unless
/// that fault is `inherited`.
pub(super) fn check(repo: &Repo, inherited: &Inherited) -> Result<Checked, Error> {
    let files = repo.staged_files()?;
    let attributes = Attributes::of_all(repo, files.iter().map(|file| file.path.as_path()))?;
    check_split_tables(repo, &files)?;
    let mut checked = Checked::default();
    let mut touched = HashSet::new();
    let readings = read_parts_in_work_tree(repo.work_dir()?, &files, &attributes);
    for ((file, attributes), read) in files.into_iter().zip(attributes).zip(readings) {
        if let Err(error) = checked.add(repo, &file, &attributes, read)
            && !inherited.has_broken_table(&file.path)
        {
            return Err(error);
        }
        if attributes.is_table || file.path.to_string_lossy().ends_with(schema::EXTENSION) {
            touched.insert(table_of(&file.path).to_owned());
        }
    }
    if !touched.is_empty() {
        check_schemas(repo, &checked.tables, &touched, inherited)?;
    }
    Ok(checked)
}

/// Reads, on all cores, each of `files` that is a part and is the same in the work tree. A table in one file needs no
/// such help, since reading it is shared among the cores anyway.
fn read_parts_in_work_tree(top: &Path, files: &[FileChange], attributes: &[Attributes]) -> Vec<Option<StagedResult>> {
    parallel::map(files.iter().zip(attributes), |(file, attributes)| {
        let is_part = attributes.is_table && attributes.kind.is_dotsv() && Part::at(&file.path).is_some();
        let file = StagedFile {
            top,
            path: &file.path,
            blob: file.new.filter(|_| is_part)?,
            attributes,
        };
        file.read_from_work_tree()
    })
}

/// Checks the split tables that `files` belong to, beyond what each part can tell by itself.
fn check_split_tables(repo: &Repo, files: &[FileChange]) -> Result<(), Error> {
    let mut reshaped = BTreeSet::new();
    let mut changed = BTreeSet::new();
    for file in files {
        let mut folders = file.path.ancestors().skip(1);
        if let Some(folder) = folders.find(|folder| has_table_extension(folder)) {
            changed.insert(folder);
            if file.old.is_none() || file.new.is_none() || Part::at(&file.path).is_none() {
                reshaped.insert(folder);
            }
        } else if file.new.is_none() && has_table_extension(&file.path) {
            reshaped.insert(&file.path);
        }
    }
    let top = repo.work_dir()?;
    for table in changed {
        let entries = OnceLock::new();
        let staged_text = |part: Part| {
            let file = table.join(part.name());
            let entries = get_or_try(&entries, || repo.entries_of(&[table]))?;
            let entry = entries.iter().find(|entry| entry.path == file);
            entry.map(|entry| content(repo, entry.blob, &file)).transpose()
        };
        let folder = top.join(table);
        finish_interrupted_write(&folder)?;
        if is_half_staged(&folder, staged_text)? {
            return Err(Error::HalfStaged(repo.path_from_user(table)));
        }
        forget_kept_plans(&folder);
    }
    if reshaped.is_empty() {
        return Ok(());
    }
    let index = repo.entries_of(&Vec::from_iter(reshaped.iter().copied()))?;
    for table in reshaped {
        if index.iter().any(|entry| split_table_of(&entry.path) == Some(table)) {
            check_folder(repo, table, &index)?;
        } else if !index.iter().any(|entry| entry.path.starts_with(table)) {
            // `git commit -a` stages the removal of the old layout, but not the files of the new one.
            let was_one_file = files.iter().any(|file| file.path == table);
            let here = top.join(table);
            if store::is_table(&here) && here.is_dir() == was_one_file {
                return Err(Error::LayoutNotStaged(repo.path_from_user(table)));
            }
        }
    }
    Ok(())
}

/// Fails unless the index has a marker for `table`, all its parts, and nothing else.
fn check_folder(repo: &Repo, table: &Path, index: &[IndexEntry]) -> Result<(), Error> {
    let marker = table.join(SPLIT_MARKER);
    if let Some(entry) = index.iter().find(|entry| entry.path == marker)
        && is_sealed(&content(repo, entry.blob, &marker)?)
    {
        return Ok(());
    }
    stored_parts(repo, show::path(table), table, entries_in_index(table, index)).map(drop)
}
