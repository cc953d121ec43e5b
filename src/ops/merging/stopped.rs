//! Finds the commits of the merge whose result is in the index: one that has stopped, or is about to be committed.
//!
//! A wrong base could bring a deleted record back. So where the traces and the index leave a doubt, there is no answer.

use std::collections::HashSet;
use std::path::Path;

use bstr::ByteSlice;

use super::moved_names::moved_aside_from;
use super::pairing::tables_by_name;
use super::refusal::is_refused;
use super::versions::blobs_of;
use crate::git::merging::{Source, Sources, Trace, heads_of_calling_merge};
use crate::git::{IndexEntry, ObjectId, Repo};
use crate::merge::Sides;
use crate::model::{has_table_extension, table_of};
use crate::table::Error;
use crate::table::content::content;

/// A merge that may be the one, and how much of the index it explains.
struct Candidate {
    sources: Sources,
    /// The unmerged entries that are from its base or from theirs.
    unmerged_found: usize,
    /// The entries, merged or not, that only theirs has.
    theirs_found: usize,
    /// The entries under a name that only theirs gives a table.
    named_by_theirs: usize,
    /// The index has an entry that can't be from it.
    is_contradicted: bool,
}

/// Whether a merge, a squash or a pick may be waiting for its commit. This takes no process.
pub fn has_signs_of_merge(git_dir: &Path) -> bool {
    const SIGNS: [&str; 4] = ["MERGE_HEAD", "MERGE_MSG", "SQUASH_MSG", "CHERRY_PICK_HEAD"];
    SIGNS.iter().any(|name| git_dir.join(name).exists()) || !heads_of_calling_merge().is_empty()
}

/// `unmerged` are the entries that the index has as such.
pub(super) fn merge_in_index(repo: &Repo, unmerged: &[IndexEntry]) -> Result<Option<Sources>, Error> {
    if unmerged.is_empty() && !has_signs_of_merge(&repo.location.git_dir) {
        return Ok(None);
    }
    let Some(head) = repo.try_resolve("HEAD") else {
        return Ok(None);
    };
    let of_operation = merges_of_operation(repo, head)?;
    // A stash leaves no trace, and can also be popped while another operation has stopped.
    let of_stashes = match unmerged {
        [] => Vec::new(),
        _ => merges_of_stashes(repo, head)?,
    };
    if of_operation.len() <= 1 && of_stashes.is_empty() {
        return Ok(of_operation.into_iter().next());
    }
    let index = repo.all_entries()?;
    let operation = best_of(repo, of_operation, &index)?;
    let stash = best_of(repo, of_stashes, &index)?.filter(|stash| !stash.is_contradicted);
    let needed = operation.as_ref().map_or(0, |candidate| candidate.unmerged_found);
    let best = stash.filter(|stash| stash.unmerged_found > needed).or(operation);
    Ok(best.map(|candidate| candidate.sources))
}

/// For a merge commit that is picked or reverted, git doesn't keep which parent it goes by, so there are several.
fn merges_of_operation(repo: &Repo, head: ObjectId) -> Result<Vec<Sources>, Error> {
    let sources = |base, theirs| Sides {
        base,
        ours: Source::Commit(head),
        theirs: Source::Commit(theirs),
    };
    let Some(trace) = repo.trace_of_operation() else {
        return Ok(Vec::new());
    };
    let (Trace::Merge(name) | Trace::Pick(name) | Trace::Revert(name) | Trace::MergeTree { theirs: name, .. }) = &trace;
    let Some(commit) = repo.commit_named(name) else {
        return Ok(Vec::new());
    };
    if let Trace::Merge(_) | Trace::MergeTree { .. } = trace {
        return Ok(vec![sources(repo.base_between(&[head], commit)?, commit)]);
    }
    let parents = repo.parents_of(commit)?.into_iter();
    Ok(match trace {
        Trace::Revert(_) => parents.map(|parent| sources(Source::Commit(commit), parent)).collect(),
        _ if parents.len() == 0 => vec![sources(Source::Nothing, commit)],
        _ => parents.map(|parent| sources(Source::Commit(parent), commit)).collect(),
    })
}

fn merges_of_stashes(repo: &Repo, head: ObjectId) -> Result<Vec<Sources>, Error> {
    let command = repo.git(["stash", "list", "--no-show-signature", "--format=%H %P"]);
    let mut merges = Vec::new();
    for line in command.run()?.lines() {
        let mut commits = line.split_str(" ").map(|word| ObjectId::from_hex(word).ok());
        if let Some(stash) = commits.next().flatten() {
            merges.push(Sides {
                base: commits.next().flatten().into(),
                ours: Source::Commit(head),
                theirs: Source::Commit(stash),
            });
        }
    }
    Ok(merges)
}

/// The one of `merges` that explains most of the `index`. `None` if another does as well, and has other tables.
fn best_of(repo: &Repo, merges: Vec<Sources>, index: &[IndexEntry]) -> Result<Option<Candidate>, Error> {
    let mut candidates = Vec::new();
    for sources in merges {
        candidates.push(weigh(repo, sources, index)?);
    }
    let rank = |one: &Candidate| {
        (
            !one.is_contradicted,
            one.unmerged_found,
            one.theirs_found,
            one.named_by_theirs,
        )
    };
    candidates.sort_by_key(rank);
    let Some(best) = candidates.pop() else {
        return Ok(None);
    };
    for rival in candidates.iter().filter(|rival| rank(rival) == rank(&best)) {
        if tables_by_name(repo, &rival.sources)? != tables_by_name(repo, &best.sources)? {
            return Ok(None);
        }
    }
    Ok(Some(best))
}

fn weigh(repo: &Repo, sources: Sources, index: &[IndexEntry]) -> Result<Candidate, Error> {
    let mut blobs = Sides::<HashSet<ObjectId>>::default();
    let mut named_by_theirs = 0;
    for table in tables_by_name(repo, &sources)? {
        if table.versions.base.path().is_none() && table.versions.ours.path().is_none() {
            named_by_theirs += index.iter().filter(|entry| table.has_in_place(&entry.path)).count();
        }
        blobs.base.extend(blobs_of(repo, &table.versions.base)?);
        blobs.ours.extend(blobs_of(repo, &table.versions.ours)?);
        blobs.theirs.extend(blobs_of(repo, &table.versions.theirs)?);
    }
    let is_only_theirs =
        |blob: &ObjectId| blobs.theirs.contains(blob) && !blobs.ours.contains(blob) && !blobs.base.contains(blob);
    let theirs_found = index.iter().filter(|entry| is_only_theirs(&entry.blob)).count();
    let mut candidate = Candidate {
        sources,
        unmerged_found: 0,
        theirs_found,
        named_by_theirs,
        is_contradicted: false,
    };
    for stages in index.chunk_by(|a, b| a.path == b.path) {
        // Where the base has no such file, git may have put the driver's result in the place of a side.
        let has_base = stages[0].stage == 1;
        let is_deleted_by_them = has_base && stages.len() == 2 && stages[1].stage == 2;
        if is_deleted_by_them && let Source::Commit(theirs) = candidate.sources.theirs {
            let path = moved_aside_from(&stages[0].path).unwrap_or(stages[0].path.clone());
            candidate.is_contradicted |= repo.blob_in(theirs, &path)?.is_some();
        }
        for entry in stages {
            let expected = match entry.stage {
                1 => &blobs.base,
                3 => &blobs.theirs,
                _ => continue,
            };
            if expected.contains(&entry.blob) {
                candidate.unmerged_found += 1;
            } else if has_base && has_table_extension(table_of(&entry.path)) {
                candidate.is_contradicted |= !is_refused(&content(repo, entry.blob, &entry.path)?);
            }
        }
    }
    Ok(candidate)
}
