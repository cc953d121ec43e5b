//! What the commit hooks do: check the staged tables, compact them, and keep the index and the work tree in step.
//!
//! Unstaged edits are never committed and never lost. So a file in the work tree is replaced only if it is what was
//! staged, and a staged table is left alone if another tool has put edits of it aside.

mod entries;
mod inherited;
mod orphans;
mod put_aside;
pub mod staged;
mod staged_schemas;
mod staged_table;

pub use put_aside::Obstacle;

use std::fs::File;
use std::path::{Path, PathBuf};

use self::inherited::Inherited;
use self::staged_table::StagedTable;
use super::merging::has_signs_of_merge;
use super::merging::unmerged::wrongly_merged_table;
use crate::git::merging::heads_of_calling_merge;
use crate::git::{ObjectId, Repo};
use crate::model::{has_table_extension, table_of};
use crate::store;
use crate::store::{Event, Settings, Writer};
use crate::support::bytes::{Spool, lines_at, without_end};
use crate::support::{FileContext, os};
use crate::table::Error;
use crate::table::content::content;
use crate::table::writing::write_settings;
use entries::NewBlob;
use put_aside::SavedPatches;

/// Something that the user should know about a commit that goes ahead. Paths are from the folder where they ran git.
pub enum Notice {
    /// The table is encrypted or not fetched in this clone, so it was not checked.
    NotChecked(PathBuf),
    /// The table is valid, but is committed without being compacted.
    LeftAsStaged(PathBuf, Obstacle),
    /// A staged schema has lost its table in an earlier commit.
    Orphan(Error),
    /// After compaction the index is the same as `HEAD`.
    NothingLeft,
    /// The table is one file of this many bytes, which is more than forges like.
    Large(PathBuf, usize),
}

/// GitHub warns of a larger file.
const LARGEST_QUIET: usize = 50_000_000;

/// Fails if the commit that is being made ends a merge in which git got a table wrong without stopping.
pub fn refuse_wrong_merge() -> Result<(), Error> {
    // Most commits are no merge, and this shows it without opening the repository.
    if Path::new(".git").is_dir() && !has_signs_of_merge(Path::new(".git")) {
        return Ok(());
    }
    match wrongly_merged_table(&Repo::current()?)? {
        Some(table) => Err(Error::WronglyMerged(path_for_user(&table))),
        None => Ok(()),
    }
}

/// For `pre-merge-commit`, which only checks, because git would not commit its changes to the index.
pub fn check_staged(repo: &Repo) -> Result<Vec<Notice>, Error> {
    let checked = staged::check(repo, &Inherited::nothing(repo))?;
    for table in &checked.tables {
        refuse_unfinished(table)?;
    }
    Ok(notices_of(&checked.sealed, checked.orphans))
}

/// Whether the commit may be one of a rebase, a cherry-pick or a revert. This shows without opening the repository.
pub fn may_be_a_pick() -> bool {
    let git_dir = Path::new(".git");
    !git_dir.is_dir() || git_dir.join("MERGE_MSG").exists() || git_dir.join("CHERRY_PICK_HEAD").exists()
}

/// For `prepare-commit-msg`. It fails if a rebase, a cherry-pick or a revert has made a fault that neither side had.
/// Old commits may well break today's rules, and that must not keep anyone from rebasing them.
pub fn check_pick(repo: &Repo, theirs: ObjectId) -> Result<(), Error> {
    let sides = repo.try_resolve("HEAD").into_iter().chain([theirs]);
    staged::check(repo, &Inherited::from(repo, sides.collect())).map(drop)
}

/// For `pre-commit`. Nothing is changed unless every staged table is fit to commit.
pub fn compact_staged(repo: &Repo, observer: fn(Event)) -> Result<Vec<Notice>, Error> {
    // A `pre-merge-commit` hook may call `pre-commit`, as git's sample does.
    if !heads_of_calling_merge().is_empty() {
        return check_staged(repo);
    }
    let _only_hook = wait_for_other_hooks(repo);
    if crate::store::finish_interrupted_here()? {
        return Err(Error::HalfStagedTransaction);
    }
    let mut checked = staged::check(repo, &Inherited::nothing(repo))?;
    let mut notices = notices_of(&checked.sealed, checked.orphans);
    for table in &checked.tables {
        if table.text.len() > LARGEST_QUIET && has_table_extension(&table.path) {
            notices.push(Notice::Large(path_for_user(table_of(&table.path)), table.text.len()));
        }
    }
    checked
        .tables
        .retain(|table| !table.snapshot.is_compact_form_of(&table.text));
    if checked.tables.is_empty() {
        return Ok(notices);
    }

    let patches = SavedPatches::find(repo)?;
    let mut new_blobs = Vec::new();
    for table in &checked.tables {
        match store_compact_form(repo, table, &patches)? {
            Compaction::Stored(blob) => new_blobs.push(NewBlob { table, blob }),
            Compaction::Unsafe(obstacle) => {
                refuse_unfinished(table)?;
                notices.push(Notice::LeftAsStaged(path_for_user(&table.path), obstacle));
            }
        }
    }

    // The work tree goes before the index, so that the new entries can record the times of the new files. If the
    // hook is stopped between the two, they differ only in form, and the next commit makes them the same again.
    for NewBlob { table, .. } in &new_blobs {
        if !table.dropped_comments.is_empty() {
            observer(Event::DroppedComments {
                database: &path_for_user(&table.path),
                comments: &table.dropped_comments,
            });
        }
        compact_in_work_tree(repo, table, observer)?;
    }
    entries::stage(repo, &new_blobs)?;

    let has_undone_a_table = new_blobs.iter().any(|new| new.table.blob_in_head == Some(new.blob));
    if has_undone_a_table && entries::are_as_in_head(repo) {
        notices.push(Notice::NothingLeft);
    }
    Ok(notices)
}

/// lint-staged starts one hook for each of its patterns at the same time, and git lets only one write the index.
/// The lock lasts as long as the file is open. Where there are no locks, git's own still keeps the index whole.
fn wait_for_other_hooks(repo: &Repo) -> Option<File> {
    let folder = os::open_folder_lock(&repo.location.git_dir).ok()?;
    os::lock(&folder).ok()?;
    Some(folder)
}

fn notices_of(sealed: &[PathBuf], orphans: Vec<Error>) -> Vec<Notice> {
    let not_checked = sealed.iter().map(|path| Notice::NotChecked(path_for_user(path)));
    not_checked.chain(orphans.into_iter().map(Notice::Orphan)).collect()
}

/// For a table that is about to be committed as it was staged.
fn refuse_unfinished(table: &StagedTable) -> Result<(), Error> {
    if table.is_unfinished {
        return Err(Error::UnfinishedWrite(path_for_user(&table.path)));
    }
    Ok(())
}

/// Git runs a hook at the top of the work tree, and says in `GIT_PREFIX` where the user stands.
fn path_for_user(path: &Path) -> PathBuf {
    let prefix = PathBuf::from(std::env::var_os("GIT_PREFIX").unwrap_or_default());
    if let Ok(below) = path.strip_prefix(&prefix) {
        return below.into();
    }
    let to_top: PathBuf = prefix.components().map(|_| "..").collect();
    to_top.join(path)
}

enum Compaction {
    Stored(ObjectId),
    Unsafe(Obstacle),
}

/// Stores the compact form through the table's filter, so that an encrypted table is never stored as clear text.
fn store_compact_form(repo: &Repo, table: &StagedTable, patches: &SavedPatches) -> Result<Compaction, Error> {
    if let Some(obstacle) = patches.obstacle_for(&table.path, table.blob) {
        return Ok(Compaction::Unsafe(obstacle));
    }
    let mut spool = Spool::default();
    table.snapshot.write_to(&mut spool).spilling()?;
    let compact = spool.finish().spilling()?;
    let blob = repo.write_content(&compact, &table.path)?;
    if repo.is_filtered(&table.path)? && !has_same_lines(&content(repo, blob, &table.path)?, &compact) {
        return Ok(Compaction::Unsafe(Obstacle::LossyFilter));
    }
    Ok(Compaction::Stored(blob))
}

/// Replaces the file in the work tree, but only if it is what was staged.
fn compact_in_work_tree(repo: &Repo, table: &StagedTable, observer: fn(Event)) -> Result<(), Error> {
    let path = repo.path_from_here(&table.path);
    let is_writable = path
        .metadata()
        .is_ok_and(|meta| meta.is_file() && !meta.permissions().readonly());
    if !is_writable || os::is_symlink(&path) {
        return Ok(());
    }
    let settings = Settings {
        observer,
        ..write_settings(repo, &path)?
    };
    // The comparison is made in our turn, so that no writer can add anything between it and the replacement.
    let writer = Writer::begin(&path, &[], &settings)?;
    if !has_same_lines(writer.existing()?.bytes()?, &table.text) {
        return Ok(());
    }
    match writer.replace(&table.snapshot) {
        // An editor has saved the file just now, and that is an unstaged edit like any other.
        Ok(()) | Err(store::Error::ChangedMeanwhile(_)) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

/// Whether the texts differ at most in their line ends, which git may convert as it stages and checks out.
fn has_same_lines(one: &[u8], other: &[u8]) -> bool {
    one == other || bare_lines(one).eq(bare_lines(other))
}

fn bare_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines_at(text).map(|(_, written)| without_end(written))
}
