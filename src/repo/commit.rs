//! What the commit hooks do: check the staged databases, compact them, and keep the index and work tree in step.

use std::path::PathBuf;

use super::git::items;
use super::staged::{Staged, checked_databases};
use super::{Error, IndexEntry, ObjectId, Repo};
use crate::format::line;
use crate::store::{self, Settings, Writer};
use crate::support::bytes::{Spool, lines_at};
use crate::support::{FileContext, os};

/// Left in the git folder by the pre-commit hook for the post-commit hook: old blob, new blob and path.
/// Installed scripts look for this name.
const COMPACTED: &str = "tsdb-compacted";

/// For `pre-merge-commit`, whose changes to the index git would not commit.
pub fn check_staged(repo: &Repo) -> Result<(), Error> {
    checked_databases(repo).map(drop)
}

/// For `pre-commit`. Nothing is changed unless every staged database is valid.
pub fn compact_staged(repo: &Repo, settings: &Settings) -> Result<(), Error> {
    let mut untidy = checked_databases(repo)?;
    untidy.retain(|staged| !staged.snapshot.is_compact_form_of(&staged.bytes));
    if untidy.is_empty() {
        return Ok(());
    }
    let (mut entries, mut note) = (Vec::new(), Vec::new());
    for Staged { entry, snapshot, .. } in &untidy {
        let mut compact = Spool::default();
        let blob = repo.write_blob(
            &snapshot
                .write_to(&mut compact)
                .and_then(|()| compact.finish())
                .spilling()?,
        )?;
        note.extend(
            [
                format!("{}\0{blob}\0", entry.blob).as_bytes(),
                entry.path.as_os_str().as_encoded_bytes(),
                b"\0",
            ]
            .concat(),
        );
        entries.push(IndexEntry { blob, ..entry.clone() });
    }
    let note_path = repo.git_dir.join(COMPACTED);
    std::fs::write(&note_path, note).context("write", &note_path)?;
    repo.set_entries(&entries)?;
    untidy
        .iter()
        .try_for_each(|staged| compact_work_tree(repo, staged, settings))
}

/// Replaces the file in the work tree only if it is what was staged.
fn compact_work_tree(repo: &Repo, staged: &Staged, settings: &Settings) -> Result<(), Error> {
    let path = repo.path_from_here(&staged.entry.path);
    if !path
        .symlink_metadata()
        .is_ok_and(|meta| meta.is_file() && !meta.permissions().readonly())
    {
        return Ok(());
    }
    let writer = Writer::begin(&path, &[], settings)?;
    let now = writer.existing()?.bytes();
    // Git turns CRLF into LF as it stages.
    let lines = |text| lines_at(text).map(|(_, written)| line::without_end(written));
    if now[..] != staged.bytes[..] && !lines(now).eq(lines(&staged.bytes)) {
        return Ok(());
    }
    match writer.replace(&staged.snapshot) {
        Err(store::Error::ChangedMeanwhile(_)) => Ok(()),
        replaced => Ok(replaced?),
    }
}

/// For `post-commit`. Under `git commit <path>` the hook compacted a temporary index, and the real one still has
/// the blob as it was.
pub fn mend_index(repo: &Repo) -> Result<(), Error> {
    let note_path = repo.git_dir.join(COMPACTED);
    let Ok(note) = std::fs::read(&note_path) else {
        return Ok(());
    };
    std::fs::remove_file(&note_path).context("remove", &note_path)?;
    let note: Vec<_> = items(&note).collect();
    let parse = |[old, new, path]: &[&[u8]; 3]| {
        Some((
            os::path_from(path),
            (ObjectId::from_hex(old).ok()?, ObjectId::from_hex(new).ok()?),
        ))
    };
    let compacted: std::collections::HashMap<PathBuf, _> = note.as_chunks().0.iter().filter_map(parse).collect();
    let head = repo.commit(repo.resolve("HEAD")?)?;
    let (mut stale, mut tracked) = (Vec::new(), Vec::new());
    for entry in repo.entries_of(&compacted.keys().map(PathBuf::as_path).collect::<Vec<_>>())? {
        let Some(&(old, new)) = compacted.get(&entry.path) else {
            continue;
        };
        tracked.push(entry.path.clone());
        if entry.blob == old && repo.blob_at(&head, &entry.path)? == Some(new) {
            stale.push(IndexEntry { blob: new, ..entry });
        }
    }
    repo.set_entries(&stale)?;
    // An entry set by its id has no file times, and plumbing such as `git diff-index` would call it changed.
    if !tracked.is_empty() {
        repo.git(["add", "--refresh", "--sparse"]).paths(tracked).run()?;
    }
    Ok(())
}
