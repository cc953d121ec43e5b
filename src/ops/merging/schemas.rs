//! Finds the rules that a table is merged under: those of the merged schema.
//!
//! Git runs the driver before it touches the work tree, and may merge the schema after the table. So the three
//! versions of the schema are read from their commits. Where their commit can't be learned, our schema counts. Where
//! not even ours can, no policy settles a clash.

use std::path::Path;

use super::file::favor;
use crate::diff::renames::FormerNames;
use crate::git::merging::Guess;
use crate::git::{Caller, ObjectId, Repo};
use crate::merge::{self, Rules, Sides};
use crate::model::table_of;
use crate::schema;
use crate::schema::Schema;
use crate::store::rules;
use crate::table::committed::schema_in;
use crate::table::sparse::schema_elsewhere;
use crate::table::{Error, Table};

/// The rules for merging `table`, from the top of the repository. `blobs` are the versions as git stores them.
pub(super) fn merged_rules(repo: &Repo, table: &Path, guesses: &[Guess], blobs: Sides<&[u8]>) -> Result<Rules, Error> {
    let (rules, our_commit) = likeliest_rules(repo, table, guesses, blobs.theirs)?;
    if our_commit.is_some() || !rules.has_policies() || is_checked_out(repo, table, blobs.ours) {
        Ok(rules)
    } else {
        Ok(rules.without_policies())
    }
}

/// Whether our side of the merge is what is checked out. In `git replay` and `git show --remerge-diff` it is not.
fn is_checked_out(repo: &Repo, table: &Path, our_blob: &[u8]) -> bool {
    match Caller::of_driver() {
        Caller::Git(command) => command.merges_into_work_tree(),
        Caller::Other => true,
        Caller::Unknown => {
            let in_head = repo.try_resolve("HEAD").map(|head| repo.blob_in(head, table));
            matches!(in_head, Some(Ok(blob)) if is_blob_of(blob, Some(our_blob)))
        }
    }
}

/// The rules, and the commit that our schema is from. With none, it is the schema that is checked out.
fn likeliest_rules(
    repo: &Repo,
    table: &Path,
    guesses: &[Guess],
    their_blob: &[u8],
) -> Result<(Rules, Option<ObjectId>), Error> {
    let here = repo.path_from_here(table_of(table));
    let path = repo
        .path_in_repo(&Table::schema_path(&here))
        .unwrap_or_else(|_| schema::path_of(table));
    let checked_out = checked_out_schema(repo, table);
    for guess in guesses {
        let their_schema = repo.blob_in(guess.theirs, &path)?;
        // This is the usual case, and it spares hashing the table.
        if guess.ours.is_none()
            && let Ok(ours) = &checked_out
            && is_blob_of(their_schema, ours.as_ref().map(|schema| schema.text.as_bytes()))
        {
            continue;
        }
        if !is_blob_of(repo.blob_in(guess.theirs, table)?, Some(their_blob)) {
            continue;
        }
        let schemas = Sides {
            base: schema_in(repo, repo.base_of(guess), &path)?,
            ours: match guess.ours {
                Some(_) => schema_in(repo, guess.ours, &path)?,
                None => checked_out?,
            },
            theirs: schema_in(repo, Some(guess.theirs), &path)?,
        };
        let mut rules = merge::schema::merged_rules(schemas.as_ref().map(Option::as_ref), favor(&repo.config)?);
        // The merged schema doesn't tell which side renamed a field, or whether that was before the base.
        rules.former_names = schemas.map(|schema| FormerNames::of(schema.as_ref()));
        return Ok((rules, guess.ours));
    }
    Ok((Rules::of(checked_out?.as_ref()), None))
}

/// The rules in our schema for the table of the file at `path`. One that can't be read gives none.
pub(super) fn checked_out_rules(repo: &Repo, path: &Path) -> Rules {
    Rules::of(checked_out_schema(repo, table_of(path)).ok().flatten().as_ref())
}

/// Our schema: from the work tree, from the index of a sparse checkout, or in a bare repository from `HEAD`.
fn checked_out_schema(repo: &Repo, table: &Path) -> Result<Option<Schema>, Error> {
    if repo.is_bare() {
        return schema_in(repo, repo.try_resolve("HEAD"), &schema::path_of(table));
    }
    let here = repo.path_from_here(table);
    match rules::schema_of(&here)? {
        Some(schema) => Ok(Some(schema)),
        None => schema_elsewhere(repo, &here),
    }
}

/// Whether `blob` has this content, or both are absent.
pub(super) fn is_blob_of(blob: Option<ObjectId>, content: Option<&[u8]>) -> bool {
    match (blob, content) {
        (Some(blob), Some(content)) => {
            gix::objs::compute_hash(blob.kind(), gix::objs::Kind::Blob, content).is_ok_and(|id| id == blob)
        }
        (None, None) => true,
        _ => false,
    }
}
