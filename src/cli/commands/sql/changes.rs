//! Gives `tsdb_diff` and `tsdb_log` their rows.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::names;
use crate::cli::CommandError;
use crate::cli::commands::log::{observer, warn_if_cut_short};
use crate::cli::source::Revision;
use crate::diff::Change;
use crate::git::Repo;
use crate::model::{Key, RecordName};
use crate::ops::history::{History, Only, table_through_renames};
use crate::ops::transaction::Drafts;
use crate::sql::{ChangeRows, CommitCells, Request, Versions};
use crate::table::{Table, comparable};
use crate::{diff, sql, table};

/// Adds the changes that `request` asks for to `rows`. `usual` is the commit of `--rev`, which stands for the present.
/// Without it, the present is the work tree with the `drafts` of a transaction.
pub fn add(
    request: &Request,
    usual: Option<&String>,
    drafts: &Drafts,
    rows: &mut ChangeRows,
) -> Result<(), sql::Error> {
    let keys: Vec<Key> = match request.field.as_deref() {
        None => Vec::new(),
        // That is also what the comments of a record are called.
        Some("#") => vec![Key::from_stored(b"#"), Key::COMMENTS],
        Some(name) => vec![Key::from_text(name.as_bytes())],
    };
    let added = match &request.versions {
        Versions::Between(from, to) => add_diff(request, from, to.as_ref().or(usual), drafts, &keys, rows),
        Versions::UpTo(to) => add_log(
            request,
            to.as_ref().or(usual).map_or("HEAD", String::as_str),
            &keys,
            rows,
        ),
    };
    added.map_err(|CommandError { message, hint, .. }| sql::Error::OfCaller { message, hint })
}

/// The file that `table` stands for in the first of `revisions` that has such a table. `None` is the work tree.
fn find(table: &str, revisions: [Option<&str>; 2]) -> Result<PathBuf, CommandError> {
    let [first, second] = revisions.map(|rev| Revision {
        rev: rev.map(String::from),
    });
    names::find_in(table, &first).or_else(|error| names::find_in(table, &second).map_err(|_| error))
}

/// The table at `path` in `revision`, or `None` if it didn't exist then.
fn version(repo: &Repo, path: &Path, revision: Option<&str>) -> Result<Option<Table>, table::Error> {
    let Some(revision) = revision else {
        return Table::open_if_there(path);
    };
    match table_through_renames(repo, revision, path) {
        Err(table::Error::NotInRevision { .. }) => Ok(None),
        found => found.map(Some),
    }
}

fn add_diff(
    request: &Request,
    from: &str,
    to: Option<&String>,
    drafts: &Drafts,
    keys: &[Key],
    rows: &mut ChangeRows,
) -> Result<(), CommandError> {
    let repo = Repo::current()?;
    let to = to.map(String::as_str);
    let path = find(&request.table, [to, Some(from)])?;
    let new = match to {
        None if let Some(draft) = drafts.table(&path)? => Some(draft),
        _ => version(&repo, &path, to)?,
    };
    let [old, new] = match [version(&repo, &path, Some(from))?, new] {
        [Some(old), Some(new)] => comparable(&old, &new)?,
        [Some(old), None] => [old.snapshot()?.clone(), Default::default()],
        [None, Some(new)] => [Default::default(), new.snapshot()?.clone()],
        [None, None] => return Ok(()),
    };
    for change in diff::changes(&old, &new) {
        if request
            .record
            .as_ref()
            .is_some_and(|name| *change.name() != *name.as_bytes())
        {
            continue;
        }
        // A cell that came or went with its column counts too.
        let change = Change::new(change.id, change.old, change.new);
        for field in change.fields(keys) {
            rows.push(&change, field, None)?;
        }
    }
    Ok(())
}

fn add_log(request: &Request, tip: &str, keys: &[Key], rows: &mut ChangeRows) -> Result<(), CommandError> {
    let repo = Repo::current()?;
    let path = find(&request.table, [Some(tip), None])?;
    // The rows may be going to a pager already, so no progress is drawn.
    let observer = observer(|| false);
    let mut history = History::of(&repo, tip, &path, &observer)?;
    let name = match &request.record {
        None => None,
        // It is compared with a column of names, so it is spelled as they are.
        Some(name) if !history.kind().has_ids() => Some(RecordName::Key(name.to_string())),
        Some(name) => match history.kind().name_meant_by(name) {
            Ok(name) => Some(name),
            Err(_) => return Ok(()),
        },
    };
    let only = name.as_ref().map_or(Only::Cells, Only::Named);
    let error = history.log(only, keys, |entry| {
        let Some(change) = entry.change else {
            return ControlFlow::Continue(());
        };
        let commit = CommitCells {
            id: &entry.commit.id.to_string(),
            author: &entry.commit.author,
            date: &entry.commit.date,
            subject: &entry.commit.subject,
        };
        for field in entry.fields {
            if let Err(error) = rows.push(&change, field, Some(&commit)) {
                return ControlFlow::Break(error);
            }
        }
        ControlFlow::Continue(())
    })?;
    warn_if_cut_short(&history);
    error.map_or(Ok(()), |error| Err(error.into()))
}
