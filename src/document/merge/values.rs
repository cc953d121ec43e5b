//! Walks down the three versions of a document, as far as both sides have changed something.
//!
//! An object merges by member, an array of objects as a [table](super::table), and any other value as it does in JSON
//! Lines. Where one of the last two leaves a clash, the walk goes on through its two outcomes, to find the fewest parts
//! in which they differ.

use std::borrow::Cow;
use std::collections::HashMap;

use super::container::{Item, frames_of};
use super::draft::{Draft, Notes};
use super::groups::keep_headings;
use super::table::Tables;
use crate::document::{Spec, path_below, placeholder};
use crate::merge::{MergeJob, Side, Sides};
use crate::plain::merge::json_parts::{Member, containers, members};
use crate::plain::merge::merge_value;
use crate::store::Error;
use crate::text::json::{self, Container, Entry};

/// A value in each version that has it.
type Values<'a> = Sides<Option<&'a [u8]>>;

/// What is to be done with three values.
#[derive(Clone, Copy)]
pub(super) enum Task<'a> {
    /// They are the versions. This is what is left of the path to the records, if that leads through them.
    Merge(Option<&'a str>),
    /// Ours and theirs are the two outcomes of a merge, and all in which they differ is in dispute.
    ShowClash,
}

/// One merge.
pub(super) struct Walk<'a> {
    pub job: &'a MergeJob<'a>,
    pub spec: &'a Spec,
    pub draft: Draft,
    /// See [`Merged::rewritten_columns`](crate::merge::Merged::rewritten_columns).
    pub rewritten_columns: Vec<(Side, String)>,
}

impl<'a> Walk<'a> {
    pub fn new(job: &'a MergeJob<'a>, spec: &'a Spec) -> Self {
        Self {
            job,
            spec,
            draft: Draft::default(),
            rewritten_columns: Vec::new(),
        }
    }

    /// Writes the merge of `values`, which both sides have. `path` leads from them to the records, if any path does.
    pub fn merge(&mut self, values: Values, path: Option<&str>) -> Result<(), Error> {
        if let Some(value) = values.merged() {
            return self.draft.push(value.unwrap_or_default());
        }
        let are_records = path == Some("");
        if let Some(objects) = containers(values, Container::object) {
            if are_records && self.job.options.rules.bear_on_merges() {
                return self.merge_table(&Tables::of_members(objects)?, true);
            }
            // Only the merge of a table can tell a record that has got another name from one that was replaced.
            if may_have_renamed_record(&objects) {
                return self.merge_table(&Tables::of_members(objects)?, are_records);
            }
            return self.write_members(&objects, Task::Merge(path));
        }
        if let Some(tables) = Tables::of_arrays(values)? {
            return self.merge_table(&tables, are_records);
        }
        let [ours, theirs] = merge_value(values)?;
        self.show_clash(Sides {
            base: values.base,
            ours: ours.as_deref(),
            theirs: theirs.as_deref(),
        })
    }

    fn merge_table(&mut self, tables: &Tables, are_records: bool) -> Result<(), Error> {
        let rows = self.merge_rows(tables, are_records)?;
        self.write_container(frames_of(&tables.containers), &rows.items())
    }

    /// See [`Task::ShowClash`].
    pub fn show_clash(&mut self, values: Values) -> Result<(), Error> {
        if values.ours == values.theirs {
            return self.draft.push(values.ours.unwrap_or_default());
        }
        if let Some(objects) = containers(values, Container::object) {
            return self.write_members(&objects, Task::ShowClash);
        }
        if let Some(arrays) = containers(values, Container::array)
            && are_the_same_objects(&arrays)
        {
            let places = 0..arrays.base.parts.len();
            let versions = places.map(|place| arrays.as_ref().map(|array| Some(array.entry(place))));
            let items = Vec::from_iter(versions.map(|versions| Item::of_versions(versions, Task::ShowClash)));
            return self.write_container(frames_of(&arrays), &items);
        }
        if self.job.is_of_merge_bases {
            return self.draft.push(&placeholder());
        }
        self.write_dispute(values.map(|value| value.unwrap_or(b"null").to_vec()), Notes::default())
    }

    pub fn write_dispute(&mut self, texts: Sides<Vec<u8>>, notes: Notes) -> Result<(), Error> {
        match self.winner() {
            _ if texts.ours == texts.theirs && notes == Notes::default() => self.draft.push(&texts.ours),
            Some(side) => self.draft.push(texts.get(side)),
            None => self.draft.push_dispute(texts, notes),
        }
    }

    /// The side that wins a dispute. The base of a later merge can have no markers.
    fn winner(&self) -> Option<Side> {
        self.job
            .options
            .favor
            .or(self.job.is_of_merge_bases.then_some(Side::Ours))
    }

    fn write_members<'t>(&mut self, objects: &Sides<Container<'t>>, task: Task<'t>) -> Result<(), Error> {
        let mut items = Vec::new();
        let mut members = members(objects);
        keep_headings(&mut members);
        for Member { name, mut entries } in members {
            let task = match task {
                Task::Merge(path) => Task::Merge(path.and_then(|path| path_below(path, &name))),
                Task::ShowClash => Task::ShowClash,
            };
            let is_on_one_side = entries.ours.is_none() || entries.theirs.is_none();
            if is_on_one_side && matches!(task, Task::Merge(_)) {
                let kept = entries.ours.clone().or(entries.theirs.clone());
                match (&entries.base, kept) {
                    (None, added) => (entries.ours, entries.theirs) = (added.clone(), added),
                    (Some(old), Some(kept)) if mean_the_same(old, &kept) => continue,
                    // No side will have this value, so the later merge has a conflict here too.
                    (Some(old), _) if self.job.is_of_merge_bases => {
                        let value = placeholder().into();
                        entries = Sides::from([(); 3]).map(|()| {
                            Some(Entry {
                                value: Cow::clone(&value),
                                ..old.clone()
                            })
                        });
                    }
                    (Some(_), _) => {}
                }
            }
            items.push(Item::of_versions(entries, task));
        }
        self.write_container(frames_of(objects), &items)
    }
}

/// Whether all members are objects, and a side has added one and removed another that the other side has touched.
fn may_have_renamed_record(objects: &Sides<Container>) -> bool {
    let mut all_members = objects
        .as_ref()
        .into_array()
        .into_iter()
        .flat_map(|object| &object.parts);
    if !all_members.all(|member| member.value.starts_with(b"{")) {
        return false;
    }
    let values = objects
        .as_ref()
        .map(|object| HashMap::<_, _>::from_iter(object.parts.iter().map(|member| (member.name(), member.value))));
    Side::BOTH.into_iter().any(|side| {
        let (own, other) = (values.get(side), values.get(side.other()));
        let has_added = own.keys().any(|name| !values.base.contains_key(name));
        has_added
            && values
                .base
                .iter()
                .any(|(name, old)| !own.contains_key(name) && other.get(name) != Some(old))
    })
}

/// Whether a side has changed nothing about a part but its spelling. Its comments count.
fn mean_the_same(old: &Entry, new: &Entry) -> bool {
    let meaning = |entry: &Entry| {
        let all = [
            entry.lead.unwrap_or_default(),
            &entry.head,
            &entry.value,
            entry.before_comma,
            entry.trail,
        ];
        (
            json::canonical(&entry.value).into_owned(),
            json::comments_in(&all.concat()),
        )
    };
    old == new || meaning(old) == meaning(new)
}

/// Whether the arrays have as many objects, so that those in one place can be shown as versions of each other.
fn are_the_same_objects(arrays: &Sides<Container>) -> bool {
    let count = arrays.base.parts.len();
    let all = arrays.as_ref().into_array();
    all.iter()
        .all(|array| array.parts.len() == count && array.parts.iter().all(|element| element.value.starts_with(b"{")))
}
