//! Reads what stands between the conflict markers of a DOTSV table: one record, or comments alone.

use std::ops::Range;
use std::sync::Arc;

use crate::merge::{About, Conflict, ConflictedFile, Hunk, HunkSyntax, PlacedRecords, Side, Sides, Subject};
use crate::model::line::Line;
use crate::model::{Id, LocatedError, Record, RecordBuf, RecordKey, RecordName, line};
use crate::store;
use crate::store::Error;
use crate::support::buffer::Bytes;
use crate::support::bytes::{lines_at, next_line};
use crate::text::encoding;

/// Checks the markers of `source`. `name` is for errors.
pub fn read_conflicts(name: &str, source: &Arc<Bytes>) -> Result<ConflictedFile, Error> {
    let text = store::decode(source)?;
    ConflictedFile::new(
        name,
        Arc::clone(&text),
        DotsvHunks {
            name: name.into(),
            text,
        },
    )
}

struct DotsvHunks {
    name: String,
    text: Arc<Bytes>,
}

impl DotsvHunks {
    /// The compact form of lines that are comments or records.
    fn compact_text(&self, lines: &Range<usize>) -> Result<Vec<u8>, LocatedError> {
        let mut compact = Vec::with_capacity(lines.len());
        for (offset, written) in lines_at(&self.text[lines.clone()]) {
            let written = line::trim(written);
            let tidied = match line::classify(written) {
                Line::Comment => line::tidy_comment(written, &mut compact),
                _ => line::tidy_record(written, &mut compact),
            };
            tidied.map_err(|error| LocatedError::at(&self.name, &self.text, lines.start + offset, error))?;
        }
        Ok(compact)
    }
}

impl HunkSyntax for DotsvHunks {
    fn next_row(&self, start: usize) -> usize {
        next_line(&self.text, start)
    }

    fn is_data(&self, _: &[u8]) -> bool {
        false
    }

    fn about(&self, hunk: &Hunk) -> Option<About> {
        let mut id = None;
        let mut has_record = false;
        let mut has_comments_alone = false;
        for text in hunk.texts().into_array() {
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
            has_record = true;
        }
        match (has_record, has_comments_alone) {
            (true, true) => None,
            (true, false) => Some(About::OneRecord),
            (false, _) => Some(About::OtherLines),
        }
    }

    fn conflict(&self, hunk: &Hunk, about: About) -> Result<Conflict, LocatedError> {
        let texts = Sides::try_from_fn(|version| self.compact_text(hunk.sections.get(version)))?;
        let any_text = texts.as_ref().into_array().into_iter().find(|text| !text.is_empty());
        let (About::OneRecord, Some(text)) = (about, any_text) else {
            return Ok(Conflict::of_texts(Subject::Comments, texts));
        };
        let name = RecordName::Id(Record::first_id(text));
        let lines = texts.map(|text| (!text.is_empty()).then(|| RecordBuf::from_compact(text)));
        let (reason, claims) = hunk.notes();
        Ok(Conflict::from_lines(name, lines, claims).with_reason(reason))
    }

    fn spell(&self, _: &Hunk, text: &[u8], _: Side) -> Result<Vec<u8>, Error> {
        Ok(text.into())
    }

    fn names_in(&self, _: Range<usize>, spelled: &[u8]) -> Vec<RecordName> {
        lines_at(spelled)
            .filter_map(|(_, line)| Id::starting(line))
            .map(RecordName::Id)
            .collect()
    }

    fn records_in(&self, stretch: Range<usize>, _: usize) -> PlacedRecords<'_> {
        // Where the comments above the current line start.
        let mut comments_start = stretch.start;
        Box::new(
            lines_at(&self.text[stretch.clone()]).filter_map(move |(offset, written)| {
                let own = stretch.start + offset..next_line(&self.text, stretch.start + offset);
                let kind = line::classify(line::trim(written));
                if kind == Line::Comment {
                    return None;
                }
                let above = std::mem::replace(&mut comments_start, own.end);
                // The comments at the top are the header, and belong to no record.
                let lines = if above == encoding::bom_len(&self.text) {
                    own
                } else {
                    above..own.end
                };
                (kind == Line::Other).then(|| Ok((lines.clone(), RecordBuf::from_compact(self.compact_text(&lines)?))))
            }),
        )
    }

    fn spell_in_place_of(&self, _: Range<usize>, record: Record) -> Result<Vec<u8>, Error> {
        Ok(record.text().into())
    }

    fn key(&self) -> RecordKey {
        RecordKey::default()
    }

    fn line_end(&self, _: usize) -> &'static [u8] {
        b"\n"
    }

    fn saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
        Ok(text)
    }
}
