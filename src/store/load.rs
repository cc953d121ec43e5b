//! From a table's bytes, however they were left, to a verified snapshot.
//!
//! The result depends only on the bytes. What is [`Known`] about them makes it quicker, and never different.

use std::sync::Arc;

use super::layout::{Layout, Verified};
use super::reader::{Reader, Tail};
use super::sections::Ordered;
use super::{Error, Join, Snapshot, Step, cursor, decode, unfinished};
use crate::model::{FormatError, Id, LocatedError, Records, Stamp};
use crate::support::FileContext;
use crate::support::bytes::Bytes;
use crate::support::rope::Rope;
use crate::text::encoding;

/// A table that has been read whole, and what was noticed on the way.
pub struct Loaded {
    /// What the table means.
    pub snapshot: Snapshot,
    /// How many actions there are in the pending section.
    pub pending: usize,
    /// The file ends in part of a batch, which the snapshot leaves out.
    pub is_unfinished: bool,
    /// The comments in the pending section, which the snapshot leaves out, so compaction drops them.
    pub dropped_comments: Vec<u8>,
    pub(super) verified: Verified,
}

/// What spares a reader some work.
#[derive(Clone, Copy, Default)]
pub(super) struct Known<'a> {
    /// Where the last whole batch ends.
    pub whole: Option<usize>,
    /// From verifying this very version before.
    pub layout: Option<&'a Layout>,
    /// Another version, which probably has most of the same records.
    pub similar: Option<&'a Snapshot>,
}

impl Loaded {
    /// Reads a table, and fails at its first error. `name` is for errors.
    pub fn parse(name: &str, source: &Arc<Bytes>) -> Result<Self, Error> {
        Self::parse_like(name, source, None)
    }

    /// Like [`Self::parse`], and quicker if `similar` has most of the same records.
    pub fn parse_like(name: &str, source: &Arc<Bytes>, similar: Option<&Snapshot>) -> Result<Self, Error> {
        Self::parse_known(
            name,
            source,
            Known {
                similar,
                ..Known::default()
            },
        )
    }

    /// Like [`Self::parse`], with all that is known of `source`.
    pub(super) fn parse_known(name: &str, source: &Arc<Bytes>, known: Known) -> Result<Self, Error> {
        let (loaded, mut errors) = Self::read(name, source, known, 1)?;
        match errors.pop() {
            Some(error) => Err(error.into()),
            None => Ok(loaded),
        }
    }

    /// Whether two texts are equal, or are valid and have the same records and comments.
    pub fn mean_the_same(one: &Arc<Bytes>, other: &Arc<Bytes>) -> bool {
        if one[..] == other[..] {
            return true;
        }
        let (Ok(one), Ok(other)) = (Self::parse("", one), Self::parse("", other)) else {
            return false;
        };
        let cursors = [one.snapshot.cursor(), other.snapshot.cursor()];
        one.snapshot.header == other.snapshot.header
            && one.snapshot.footer == other.snapshot.footer
            && one.dropped_comments == other.dropped_comments
            && Join(cursors).all(|step| matches!(step, Step::Same(_)))
    }

    /// Reads what can be read, and gives the first `most` errors in the order of their lines.
    pub fn parse_leniently(name: &str, source: &Arc<Bytes>, most: usize) -> Result<(Self, Vec<LocatedError>), Error> {
        Self::read(name, source, Known::default(), most)
    }

    fn read(
        name: &str,
        original: &Arc<Bytes>,
        known: Known,
        most_errors: usize,
    ) -> Result<(Self, Vec<LocatedError>), Error> {
        let source = decode(original)?;
        let is_recoded = !Arc::ptr_eq(&source, original);
        let whole = match known.whole {
            Some(whole) if !is_recoded => whole,
            _ => unfinished::whole_len(&source),
        };
        let text = &source[..whole];
        let mut reader = Reader::new(text, most_errors);
        if unfinished::was_edited(&source[whole..]) {
            reader.errors.add(
                whole.saturating_sub(Stamp::LINE_LEN),
                FormatError::EditedUnfinishedWrite,
            );
        }
        let (mut header, start) = reader.header();
        let ordered = match known.layout {
            Some(layout) if layout.is_tidy => Ordered::tidy_up_to(layout.records.end),
            _ => Ordered::find(text, start, known.similar),
        };
        let sorted_section = start..ordered.end;
        let tidied = reader
            .tidy(&source, sorted_section.clone(), &ordered.loose)
            .spilling()?;
        let is_tidy = tidied.is_none();
        let sorted = tidied.unwrap_or_else(|| Rope::of(&source, sorted_section.clone()));
        let open_header = if sorted_section.is_empty() {
            Some(&mut header)
        } else {
            None
        };
        let tail = reader.tail(ordered.end, open_header, &|_| true)?;
        let records = reader.replay(sorted, &tail.batch)?;

        let is_unfinished = whole < source.len();
        let is_searchable = tail.is_regular && !is_recoded && encoding::bom_len(&source) == 0 && !is_unfinished;
        let loaded = Self {
            snapshot: Snapshot::new(header, records, tail.footer, tail.stamp),
            pending: tail.actions,
            is_unfinished,
            dropped_comments: tail.dropped_comments,
            verified: if is_searchable {
                Verified::Searchable(Layout {
                    records: sorted_section,
                    is_tidy,
                })
            } else {
                Verified::Irregular
            },
        };
        Ok((loaded, reader.errors.locate(name, text)))
    }
}

/// Only the records with these sorted `ids`, found by binary search in a file that has been verified, and their part
/// of the pending section.
pub(super) fn select(name: &str, text: &[u8], layout: &Layout, ids: &[Id]) -> Result<(Snapshot, Tail), Error> {
    let mut reader = Reader::new(text, 1);
    let sorted = &text[layout.records.clone()];
    let mut found = Vec::new();
    for &id in ids {
        let at = cursor::lower_bound(sorted, id);
        if let Some(record) = Records(&sorted[at..]).next()
            && record.id() == id
        {
            reader.tidy_record(layout.records.start + at, record, &mut found);
        }
    }
    let all = 0..found.len();
    let tail = reader.tail(layout.records.end, None, &|id| ids.binary_search(&id).is_ok())?;
    let records = reader.replay(Rope::of(&Arc::new(found.into()), all), &tail.batch)?;
    match reader.errors.locate(name, text).pop() {
        Some(error) => Err(error.into()),
        None => Ok((Snapshot::of_some(records, tail.stamp), tail)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verified(text: &str) -> Verified {
        let text = text.replace('A', "NGk26cHcv001").replace('B', "NGk26cHcv002");
        Loaded::parse("test", &Arc::new(text.into_bytes().into()))
            .unwrap()
            .verified
    }

    #[test]
    fn two_files_mean_the_same_only_with_the_same_records_and_comments() {
        let file = |text: &str| Arc::new(text.replace('A', "NGk26cHcv001").into_bytes().into());
        let one = file("# top\nA\tn=1\n# end\n\n");
        assert!(Loaded::mean_the_same(&one, &file("# top\nA\tn=0\n# end\n\n~A\tn=1\n")));
        for other in [
            "# TOP\nA\tn=1\n# end\n\n",
            "# top\nA\tn=1\n# END\n\n",
            "# top\nA\tn=2\n# end\n\n",
            "# top\nA\tn=1\n# end\n\n# why\n~A\tn=1\n",
        ] {
            assert!(!Loaded::mean_the_same(&one, &file(other)), "{other}");
        }
    }

    /// A wrong "irregular" only costs time, so no test of a command sees it.
    #[test]
    fn a_file_is_searchable_only_if_an_action_can_be_appended_to_it() {
        for (text, records, is_tidy) in [
            ("A\tn=1\nB\tn=2\n\n", 0..34, true),
            ("# top\nA\tn=1\n\n-A\n# 20260103100000\n", 6..23, true),
            ("A\tn=1  \n\n", 0..19, false),
            ("\n+A\tn=1\n", 0..0, true),
        ] {
            assert_eq!(
                verified(text),
                Verified::Searchable(Layout { records, is_tidy }),
                "{text:?}"
            );
        }
        for text in [
            "A\tn=1\n",
            "A\tn=1\n\n-A",
            "B\tn=2\nA\tn=1\n\n",
            "A\tn=1\n-A\n\n",
            "A\tn=1\r\n\r\n",
            "\u{FEFF}A\tn=1\n\n",
            "A\tn=1\n\n#?20260103100000\n-A\n",
        ] {
            assert_eq!(verified(text), Verified::Irregular, "{text:?}");
        }
    }
}
