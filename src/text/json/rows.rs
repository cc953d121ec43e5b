//! The elements of an array as the lines of JSON Lines, and back, with all that belongs to each.

use super::fold::ASIDE;
use super::layout::{Entry, Frame};
use super::{skip_space, value_end};

/// A comment without text, which unfolds to nothing. It marks a place in a row.
pub const MARK: &[u8] = &[ASIDE, ASIDE];

impl<'a> Entry<'a> {
    /// The pieces of the row that stands for an element in this `frame`. They end in a line feed.
    #[inline]
    pub fn row<'r>(&'r self, frame: &Frame<'r>) -> [&'r [u8]; 6] {
        let place_of_comma = if self.before_comma.is_empty() { &[][..] } else { MARK };
        let lead = match (self.lead, frame.usual_lead.unwrap_or_default()) {
            // A row without a lead would get the usual one.
            (Some(b""), [_, ..]) => MARK,
            (own, usual) => own.unwrap_or(usual),
        };
        [lead, &self.value, self.before_comma, place_of_comma, self.trail, b"\n"]
    }

    /// The element that `row`, which has no line end, stands for.
    #[inline]
    pub fn of_row(row: &'a [u8]) -> Self {
        let start = skip_space(row, 0);
        let end = match row.last() {
            Some(b'}') => row.len(),
            _ => value_end(row, start).unwrap_or(row.len()),
        };
        let rest = &row[end..];
        // Each comment has two of these bytes, so the mark is a pair with nothing between them.
        let asides = Vec::from_iter(memchr::memchr_iter(ASIDE, rest));
        let mark = asides.as_chunks().0.iter().find(|[open, close]| open + 1 == *close);
        let (before_comma, trail) = match mark {
            Some(&[open, close]) => (&rest[..open], &rest[close + 1..]),
            None => (&rest[..0], rest),
        };
        Self {
            lead: match &row[..start] {
                b"" => None,
                MARK => Some(b""),
                lead => Some(lead),
            },
            head: Default::default(),
            value: row[start..end].into(),
            before_comma,
            trail,
        }
    }
}
