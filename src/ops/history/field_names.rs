//! Gives the fields of every version the names that they have in the newest, so that a rename changes no record.
//!
//! A rename is looked for between a commit and its parent, where the values still show it. A table with a header needs
//! none of this, since its kind has to tell which column is which while it reads a version.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use super::History;
use super::graph::Node;
use super::renamed_versions::RenamedVersions;
use super::versions::Version;
use crate::diff::renames::{FormerNames, NewNames, has_field, has_sign, in_records, new_names};
use crate::store::Snapshot;
use crate::support::{FileContext, show};
use crate::table::committed::{Stored, schema_in};
use crate::table::sample::sample_of_each;
use crate::table::stored_parts::table_stored;
use crate::table::{Error, Kind, Table};

/// What has been learned about the names of fields so far.
#[derive(Default)]
pub(super) struct FieldNames {
    /// Where the table's schema is, from the top of the repository, if the newest one records a rename.
    pub schema: Option<Rc<Path>>,
    /// What gives each version the newest names. Most have them anyway.
    newest: HashMap<Stored, NewNames>,
    versions: RenamedVersions,
}

impl History<'_> {
    /// Like [`Self::own_version`], with the newest names.
    pub(super) fn version(&mut self, node: usize) -> Result<Option<Rc<Snapshot>>, Error> {
        let Some(own) = self.own_version(node)? else {
            return Ok(None);
        };
        self.renamed(own, &self.newest_names(node)).map(Some)
    }

    /// Like [`Self::own_parent_versions`], with the names that [`Self::version`] gives the fields of `node`.
    pub(super) fn parent_versions(&mut self, node: usize) -> Result<Vec<Version>, Error> {
        let own = self.own_version(node)?.unwrap_or_default();
        let mut parents = self.own_parent_versions(node)?;
        for parent in &mut parents {
            let to_child = self.renames_between(parent, node, &own);
            let names = chained(&parent.table, to_child, self.newest_names(node));
            self.note_names(parent.node, &names);
            parent.table = self.renamed(Rc::clone(&parent.table), &names)?;
        }
        Ok(parents)
    }

    /// The version of `base`, from which `parents` descend, with the names that those have.
    pub(super) fn ancestor_version(&mut self, base: usize, parents: &[Version]) -> Result<Option<Rc<Snapshot>>, Error> {
        let Some(table) = self.own_version(base)? else {
            return Ok(None);
        };
        let base = Version { node: base, table };
        // The side that renamed a field may have changed its values since, but then the other side still shows it.
        let mut names = NewNames::new();
        for parent in parents {
            let own = self.own_version(parent.node)?.unwrap_or_default();
            let to_parent = self.renames_between(&base, parent.node, &own);
            let found = chained(&base.table, to_parent, parent.table.renamed.clone());
            if found.len() > names.len() {
                names = found;
            }
        }
        self.renamed(base.table, &names).map(Some)
    }

    /// The newest valid version, with the names that its fields have in `records`, which are from the work tree's `table`.
    pub(super) fn newest_like(&mut self, records: &Snapshot, table: &Table) -> Result<Option<Version>, Error> {
        let newest = self.newest()?;
        let Some(Version { node, table: own }) = newest.clone().filter(|_| !has_header(records)) else {
            return Ok(newest);
        };
        let names = [&self.former_names(node), &self.present_names];
        let Node { path, part, whole, .. } = &self.nodes[node];
        let renames = match part.and(*whole) {
            None => in_records(&own, records, names),
            Some(whole) if has_sign(&own, records, names) => {
                let committed = table_stored(self.repo, show::path(path), path, whole, Kind::Dotsv)?;
                let versions = committed.snapshot().ok().zip(table.snapshot().ok());
                versions.map_or(Vec::new(), |(old, new)| in_records(old, new, names))
            }
            Some(_) => Vec::new(),
        };
        let names = new_names(&renames);
        self.note_names(node, &names);
        let table = self.renamed(own, &names)?;
        Ok(Some(Version { node, table }))
    }

    /// Those in the schema of `node`. A schema that can't be read has none.
    pub(super) fn former_names(&self, node: usize) -> FormerNames {
        let commit = Some(self.nodes[node].commit);
        let schema = self
            .field_names
            .schema
            .as_ref()
            .map(|path| schema_in(self.repo, commit, path));
        FormerNames::of(schema.and_then(Result::ok).flatten().as_ref())
    }

    /// What gives the fields of `old` the names that they have in `new`, which is the own version of `node`.
    fn renames_between(&self, old: &Version, node: usize, new: &Snapshot) -> NewNames {
        let nodes = [&self.nodes[old.node], &self.nodes[node]];
        if has_header(new) || nodes.iter().any(|node| node.stored.is_none()) {
            return NewNames::new();
        }
        let names = [self.former_names(old.node), self.former_names(node)];
        let names = names.each_ref();
        let Some(part) = nodes[0].part.or(nodes[1].part) else {
            return new_names(&in_records(&old.table, new, names));
        };
        if has_sign(&old.table, new, names)
            && let [Some(old), Some(new)] = &nodes.map(Node::whole_table)
            && let Ok([old, new]) = sample_of_each(self.repo, [old, new], part)
        {
            return new_names(&in_records(&old, &new, names));
        }
        NewNames::new()
    }

    fn newest_names(&self, node: usize) -> NewNames {
        let known = self.nodes[node]
            .stored
            .and_then(|stored| self.field_names.newest.get(&stored));
        known.cloned().unwrap_or_default()
    }

    /// Where several children lead to one version, the one that shows most renames counts.
    fn note_names(&mut self, node: usize, names: &NewNames) {
        if let Some(stored) = self.nodes[node].stored
            && names.len() > self.newest_names(node).len()
        {
            self.field_names.newest.insert(stored, names.clone());
        }
    }

    fn renamed(&mut self, own: Rc<Snapshot>, names: &NewNames) -> Result<Rc<Snapshot>, Error> {
        Ok(self.field_names.versions.rename(own, names).spilling()?)
    }
}

fn has_header(table: &Snapshot) -> bool {
    table.columns.as_ref().is_some_and(|columns| !columns.header.is_empty())
}

/// What gives the fields of `table` the names that `first` and then `second` give them.
fn chained(table: &Snapshot, first: NewNames, mut second: NewNames) -> NewNames {
    let mut names = NewNames::new();
    for (old, between) in first {
        let new = second.remove(&between).unwrap_or(between);
        names.insert(old, new);
    }
    for (old, new) in second {
        names.entry(old).or_insert(new);
    }
    names.retain(|old, new| old != new);
    // Another field may have had one of the new names back then.
    for taken in Vec::from_iter(names.values().cloned()) {
        if !names.contains_key(&taken) && has_field(table, &taken) {
            names.insert(taken.clone(), format!("{taken}'"));
        }
    }
    names
}
