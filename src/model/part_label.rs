//! The first line of a part, which names its place and its table.
//!
//! Git pairs files by their content, and calls no merge driver when two of three versions are equal. The label keeps
//! any two parts from being equal, so git can't move an edit from one to the other unseen. To every other reader of
//! DOTSV it is a comment.

use std::fmt;

use bstr::ByteSlice;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Part, line};
use crate::support::bytes::next_line;
use crate::text::encoding;

/// Tells a split table from the others in its repository. It stays the same when the table is renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TableId(u64);

impl TableId {
    /// The id for a table that is split under this `name`, unless it is `taken` by another table.
    ///
    /// It is not random, so that two branches which split one table alike get the same files.
    pub fn for_name(name: &[u8], taken: &[Self]) -> Self {
        let mut attempt = 0;
        loop {
            let id = Self(xxh3_64_with_seed(name, attempt));
            if !taken.contains(&id) {
                return id;
            }
            attempt += 1;
        }
    }

    /// Reads sixteen hexadecimal digits.
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        if text.len() != 16 || !text.iter().all(u8::is_ascii_hexdigit) {
            return None;
        }
        u64::from_str_radix(text.to_str().ok()?, 16).ok().map(Self)
    }
}

impl fmt::Display for TableId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:016x}", self.0)
    }
}

/// What the first line of a part says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PartLabel {
    pub part: Part,
    pub table: TableId,
}

impl PartLabel {
    /// Every label starts with this.
    pub const START: &str = "# git-tsdb part ";
    const MIDDLE: &str = " of table ";

    /// The label that this line is.
    pub fn parse(written: &[u8]) -> Option<Self> {
        let rest = line::trim(written).strip_prefix(Self::START.as_bytes())?;
        let (place, table) = rest.split_once_str(Self::MIDDLE)?;
        Some(Self {
            part: Part::named(format!("{}.dov", place.to_str().ok()?).as_ref())?,
            table: TableId::parse(table)?,
        })
    }

    /// The label that the UTF-8 `text` starts with.
    pub fn at_top_of(text: &[u8]) -> Option<Self> {
        let text = &text[encoding::bom_len(text)..];
        Self::parse(&text[..next_line(text, 0)])
    }

    /// The line of `label`, with its line feed. A part in layout 1 has none, which gives no bytes.
    ///
    /// Git measures how alike two files are in pieces of up to 64 bytes. A line fits in one, so two labels share none.
    pub fn line(label: Option<Self>) -> Vec<u8> {
        let Some(Self { part, table }) = label else {
            return Vec::new();
        };
        let (start, middle) = (Self::START, Self::MIDDLE);
        format!("{start}{:02}-of-{}{middle}{table}\n", part.number, part.count).into_bytes()
    }

    /// The lines of `text` that are no labels.
    pub fn removed_from(text: &[u8]) -> Vec<u8> {
        let lines = text.lines_with_terminator();
        bstr::concat(lines.filter(|line| Self::parse(line).is_none()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_reads_back_as_editors_save_it_and_fits_one_of_gits_pieces() {
        let label = PartLabel {
            part: Part::all(Part::MOST).last().unwrap(),
            table: TableId(0xab),
        };
        let line = PartLabel::line(Some(label));
        assert_eq!(line, b"# git-tsdb part 4095-of-4096 of table 00000000000000ab\n");
        assert!(line.len() <= 64);
        let saved = [b"\xEF\xBB\xBF", &line.replace("\n", " \r\n")[..], b"\r\n"].concat();
        assert_eq!(PartLabel::at_top_of(&saved), Some(label));
        assert_eq!(PartLabel::parse(b"# git-tsdb part 00-of-4 of table users\n"), None);
    }

    #[test]
    fn a_name_always_gives_one_id_unless_another_table_has_it() {
        let first = TableId::for_name(b"users.dov", &[]);
        assert_eq!(TableId::for_name(b"users.dov", &[TableId(1)]), first);
        assert_ne!(TableId::for_name(b"old/users.dov", &[]), first);
        assert_ne!(TableId::for_name(b"users.dov", &[first]), first);
    }
}
