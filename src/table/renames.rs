//! Tells whether two files in two commits are one table under two names. History and merges both ask here.
//!
//! Git goes by equal lines, and so misses a table that was compacted, split or swept through as it was renamed. The
//! evidence here is the id of a split table, and otherwise the ids of the records. If that is too weak, there is no pair.

use std::cmp::Reverse;
use std::path::Path;

use bstr::ByteSlice;

use super::committed::{CommittedFile, Stored, stored_in_tree};
use super::stored_parts::{marker_of, table_stored};
use super::{Error, Kind, comparable};
use crate::diff::{ColumnChange, Tally, changes};
use crate::git::{ObjectId, Repo};
use crate::store::Snapshot;

/// How many records two tables must share to count as one.
#[derive(Clone, Copy)]
pub enum Likeness {
    /// Half of those of the smaller one. That is enough for history, which then also shows where an extract came from.
    MostOfOne,
    /// Half of those of each. A merge needs this, or it would take the records that an extract lacks for deleted.
    MostOfBoth,
}

/// The one among `candidates` that is `table` under another name, if any is.
pub fn same_table_among(
    repo: &Repo,
    table: &CommittedFile,
    mut candidates: Vec<CommittedFile>,
    kind: &Kind,
    likeness: Likeness,
) -> Option<CommittedFile> {
    const MOST_READ: usize = 64;
    // The likeliest come first.
    candidates.sort_by_key(|file| {
        let has_other_name = file.path.file_name() != table.path.file_name();
        let has_other_ending = file.path.extension() != table.path.extension();
        (file.stored != table.stored, has_other_name, has_other_ending)
    });
    if candidates.first()?.stored == table.stored {
        return Some(candidates.swap_remove(0));
    }
    candidates.truncate(MOST_READ);
    let id_of = |file: &CommittedFile| marker_of(repo, file).ok()??.id;
    if let Some(id) = id_of(table)
        && let Some(place) = candidates.iter().position(|file| id_of(file) == Some(id))
    {
        return Some(candidates.swap_remove(place));
    }
    sharing_most_records(repo, table, candidates, kind, likeness)
}

fn sharing_most_records(
    repo: &Repo,
    table: &CommittedFile,
    candidates: Vec<CommittedFile>,
    kind: &Kind,
    likeness: Likeness,
) -> Option<CommittedFile> {
    let read = |file: &CommittedFile| table_stored(repo, String::new(), &file.path, file.stored, kind.clone());
    let table = read(table).ok()?;
    let count = table.snapshot().map(Snapshot::count).ok()?;
    let mut alike = Vec::new();
    for file in candidates {
        let Some([candidate, table]) = read(&file).ok().and_then(|one| comparable(&one, &table).ok()) else {
            continue;
        };
        let tally = Tally::of(changes(&candidate, &table));
        let mut shared = count.saturating_sub(tally.added);
        // Unlike an id, a key such as 1 is in many tables.
        if ColumnChange::between(&candidate, &table).is_some() {
            shared = shared.saturating_sub(tally.changed);
        }
        let needed = match likeness {
            Likeness::MostOfOne => tally.added.min(tally.deleted),
            Likeness::MostOfBoth => tally.added.max(tally.deleted),
        };
        if shared > 0 && shared >= needed {
            alike.push((shared, file));
        }
    }
    let best = alike.into_iter().min_by_key(|(shared, _)| Reverse(*shared));
    best.map(|(_, file)| file)
}

/// Whether a commit on the way between two `ends` renamed a DOTSV table from one of `names` to the other. That shows
/// even if few of its records are left by now.
pub fn was_renamed_between(repo: &Repo, ends: [ObjectId; 2], names: [&Path; 2]) -> Result<bool, Error> {
    let range = format!("{}...{}", ends[0], ends[1]);
    let command = repo.git(["log", "--no-show-signature", "--format=%H", "--no-patch", "--no-follow"]);
    let removals = command.args(["--no-renames", "--diff-filter=D", "--full-history", &range]);
    let listed = removals.paths(names).run()?;
    for commit in listed.lines().filter_map(|line| ObjectId::from_hex(line).ok()) {
        let Some(&parent) = repo.parents_of(commit)?.first() else {
            continue;
        };
        if let Some(old) = only_one_of(repo, names, parent)?
            && let Some(new) = only_one_of(repo, names, commit)?
            && old.path != new.path
            && same_table_among(repo, &new, vec![old], &Kind::Dotsv, Likeness::MostOfBoth).is_some()
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// What `commit` has under one of `names`, if it has nothing under the other.
fn only_one_of(repo: &Repo, names: [&Path; 2], commit: ObjectId) -> Result<Option<CommittedFile>, Error> {
    let tree = repo.commit(commit)?.tree;
    let file = |path: &Path, stored: Stored| {
        let path = path.into();
        Some(CommittedFile { path, stored })
    };
    let found = (
        stored_in_tree(repo, tree, names[0])?,
        stored_in_tree(repo, tree, names[1])?,
    );
    Ok(match found {
        (Some(stored), None) => file(names[0], stored),
        (None, Some(stored)) => file(names[1], stored),
        _ => None,
    })
}
