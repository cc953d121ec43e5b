//! Imports a file that was exported earlier, without undoing what the table has got since.
//!
//! Only the file's differences from the version that it started from are applied. That is a three-way merge by cell, in which
//! a clash refuses the whole import.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::path::Path;

use gix::ObjectId;

use super::history::{History, Only};
use crate::diff::{Change, ChangeKind, Tally, zip_parts};
use crate::git::{Commit, Repo};
use crate::model::{Edit, Id, Key, Record, RecordKey, Value};
use crate::store::Snapshot;
use crate::support::hashed::hash;
use crate::support::os;
use crate::support::sides::{Side, Sides};
use crate::syntax::Editor;
use crate::table::{Error, Table};
use crate::{diff, store};

/// What an export of the table that the user called `path` records: its commit, and a hash of its path.
/// `None` if git doesn't have that version.
pub fn origin_of(path: &Path, revision: Option<&str>) -> Option<String> {
    let repo = Repo::containing(Path::new(".")).ok()??;
    let commit = repo.try_resolve(revision.unwrap_or("HEAD"))?;
    let is_committed = || {
        repo.changed_files(&["HEAD".into()], false, &[path.into()])
            .is_ok_and(|changed| changed.is_empty())
    };
    let is_known = Table::exists(path, Some(&commit.to_string())).ok()? && (revision.is_some() || is_committed());
    Some(format!("{commit} {}", path_hash(&repo, path)?)).filter(|_| is_known)
}

/// The commit among a file's `origins` from which this very table was exported. It need not be in this clone.
pub fn commit_among<'a>(origins: &'a [String], path: &Path) -> Option<&'a str> {
    origins.first()?;
    let own = format!(" {}", path_hash(&Repo::containing(Path::new(".")).ok()??, path)?);
    origins
        .iter()
        .find_map(|origin| origin.strip_suffix(&own))
        .filter(|commit| ObjectId::from_hex(commit.as_bytes()).is_ok())
}

fn path_hash(repo: &Repo, path: &Path) -> Option<String> {
    Some(format!("{:016x}", hash(&os::git_bytes(&repo.path_in_repo(path).ok()?))))
}

/// A cell or a record that both the file and the table have changed.
pub struct Clash {
    /// What people call the record.
    pub record: String,
    /// `None` if one of the two has deleted the record.
    pub field: Option<Key<'static>>,
    /// Ours is the table, and theirs is the file.
    pub values: Sides<Option<Value<'static>>>,
}

/// Gives `editor` the edits that made `edited` of `base`, as far as the table lacks them. Rows are matched by `key`.
pub fn push_differences(
    editor: &mut dyn Editor,
    base: &Snapshot,
    edited: &Snapshot,
    key: &RecordKey,
) -> Result<(Tally, Vec<Clash>), store::Error> {
    let present = editor.snapshot()?;
    let key_of = |record: Record| {
        if key.is_empty() {
            RecordKey::NONE.of(record)
        } else {
            key.value_in(record)
        }
    };
    let mut by_key: HashMap<String, Option<Id>> = diff::changes(base, edited)
        .filter_map(|change| Some((key_of(change.old.or(change.new)?)?, None)))
        .collect();
    for record in present.records() {
        if let Some(id) = key_of(record).and_then(|key| by_key.get_mut(&key)) {
            *id = Some(record.id());
        }
    }
    let mut tally = Tally::default();
    let mut clashes = Vec::new();
    for Change { id, old, new, .. } in diff::changes(base, edited) {
        let Some(any) = old.or(new) else { continue };
        let with_key = || present.get((*by_key.get(&key_of(any)?)?)?);
        let now = if present.has_ids() {
            present.get(id).or_else(|| with_key().filter(|_| old.is_none()))
        } else {
            with_key()
        };
        let record = present.key.label(now.unwrap_or(any));
        let edit = match (old, now, new) {
            (_, None, None) => continue,
            (None, None, Some(new)) => Edit::Insert(new),
            (Some(old), Some(now), None) if old.fields().eq(now.fields()) => Edit::Delete(now.id()),
            (_, None, Some(_)) | (_, Some(_), None) => {
                clashes.push(Clash {
                    record,
                    field: None,
                    values: Sides::default(),
                });
                continue;
            }
            (old, Some(now), Some(new)) => {
                let mut fields = Vec::new();
                for (field, values) in zip_parts([old, Some(now), Some(new)]).filter(|(field, _)| !field.is_comments())
                {
                    let values = Sides::from(values);
                    match values.winner() {
                        _ if values.ours == values.theirs => {}
                        Some(Side::Ours) => {}
                        Some(Side::Theirs) => fields.push((field, values.theirs.unwrap_or(Value::REMOVAL))),
                        None => clashes.push(Clash {
                            record: record.clone(),
                            field: Some(field.into_owned()),
                            values: values.map(|value| value.map(Value::into_owned)),
                        }),
                    }
                }
                if fields.is_empty() {
                    continue;
                }
                Edit::Patch(now.id(), fields)
            }
        };
        tally.count(match edit {
            Edit::Insert(_) => ChangeKind::Added,
            Edit::Delete(_) => ChangeKind::Deleted,
            Edit::Replace(_) | Edit::Patch(..) => ChangeKind::Modified,
        });
        editor.push(edit)?;
    }
    Ok((tally, clashes))
}

/// The oldest of the recent commits that an import would undo in part.
pub struct Undone {
    pub commit: Commit,
    /// One of the records concerned.
    pub record: String,
    /// `None` if the commit deleted the record.
    pub field: Option<String>,
}

/// Looks for a recent commit that replaced a value, or deleted a record, which the change from `before` to `after` puts back.
pub fn undone_by(path: &Path, before: &Snapshot, after: &Snapshot, key: &RecordKey) -> Result<Option<Undone>, Error> {
    /// Every version has to be read, so the larger the table, the fewer are.
    const BYTES_READ: usize = 32 << 20;
    const MOST_VERSIONS: usize = 100;
    let versions = MOST_VERSIONS.min(BYTES_READ / before.rope().len().max(1));
    let repo = Repo::containing(Path::new("."))?.filter(|_| versions > 1 && before.rope().len() > 0);
    let Some(repo) = repo else { return Ok(None) };
    let cell = |record: Record, field: Option<(&Key, &Value)>| {
        let name = key.value_in(record).unwrap_or_else(|| record.name_text());
        let (field, value) = field.map_or_else(Default::default, |(field, value)| (field.stored(), value.text()));
        hash(&[name.as_bytes(), field, &value].join(&0))
    };
    let mut put_back = HashSet::new();
    for change in diff::changes(before, after) {
        match (change.old, change.new) {
            (None, Some(new)) => put_back.extend([cell(new, None)]),
            (Some(_), Some(new)) => put_back.extend(
                change
                    .fields(&[])
                    .filter_map(|field| Some(cell(new, Some((&field.key, &field.new?))))),
            ),
            (_, None) => {}
        }
    }
    if put_back.is_empty() {
        return Ok(None);
    }
    // A table that is in no commit has no history to undo.
    let Ok(mut history) = History::of(&repo, "HEAD", path, &|_| {}) else {
        return Ok(None);
    };
    history.key = before.key.clone();
    history.most_versions = versions;
    let mut undone = None;
    history.log(Only::All, &[], |entry| {
        let Some((change, old)) = entry.change.and_then(|change| Some((change, change.old?))) else {
            return ControlFlow::<()>::Continue(());
        };
        // Only the commit that last replaced a value counts, so it is taken out of the set.
        let field = entry
            .fields
            .iter()
            .filter(|field| {
                change.new.is_some()
                    && field
                        .old
                        .as_ref()
                        .is_some_and(|value| put_back.remove(&cell(old, Some((&field.key, value)))))
            })
            .last();
        if field.is_some() || (change.new.is_none() && put_back.remove(&cell(old, None))) {
            undone = Some(Undone {
                commit: entry.commit.clone(),
                record: change.label(),
                field: field.map(|field| field.key.name()),
            });
        }
        ControlFlow::Continue(())
    })?;
    Ok(undone)
}
