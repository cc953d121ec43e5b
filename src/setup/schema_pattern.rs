//! The line of `.gitattributes` that makes git merge schema files by rule.
//!
//! Schemas have a driver of their own, because `merge=tsdb` would make them tables. Its name has no `tsdb-` in it: git
//! is asked for a file's attributes wherever an attribute file has that, and the question costs every command time.

use super::line_file::LineFile;
use crate::git::attribute_line::AttributeLine;

const GLOB: &str = "*.schema.toml";
const LINE: &str = "*.schema.toml merge=tsdb_schema";

/// Adds the line, unless the file already says how schemas are merged.
pub(super) fn add_to(attributes: &mut LineFile) {
    let decides_it = |line: AttributeLine| line.glob == GLOB.as_bytes() && line.sets_merge();
    if !attributes.lines().filter_map(AttributeLine::parse).any(decides_it) {
        attributes.add(LINE.as_bytes());
    }
}

/// Removes the line that [`add_to`] adds.
pub(super) fn remove_from(attributes: &mut LineFile) {
    attributes.remove(|line| line == LINE.as_bytes());
}
