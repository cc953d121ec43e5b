//! The tables that git's index holds as unmerged, and the changes to the index that settle them.
//!
//! The index keeps the base, ours and theirs of such a table until it is staged, whatever happens to the file. So it,
//! and not the file, says what each side has. Only where git could not pair the table's files do its commits say so.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::moved_names::moved_aside_from;
use super::old_names::has_old_names;
use super::pairing::paired_tables;
use super::refusal::is_mixed_up;
use super::silent::wrongly_merged;
use super::stopped::merge_in_index;
use super::unmerged_table::{FileConflict, Files, Unmerged, stage_of};
use super::unmerged_texts::{stage_texts, unmerged_texts};
use super::{PairedTable, VersionInMerge};
use crate::git::{IndexEntry, Repo, nul_terminated};
use crate::merge::{Side, Version};
use crate::model::{Part, Record, is_split_marker, split_table_of, table_of};
use crate::support::show;
use crate::table::content::table_in;
use crate::table::listing::database_entries;
use crate::table::{Attributes, Error, Kind, Table};

/// Whether the `unmerged` files of `table`, and the rest of it in the `index`, can be resolved as git has left them.
fn fits_index(table: &PairedTable, unmerged: &[&Unmerged], index: &[IndexEntry]) -> bool {
    let has_base = table.versions.base != VersionInMerge::Absent;
    let lacks_base = |found: &&Unmerged| has_base && found.file_conflict().is_none() && found.blobs.base.is_none();
    if unmerged.iter().any(|found| found.is_mismatched() || lacks_base(found)) {
        return false;
    }
    // Of a table that was always one file, the index also shows a deletion or a rename as it was.
    if !table.is_ever_split() && !table.has_doubtful_base() {
        return true;
    }
    let own = index.iter().filter(|entry| table.owns(&entry.path));
    let places: BTreeSet<&Path> = own.map(|entry| table_of(&entry.path)).collect();
    let has_only_content_in_dispute = unmerged.iter().all(|found| found.file_conflict().is_none());
    places.len() == 1 && places.is_subset(&table.names()) && has_only_content_in_dispute
}

/// Every unmerged table, in the order of their paths.
pub fn unmerged_tables(repo: &Repo) -> Result<Vec<Unmerged>, Error> {
    unmerged_tables_and(repo, None)
}

/// The file that the user called `path`, if it is unmerged. It need not have the attribute of a table.
pub fn unmerged_table(repo: &Repo, path: &Path) -> Result<Option<Unmerged>, Error> {
    if repo.is_bare() {
        return Ok(None);
    }
    let path = repo.path_in_repo(path)?;
    let mut found = unmerged_tables_and(repo, Some(&path))?;
    found.retain(|table| table.is_called(&path));
    Ok(found.into_iter().max_by_key(|table| table.path == path))
}

/// The tables that both sides of the merge in the index have changed, whether or not git stopped at them.
pub fn contested_tables(repo: &Repo) -> Result<Vec<PairedTable>, Error> {
    let Some(sources) = merge_in_index(repo, &repo.unmerged_entries()?)? else {
        return Ok(Vec::new());
    };
    let mut tables = paired_tables(repo, &sources)?;
    tables.retain(PairedTable::is_contested);
    Ok(tables)
}

/// For a hook: the name of a table that git has merged wrongly without stopping, if there is one.
pub fn wrongly_merged_table(repo: &Repo) -> Result<Option<PathBuf>, Error> {
    let Some(sources) = merge_in_index(repo, &[])? else {
        return Ok(None);
    };
    let tables = paired_tables(repo, &sources)?;
    let mut wrong = wrongly_merged(repo, &tables)?;
    for table in &tables {
        if wrong.is_empty() && has_old_names(repo, &sources, table)? {
            wrong.push(table);
        }
    }
    let mut conflicts = wrong.into_iter().flat_map(|table| Unmerged::conflicts_of(table, None));
    Ok(conflicts.next().map(|conflict| conflict.path))
}

/// The unmerged tables, and the file `also` if it is unmerged.
fn unmerged_tables_and(repo: &Repo, also: Option<&Path>) -> Result<Vec<Unmerged>, Error> {
    if repo.is_bare() {
        return Ok(Vec::new());
    }
    let entries = repo.unmerged_entries()?;
    let sources = merge_in_index(repo, &entries)?;
    let paired = match &sources {
        Some(sources) => paired_tables(repo, sources)?,
        None => Vec::new(),
    };
    let index = if entries.is_empty() {
        Vec::new()
    } else {
        repo.all_entries()?
    };
    let mut files = unmerged_files(repo, &entries, &index, also)?;
    let mut tables = Vec::new();
    let wrongly_merged = wrongly_merged(repo, &paired)?;
    for table in &paired {
        let own: Vec<&Unmerged> = files.iter().filter(|found| table.owns(&found.file)).collect();
        let has_unmerged = entries.iter().any(|entry| table.owns(&entry.path));
        if wrongly_merged.contains(&table) || (has_unmerged && !fits_index(table, &own, &index)) {
            tables.extend(Unmerged::conflicts_of(table, own.first().copied()));
        } else if let Some(sources) = &sources
            && has_old_names(repo, sources, table)?
        {
            for mut conflict in Unmerged::conflicts_of(table, own.first().copied()) {
                conflict.files = Files::Mismatched(FileConflict::OldNames);
                tables.push(conflict);
            }
        }
    }
    let is_replaced = |found: &Unmerged| {
        tables
            .iter()
            .flat_map(|table| &table.paired)
            .any(|table| table.owns(&found.file))
    };
    files.retain(|found| !is_replaced(found));
    for mut found in files {
        found.paired = paired.iter().find(|table| table.has_in_place(&found.path)).cloned();
        // A split table is listed once.
        match tables.iter_mut().rfind(|known| known.path == found.path) {
            Some(known) if found.is_mismatched() => known.files = found.files,
            Some(_) => {}
            None => tables.push(found),
        }
    }
    tables.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
    Ok(tables)
}

/// Each file of a table among the unmerged `entries`, with what it shows by itself.
fn unmerged_files(
    repo: &Repo,
    entries: &[IndexEntry],
    index: &[IndexEntry],
    also: Option<&Path>,
) -> Result<Vec<Unmerged>, Error> {
    let split: HashSet<&Path> = index.iter().filter_map(|entry| split_table_of(&entry.path)).collect();
    let files = Unmerged::files_among(entries);
    let attributes = Attributes::of_all(repo, files.iter().map(|found| found.file.as_path()))?;
    let mut of_tables = Vec::new();
    for (mut found, attributes) in files.into_iter().zip(attributes) {
        let moved_from = moved_aside_from(&found.file).filter(|table| split.contains(table.as_path()));
        let is_of_table = attributes.is_table || is_split_marker(&found.file) || moved_from.is_some();
        found.path = moved_from.unwrap_or_else(|| table_of(&found.file).into());
        if !is_of_table && also != Some(&found.path) {
            continue;
        }
        let is_whole_part = Part::at(&found.file).is_some() && !found.blobs.into_array().contains(&None);
        let is_mismatched = (split.contains(found.path.as_path()) && !is_whole_part)
            || (attributes.kind.is_dotsv() && is_mixed_up(repo, &found.file, || stage_texts(repo, &found))?);
        if is_mismatched {
            found.files = Files::Mismatched(FileConflict::Layouts);
        } else if is_whole_part {
            found.files = Files::Parts;
        }
        of_tables.push(found);
    }
    Ok(of_tables)
}

/// Puts one version of the table in the work tree. The table stays unmerged.
pub fn check_out(repo: &Repo, table: &Unmerged, version: Version) -> Result<(), Error> {
    let entries = repo.entries_of(&[&table.path])?;
    // The parts that have merged cleanly are at stage 0, which git takes if it is given none.
    let wanted = stage_of(version);
    for (stage, option) in [(0, None), (wanted, Some(format!("--stage={wanted}")))] {
        let files = entries.iter().filter(|entry| entry.stage == stage);
        let command = repo.git(["checkout-index", "--force", "-z", "--stdin"]).args(option);
        command.feed(&nul_terminated(files.map(|entry| entry.path.as_path())))?;
    }
    Ok(())
}

/// Settles the table as deleted: removes it from the index and from the work tree.
pub fn remove_unmerged(repo: &Repo, table: &Unmerged) -> Result<(), Error> {
    let command = repo.git(["rm", "--quiet", "--force", "--sparse", "-r"]);
    command.paths([&table.path]).run()?;
    Ok(())
}

/// The table that a deleted one was probably renamed to, as a path from the current folder. Git misses a rename when
/// most lines changed too. If the commits don't show it, it is one that only the deleting side has, with most of the
/// same ids.
pub fn renamed_to(repo: &Repo, table: &Unmerged) -> Option<PathBuf> {
    const SAMPLE: usize = 100;
    let FileConflict::DeletedBy(side) = table.file_conflict()? else {
        return None;
    };
    if let Some(name) = table
        .paired
        .as_ref()
        .and_then(|paired| paired.versions.get(side).path())
    {
        return Some(repo.path_from_here(name));
    }
    let keeping_commit = match side {
        Side::Ours => repo.incoming_commit(),
        Side::Theirs => repo.try_resolve("HEAD"),
    };
    let base = match table.files {
        Files::One => table_in(
            repo,
            show::path(&table.path),
            &table.path,
            table.blobs.base,
            Kind::Dotsv,
        )
        .ok()?,
        _ => Table::of_bytes(
            show::path(&table.path),
            unmerged_texts(repo, table).ok()?.base,
            Kind::Dotsv,
        ),
    };
    let ids: Vec<_> = base.snapshot().ok()?.records().take(SAMPLE).map(Record::id).collect();
    let mut entries = database_entries(repo).ok()?;
    entries.dedup_by(|a, b| split_table_of(&a.path).is_some() && table_of(&a.path) == table_of(&b.path));
    for entry in entries {
        let is_old = keeping_commit.is_some_and(|commit| matches!(repo.blob_in(commit, &entry.path), Ok(Some(_))));
        if entry.stage > 0 || is_old {
            continue;
        }
        let path = repo.path_from_here(table_of(&entry.path));
        if let Ok(candidate) = Table::open(&path, None)
            && let Ok(candidate) = candidate.snapshot()
            && 2 * ids.iter().filter(|&&id| candidate.get(id).is_some()).count() >= ids.len().max(1)
        {
            return Some(path);
        }
    }
    None
}
