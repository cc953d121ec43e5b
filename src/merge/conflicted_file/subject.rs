//! Tells a hunk that our driver wrote, which is about one thing, from a hunk of git's line merge.

use super::{ConflictedFile, Hunk};
use crate::merge::Reason;
use crate::merge::markers::split_notes;
use crate::model::Id;
use crate::model::line::{self, Line};
use crate::support::bytes::lines_at;

/// What a hunk that our driver wrote is about.
pub(super) enum Subject {
    Comments,
    Record(Id),
    /// In a plain table: the header, or the lines above it.
    AboveRows,
    Row,
    /// In a plain table: some rows in two orders.
    Order,
}

impl ConflictedFile {
    /// `None` for a hunk of a line merge.
    pub(super) fn subject(&self, hunk: &Hunk) -> Option<Subject> {
        let Some(plain) = &self.plain else {
            return self.dotsv_subject(hunk);
        };
        let (_, reason, _) = split_notes(self.marker_lines(hunk).base);
        if !hunk.has_base {
            None
        } else if reason == Some(Reason::Order) {
            Some(Subject::Order)
        } else if hunk.whole.end <= plain.body_start {
            Some(Subject::AboveRows)
        } else if hunk.whole.start >= plain.body_start
            && plain.are_one_row(plain.rows(&hunk.sections)?, reason.as_ref())
        {
            Some(Subject::Row)
        } else {
            None
        }
    }

    fn dotsv_subject(&self, hunk: &Hunk) -> Option<Subject> {
        let mut id = None;
        let mut has_comments_alone = false;
        for text in self.texts(hunk).into_array() {
            let mut lines = lines_at(text).map(|(_, written)| line::trim(written));
            let Some(record) = lines.find(|written| line::classify(written) != Line::Comment) else {
                has_comments_alone |= !text.is_empty();
                continue;
            };
            let is_record = line::classify(record) == Line::Other && line::conflict_marker(record).is_none();
            if !is_record || lines.next().is_some() {
                return None;
            }
            // A mistyped id is reported with its line when the conflict is read.
            if let Some(own) = Id::starting(record)
                && *id.get_or_insert(own) != own
            {
                return None;
            }
        }
        match id {
            _ if !hunk.has_base => None,
            None => Some(Subject::Comments),
            Some(_) if has_comments_alone => None,
            Some(id) => Some(Subject::Record(id)),
        }
    }
}
