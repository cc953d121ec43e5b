//! Which commit gave each field its value.
//!
//! Fields travel down the history in groups. All start in one; a commit takes out only those that it changed and
//! hands the rest to its first parent in one step. So the work follows the changes, not the size of the table.

use std::collections::HashMap;

use super::History;
use super::log::changes_of;
use super::versions::Version;
use crate::diff::Change;
use crate::git::ObjectId;
use crate::model::Id;
use crate::store::Snapshot;
use crate::table::{Error, Table};

/// Where a field got its value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    /// In this commit.
    Commit(ObjectId),
    /// In the work tree.
    Uncommitted,
}

/// Where a group of fields is. Each node has two groups: those on their way through it, and those that it made.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Passing(usize),
    MadeBy(usize),
    Uncommitted,
}

/// A field of the version that is being blamed: its record, and its position in that.
type FieldId = (Id, u16);

/// The origin of every field of one version.
pub struct Blame {
    /// Where the fields that were never taken out of their first group are.
    first_group: Place,
    /// Where each other field is.
    taken_out: HashMap<FieldId, Place>,
    /// Where the fields that were passing through a node went on to.
    onward: Vec<Option<Place>>,
    /// The commit of each node.
    commits: Vec<ObjectId>,
}

/// What is being blamed: a version, or one record of it.
#[derive(Clone, Copy)]
struct Target<'a> {
    table: &'a Snapshot,
    id: Option<Id>,
}

impl Blame {
    /// The origin of the field at `position` in the record `id`.
    pub fn origin(&mut self, id: Id, position: usize) -> Origin {
        match self.place((id, position as u16)) {
            Place::MadeBy(node) | Place::Passing(node) => Origin::Commit(self.commits[node]),
            Place::Uncommitted => Origin::Uncommitted,
        }
    }

    /// Where a field has got to. The answer is kept, so that no step is followed twice.
    fn place(&mut self, field: FieldId) -> Place {
        let place = self.taken_out.get_mut(&field).unwrap_or(&mut self.first_group);
        while let Place::Passing(node) = *place
            && let Some(next) = self.onward[node]
        {
            *place = next;
        }
        *place
    }

    /// Takes out the fields that `new` has from no parent, or from another than the first, and says where the rest go.
    /// `new` is the version of `node`, or with none, that of the work tree.
    fn pass(&mut self, node: Option<usize>, new: &Snapshot, parents: &[Version], target: Target) -> Place {
        let made_here = node.map_or(Place::Uncommitted, Place::MadeBy);
        let mut parents = parents.iter().filter(|parent| parent.table.records().next().is_some());
        let Some(first) = parents.next() else {
            return made_here;
        };
        for change in changes_of(&first.table, new, target.id) {
            let Some(record) = target.table.get(change.id) else {
                continue;
            };
            // A cell that came with its column counts too.
            let changed: Vec<_> = Change::new(change.id, change.old, change.new).fields(&[]).collect();
            for ((key, value), position) in record.fields().zip(0..=u16::MAX) {
                let field = (change.id, position);
                let is_changed = changed.binary_search_by(|changed| changed.key.cmp(&key)).is_ok();
                if !is_changed || node.is_some_and(|node| self.place(field) != Place::Passing(node)) {
                    continue;
                }
                let source = parents.clone().find(|other| {
                    other.table.get(change.id).and_then(|record| record.get(&key)).as_ref() == Some(&value)
                });
                self.taken_out
                    .insert(field, source.map_or(made_here, |other| Place::Passing(other.node)));
            }
        }
        Place::Passing(first.node)
    }

    /// Whether one record is being blamed, and all its fields have found their commit.
    fn is_complete(&mut self, target: Target) -> bool {
        let Some(record) = target.id.and_then(|id| target.table.get(id)) else {
            return false;
        };
        let mut positions = (0..=u16::MAX).take(record.fields().count());
        positions.all(|position| !matches!(self.place((record.id(), position)), Place::Passing(_)))
    }
}

impl History<'_> {
    /// Blames `table`, or one record of it. If it is from the table `in_work_tree`, what the newest commit doesn't have is
    /// uncommitted.
    pub fn blame(&mut self, table: &Snapshot, id: Option<Id>, in_work_tree: Option<&Table>) -> Result<Blame, Error> {
        if let Some(id) = id {
            self.narrow_to(id)?;
        }
        let target = Target { table, id };
        let mut blame = Blame {
            first_group: Place::Uncommitted,
            taken_out: HashMap::new(),
            onward: vec![None; self.nodes.len()],
            commits: self.nodes.iter().map(|node| node.commit).collect(),
        };
        let newest = match in_work_tree {
            Some(in_work_tree) => self.newest_like(table, in_work_tree)?,
            None => self.newest()?,
        };
        blame.first_group = blame.pass(None, table, newest.as_slice(), target);
        let mut is_reached = vec![false; self.nodes.len()];
        if let Some(newest) = newest {
            is_reached[newest.node] = true;
        }
        for node in 0..self.nodes.len() {
            self.report(node);
            if !is_reached[node] {
                continue;
            }
            if let Some(parent) = self.unchanged_from(node) {
                is_reached[parent] = true;
                blame.onward[node] = Some(Place::Passing(parent));
                continue;
            }
            let new = self.version(node)?.unwrap_or_default();
            let parents = self.parent_versions(node)?;
            for parent in &parents {
                is_reached[parent.node] = self.nodes[parent.node].stored.is_some();
            }
            blame.onward[node] = Some(blame.pass(Some(node), &new, &parents, target));
            if blame.is_complete(target) {
                break;
            }
        }
        Ok(blame)
    }
}
