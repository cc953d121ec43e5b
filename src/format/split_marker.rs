//! The small file that marks a folder as a split table, and holds what belongs to no part.
//!
//! ```text
//! git-tsdb split table
//! layout 1
//! parts 256
//! header
//! # The comments above the first record
//! footer
//! # The comments below the last record
//! ```

use super::line::{self, Line};
use super::{FormatError, LocatedError, Part, encoding};
use crate::support::bytes::lines_at;

const TITLE: &str = "git-tsdb split table";
/// The version of the layout that we read and write.
const LAYOUT: usize = 1;

/// What the marker of a split table says.
#[derive(Clone, Debug, PartialEq)]
pub struct SplitMarker {
    /// How many parts there are.
    pub count: usize,
    /// The comments above the table's first record.
    pub header: Vec<u8>,
    /// The comments below its last record.
    pub footer: Vec<u8>,
}

impl SplitMarker {
    /// Reads a marker in UTF-8. `name` is for errors.
    pub fn parse(name: &str, text: &[u8]) -> Result<Self, LocatedError> {
        let text = &text[encoding::bom_len(text)..];
        let fail = |at, error| LocatedError::at(name, text, at, error);
        let mut lines = lines_at(text)
            .map(|(at, written)| (at, line::trim(written)))
            .filter(|(_, line)| !line.is_empty());
        let mut next = || lines.next().unwrap_or((text.len(), b""));

        let (at, title) = next();
        if title != TITLE.as_bytes() {
            return Err(fail(at, FormatError::DamagedSplitMarker));
        }
        let (at, layout) = next();
        match number_after("layout ", layout) {
            Some(LAYOUT) => {}
            Some(newer) if newer > LAYOUT => return Err(fail(at, FormatError::NewerLayout(newer))),
            _ => return Err(fail(at, FormatError::DamagedSplitMarker)),
        }
        let (at, parts) = next();
        let Some(count @ 1..=Part::MOST) = number_after("parts ", parts) else {
            return Err(fail(at, FormatError::DamagedSplitMarker));
        };

        let mut header = Vec::new();
        let mut footer = Vec::new();
        let mut section = None;
        for (at, line) in lines {
            match (line, &mut section) {
                (b"header", _) => section = Some(&mut header),
                (b"footer", _) => section = Some(&mut footer),
                (_, Some(comments)) if line::classify(line) == Line::Comment => {
                    line::tidy_comment(line, comments).map_err(|error| fail(at, error))?;
                }
                _ => return Err(fail(at, FormatError::DamagedSplitMarker)),
            }
        }
        Ok(Self { count, header, footer })
    }

    /// The text of the file.
    pub fn text(&self) -> Vec<u8> {
        let mut text = format!("{TITLE}\nlayout {LAYOUT}\nparts {}\n", self.count).into_bytes();
        for (heading, comments) in [("header\n", &self.header), ("footer\n", &self.footer)] {
            if !comments.is_empty() {
                text.extend_from_slice(heading.as_bytes());
                text.extend_from_slice(comments);
            }
        }
        text
    }
}

fn number_after(word: &str, line: &[u8]) -> Option<usize> {
    std::str::from_utf8(line).ok()?.strip_prefix(word)?.parse().ok()
}
