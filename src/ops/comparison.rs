//! The old and the new version of each table that `git diff` would show.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;

use super::changed_attributes::{attribute_pairs, attributes_of};
use super::changed_schemas::{ChangedSchemas, schema_pairs};
use super::renamed_fields::renames_in;
use super::split_comparison::{compare_split_tables, finish_interrupted_writes};
use super::table_pair::{TablePair, name_of_blob, version_of};
use super::{BrokenPair, Comparison};
use crate::diff::lines::changed_lines;
use crate::diff::renames::new_names;
use crate::diff::{Aspect, FormChange};
use crate::git::{FileChange, Repo};
use crate::model::{RecordKey, has_table_extension};
use crate::store;
use crate::support::{os, with_suffix};
use crate::syntax::Compared;
use crate::table::open::table_at;
use crate::table::{Attributes, Error, Kind, Table, compared_with_form};

/// Compares what `git diff` compares, given these revisions or ranges. `paths` are git pathspecs from here.
pub fn compare_tables(repo: &Repo, revisions: &[String], cached: bool, paths: &[PathBuf]) -> Result<Comparison, Error> {
    os::raise_open_file_limit();
    let is_of_work_tree = !cached && revisions.len() <= 1 && !revisions.iter().any(|one| is_range(one));
    let mut pathspecs = with_split_tables(paths);
    pathspecs.extend(ChangedSchemas::pathspecs(paths));
    let paths = &pathspecs;
    let mut files = repo.changed_files(revisions, cached, paths)?;
    if is_of_work_tree && finish_interrupted_writes(repo, &files)? {
        files = repo.changed_files(revisions, cached, paths)?;
    }
    let schemas = ChangedSchemas::among(&files);
    let mut rules = attribute_pairs(repo, &files)?;
    rules.extend(schema_pairs(repo, &files)?);
    let (split, files) = compare_split_tables(repo, files, is_of_work_tree)?;
    let mut all = compare_files(repo, files, &schemas, revisions)?;
    if !split.pairs.is_empty() {
        all.pairs.extend(split.pairs);
        // The order of git, which goes by bytes.
        all.pairs.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
    }
    all.rules = rules;
    all.unmerged.extend(split.unmerged);
    for pair in &mut all.pairs {
        pair.new.key = key_in(repo, &pair.path);
        let whole = || either_version(repo, &pair.path, revisions, is_of_work_tree);
        pair.new_names = new_names(&renames_in(
            pair,
            schemas.former_names(repo, &pair.path).each_ref(),
            whole,
        )?);
    }
    Ok(all)
}

/// The table at `path`, from the top of the repository, in one of the two states that are compared.
fn either_version(repo: &Repo, path: &Path, revisions: &[String], is_of_work_tree: bool) -> Result<Table, Error> {
    let here = repo.path_from_here(path);
    if is_of_work_tree {
        return Table::open(&here, None);
    }
    // For a range, git prints the commit at its end first.
    let last = revisions.last().map_or("HEAD", String::as_str);
    let ends = repo.git(["rev-parse", last]).run()?;
    let commit = ends.lines().next().unwrap_or_default().to_str_lossy();
    table_at(repo, commit.trim_start_matches('^'), &here)
}

fn compare_files(
    repo: &Repo,
    files: Vec<FileChange>,
    schemas: &ChangedSchemas,
    revisions: &[String],
) -> Result<Comparison, Error> {
    let attributes = attributes_of(repo, &files, revisions)?;
    let mut tables = Vec::new();
    for (file, old_and_new) in files.into_iter().zip(attributes.chunks(2)) {
        if old_and_new.iter().any(|attributes| attributes.is_table) {
            let [old, new] = Attributes::kinds_of_pair(&old_and_new[0], &old_and_new[1]);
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
    let mut comparison = Comparison::default();
    for (file, old_kind, new_kind) in tables {
        if unmerged.contains(&file.path) {
            continue;
        }
        let [old, new] = versions_of(repo, &file, old_kind, new_kind)?;
        let names = schemas.former_names(repo, &file.path);
        let Compared {
            versions: [old, new],
            mut form,
        } = match compared_with_form(&old, &new, names.each_ref()) {
            Ok(compared) => compared,
            Err(error @ store::Error::Invalid(_)) if old.snapshot().is_err() => {
                comparison.broken.push(BrokenPair {
                    old_path: file.old_path,
                    path: file.path,
                    error,
                    lines: changed_lines(old.bytes()?, new.bytes()?),
                });
                continue;
            }
            Err(error) => return Err(error.into()),
        };
        if file.new.is_some_and(|blob| blob.is_null()) {
            forget_converted_line_ends(repo, &repo.path_from_here(&file.path), &mut form)?;
        }
        comparison.pairs.push(TablePair {
            old,
            new,
            old_path: file.old_path,
            path: file.path,
            is_partial: false,
            new_names: Default::default(),
            form,
        });
    }
    Ok(Comparison { unmerged, ..comparison })
}

/// Where git converts the line ends of the file that the user called `path`, those in the work tree are no change.
pub fn forget_converted_line_ends(repo: &Repo, path: &Path, form: &mut Vec<FormChange>) -> Result<(), Error> {
    let is_of_line_ends = |change: &FormChange| change.aspect == Aspect::LineEnds;
    if form.iter().any(is_of_line_ends) && repo.converts_line_ends(path)? {
        form.retain(|change| !is_of_line_ends(change));
    }
    Ok(())
}

/// The old and the new version of `file`. Inflating takes most of the time, so two large blobs share the cores.
fn versions_of(repo: &Repo, file: &FileChange, old_kind: Kind, new_kind: Kind) -> Result<[Table; 2], Error> {
    if let (Some(old), Some(new)) = (file.old, file.new)
        && !new.is_null()
        && !repo.is_filtered(&file.old_path)?
        && !repo.is_filtered(&file.path)?
        && let Some([Some(old_text), Some(new_text)]) = repo.large_blobs([old, new])
    {
        return Ok([
            Table::of_bytes(name_of_blob(&file.old_path, old), Arc::new(old_text), old_kind),
            Table::of_bytes(name_of_blob(&file.path, new), Arc::new(new_text), new_kind),
        ]);
    }
    Ok([
        version_of(repo, &file.old_path, file.old, old_kind)?,
        version_of(repo, &file.path, file.new, new_kind)?,
    ])
}

/// A pattern such as `*.dov` is meant to match a split table too, but git tries it on each file in the folder.
fn with_split_tables(pathspecs: &[PathBuf]) -> Vec<PathBuf> {
    let patterns = pathspecs
        .iter()
        .filter(|spec| has_table_extension(spec) && spec.to_string_lossy().contains(['*', '?', '[']));
    let of_folders = patterns.map(|pattern| with_suffix(pattern, "/**"));
    pathspecs.iter().cloned().chain(of_folders).collect()
}

/// Whether one argument of `git diff` names two commits. A search such as `:/a..b` names one.
fn is_range(revision: &str) -> bool {
    !revision.starts_with(":/") && ["..", "^!", "^-", "^@"].iter().any(|sign| revision.contains(sign))
}

/// The key of the table at `path` from the top. The present schema labels every version.
fn key_in(repo: &Repo, path: &Path) -> RecordKey {
    Table::key(&repo.path_from_here(path), repo.is_bare().then_some("HEAD"))
}
