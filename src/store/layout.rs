//! Where the records are in a verified file, which is all that a lookup or a small write needs to know of it.

use std::ops::Range;

/// Where things are in a file that can be searched and appended to as it stands.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    /// The sorted section, from its first record to its last.
    pub records: Range<usize>,
    /// No line of it needs tidying.
    pub is_tidy: bool,
}

/// What is known of a version of a file that has been found valid.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Verified {
    /// It can be searched and appended to as it stands.
    Searchable(Layout),
    /// It must be read whole, and a write must rewrite it. It has a record out of order, for example.
    Irregular,
}

impl Verified {
    /// The layout, if the file has one.
    pub fn layout(&self) -> Option<&Layout> {
        match self {
            Self::Searchable(layout) => Some(layout),
            Self::Irregular => None,
        }
    }
}
