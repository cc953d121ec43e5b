//! One version of one part: its text, and what that means once it has been verified.

use std::sync::{Arc, OnceLock};

use crate::model::{FormatError, LocatedError, Part, PartLabel, Records};
use crate::store::locate::locate_by_id;
use crate::store::{Error, Loaded};
use crate::support::bytes::Bytes;
use crate::support::os::Fingerprint;
use crate::support::rope::{Rope, pieces_equal};
use crate::support::{FileContext, get_or_try, parallel};

/// The text of one part, from a file or from a blob.
pub struct PartFile {
    pub part: Part,
    /// For errors.
    pub name: String,
    pub text: Arc<Bytes>,
    /// The version of the file, if the text is from one.
    pub(super) version: Option<Fingerprint>,
    content: OnceLock<Content>,
}

/// What a valid part means. A part has no header, so the comments at its top are those of its first record.
pub struct Content {
    pub records: Rope,
    /// The comments that have no record below them.
    pub(super) footer: Vec<u8>,
    /// What writing the part anew would drop: comments in its pending section, and half a batch.
    pub(super) dropped: Vec<u8>,
    pub(super) pending: usize,
    pub(super) is_unfinished: bool,
    /// Writing the part anew, under the label that it has, would give the same bytes.
    pub(super) is_compact: bool,
}

impl Content {
    fn of(loaded: Loaded, text: &[u8]) -> Result<Self, Error> {
        let part = loaded.snapshot.as_part().spilling()?;
        let records = part.rope().clone();
        let footer = part.footer;
        let mut dropped = loaded.dropped_comments;
        if loaded.is_unfinished {
            dropped.extend_from_slice(&text[crate::store::unfinished::whole_len(text)..]);
        }
        let label = PartLabel::line(PartLabel::at_top_of(text));
        let compact = [&label[..]].into_iter().chain(records.pieces());
        Ok(Self {
            is_compact: pieces_equal(compact.chain([&footer[..], b"\n"]), text),
            records,
            footer,
            dropped,
            pending: loaded.pending,
            is_unfinished: loaded.is_unfinished,
        })
    }
}

impl PartFile {
    /// A part that has not been verified yet. `name` is for errors.
    pub fn new(part: Part, name: String, text: Arc<Bytes>) -> Self {
        Self {
            part,
            name,
            text,
            version: None,
            content: OnceLock::new(),
        }
    }

    /// Takes the text for nothing but a label, compact records of this part and a blank line, as it was found to be before.
    pub(super) fn trust(&self) {
        let start = PartLabel::line(PartLabel::at_top_of(&self.text)).len();
        let _ = self.content.set(Content {
            records: Rope::of(&self.text, start..self.text.len().saturating_sub(1).max(start)),
            footer: Vec::new(),
            dropped: Vec::new(),
            pending: 0,
            is_unfinished: false,
            is_compact: true,
        });
    }

    /// Whether it has been found to be what [`Self::trust`] takes it for.
    pub(super) fn is_trustworthy(&self) -> bool {
        let content = self.content.get();
        content.is_some_and(|content| content.is_compact && content.footer.is_empty())
    }

    /// What it means. An invalid line is an error, and so is a record that belongs in another part.
    pub fn content(&self) -> Result<&Content, Error> {
        get_or_try(&self.content, || {
            let content = self.content_as_it_stands()?;
            match self.misplaced(&content, 1)?.pop() {
                Some(error) => Err(error.into()),
                None => Ok(content),
            }
        })
    }

    /// Like [`Self::content`], but records of other parts are no error.
    pub(super) fn content_as_it_stands(&self) -> Result<Content, Error> {
        Content::of(Loaded::parse(&self.name, &self.text)?, &self.text)
    }

    /// The first `most` errors, in the order of their lines.
    pub(super) fn errors(&self, most: usize) -> Result<Vec<LocatedError>, Error> {
        if self.content().is_ok() {
            return Ok(Vec::new());
        }
        let (loaded, mut errors) = Loaded::parse_leniently(&self.name, &self.text, most)?;
        errors.extend(self.misplaced(&Content::of(loaded, &self.text)?, most - errors.len())?);
        errors.sort_by_key(|error| error.line);
        Ok(errors)
    }

    fn misplaced(&self, content: &Content, most: usize) -> Result<Vec<LocatedError>, Error> {
        let mut found = Vec::new();
        for record in content.records.pieces().flat_map(Records) {
            let own = Part::of_id(record.id(), self.part.count);
            if own != self.part && found.len() < most {
                found.push((record.id(), FormatError::WrongPart(record.id(), own)));
            }
        }
        locate_by_id(&self.name, &self.text, found)
    }

    /// The content of each of `files`, verified on all cores. The error is that of the first invalid one.
    pub fn contents(files: &[Self]) -> Result<Vec<&Content>, Error> {
        let unverified = files.iter().filter(|file| file.content.get().is_none());
        for result in parallel::map(unverified, |file| file.content().map(drop)) {
            result?;
        }
        files.iter().map(Self::content).collect()
    }
}
