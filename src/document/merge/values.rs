//! Walks down the three versions of a document, as far as both sides have changed something.
//!
//! An object merges by member, an array of objects as a [table](super::table), and any other value as it does in JSON
//! Lines. Where one of the last two leaves a clash, the walk goes on through its two outcomes, to find the fewest parts
//! in which they differ.

use std::borrow::Cow;
use std::collections::HashMap;

use super::draft::{Draft, Notes};
use super::groups::keep_headings;
use super::table::{Tables, rows_in};
use crate::document::rows::Reader;
use crate::document::{Spec, path_below};
use crate::merge::{MergeJob, Side, Sides, Version};
use crate::plain::check::DISPUTED;
use crate::plain::merge::json_parts::{Member, containers, members, merged_entry, merged_frame};
use crate::plain::merge::merge_value;
use crate::store::Error;
use crate::support::bytes::line_start;
use crate::text::json::{self, Container, Entry, Frame};

/// A value in each version that has it.
type Values<'a> = Sides<Option<&'a [u8]>>;

/// What is to be done with three values.
#[derive(Clone, Copy)]
enum Task<'a> {
    /// They are the versions. This is what is left of the path to the records, if that leads through them.
    Merge(Option<&'a str>),
    /// Ours and theirs are the two outcomes of a merge, and all in which they differ is in dispute.
    ShowClash,
}

/// One or more parts of a merged container.
pub(super) enum Item<'a> {
    /// One or more rows that have merged, and what turns them into parts.
    Rows(&'a [u8], &'a Reader),
    Part(Box<Part<'a>>),
    /// These are the parts in each version. A side may have none.
    Disputed(Box<(Sides<Vec<Entry<'a>>>, Notes)>),
}

/// A part that is there whichever side is taken.
pub(super) struct Part<'a> {
    /// All but its value.
    entry: Entry<'a>,
    versions: Sides<Option<Entry<'a>>>,
    task: Task<'a>,
}

impl<'a> Item<'a> {
    /// The item for a conflict among rows.
    pub fn of_conflict(mut entries: Sides<Vec<Entry<'a>>>, notes: Notes) -> Self {
        let is_one_row = entries.base.len() <= 1 && entries.ours.len() == 1 && entries.theirs.len() == 1;
        // Of two rows that were both added, one must be taken whole.
        if is_one_row && !entries.base.is_empty() && notes == Notes::default() {
            let versions = Sides::from(Version::ALL).map(|version| entries.get_mut(version).pop());
            return Self::of_versions(versions, Task::ShowClash);
        }
        Self::Disputed(Box::new((entries, notes)))
    }

    /// The item for a part that a side has. It is in dispute if the other side hasn't, or if their comments clash.
    fn of_versions(versions: Sides<Option<Entry<'a>>>, task: Task<'a>) -> Self {
        let mut has_clash = match (&versions.base, &versions.ours, &versions.theirs) {
            (Some(_), Some(_), Some(_)) => false,
            // The base has no value to stand between markers, so the whole part does.
            (None, Some(ours), Some(theirs)) => !can_merge_without_base(&ours.value, &theirs.value),
            _ => true,
        };
        let entry = merged_entry(versions.as_ref().map(Option::as_ref), Side::Ours, &mut has_clash);
        if has_clash {
            return Self::Disputed(Box::new((versions.map(Vec::from_iter), Notes::default())));
        }
        Self::Part(Box::new(Part { entry, versions, task }))
    }

    /// Whether the container has a part here whichever side is taken.
    fn is_sure(&self) -> bool {
        match self {
            Self::Rows(..) | Self::Part(_) => true,
            Self::Disputed(disputed) => !disputed.0.ours.is_empty() && !disputed.0.theirs.is_empty(),
        }
    }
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
    fn show_clash(&mut self, values: Values) -> Result<(), Error> {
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

    fn write_dispute(&mut self, texts: Sides<Vec<u8>>, notes: Notes) -> Result<(), Error> {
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

    /// `frames` has the merged frame for each side. They differ if comments in it clash.
    fn write_container(&mut self, frames: Sides<Frame>, items: &[Item]) -> Result<(), Error> {
        self.write_dispute(frames.map(|frame| frame.opening.to_vec()), Notes::default())?;
        let frame = frames.ours;
        // Whether the last part that is sure has a comma depends on all that may follow it, so those are one dispute.
        let sure_count = match items.iter().rposition(Item::is_sure) {
            _ if frame.has_last_comma => items.len(),
            Some(last) => last + 1,
            None => 0,
        };
        let (sure, unsure) = items.split_at(sure_count);
        let mut last_end = Sides::default();
        for (place, item) in sure.iter().enumerate() {
            let is_last = place + 1 == sure.len();
            let end = if is_last && !unsure.is_empty() {
                End::Open
            } else {
                End::Written { is_last }
            };
            last_end = self.write_item(&frame, item, place == 0, end)?;
        }
        if !unsure.is_empty() {
            self.write_tail(&frame, last_end, unsure)?;
        }
        self.write_dispute(frames.map(|frame| frame.closing.to_vec()), Notes::default())
    }

    /// If its `end` is left open, this gives the part whose end that is, in each version.
    #[inline]
    fn write_item<'i>(
        &mut self,
        frame: &Frame,
        item: &Item<'i>,
        mut is_first: bool,
        end: End,
    ) -> Result<Sides<Option<Entry<'i>>>, Error> {
        let entry = match item {
            Item::Rows(rows, reader) => {
                let (others, last) = rows.split_at(line_start(rows, rows.len() - 1));
                for row in rows_in(others) {
                    let entry = reader.entry(row);
                    let [before_comma, comma, trail] = frame.end_of(&entry, false);
                    let lead = frame.lead_of(&entry, std::mem::take(&mut is_first));
                    for piece in [lead, &entry.head, &entry.value, before_comma, comma, trail] {
                        self.draft.push(piece)?;
                    }
                }
                reader.entry(last.strip_suffix(b"\n").unwrap_or(last))
            }
            Item::Part(part) => part.entry.clone(),
            Item::Disputed(disputed) => {
                let (entries, notes) = &**disputed;
                self.write_dispute(
                    entries.as_ref().map(|own| text_of(frame, own, is_first, end)),
                    notes.clone(),
                )?;
                return Ok(entries.as_ref().map(|own| own.last().cloned()));
            }
        };
        for piece in [frame.lead_of(&entry, is_first), &entry.head, &entry.value] {
            self.draft.push(piece)?;
        }
        if let Item::Part(part) = item {
            let values = part
                .versions
                .as_ref()
                .map(|entry| entry.as_ref().map(|entry| &entry.value[..]));
            match part.task {
                Task::Merge(path) => self.merge(values, path)?,
                Task::ShowClash => self.show_clash(values)?,
            }
        }
        let End::Written { is_last } = end else {
            return Ok(Sides::from([(); 3]).map(|()| Some(entry.clone())));
        };
        for piece in frame.end_of(&entry, is_last) {
            self.draft.push(piece)?;
        }
        Ok(Sides::default())
    }

    /// Writes the end of the `last` part that is sure, if there is one, and the `unsure` items after it, as one dispute.
    fn write_tail(&mut self, frame: &Frame, last: Sides<Option<Entry>>, unsure: &[Item]) -> Result<(), Error> {
        let disputes = unsure.iter().filter_map(|item| match item {
            Item::Disputed(disputed) => Some(&**disputed),
            Item::Rows(..) | Item::Part(_) => None,
        });
        let texts = Sides::from(Version::ALL).map(|version| {
            let entries = Vec::from_iter(disputes.clone().flat_map(|(entries, _)| entries.get(version)).cloned());
            let end = last
                .get(version)
                .as_ref()
                .map(|last| frame.end_of(last, entries.is_empty()).concat());
            let own = text_of(frame, &entries, last.ours.is_none(), End::Written { is_last: true });
            [end.unwrap_or_default(), own].concat()
        });
        let notes = disputes
            .map(|(_, notes)| notes)
            .find(|notes| **notes != Notes::default());
        self.write_dispute(texts, notes.cloned().unwrap_or_default())
    }
}

/// What follows the value of the last part of an item.
#[derive(Clone, Copy)]
enum End {
    /// Its comma, unless it is the last of its container, and the rest of its line.
    Written { is_last: bool },
    /// Nothing yet, since it is not known whether it is the last.
    Open,
}

/// The text of `entries`, which follow each other in a container with this `frame`.
fn text_of(frame: &Frame, entries: &[Entry], are_first: bool, end: End) -> Vec<u8> {
    let mut text = Vec::new();
    for (place, entry) in entries.iter().enumerate() {
        text.extend([frame.lead_of(entry, are_first && place == 0), &entry.head, &entry.value].concat());
        match (place + 1 == entries.len(), end) {
            (true, End::Open) => {}
            (true, End::Written { is_last }) => text.extend(frame.end_of(entry, is_last).concat()),
            (false, _) => text.extend(frame.end_of(entry, false).concat()),
        }
    }
    text
}

/// The merged frame as each side would have it, and that of the base.
fn frames_of<'t>(containers: &Sides<Container<'t>>) -> Sides<Frame<'t>> {
    let [ours, theirs] = Side::BOTH.map(|side| merged_frame(containers, side, &mut false));
    let base = containers.base.frame().unwrap_or(ours);
    Sides { base, ours, theirs }
}

fn can_merge_without_base(ours: &[u8], theirs: &[u8]) -> bool {
    matches!(
        (ours.first(), theirs.first()),
        (Some(b'{'), Some(b'{')) | (Some(b'['), Some(b'['))
    ) || json::canonical(ours) == json::canonical(theirs)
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

fn placeholder() -> Vec<u8> {
    json::quoted(&String::from_utf8_lossy(DISPUTED))
}
