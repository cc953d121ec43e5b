//! The fields of a record that merge as one value.

use crate::model::Key;

/// What `together` says.
#[derive(Clone, PartialEq)]
pub enum Together {
    /// No field is in two of them.
    Groups(Vec<Vec<Key<'static>>>),
    WholeRecord,
}

impl Default for Together {
    fn default() -> Self {
        Self::Groups(Vec::new())
    }
}

impl Together {
    /// How many groups there are.
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Groups(groups) => groups.len(),
            Self::WholeRecord => 1,
        }
    }

    /// The number of the group that has this field. Comments are in none.
    #[inline]
    pub fn group_of(&self, key: &Key) -> Option<usize> {
        match self {
            Self::Groups(groups) => groups.iter().position(|group| group.iter().any(|known| known == key)),
            Self::WholeRecord => (!key.is_comments()).then_some(0),
        }
    }
}
