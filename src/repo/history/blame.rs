//! Which commit gave each field its value.
//!
//! Fields travel down the history in groups. All start in one; a commit takes out only those that it changed and
//! hands the rest to its first parent in one step. So the work follows the changes, not the size of the table.

use std::collections::HashMap;
use std::rc::Rc;

use super::History;
use super::log::changes_of;
use crate::format::Id;
use crate::repo::{Error, ObjectId};
use crate::store::Snapshot;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Commit(ObjectId),
    Uncommitted,
}

/// Where a group of fields is. Each node has two groups: those on their way through it, and those that it made.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Passing(usize),
    MadeBy(Option<usize>),
}

pub struct Blame {
    /// Fields that left the first group, by id and position in the record.
    moved: HashMap<(Id, u16), Place>,
    first: Place,
    /// Where the fields that were passing through a node went on to.
    onward: Vec<Option<Place>>,
    commits: Vec<ObjectId>,
}

impl Blame {
    /// `position` is the field's place in its record.
    pub fn origin(&mut self, id: Id, position: usize) -> Origin {
        match self.place(id, position as u16) {
            Place::MadeBy(Some(node)) | Place::Passing(node) => Origin::Commit(self.commits[node]),
            Place::MadeBy(None) => Origin::Uncommitted,
        }
    }

    fn place(&mut self, id: Id, position: u16) -> Place {
        let place = self.moved.get_mut(&(id, position)).unwrap_or(&mut self.first);
        while let Some(next) = if let Place::Passing(node) = *place {
            self.onward[node]
        } else {
            None
        } {
            *place = next;
        }
        *place
    }

    /// Passes on the fields at `here`, whose version is `new`. `target` is the version being blamed.
    fn pass(
        &mut self,
        here: Option<usize>,
        new: &Snapshot,
        parents: &[(usize, Rc<Snapshot>)],
        target: &Snapshot,
        id: Option<Id>,
    ) -> Place {
        let mut parents = parents.iter().filter(|(_, version)| version.records().next().is_some());
        let Some((first, old)) = parents.next() else {
            return Place::MadeBy(here);
        };
        for change in changes_of(old, new, id) {
            let fields = target.get(change.id).into_iter().flat_map(|record| record.fields());
            let changed: Vec<_> = change.fields(&[]).collect();
            for ((key, value), position) in fields.zip(0..=u16::MAX) {
                let is_changed = changed.binary_search_by(|field| field.key.cmp(&key)).is_ok();
                if is_changed && here.is_none_or(|here| self.place(change.id, position) == Place::Passing(here)) {
                    let has_it = |other: &Snapshot| {
                        other.get(change.id).and_then(|record| record.get(&key)).as_ref() == Some(&value)
                    };
                    let other = parents.clone().find(|(_, other)| has_it(other));
                    self.moved.insert(
                        (change.id, position),
                        other.map_or(Place::MadeBy(here), |(other, _)| Place::Passing(*other)),
                    );
                }
            }
        }
        Place::Passing(*first)
    }
}

impl History<'_> {
    /// Blames `target`, or one record of it. What the newest commit doesn't have is uncommitted.
    pub fn blame(&mut self, target: &Snapshot, id: Option<Id>) -> Result<Blame, Error> {
        let commits = self.nodes.iter().map(|node| node.commit).collect();
        let mut blame = Blame {
            moved: HashMap::new(),
            first: Place::MadeBy(None),
            onward: vec![None; self.nodes.len()],
            commits,
        };
        let newest: Vec<_> = self.newest()?.into_iter().collect();
        blame.first = blame.pass(None, target, &newest, target, id);
        let mut is_reached = vec![false; self.nodes.len()];
        newest.into_iter().for_each(|(node, _)| is_reached[node] = true);
        let field_count = id.and_then(|id| target.get(id)).map(|record| record.fields().count());
        for node in 0..self.nodes.len() {
            self.report(node);
            if !is_reached[node] {
                continue;
            }
            let onward = if self.is_untouched(node) {
                is_reached[self.nodes[node].parents[0]] = true;
                Place::Passing(self.nodes[node].parents[0])
            } else {
                let (new, parents) = (self.own_version(node)?.unwrap_or_default(), self.parent_versions(node)?);
                parents
                    .iter()
                    .for_each(|(parent, _)| is_reached[*parent] = self.nodes[*parent].blob.is_some());
                blame.pass(Some(node), &new, &parents, target, id)
            };
            blame.onward[node] = Some(onward);
            let mut positions = id
                .zip(field_count)
                .into_iter()
                .flat_map(|(id, count)| (0..count).map(move |at| (id, at as u16)));
            if id.is_some() && positions.all(|(id, at)| matches!(blame.place(id, at), Place::MadeBy(_))) {
                break;
            }
        }
        Ok(blame)
    }
}
