//! The small file that marks a folder as a split table, and holds what belongs to no part.
//!
//! ```text
//! git-tsdb split table
//! layout 2
//! parts 256
//! table 9f2c41d07a3be658
//! header
//! # The comments above the first record
//! footer
//! # The comments below the last record
//! ```
//!
//! Layout 1 has no line `table`, and its parts have no labels.

use super::line::{self, Line};
use super::{FormatError, LocatedError, Part, PartLabel, TableId};
use crate::support::bytes::lines_at;
use crate::text::encoding;

const TITLE: &str = "git-tsdb split table";
const NEWEST_LAYOUT: usize = 2;

/// What the marker of a split table says.
#[derive(Clone, Debug, PartialEq)]
pub struct SplitMarker {
    /// How many parts there are.
    pub count: usize,
    /// `None` in layout 1.
    pub id: Option<TableId>,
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
        let has_id = match number_after("layout ", layout) {
            Some(1) => false,
            Some(NEWEST_LAYOUT) => true,
            Some(newer) if newer > NEWEST_LAYOUT => return Err(fail(at, FormatError::NewerLayout(newer))),
            _ => return Err(fail(at, FormatError::DamagedSplitMarker)),
        };
        let (at, parts) = next();
        let Some(count @ 1..=Part::MOST) = number_after("parts ", parts) else {
            return Err(fail(at, FormatError::DamagedSplitMarker));
        };
        let mut id = None;
        if has_id {
            let (at, table) = next();
            let parsed = table.strip_prefix(b"table ").and_then(TableId::parse);
            id = Some(parsed.ok_or_else(|| fail(at, FormatError::DamagedSplitMarker))?);
        }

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
        Ok(Self {
            count,
            id,
            header,
            footer,
        })
    }

    /// The label that `part` starts with.
    pub fn label_of(&self, part: Part) -> Option<PartLabel> {
        self.id.map(|table| PartLabel { part, table })
    }

    /// The text of the file.
    pub fn text(&self) -> Vec<u8> {
        let count = self.count;
        let mut text = Vec::from(match self.id {
            Some(id) => format!("{TITLE}\nlayout {NEWEST_LAYOUT}\nparts {count}\ntable {id}\n"),
            None => format!("{TITLE}\nlayout 1\nparts {count}\n"),
        });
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
