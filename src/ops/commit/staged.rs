//! Reads and checks what is about to be committed: each staged table, and every schema that the commit could break.
//!
//! Only the index counts here. The work tree is read as a quicker way to the same bytes, for the id of a split table, and
//! for the plans of writes to one, which are settled on the way. Nothing else is written.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::inherited::Inherited;
use super::orphans::check_orphans;
use super::staged_schemas::check_schemas;
use super::staged_table::{StagedFile, StagedResult, StagedTable, is_sealed};
use crate::git::{FileChange, Git, IndexEntry, Repo, items};
use crate::model::{Part, has_table_extension, split_table_of, table_of};
use crate::store::split::{finish_interrupted_write, forget_kept_plans, is_half_staged};
use crate::support::{SPLIT_MARKER, get_or_try, os, parallel, show};
use crate::syntax::TableText;
use crate::table::content::content;
use crate::table::stored_parts::{entries_in_index, stored_parts};
use crate::table::{Attributes, Error};
use crate::{schema, store};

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
    /// One for each staged schema whose table was gone before this commit.
    pub orphans: Vec<Error>,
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
    // A pick that leaves a schema behind only repeats what its commit did.
    if !inherited.is_of_pick() {
        checked.orphans = check_orphans(repo, &files)?;
    }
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
