//! Writes a merged object or array: its parts, the commas between them, and the disputes among them.

use super::draft::Notes;
use super::table::rows_in;
use super::values::{Task, Walk};
use crate::document::rows::Reader;
use crate::merge::{Side, Sides, Version};
use crate::plain::merge::json_parts::{merged_entry, merged_frame};
use crate::store::Error;
use crate::support::bytes::line_start;
use crate::text::json::{self, Container, Entry, Frame};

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
    pub fn of_versions(versions: Sides<Option<Entry<'a>>>, task: Task<'a>) -> Self {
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

impl Walk<'_> {
    /// `frames` has the merged frame for each side. They differ if comments in it clash.
    pub fn write_container(&mut self, frames: Sides<Frame>, items: &[Item]) -> Result<(), Error> {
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
pub(super) fn frames_of<'t>(containers: &Sides<Container<'t>>) -> Sides<Frame<'t>> {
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
