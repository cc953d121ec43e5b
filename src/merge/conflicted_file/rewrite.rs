//! Gives the text of a conflicted file with some hunks or records replaced. All else keeps its bytes.

use std::sync::Arc;

use super::{ConflictedFile, Hunk, Subject};
use crate::merge::splice::Splice;
use crate::merge::{Progress, Side, Sides};
use crate::model::Record;
use crate::model::line::{self, Line};
use crate::store;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, next_line};
use crate::support::rope::Rope;
use crate::text::encoding;

impl ConflictedFile {
    /// Appends what takes the place of `hunk` once its conflict has got this far.
    pub fn write_progress(&self, hunk: &Hunk, progress: &Progress, out: &mut Vec<u8>) -> Result<(), store::Error> {
        match (progress, &self.plain) {
            (Progress::Settled(text), None) => out.extend_from_slice(text),
            (Progress::Remains(rest), None) => self.markers(hunk).write_conflict(rest, out),
            (Progress::Settled(text), Some(plain)) => match self.subject(hunk) {
                Some(Subject::AboveRows | Subject::Order) => {
                    out.extend_from_slice(plain.lines_for(text, self.texts(hunk)))
                }
                _ => out.extend(plain.rows_for(text, &hunk.sections, Side::Ours)?),
            },
            (Progress::Remains(rest), Some(plain)) => {
                let texts = Sides {
                    base: self.texts(hunk).base,
                    ours: &plain.rows_for(rest.texts().ours, &hunk.sections, Side::Ours)?,
                    theirs: &plain.rows_for(rest.texts().theirs, &hunk.sections, Side::Theirs)?,
                };
                self.markers(hunk)
                    .write_explained(texts, rest.reason.as_ref(), &rest.claims, out);
            }
        }
        Ok(())
    }

    /// The bytes of the file that holds `text`, a new state of this one's. A plain table is saved as it was.
    pub fn as_saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, store::Error> {
        let Some(plain) = &self.plain else {
            return Ok(text);
        };
        let mut rope = Rope::of(&text, encoding::bom_len(&text)..text.len());
        if !self.text.ends_with(b"\n") {
            rope.drop_line_end();
        }
        Ok(Arc::new(
            plain.table.saved.write(&self.name, rope)?.joined().spilling()?,
        ))
    }

    /// The text, with each hunk replaced by what `replace` puts in the empty buffer that it is given.
    pub fn replace_hunks<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(&Hunk, &mut Vec<u8>) -> Result<(), E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        let mut replacement = Vec::new();
        for hunk in self.hunks() {
            replacement.clear();
            replace(&hunk, &mut replacement)?;
            splice.replace(hunk.whole, &replacement)?;
        }
        Ok(splice.finish()?)
    }

    /// The text, with each record outside the markers replaced by what `replace` gives for it, or kept for `None`.
    pub fn replace_records<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(Record) -> Result<Option<Vec<u8>>, E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        let mut hunks = self.hunks().peekable();
        let mut at = self.start();
        // Where the comments above the current line start.
        let mut comments_start = at;
        while at < self.text.len() {
            if let Some(hunk) = hunks.next_if(|hunk| hunk.whole.start == at) {
                at = hunk.whole.end;
                comments_start = at;
                continue;
            }
            let line_start = at;
            at = next_line(&self.text, at);
            match line::classify(line::trim(&self.text[line_start..at])) {
                Line::Comment => continue,
                Line::Other => {
                    // The comments at the top are the header, and belong to no record.
                    let is_first = comments_start == self.start();
                    let lines = if is_first { line_start..at } else { comments_start..at };
                    let compact = self.compact_text(&lines).map_err(store::Error::from)?;
                    if let Some(replacement) = replace(Record::first_of(&compact))? {
                        splice.replace(lines, &replacement)?;
                    }
                }
                _ => {}
            }
            comments_start = at;
        }
        Ok(splice.finish()?)
    }
}
