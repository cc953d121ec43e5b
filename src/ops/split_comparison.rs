//! Turns the changed files of split tables into one pair of versions for each table.
//!
//! While the layout stays the same, only the parts that changed are read. Otherwise both versions are read whole, so a
//! change of layout shows no changed record. Git's renames among parts mean nothing, but for a table's new name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::table_pair::version_of;
use super::{Comparison, TablePair};
use crate::git::{FileChange, ObjectId, Repo};
use crate::model::{Part, is_split_marker, split_table_of, table_of};
use crate::store;
use crate::store::Snapshot;
use crate::store::split::{Folder, finish_interrupted_write, is_split, missing_file};
use crate::support::{SPLIT_MARKER, show};
use crate::table::part_differences::{ChangedPart, PartVersion, differing_records};
use crate::table::stored_parts::{folder_entries, marker_in, table_of_entries};
use crate::table::{Error, Kind, Table};

/// Files with their blobs. The null id stands for the file in the work tree.
type Files = BTreeMap<PathBuf, ObjectId>;

/// The files of one table that differ between two states.
#[derive(Default)]
struct Changed {
    old: Files,
    new: Files,
    /// The table that git takes some of the new files to have come from.
    renamed_from: Option<PathBuf>,
    is_unmerged: bool,
}

/// Whether `files` include the one file of `table`, or its marker.
fn has_head(files: &Files, table: &Path) -> bool {
    files.contains_key(table) || files.contains_key(&table.join(SPLIT_MARKER))
}

fn by_table(files: Vec<FileChange>) -> BTreeMap<PathBuf, Changed> {
    let mut tables = BTreeMap::<PathBuf, Changed>::new();
    for file in files {
        let old_table = table_of(&file.old_path).to_owned();
        if let Some(blob) = file.old {
            let changed = tables.entry(old_table.clone()).or_default();
            changed.old.insert(file.old_path, blob);
        }
        let changed = tables.entry(table_of(&file.path).into()).or_default();
        changed.is_unmerged |= file.is_unmerged;
        if old_table != table_of(&file.path) && (changed.renamed_from.is_none() || is_split_marker(&file.path)) {
            changed.renamed_from = Some(old_table);
        }
        changed.new.extend(file.new.map(|blob| (file.path, blob)));
    }
    tables
}

/// Finishes any write that was cut short in the split tables that `files` belong to. Says whether there was one.
pub(super) fn finish_interrupted_writes(repo: &Repo, files: &[FileChange]) -> Result<bool, Error> {
    let tables: BTreeSet<&Path> = files.iter().filter_map(|file| split_table_of(&file.path)).collect();
    let mut has_finished_one = false;
    for table in tables {
        has_finished_one |= finish_interrupted_write(&repo.path_from_here(table))?;
    }
    Ok(has_finished_one)
}

/// Compares the tables among `files` that are split in either state, and gives the other files back.
pub(super) fn compare_split_tables(
    repo: &Repo,
    files: Vec<FileChange>,
    is_of_work_tree: bool,
) -> Result<(Comparison, Vec<FileChange>), Error> {
    let mut split = BTreeSet::new();
    for file in &files {
        split.extend(
            [&file.old_path, &file.path]
                .into_iter()
                .filter_map(|path| split_table_of(path))
                .map(Path::to_owned),
        );
        if is_of_work_tree && file.new.is_none() && is_split(&repo.path_from_here(&file.path)) {
            split.insert(file.path.clone());
        }
    }
    let (of_split, others): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|file| split.contains(table_of(&file.old_path)) || split.contains(table_of(&file.path)));

    repo.prefetch(of_split.iter().flat_map(|file| [file.old, file.new]).flatten());
    let mut tables = by_table(of_split);
    let mut old_paths = BTreeMap::new();
    for table in Vec::from_iter(tables.keys().cloned()) {
        if let Some(changed) = tables.get(&table)
            && let Some(source) = changed.renamed_from.clone()
            && changed.old.is_empty()
            && tables.get(&source).is_some_and(|source| source.new.is_empty())
        {
            let old = tables.remove(&source).unwrap_or_default().old;
            tables.entry(table.clone()).or_default().old = old;
            old_paths.insert(table, source);
        }
    }

    let mut comparison = Comparison::default();
    for (path, changed) in tables {
        if changed.is_unmerged {
            comparison.unmerged.push(path);
            continue;
        }
        let old_path = old_paths.remove(&path).unwrap_or_else(|| path.clone());
        let is_partial = changed.old.keys().eq(changed.new.keys()) && !changed.old.contains_key(&path);
        let [old, new] = if is_partial {
            changed_records(repo, &path, &changed)?
        } else {
            whole_versions(repo, &old_path, &path, &changed, is_of_work_tree)?
        };
        comparison.pairs.push(TablePair {
            old_path,
            path,
            old,
            new,
            is_partial,
            new_names: Default::default(),
            form: Vec::new(),
        });
    }
    Ok((comparison, others))
}

/// Both versions of a table that was added, deleted, renamed or given another layout.
fn whole_versions(
    repo: &Repo,
    old_path: &Path,
    path: &Path,
    changed: &Changed,
    is_of_work_tree: bool,
) -> Result<[Snapshot; 2], Error> {
    let here = repo.path_from_here(path);
    if !has_head(&changed.old, old_path) && !has_head(&changed.new, path) {
        let mut files = changed.old.keys().chain(changed.new.keys());
        let lone = files.find(|file| changed.old.contains_key(*file) != changed.new.contains_key(*file));
        let name = lone.and_then(|file| file.file_name()).unwrap_or_default();
        return Err(missing_file(&show::path(&here), &show::path(name.as_ref())).into());
    }
    // The index may not know the new files yet, but a table that was only removed from the index is gone.
    let has_other_layout = here.is_dir() == changed.old.contains_key(path);
    let new = if is_of_work_tree && store::is_table(&here) && (!changed.new.is_empty() || has_other_layout) {
        Table::open(&here, None)?
    } else {
        table_of_files(repo, path, &changed.new)?
    };
    let new = new.snapshot()?.clone();
    Ok([table_of_files(repo, old_path, &changed.old)?.snapshot()?.clone(), new])
}

/// The table that is just these `files`. Without any, it is empty.
fn table_of_files(repo: &Repo, table: &Path, files: &Files) -> Result<Table, Error> {
    if files.is_empty() || files.contains_key(table) {
        return version_of(repo, table, files.get(table).copied(), Kind::Dotsv);
    }
    let entries = folder_entries(table, files.iter().map(|(path, blob)| (path.as_path(), *blob)));
    table_of_entries(repo, show::path(table), table, entries)
}

/// The records that differ between two versions in one layout.
fn changed_records(repo: &Repo, table: &Path, changed: &Changed) -> Result<[Snapshot; 2], Error> {
    let new = part_versions(repo, table, &changed.new)?;
    let old = part_versions(repo, table, &changed.old)?;
    let mut parts = Vec::new();
    for ((part, old), (_, new)) in old.into_iter().zip(new) {
        let versions = [old, new];
        parts.push(ChangedPart { part, versions });
    }
    let records = differing_records(repo, [table, table], &parts)?;
    let mut versions = records.map(|records| Snapshot::of_some(records, None));
    for (version, files) in versions.iter_mut().zip([&changed.old, &changed.new]) {
        let marker = match files.get(&table.join(SPLIT_MARKER)) {
            Some(blob) if blob.is_null() => Folder::open(&repo.path_from_here(table))?.marker,
            Some(&blob) => marker_in(repo, &show::path(table), table, blob)?,
            None => continue,
        };
        version.header = marker.header;
        version.footer = marker.footer;
    }
    Ok(versions)
}

/// The parts among `files`, in order.
fn part_versions(repo: &Repo, table: &Path, files: &Files) -> Result<Vec<(Part, PartVersion)>, Error> {
    let mut blobs: Vec<(Part, ObjectId)> = files
        .iter()
        .filter_map(|(path, blob)| Some((Part::at(path)?, *blob)))
        .collect();
    blobs.sort();
    if !blobs.iter().any(|(_, blob)| blob.is_null()) {
        let versions = blobs.into_iter().map(|(part, blob)| (part, PartVersion::Blob(blob)));
        return Ok(versions.collect());
    }
    // If one is in the work tree, the others are the same there.
    let parts: Vec<Part> = blobs.iter().map(|(part, _)| *part).collect();
    let files = Folder::open(&repo.path_from_here(table))?.read_verified(&parts)?.files;
    let versions = files
        .into_iter()
        .map(|file| (file.part, PartVersion::Read(Arc::new(file))));
    Ok(versions.collect())
}
