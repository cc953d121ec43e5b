//! The tables and schemas in a commit, by the names that users give them.

use std::path::{Path, PathBuf};

use gix::ObjectId;

use super::Error;
use super::attributes::shared_schema_path;
use super::content::content;
use crate::git::{Commit, Repo, from_here};
use crate::model::{has_table_extension, table_of};
use crate::schema::Schema;
use crate::support::show::did_you_mean;
use crate::support::{folder_of, show};
use crate::{schema, store};

/// One version of a table in git's objects.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stored {
    /// The blob of its one file.
    File(ObjectId),
    /// The tree of its folder.
    Split(ObjectId),
}

/// A regular file in a commit, or the folder of a split table.
#[derive(Clone, PartialEq)]
pub struct CommittedFile {
    /// From the top of the repository, with links followed.
    pub path: PathBuf,
    pub stored: Stored,
}

/// How messages name a file in a commit.
pub fn name_at(revision: &str, path: &Path) -> String {
    format!("{}:{}", show::printable(revision.as_bytes()), show::path(path))
}

/// The regular file at `path` in a tree, or the folder there if it is named like a table.
pub fn stored_in_tree(repo: &Repo, tree: ObjectId, path: &Path) -> Result<Option<Stored>, Error> {
    Ok(match repo.entry_in(tree, path)? {
        Some(entry) if entry.mode.is_blob() => Some(Stored::File(entry.id)),
        Some(entry) if entry.mode.is_tree() && has_table_extension(path) => Some(Stored::Split(entry.id)),
        _ => None,
    })
}

/// The file in `commit` that the user means by `path`, through links in the commit or else in the work tree.
pub fn file_at(repo: &Repo, commit: &Commit, path: &Path) -> Result<Option<CommittedFile>, Error> {
    let in_work_tree = repo.path_in_repo(&store::follow_links(path)).ok();
    for path in [repo.path_in_repo(path)?].into_iter().chain(in_work_tree) {
        let path = repo.follow_links_at(commit, &path)?;
        if let Some(stored) = stored_in_tree(repo, commit.tree, &path)? {
            return Ok(Some(CommittedFile { path, stored }));
        }
    }
    Ok(None)
}

/// Whether the file that the user called `path` is in the commit `revision`.
pub fn has_file_at(repo: &Repo, revision: &str, path: &Path) -> Result<bool, Error> {
    Ok(file_at(repo, &repo.commit(repo.resolve(revision)?)?, path)?.is_some())
}

/// The schema, at `revision`, of the table that the user called `path`: beside it, or beside what it links to.
pub fn schema_at(repo: &Repo, revision: &str, path: &Path) -> Result<Option<Schema>, Error> {
    schema_or_shared_at(repo, revision, path, None)
}

/// Like [`schema_at`], for a caller that knows which `shared` schema the attributes of that commit name, if any.
pub fn schema_or_shared_at(
    repo: &Repo,
    revision: &str,
    path: &Path,
    shared: Option<&Path>,
) -> Result<Option<Schema>, Error> {
    let commit = repo.commit(repo.resolve(revision)?)?;
    let target = file_at(repo, &commit, path)?.map(|table| repo.path_from_here(&table.path));
    for table in [path].into_iter().chain(target.as_deref()) {
        let path = schema::path_of(table);
        if let Some(file) = file_at(repo, &commit, &path)?
            && let Stored::File(blob) = file.stored
        {
            let schema = Schema::parse(&name_at(revision, &path), &content(repo, blob, &file.path)?);
            return Ok(Some(schema.map_err(store::Error::from)?));
        }
    }
    let shared = match shared {
        Some(shared) => shared.to_owned(),
        None => match shared_schema_path(repo, path)? {
            Some(named_now) => named_now,
            None => return Ok(None),
        },
    };
    let table = repo.path_in_repo(path)?;
    Ok(schema_in(repo, Some(commit.id), &shared)?.map(|schema| schema.shared_with(&table, &shared)))
}

/// The error for a file that `commit` lacks, with a guess at the one that was meant.
pub fn not_in_revision(repo: &Repo, commit: ObjectId, revision: &str, path: &Path) -> Error {
    let files = repo.files_at(commit).unwrap_or_default();
    let known = files
        .iter()
        .map(|file| show::path(&repo.path_from_here(table_of(file))));
    let file = store::follow_links(path);
    let holder = Repo::containing(folder_of(&file)).ok().flatten();
    let guess = match holder.as_ref().and_then(|holder| holder.work_dir().ok()) {
        Some(top) if repo.work_dir().is_ok_and(|own| own != top) => Some(format!(
            "it belongs to another repository; run the command in {}",
            show::path(&from_here(top))
        )),
        _ if repo.path_in_repo(&file).is_err() => {
            Some("it is a link to a file outside the repository, so git has no history of its text".into())
        }
        _ => did_you_mean(&show::path(path), known),
    };
    Error::NotInRevision {
        path: path.into(),
        revision: revision.into(),
        guess,
    }
}

/// The schema at `path` in a commit. No commit has no schema.
pub fn schema_in(repo: &Repo, commit: Option<ObjectId>, path: &Path) -> Result<Option<Schema>, Error> {
    let Some(commit) = commit else {
        return Ok(None);
    };
    let Some(blob) = repo.blob_in(commit, path)? else {
        return Ok(None);
    };
    let schema = Schema::parse(&show::path(path), &content(repo, blob, path)?);
    Ok(Some(schema.map_err(store::Error::from)?))
}
