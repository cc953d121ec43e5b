//! What each commit changed.
//!
//! A merge commit is credited only with what it did itself: where it differs from what merging its parents gives.
//! Choosing one side of a conflict is no change, and dropping a change that would have merged is one.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::Path;

use super::versions::Version;
use super::{History, graph};
use crate::diff::renames::has_field;
use crate::diff::{Change, ColumnChange, FieldChange, changes};
use crate::git::{Commit, ObjectId};
use crate::model::{Id, Key, Record, RecordKey, RecordName};
use crate::store::{Join, Snapshot, Step};
use crate::table::Error;

/// One record that one commit changed.
pub struct Entry<'a> {
    /// The commit.
    pub commit: &'a Commit,
    /// The file's path in that commit.
    pub path: &'a Path,
    /// The record before and after. `None` for the columns of a plain table.
    pub change: Option<Change<'a>>,
    /// Those of the changed fields that were asked for.
    pub fields: Vec<FieldChange<'a>>,
}

/// The commits that a log shows, of those that changed something. The default is all.
#[derive(Default)]
pub struct ShownCommits {
    /// No others.
    pub among: Option<HashSet<ObjectId>>,
    /// No more than so many, the newest.
    pub most: Option<usize>,
}

impl ShownCommits {
    fn has(&self, commit: ObjectId) -> bool {
        self.among.as_ref().is_none_or(|among| among.contains(&commit))
    }
}

/// The records that a log is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Only<'a> {
    All,
    /// All of them, where a cell that came or went with its column is a change of its row.
    Cells,
    /// The record with this id in the newest version.
    Id(Id),
    /// Like `Id`, for several, which are in order.
    Ids(&'a [Id]),
    /// The records that have this name in the newest version, or else those that once had it.
    Named(&'a RecordName),
}

/// A record, and the fields of it that a commit changed.
type ChangedRecord<'a> = (Change<'a>, Vec<FieldChange<'a>>);

/// The changes from `old` to `new`: all of them, or only that of one record.
pub(super) fn changes_of<'a>(
    old: &'a Snapshot,
    new: &'a Snapshot,
    id: Option<Id>,
) -> Box<dyn Iterator<Item = Change<'a>> + 'a> {
    let Some(id) = id else {
        return Box::new(changes(old, new));
    };
    let change = Change::new(id, old.get(id), new.get(id));
    if change.old == change.new {
        Box::new(std::iter::empty())
    } else {
        Box::new(std::iter::once(change))
    }
}

impl History<'_> {
    /// Visits the changes, newest first, until `visit` breaks. `only` and `keys` narrow them to a record and to fields.
    pub fn log<B>(
        &mut self,
        only: Only,
        keys: &[Key],
        mut visit: impl FnMut(Entry) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        let id = match only {
            Only::Id(id) | Only::Named(&RecordName::Id(id)) => Some(id),
            Only::All | Only::Cells | Only::Ids(_) | Only::Named(RecordName::Key(_)) => None,
        };
        if let Some(id) = id {
            self.narrow_to(id)?;
        }
        let key = self.key.clone();
        let mut followed = match only {
            Only::Named(RecordName::Key(name)) => Some(FollowedRows::named(name, &*self.newest_version()?, &key)),
            Only::Ids(ids) => Some(FollowedRows {
                ids: ids.into(),
                former_name: None,
            }),
            Only::All | Only::Cells | Only::Id(_) | Only::Named(RecordName::Id(_)) => None,
        };
        let mut keys_gone = keys.to_vec();
        if !keys.is_empty() {
            let newest = self.newest_version()?;
            keys_gone.retain(|key| !has_field(&newest, &key.name()));
        }
        let mut versions_left = self.most_versions;
        let mut commits_left = self.shown.most.unwrap_or(usize::MAX);
        let last_shown = self.nodes.iter().rposition(|node| self.shown.has(node.commit));
        for node in 0..last_shown.map_or(0, |last| last + 1) {
            self.report(node);
            // A row is followed through the commits that are not shown too, since one may have changed its key.
            let is_shown = self.shown.has(self.nodes[node].commit);
            if self.surely_changed_nothing(node) || (!is_shown && followed.is_none()) {
                continue;
            }
            if versions_left == 0 || commits_left == 0 {
                break;
            }
            versions_left -= 1;
            let Some(new) = self.version(node)? else {
                continue;
            };
            // A name that no field has any more stands for the field that had it then.
            let present_names = keys_gone.iter().filter_map(|key| new.renamed.get(&key.name()));
            let present_keys = present_names.map(|name| Key::from_text(name.as_bytes()));
            let keys = &Vec::from_iter(keys.iter().cloned().chain(present_keys));
            let parents = self.parent_versions(node)?;
            let base = match &parents[..] {
                [one, other] => match graph::merge_base(&self.nodes, one.node, other.node) {
                    Some(base) => self.ancestor_version(base, &parents)?,
                    None => None,
                },
                _ => None,
            };
            let merge = Merge {
                base: base.as_deref(),
                parents: &parents,
                result: &new,
            };
            let nothing = Snapshot::default();
            let edits: Box<dyn Iterator<Item = ChangedRecord>> = match &parents[..] {
                [] => Box::new(only.among(&nothing, &new, id).map(|change| whole_edit(change, keys))),
                [parent] => Box::new(
                    only.among(&parent.table, &new, id)
                        .map(|change| whole_edit(change, keys)),
                ),
                _ => Box::new(merge.candidates(id).filter_map(|id| merge.own_edit(id, keys))),
            };
            let columns = match &parents[..] {
                [parent] if only == Only::All && keys.is_empty() => ColumnChange::between(&parent.table, &new),
                _ => None,
            };
            let of_columns = columns.map(|columns| (None, vec![columns.as_field()]));
            let of_records = edits
                .map(|(change, fields)| (Change { key: &key, ..change }, fields))
                .filter(|(change, fields)| followed.as_mut().is_none_or(|rows| rows.has(change)) && !fields.is_empty());
            let mut edits = of_columns
                .into_iter()
                .chain(of_records.map(|(change, fields)| (Some(change), fields)))
                .peekable();
            if !is_shown {
                edits.for_each(drop);
                continue;
            }
            if edits.peek().is_none() {
                continue;
            }
            commits_left -= 1;
            let commit = self.shown_commit(node)?;
            for (change, fields) in edits {
                let entry = Entry {
                    commit: &commit,
                    path: &self.nodes[node].path,
                    change,
                    fields,
                };
                if let ControlFlow::Break(result) = visit(entry) {
                    return Ok(Some(result));
                }
            }
        }
        Ok(None)
    }

    fn shown_commit(&self, node: usize) -> Result<Commit, Error> {
        let id = self.nodes[node].commit;
        match self.repo.config.boolean("log.mailmap") {
            Some(false) => Ok(self.repo.commit(id)?),
            _ => Ok(self.repo.commit_with_mailmap(id)?),
        }
    }

    /// Whether the ids of the blobs show that, so that none has to be read.
    fn surely_changed_nothing(&self, node: usize) -> bool {
        let nodes = &self.nodes;
        let own = nodes[node].stored;
        let parents = &nodes[node].parents;
        let differing: Vec<usize> = parents
            .iter()
            .copied()
            .filter(|&parent| nodes[parent].stored != own)
            .collect();
        match (&parents[..], &differing[..]) {
            ([], _) => own.is_none(),
            (_, []) => true,
            // The usual merge: one side left the table alone, and the other side's was taken.
            (&[one, other], &[left_out]) => {
                graph::merge_base(nodes, one, other).is_some_and(|base| nodes[base].stored == nodes[left_out].stored)
            }
            _ => false,
        }
    }
}

impl<'o> Only<'o> {
    /// The changes that are wanted. For one row, a cell that came or went with its column is a change too.
    fn among<'a>(
        self,
        old: &'a Snapshot,
        new: &'a Snapshot,
        id: Option<Id>,
    ) -> impl Iterator<Item = Change<'a>> + use<'a, 'o> {
        changes_of(old, new, id).map(move |change| match self {
            Self::All => change,
            Self::Cells | Self::Id(_) | Self::Ids(_) | Self::Named(_) => Change::new(change.id, change.old, change.new),
        })
    }
}

/// The rows that a name stands for. They are followed by their ids, since their keys may have changed.
struct FollowedRows<'a> {
    ids: Vec<Id>,
    /// No row has the name now, so each that had it is followed from there on.
    former_name: Option<&'a str>,
}

impl<'a> FollowedRows<'a> {
    fn named(name: &'a str, newest: &Snapshot, key: &RecordKey) -> Self {
        let ids: Vec<Id> = newest
            .records()
            .filter(|record| key.of(*record).as_deref() == Some(name))
            .map(Record::id)
            .collect();
        let former_name = ids.is_empty().then_some(name);
        Self { ids, former_name }
    }

    /// Changes must be asked about from the newest to the oldest.
    fn has(&mut self, change: &Change) -> bool {
        let Err(place) = self.ids.binary_search(&change.id) else {
            return true;
        };
        let mut records = [change.old, change.new].into_iter().flatten();
        let had_name = self
            .former_name
            .is_some_and(|name| records.any(|record| change.key.of(record).as_deref() == Some(name)));
        if had_name {
            self.ids.insert(place, change.id);
        }
        had_name
    }
}

fn whole_edit<'a>(change: Change<'a>, keys: &[Key]) -> ChangedRecord<'a> {
    (change, change.fields(keys).collect())
}

/// The versions of a table around one merge commit.
struct Merge<'a> {
    /// `None` unless there are two parents with one merge base.
    base: Option<&'a Snapshot>,
    parents: &'a [Version],
    result: &'a Snapshot,
}

/// What merging gives for a record or a field.
enum Expected<T> {
    Value(T),
    /// The parents clash, so each of their values is a fair choice.
    AnyParents,
}

/// `base` is `None` where it isn't known.
fn expected<T: PartialEq + Clone>(base: Option<T>, parents: &[T]) -> Expected<T> {
    let mut changed = parents.iter().filter(|parent| base.as_ref() != Some(parent));
    match changed.next() {
        None => Expected::Value(parents[0].clone()),
        Some(first) if changed.all(|other| other == first) => Expected::Value(first.clone()),
        Some(_) => Expected::AnyParents,
    }
}

impl<'a> Merge<'a> {
    /// The ids, in order, of the records in which the result differs from one of the first two parents.
    fn candidates(&self, only: Option<Id>) -> Box<dyn Iterator<Item = Id> + 'a> {
        if only.is_some() {
            return Box::new(only.into_iter());
        }
        let cursors = [
            self.parents[0].table.cursor(),
            self.parents[1].table.cursor(),
            self.result.cursor(),
        ];
        Box::new(Join(cursors).filter_map(|step| match step {
            Step::Differs(id, _) => Some(id),
            Step::Same(_) => None,
        }))
    }

    /// What the merge commit itself did to one record.
    fn own_edit(&self, id: Id, keys: &[Key]) -> Option<ChangedRecord<'a>> {
        let new = self.result.get(id);
        let base = self.base.map(|base| base.get(id));
        let parents: Vec<Option<Record<'a>>> = self.parents.iter().map(|parent| parent.table.get(id)).collect();
        if let Expected::Value(old) = expected(base, &parents) {
            return if old == new {
                None
            } else {
                Some(whole_edit(Change::new(id, old, new), keys))
            };
        }
        // Only a record that every version has is merged by field. Any other clash is about the whole record.
        let is_by_field = base != Some(None) && parents.iter().all(Option::is_some) && new.is_some();
        let change = Change::new(id, parents.iter().copied().flatten().next(), new);
        if !is_by_field {
            return if parents.contains(&new) {
                None
            } else {
                Some(whole_edit(change, keys))
            };
        }
        let mut fields: Vec<FieldChange> = Vec::new();
        for &old in &parents {
            for FieldChange { key, new, .. } in Change::new(id, old, new).fields(keys) {
                let in_base = base.map(|record| record?.part(&key));
                let in_parents: Vec<_> = parents.iter().map(|record| (*record)?.part(&key)).collect();
                let old = match expected(in_base, &in_parents) {
                    Expected::Value(old) => old,
                    Expected::AnyParents if in_parents.contains(&new) => continue,
                    Expected::AnyParents => in_parents[0].clone(),
                };
                if old != new {
                    fields.push(FieldChange { key, old, new });
                }
            }
        }
        fields.sort_by(|a, b| a.key.cmp(&b.key));
        fields.dedup_by(|a, b| a.key == b.key);
        Some((change, fields))
    }
}
