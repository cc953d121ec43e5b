//! The parts of a split table: what they are called, and which one holds a record.
//!
//! A path alone tells whether a file belongs to a split table, so the answer is the same in the work tree, in git's
//! index and in a commit.

use std::ffi::OsStr;
use std::path::Path;

use xxhash_rust::xxh3::xxh3_64;

use super::{Id, has_table_extension};
use crate::support::SPLIT_MARKER;

/// One part of a split table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Part {
    /// Counted from 0.
    pub number: usize,
    /// How many parts the table has.
    pub count: usize,
}

impl Part {
    /// No table has more parts.
    pub const MOST: usize = 4096;

    /// The part that holds `id`, among `count`. Stored tables depend on this hash, so it never changes.
    #[inline]
    pub fn of_id(id: Id, count: usize) -> Self {
        let number = (xxh3_64(id.as_bytes()) % count as u64) as usize;
        Self { number, count }
    }

    /// The first part of a table that has `count`.
    pub fn first(count: usize) -> Self {
        Self { number: 0, count }
    }

    /// Every part of a table that has `count`, in order.
    pub fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(move |number| Self { number, count })
    }

    /// The parts that hold `ids`, in order.
    pub fn of_ids(ids: &[Id], count: usize) -> Vec<Self> {
        let mut is_needed = vec![false; count];
        for &id in ids {
            is_needed[Self::of_id(id, count).number] = true;
        }
        Self::all(count).filter(|part| is_needed[part.number]).collect()
    }

    /// Whether the record `id` belongs in this part.
    #[inline]
    pub fn holds(self, id: Id) -> bool {
        Self::of_id(id, self.count) == self
    }

    /// Its file name.
    pub fn name(self) -> String {
        format!("{:02}-of-{}.dov", self.number, self.count)
    }

    /// The part that has exactly this file name.
    pub fn named(name: &OsStr) -> Option<Self> {
        let name = name.to_str()?;
        let (number, count) = name.strip_suffix(".dov")?.split_once("-of-")?;
        let part = Self {
            number: number.parse().ok()?,
            count: count.parse().ok()?,
        };
        let is_valid = part.number < part.count && part.count <= Self::MOST && part.name() == name;
        if is_valid { Some(part) } else { None }
    }

    /// The part that the file at `path` is.
    pub fn at(path: &Path) -> Option<Self> {
        split_table_of(path)?;
        Self::named(path.file_name()?)
    }
}

/// The split table that the file at `path` is a part or the marker of.
pub fn split_table_of(path: &Path) -> Option<&Path> {
    let folder = path.parent().filter(|folder| has_table_extension(folder))?;
    let name = path.file_name()?;
    if name == SPLIT_MARKER || Part::named(name).is_some() {
        Some(folder)
    } else {
        None
    }
}

/// The table that the file at `path` belongs to: a split one, or else the file itself.
pub fn table_of(path: &Path) -> &Path {
    split_table_of(path).unwrap_or(path)
}

/// Whether `path` is the marker of a split table.
pub fn is_split_marker(path: &Path) -> bool {
    path.ends_with(SPLIT_MARKER) && split_table_of(path).is_some()
}

/// Whether a file of this name in a split table's folder is one that another program leaves, and surely no part.
pub fn is_litter(name: &OsStr) -> bool {
    // Editors, `git mergetool`, tsdb 0.6 and Windows make these.
    const ENDINGS: [&str; 7] = ["~", ".orig", ".lock", ".rtv", ".ptv", "Thumbs.db", "desktop.ini"];
    const MIDDLES: [&str; 5] = [".tsdb-", "_BACKUP_", "_BASE_", "_LOCAL_", "_REMOTE_"];
    let name = name.to_string_lossy();
    name.starts_with(['.', '#'])
        || ENDINGS.iter().any(|ending| name.ends_with(ending))
        || MIDDLES.iter().any(|middle| name.contains(middle))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers are from Python's `xxhash.xxh3_64_intdigest(id) % count`.
    #[test]
    fn the_part_of_an_id_never_changes() {
        for (id, count, number) in [
            ("NGk26cHcv001", 256, 9),
            ("NGk26cHcv002", 4096, 174),
            ("AGk26FkKr4Qx", 10, 8),
        ] {
            assert_eq!(Part::of_id(Id::parse(id.as_bytes()).unwrap(), count).number, number);
        }
    }

    #[test]
    fn a_part_has_one_name_and_only_in_a_folder_that_is_named_like_a_table() {
        let at = |path: &str| Part::at(Path::new(path)).map(|part| (part.number, part.count));
        assert_eq!(at("a/t.dov/03-of-256.dov"), Some((3, 256)));
        assert_eq!(at("t.dotsv/255-of-256.dov"), Some((255, 256)));
        for other in [
            "3-of-4",
            "003-of-4",
            "+3-of-4",
            "04-of-4",
            "00-of-04",
            "00-of-0",
            "00-of-4097",
        ] {
            assert_eq!(at(&format!("t.dov/{other}.dov")), None, "{other}");
        }
        assert_eq!(at("chapters/03-of-256.dov"), None);
    }
}
