//! The old and the new version of each table that `git diff` would show.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::split_comparison::{compare_split_tables, finish_interrupted_writes};
use crate::git::{FileChange, ObjectId, Repo};
use crate::model::has_table_extension;
use crate::plain::Spec;
use crate::store::Snapshot;
use crate::support::{os, show, with_suffix};
use crate::table::open::table_in;
use crate::table::{Attributes, Error, Table, comparable};

/// Two versions of one table. One that is missing is empty. Of a plain or a split table, they may hold only the
/// records that differ.
pub struct TablePair {
    /// The name of the old version, which differs from `path` after a rename.
    pub old_path: PathBuf,
    /// The name of the new version.
    pub path: PathBuf,
    /// The old version.
    pub old: Snapshot,
    /// The new version.
    pub new: Snapshot,
    /// It is a split table, of which only the changed parts were read.
    pub is_partial: bool,
}

/// The tables that differ between two states. Paths are from the top of the repository.
#[derive(Default)]
pub struct Comparison {
    /// Those whose two versions could be read.
    pub pairs: Vec<TablePair>,
    /// Those that are in conflict, and so have no one version to compare.
    pub unmerged: Vec<PathBuf>,
}

/// Compares what `git diff` compares, given these revisions or ranges. `paths` are git pathspecs from here.
pub fn compare_tables(repo: &Repo, revisions: &[String], cached: bool, paths: &[PathBuf]) -> Result<Comparison, Error> {
    os::raise_open_file_limit();
    let is_of_work_tree = !cached && revisions.len() <= 1 && !revisions.iter().any(|one| is_range(one));
    let paths = &with_split_tables(paths);
    let mut files = repo.changed_files(revisions, cached, paths)?;
    if is_of_work_tree && finish_interrupted_writes(repo, &files)? {
        files = repo.changed_files(revisions, cached, paths)?;
    }
    let (split, files) = compare_split_tables(repo, files, is_of_work_tree)?;
    let mut all = compare_files(repo, files)?;
    if !split.pairs.is_empty() {
        all.pairs.extend(split.pairs);
        // The order of git, which goes by bytes.
        all.pairs.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
    }
    all.unmerged.extend(split.unmerged);
    Ok(all)
}

fn compare_files(repo: &Repo, files: Vec<FileChange>) -> Result<Comparison, Error> {
    let attributes = Attributes::of_all(
        repo,
        files.iter().flat_map(|file| [file.old_path.as_path(), &file.path]),
    )?;
    let mut tables = Vec::new();
    for (file, old_and_new) in files.into_iter().zip(attributes.chunks(2)) {
        if old_and_new.iter().any(|attributes| attributes.is_table) {
            // A file that has become a table by a rename was one of the same kind before.
            let [old, new] = [0, 1].map(|own| match &old_and_new[own] {
                attributes if attributes.is_table => attributes.plain.clone(),
                _ => old_and_new[1 - own].plain.clone(),
            });
            tables.push((file, old, new));
        }
    }
    repo.prefetch(tables.iter().flat_map(|(file, ..)| [file.old, file.new]).flatten());
    // Git may list a conflicted file a second time, as changed.
    let unmerged: Vec<_> = tables
        .iter()
        .filter(|(file, ..)| file.is_unmerged)
        .map(|(file, ..)| file.path.clone())
        .collect();
    let mut pairs = Vec::new();
    for (file, old_spec, new_spec) in tables {
        if unmerged.contains(&file.path) {
            continue;
        }
        let [old, new] = versions_of(repo, &file, old_spec, new_spec)?;
        let [old, new] = comparable(&old, &new)?;
        pairs.push(TablePair {
            old,
            new,
            old_path: file.old_path,
            path: file.path,
            is_partial: false,
        });
    }
    Ok(Comparison { pairs, unmerged })
}

/// The old and the new version of `file`. Inflating takes most of the time, so two large blobs share the cores.
fn versions_of(
    repo: &Repo,
    file: &FileChange,
    old_spec: Option<Spec>,
    new_spec: Option<Spec>,
) -> Result<[Table; 2], Error> {
    if let (Some(old), Some(new)) = (file.old, file.new)
        && !new.is_null()
        && !repo.is_filtered(&file.old_path)?
        && !repo.is_filtered(&file.path)?
        && let Some([Some(old_text), Some(new_text)]) = repo.large_blobs([old, new])
    {
        return Ok([
            Table::of_bytes(name_of_blob(&file.old_path, old), Arc::new(old_text), old_spec),
            Table::of_bytes(name_of_blob(&file.path, new), Arc::new(new_text), new_spec),
        ]);
    }
    Ok([
        version_of(repo, &file.old_path, file.old, old_spec)?,
        version_of(repo, &file.path, file.new, new_spec)?,
    ])
}

pub(super) fn version_of(repo: &Repo, path: &Path, blob: Option<ObjectId>, spec: Option<Spec>) -> Result<Table, Error> {
    let name = match blob {
        Some(id) if id.is_null() => return Table::open(&repo.path_from_here(path), None),
        Some(id) => name_of_blob(path, id),
        None => show::path(path),
    };
    table_in(repo, name, path, blob, spec)
}

/// A pattern such as `*.dov` is meant to match a split table too, but git tries it on each file in the folder.
fn with_split_tables(pathspecs: &[PathBuf]) -> Vec<PathBuf> {
    let patterns = pathspecs
        .iter()
        .filter(|spec| has_table_extension(spec) && spec.to_string_lossy().contains(['*', '?', '[']));
    let of_folders = patterns.map(|pattern| with_suffix(pattern, "/**"));
    pathspecs.iter().cloned().chain(of_folders).collect()
}

fn name_of_blob(path: &Path, blob: ObjectId) -> String {
    format!("{} (blob {})", show::path(path), blob.to_hex_with_len(7))
}

/// Whether one argument of `git diff` names two commits. A search such as `:/a..b` names one.
fn is_range(revision: &str) -> bool {
    !revision.starts_with(":/") && ["..", "^!", "^-", "^@"].iter().any(|sign| revision.contains(sign))
}
