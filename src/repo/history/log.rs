//! What each commit changed.

use std::ops::ControlFlow;
use std::path::Path;

use super::History;
use crate::diff::{Change, FieldChange, changes};
use crate::format::{Id, Key};
use crate::repo::{Commit, Error};
use crate::store::Snapshot;

/// One record that one commit changed.
pub struct Entry<'a> {
    pub commit: &'a Commit,
    /// The file's path in that commit.
    pub path: &'a Path,
    pub change: Change<'a>,
    pub fields: Vec<FieldChange<'a>>,
}

/// The changes from `old` to `new`: all of them, or only that of one record.
pub(super) fn changes_of<'a>(
    old: &'a Snapshot,
    new: &'a Snapshot,
    id: Option<Id>,
) -> Box<dyn Iterator<Item = Change<'a>> + 'a> {
    match id {
        Some(id) => Box::new(
            Some(Change {
                id,
                old: old.get(id),
                new: new.get(id),
            })
            .filter(|change| change.old != change.new)
            .into_iter(),
        ),
        None => Box::new(changes(old, new)),
    }
}

impl History<'_> {
    /// Newest first. A merge is only credited with values that none of its parents had.
    pub fn log<B>(
        &mut self,
        id: Option<Id>,
        keys: &[Key],
        mut visit: impl FnMut(Entry) -> ControlFlow<B>,
    ) -> Result<Option<B>, Error> {
        for node in 0..self.nodes.len() {
            self.report(node);
            let version = if self.is_untouched(node) {
                None
            } else {
                self.own_version(node)?
            };
            let Some(new) = version else { continue };
            let mut parents = self.parent_versions(node)?.into_iter().map(|(_, version)| version);
            let (old, others) = (parents.next().unwrap_or_default(), parents.collect::<Vec<_>>());
            let commit = self.repo.commit(self.nodes[node].commit)?;
            for change in changes_of(&old, &new, id) {
                let is_inherited = |field: &FieldChange| {
                    others
                        .iter()
                        .any(|other| other.get(change.id).and_then(|record| record.part(&field.key)) == field.new)
                };
                let fields: Vec<_> = change.fields(keys).filter(|field| !is_inherited(field)).collect();
                if !fields.is_empty()
                    && let ControlFlow::Break(result) = visit(Entry {
                        commit: &commit,
                        path: &self.nodes[node].path,
                        change,
                        fields,
                    })
                {
                    return Ok(Some(result));
                }
            }
        }
        Ok(None)
    }
}
